"""A dry run: the cells, and the time that what is missing would take."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator, Sequence
from typing import Any

from evtsim._study.execution import one_blas_thread, simulate
from evtsim._study.job import Job, count_workers
from evtsim._study.plan import Shard, parse_shard
from evtsim._study.protocol import Cell
from evtsim._study.raising import always_raised
from evtsim._study.summary import label
from evtsim._study.survey import Holding, count_bundles, groups, survey

_BUDGET_SECONDS = 3.0
_ENOUGH_SECONDS = 0.02
_FEWEST_GROUPS = 3
_STORING_SECONDS = 0.002
_TRIES = 20  # replicates that must all raise, before a function is reported


class DryRun:
    """It simulates a few replicates, and stores none.

    After `lines`, `hopeless` says whether a user's function raised in all that was tried.
    """

    def __init__(self, job: Job) -> None:
        self._job, self.hopeless = job, False

    def lines(self, workers: int | None, shard: str | tuple[int, int] | None) -> Iterator[str]:
        """The report, a line at a time."""
        job, plan, part = self._job, self._job.plan, parse_shard(shard)
        threads = count_workers(workers)
        if not plan.cells:
            yield f"The config is valid. This {plan.kind} study has no cells to count or to time."
            return
        for index, cell in enumerate(plan.cells):
            work = f"skipped: {cell.skipped}" if cell.skipped else f"{cell.replicates} replicates"
            yield f"{index:>5}  {label(cell)}  ({work})"
        if job.store is None:
            holdings = [Holding(s, gaps=[(0, s.cell.replicates)]) for s in plan.work.values()]
        else:
            holdings = survey(job.store, plan, part)
        left = sum(holding.count_tasks(part) for holding in holdings)
        yield (
            f"{len(plan.cells)} cells, {plan.replicates} replicates, {plan.chunks} chunks; "
            f"{left} chunks to do{f' in shard {part.number}/{part.total}' if part else ''}."
        )
        if waiting := [group for group in groups(holdings) if count_bundles(group, part)]:
            with one_blas_thread():
                lines = self._errors([holding.work.cell for group in waiting for holding in group])
                lines += [] if self.hopeless else [self._estimate(waiting, part, threads)]
            plan.code.note_own_changes()
            yield from lines

    def _simulate(self, cells: Sequence[Cell], count: int) -> Sequence[Any]:
        return simulate(self._job.config.kind, cells, 0, count, self._job.plan.context())

    def _errors(self, cells: Sequence[Cell]) -> list[str]:
        """A line for each set of the user's functions that raises in its first and last cell."""
        using: dict[tuple[str, ...], list[Cell]] = {}
        for cell in cells:
            using.setdefault(self._job.plan.code.named_in(cell.settings), []).append(cell)
        errors = [
            self._error(some[0]) and self._error(some[-1]) if references else None
            for references, some in using.items()
        ]
        self.hopeless = all(errors)
        return [
            f"Your function raised on every replicate that was tried: {error}."
            for error in dict.fromkeys(filter(None, errors))
        ]

    def _error(self, cell: Cell) -> str | None:
        error = always_raised(self._simulate([cell], 1)[0])
        return error and always_raised(self._simulate([cell], min(_TRIES, cell.replicates))[0])

    def _estimate(self, waiting: list[list[Holding]], shard: Shard | None, threads: int) -> str:
        """The time for the missing chunks, from groups of cells that are drawn at random."""
        seconds = spent = 0.0
        timed: list[Holding] = []
        for number, group in enumerate(random.Random(0).sample(waiting, len(waiting))):
            if spent > _BUDGET_SECONDS and number >= _FEWEST_GROUPS:
                break
            first = group[0]
            size = -(-(first.work.cell.replicates - first.stored) // first.count_tasks())
            each, cost = self._time_chunks([holding.work.cell for holding in group], size)
            seconds += count_bundles(group, shard) * (each + _STORING_SECONDS * len(group))
            spent += cost
            timed += group
        chunks = [holding.count_tasks(shard) for group in waiting for holding in group]
        seconds *= sum(chunks) / sum(holding.count_tasks(shard) for holding in timed)
        used = min(threads, sum(count_bundles(group, shard) for group in waiting))
        shared = f", or {duration(seconds / used)} with {used} workers" if used > 1 else ""
        return (
            f"Estimated time: about {duration(seconds)} on one core{shared}, from timing "
            f"{len(timed)} of {len(chunks)} cells here. Start-up, compiling and collecting come on "
            "top."
        )

    def _time_chunks(self, cells: Sequence[Cell], size: int) -> tuple[float, float]:
        """The seconds that `size` replicates take, and the seconds spent in finding out."""

        def clock(count: int) -> float:
            began = time.perf_counter()
            self._simulate(cells, count)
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
