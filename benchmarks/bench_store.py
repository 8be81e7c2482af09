"""The study runner: its bookkeeping at 10^5 chunks, and how it scales with workers and replicates.

An argument replaces the number of chunks.
"""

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
from evtsim._study import chunks, provenance
from evtsim._study.collect import collect_folder
from evtsim._study.job import prepare
from evtsim._study.plan import Shard
from evtsim._study.status import status_of
from evtsim._study.store import Store
from evtsim._study.survey import survey

CELLS = 500


def study(replicates: int, **grid: Any) -> dict[str, Any]:
    grid = {"law": {"name": "pareto", "alpha": 3}, "n": 10_000, "k": 1000} | grid
    return {"kind": "coverage", "replicates": replicates, "grid": grid}


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def bookkeeping(out: Path, total: int) -> None:
    """Costly replicates make small chunks. The store is filled with copies of one real chunk."""
    laws = [{"name": "pareto", "alpha": 3 + i / 8} for i in range(10)]
    grid = {"law": laws, "n": 10**8, "k": [10**6 + 1 + i for i in range(CELLS // len(laws))]}
    size = prepare(study(1, **grid), None).plan.cells[0].chunk
    config = study(size * total // CELLS, **grid)
    planning = once(lambda: Store(out).adopt(prepare(config, out).plan))
    store, small = Store(out), prepare(study(size), None)
    plan = store.load_plan()
    outcomes = small.config.kind.simulate(small.plan.cells[0], 0, size, plan.context())
    made = provenance.of_chunk(plan.backend, 0.0)
    template = chunks.encode("", 0, size, outcomes, made)
    for share in plan.shares.values():
        (store.root / share.cell_id).mkdir()
        for task in share.tasks(0, share.cell.replicates, None):
            name = chunks.chunk_name(task.cell_id, task.start, task.stop)
            (store.root / name).write_bytes(chunks.sign(name, template))

    def status() -> None:
        assert status_of(store, plan, survey(store, store.load_plan())).complete

    what = f"{plan.chunks} chunks of {len(template)} bytes in {CELLS} cells"
    figure(f"planning {what}", planning, "s")
    start = once(lambda: survey(store, prepare(out, out).plan, Shard(1, 1000)))
    figure("one shard of 1000 plans and finds its work in the full store", start, "s")
    figure("status, with every checksum", once(status), "s")
    figure("collect, with its figures", once(lambda: collect_folder(out)), "s")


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
        bookkeeping(Path(folder, "store"), int(float(sys.argv[1])) if sys.argv[1:] else 100_000)
