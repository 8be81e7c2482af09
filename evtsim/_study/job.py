"""A valid study aimed at a folder, and the choice of where its chunks run."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evtsim._core import checks
from evtsim._core.engine import device_notes, engine
from evtsim._core.errors import InputError, warn
from evtsim._core.progress import progress
from evtsim._study import configs, dask_workers
from evtsim._study.collect import collect, collecting_workers
from evtsim._study.configs import Config, ConfigSource, Overrides, load_config, validate
from evtsim._study.document import Document
from evtsim._study.execution import describe, import_kind, one_blas_thread, store_chunks
from evtsim._study.plan import Bundle, Plan, Shard, make_plan, parse_shard
from evtsim._study.raising import Watch
from evtsim._study.store import PLAN, Store
from evtsim._study.study import Study
from evtsim._study.survey import Holding, bundles, count_bundles, groups, survey, survey_cell
from evtsim._study.workers import Workers
from evtsim_kernels.pool import default_threads

MAX_WORKERS = 1024
_WORKER_DELAY = 1.0

Folder = str | os.PathLike[str]


def prepare(
    config: ConfigSource,
    out: Folder | None,
    *,
    backend: str | None = None,
    overrides: Overrides = None,
    data_dir: Folder | None = None,
    redo_changed: bool = False,
) -> Job:
    """Validate and plan, and refuse a folder that holds another study. Nothing is written."""
    data = None if data_dir is None else Path(data_dir).absolute()
    # An output folder may well be named after a bundled config. The name then means the config.
    if (
        isinstance(config, str | os.PathLike)
        and Store(config).holds_study()
        and config not in configs.bundled_configs()
    ):
        keys, folder, earlier_data = Store(config).remembered_config()
        document = Document(str(Store(config).folder / PLAN), keys)
        loaded = validate(document, folder, overrides, backend=backend)
        data = data or earlier_data
    else:
        loaded = load_config(config, overrides, backend=backend)
    engine(loaded.model.backend)
    plan = make_plan(loaded, data)
    store = None if out is None else Store(out, redo_changed=redo_changed)
    if store is not None:
        store.check(plan)
        plan = store.dealt_as_before(plan)
    return Job(loaded, plan, store)


def count_workers(workers: int | None) -> int:
    return (
        default_threads() if workers is None else checks.count("workers", workers, 1, MAX_WORKERS)
    )


@dataclass(frozen=True)
class Job:
    """What `prepare` gives. Only a dry run may lack a `store`."""

    config: Config
    plan: Plan
    store: Store | None

    def run(
        self,
        *,
        workers: int | None = None,
        shard: str | tuple[int, int] | None = None,
        dask: Any = None,
        isolate: bool = True,
        then_collect: bool = True,
        watch: Watch | None = None,
    ) -> Study:
        """Simulate what is missing. With `isolate`, users' files run only in other processes.

        A `watch` may hold work back, and the study is then left incomplete.
        """
        store, plan = self.store, self.plan
        part, threads = parse_shard(shard), count_workers(workers)
        if store is None:
            raise InputError("A run needs an output folder. Give --out DIR.")
        if dask is not None and workers is not None:
            warn(["On Dask, workers only sets the threads that collect: the cluster has its own."])
        with nullcontext() if dask is None else dask_workers.connect(dask) as client:
            store.adopt(plan)
            if part is not None:
                store.set_shards(part.total)
            with collecting_workers(plan, threads, with_kind=False) as checkers:
                holdings = survey(store, plan, part, checkers)
            count = sum(holding.count_tasks(part) for holding in holdings)
            work: Iterator[Bundle] = (
                bundle for group in groups(holdings) for bundle in bundles(group, part)
            )
            work = work if watch is None else watch.filter(work)
            with progress(self.config.model.title or plan.kind, count) as advance:
                stored = functools.partial(_count_chunks, plan.backend, advance, set())
                if count and client is not None:
                    dask_workers.run_on_dask(client, store, plan, work, stored)
                elif count:
                    _run_here(store, plan, holdings, work, part, stored, workers, isolate)
        if then_collect and not (watch and watch.held_back) and _is_last(store, plan, part):
            with collecting_workers(plan, threads) as pool:
                holdings = survey(store, plan, None, pool) if count or part else holdings
                if not any(holding.gaps for holding in holdings):
                    return collect(store, plan, holdings, pool, threads, self.config)
            if part is None:
                raise OSError(f"Chunks in {store.folder} vanished or were damaged. Run it again.")
        return Study(folder=store.folder, cells=plan.cells, _plan=plan)


def _count_chunks(
    backend: str, advance: Callable[[float], None], devices: set[str], bundle: Bundle, device: str
) -> None:
    """Move the progress bar. A run without its GPU says so at once, not hours later."""
    advance(len(bundle))
    if device not in devices:
        devices.add(device)
        warn(device_notes(backend, device))


def _run_here(
    store: Store,
    plan: Plan,
    holdings: Sequence[Holding],
    work: Iterator[Bundle],
    shard: Shard | None,
    stored: Callable[[Bundle, str], None],
    workers: int | None,
    isolate: bool,
) -> None:
    cells = [holding.work.cell for holding in holdings if holding.gaps]
    threads = count_workers(workers)
    count = sum(count_bundles(group, shard) for group in groups(holdings))
    used = min(threads, count)
    here = not (isolate and any(cell.runs_users_code for cell in cells))
    if workers is None and plan.code.live:
        here = True  # The code is in this process already, and a small study need start no other.
    if workers is None and plan.backend == "jax":
        used = 1  # JAX has its own threads, and claims a GPU's memory.
    if used > here and (reason := _why_only_here(plan)):
        warn([f"The study runs in this process alone. {reason}"] if used > 1 else [])
        used, here = 1, True
    simulate = functools.partial(store_chunks, store, plan.kind, plan.context(threads // used))
    delay = _WORKER_DELAY if workers is None and here else 0.0
    warm_up = functools.partial(import_kind, plan.kind, plan.config_folder)
    try:
        with (
            Workers(used - here, here=here, delay=delay, warm_up=warm_up) as pool,
            one_blas_thread(),
        ):
            pool.each(simulate, work, count, stored, describe)
    finally:
        plan.code.note_own_changes()


def _why_only_here(plan: Plan) -> str | None:
    """Why no other process can simulate, if so."""
    if plan.needs_main:
        return "No other has a kind of __main__. Put it in a file."
    try:
        _ = plan.code.packed
    except InputError as error:
        return str(error)
    return None


def _is_last(store: Store, plan: Plan, shard: Shard | None) -> bool:
    """Whether the names in the store leave nothing to do but to collect."""
    if shard is None:
        return True
    if not plan.cells:
        return shard.number == 1
    return not any(survey_cell(store, work, verify=False).gaps for work in plan.work.values())
