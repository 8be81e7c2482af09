"""The study runner: its bookkeeping, the serial part of it, and how it scales with workers.

An argument replaces the number of chunks.
"""

import importlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import figure, peak_megabytes, speedup
from evtsim._core.progress import silenced
from evtsim._study import chunks, collect, provenance
from evtsim._study.job import prepare
from evtsim._study.plan import Plan, Shard
from evtsim._study.store import Store
from evtsim._study.survey import survey
from evtsim._study.workers import Workers

PAPER_CHUNKS, PAPER_CORES = 100_000, 1000
UNSHARED = 4.0  # seconds allowed for a worker's start, and for the one longest page of a figure


def study(replicates: int, **grid: Any) -> dict[str, Any]:
    grid = {"law": {"name": "pareto", "alpha": 3}, "n": 10_000, "k": 1000} | grid
    return {"kind": "coverage", "replicates": replicates, "grid": grid}


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def filled(out: Path, cells: int, total: int) -> tuple[Store, Plan]:
    """Costly replicates make small chunks. The store is filled with copies of one real chunk."""
    laws = [{"name": "pareto", "alpha": 3 + i / 8} for i in range(min(10, cells))]
    grid = {"law": laws, "n": 10**8, "k": [200_001 + i for i in range(cells // len(laws))]}
    size = prepare(study(1, **grid), None).plan.cells[0].chunk
    store, small = Store(out), prepare(study(size), None)
    store.adopt(plan := prepare(study(size * total // cells, **grid), out).plan)
    outcomes = small.config.kind.simulate(small.plan.cells[0], 0, size, plan.context())
    template = chunks.encode("", 0, size, outcomes, provenance.of_chunk(plan.backend, 0.0))
    for work in plan.work.values():
        (store.root / work.cell_id).mkdir()
        for task in work.tasks(0, work.cell.replicates, None):
            name = chunks.chunk_name(task.cell_id, task.start, task.stop)
            (store.root / name).write_bytes(chunks.sign(name, template))
    return store, plan


def split_time(out: Path) -> tuple[float, float]:
    """The CPU seconds of collecting that stay in this process, and those that its workers take."""
    collecting_workers = collect.collecting_workers
    collect.collecting_workers = lambda *_, **__: Workers(2, here=False)
    before = os.times()
    collect.collect_folder(out, 2)
    after = os.times()
    collect.collecting_workers = collecting_workers
    own, others = (sum(after[at : at + 2]) - sum(before[at : at + 2]) for at in (0, 2))
    return own, others


def bookkeeping(out: Path, cells: int, total: int) -> None:
    """Two sizes of store give the cost of a chunk, and so that of 10^5 chunks of a second each."""
    filled(out / "few", cells, few := max(cells, 250))
    store, plan = filled(out / "many", cells, total)
    what = f"{cells} cell{'s' * (cells > 1)}, {plan.cells[0].chunk} replicates to a chunk"
    start = once(lambda: survey(store, prepare(store.folder, None).plan, Shard(1, 1000)))
    figure(f"{what}: one shard of 1000 finds its work among {total} chunks", start, "s")
    for module in ("pandas", "evtsim.plots._study_pages"):  # beside a worker's start
        importlib.import_module(module)
    fixed, full = split_time(out / "few"), split_time(out / "many")
    each = [(b - a) / (total - few) for a, b in zip(fixed, full, strict=True)]
    for name, once_only, per_chunk in zip(("serial", "parallel"), fixed, each, strict=True):
        figure(
            f"  {name} collecting for each chunk, beside {once_only:.2g} s", per_chunk * 1e6, "us"
        )
    serial, parallel = (a + PAPER_CHUNKS * b for a, b in zip(fixed, each, strict=True))
    simulating = PAPER_CHUNKS / PAPER_CORES
    for workers in (PAPER_CORES, 32):
        collecting = serial + UNSHARED + parallel / workers
        what = f"  on paper, collecting with {workers} workers, of the run on {PAPER_CORES} cores"
        figure(what, 100 * collecting / (simulating + collecting), "%", at_most=10)


def simulating(out: Path, config: dict[str, Any], workers: int) -> float:
    shutil.rmtree(out, ignore_errors=True)
    return once(lambda: prepare(config, out).run(workers=workers, then_collect=False))


def scaling(out: Path) -> None:
    simulating(out, study(10), 1)  # compiles
    unit = 100_000
    run = partial(simulating, out)
    small, large = min(run(study(unit), 1) for _ in range(2)), run(study(10 * unit), 1)
    figure(f"time of {10 * unit} replicates over that of {unit}", large / small, "x", at_most=11)
    code = "import evtsim; evtsim.run_study({!r}, {!r}, workers=1)".format
    peaks = [peak_megabytes(code(study(n), str(out / str(n)))) for n in (unit, 10 * unit)]
    detail = f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB"
    figure(
        f"peak memory of the whole run, likewise: {detail}", peaks[1] / peaks[0], "x", at_most=1.25
    )
    config = study(round(10 * unit * 15 / large, -4))  # about 15 s on one core
    speedup("two workers, with their start-up", run(config, 2), "one", run(config, 1), 1.7)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, silenced():
        scaling(Path(folder, "scaling"))
        for cells in (100, 1):
            total = int(float(sys.argv[1])) if sys.argv[1:] else 10_000
            bookkeeping(Path(folder, f"store-{cells}"), cells, total)
