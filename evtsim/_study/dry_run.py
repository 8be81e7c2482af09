"""A dry run: the cells, and the time that what is missing would take."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator, Sequence

from evtsim._core.progress import silenced
from evtsim._study.execution import one_blas_thread
from evtsim._study.job import Job, count_workers
from evtsim._study.plan import Shard, parse_shard
from evtsim._study.protocol import Cell
from evtsim._study.summary import label
from evtsim._study.survey import Holding, survey

_BUDGET_SECONDS = 3.0
_ENOUGH_SECONDS = 0.02
_FEWEST_CELLS = 3
_STORING_SECONDS = 0.002


def dry_run_lines(job: Job, workers: int | None, shard: str | None) -> Iterator[str]:
    """The report, a line at a time. It times a few replicates, and stores none."""
    plan, part, workers = job.plan, parse_shard(shard), count_workers(workers)
    if not plan.cells:
        yield f"The config is valid. This {plan.kind} study has no cells to count or to time."
        return
    for index, cell in enumerate(plan.cells):
        work = (
            f"{cell.replicates} replicates" if cell.skipped is None else f"skipped: {cell.skipped}"
        )
        yield f"{index:>5}  {label(cell)}  ({work})"
    if job.store is None:
        holdings = [Holding(s, gaps=[(0, s.cell.replicates)]) for s in plan.work.values()]
    else:
        holdings = survey(job.store, plan, part)
    left = sum(holding.count_tasks(part) for holding in holdings)
    yield (
        f"{len(plan.cells)} cells, {plan.replicates} replicates, {plan.chunks} chunks; "
        f"{left} chunks to do{f' in shard {shard}' if part else ''}."
    )
    if left:
        waiting = [holding for holding in holdings if holding.count_tasks(part)]
        seconds, timed = estimate_seconds(job, waiting, part)
        used = min(workers, left)
        shared = f", or {duration(seconds / used)} with {used} workers" if used > 1 else ""
        yield (
            f"Estimated time: about {duration(seconds)} on one core{shared}, from timing {timed} "
            f"of {len(waiting)} cells here. Start-up, compiling and collecting come on top."
        )


def estimate_seconds(
    job: Job, waiting: Sequence[Holding], shard: Shard | None
) -> tuple[float, int]:
    """Core seconds for the missing chunks, and how many cells, drawn at random, were timed."""
    seconds = spent = 0.0
    chunks = timed = 0
    with one_blas_thread(), silenced():
        for holding in random.Random(0).sample(waiting, len(waiting)):
            if spent > _BUDGET_SECONDS and timed >= _FEWEST_CELLS:
                break
            cell, count = holding.work.cell, holding.count_tasks(shard)
            size = -(-(cell.replicates - holding.stored) // holding.count_tasks())
            each, cost = _time_chunk(job, cell, size)
            seconds += count * (each + _STORING_SECONDS)
            spent, chunks, timed = spent + cost, chunks + count, timed + 1
    return seconds * sum(holding.count_tasks(shard) for holding in waiting) / chunks, timed


def _time_chunk(job: Job, cell: Cell, size: int) -> tuple[float, float]:
    """The seconds that `size` replicates take, and the seconds spent in finding out."""

    def clock(count: int) -> float:
        began = time.perf_counter()
        job.config.kind.simulate(cell, 0, count, job.plan.context())
        return time.perf_counter() - began

    clock(1)  # compiles
    count = 1
    spent = taken = one = clock(1)
    # A call has a fixed cost, so go on until the replicates' own cost stands out.
    while count < size and (taken < _ENOUGH_SECONDS or (taken < 2 * one and taken < 1)):
        count = min(size, 4 * count)
        taken = clock(count)
        spent += taken
    each = max(0.0, taken - one) / (count - 1) if count > 1 else one
    return taken + each * (size - count), spent


def duration(seconds: float) -> str:
    """To two figures, in a unit that suits."""
    units = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1))
    unit, size = next((pair for pair in units if seconds >= 2 * pair[1]), units[-1])
    return f"{float(f'{max(0.1, seconds / size):.2g}'):g} {unit}"
