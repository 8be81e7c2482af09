"""Running a study, opening one, and rerunning one replicate of it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evtsim import _checks
from evtsim._errors import InputError, warn
from evtsim._progress import progress
from evtsim._simulation.engine import engine
from evtsim._study.collect import collect, current_kind, stored_document
from evtsim._study.configs import Config, ConfigSource, Overrides, load_config, validate
from evtsim._study.execution import one_blas_thread
from evtsim._study.plan import Plan, Shard, Task, make_plan, parse_shard
from evtsim._study.store import Store
from evtsim._study.study import Study
from evtsim._study.survey import Holding, survey, survey_cell
from evtsim._study.workers import Workers
from evtsim_kernels.pool import default_threads

MAX_WORKERS = 1024
_WORKER_DELAY = 1.0

Folder = str | os.PathLike[str]


def run_study(
    config: ConfigSource,
    out: Folder,
    *,
    workers: int | None = None,
    shard: str | tuple[int, int] | None = None,
    dask: Any = None,
    backend: str | None = None,
    overrides: Overrides = None,
    data_dir: Folder | None = None,
) -> Study:
    """Run a study into the folder `out`, or resume or extend the one that is there.

    Parameters
    ----------
    config
        A YAML file, the name of a bundled config, a mapping, or a study's folder. A config that
        names a Python file runs that file.
    workers
        Local processes, by default one for each CPU. With 1, all runs in this process.
    shard
        ``"I/N"`` or ``(I, N)``: simulate only part I of N, counted from 1.
    dask
        A Dask scheduler's address, or a ``distributed.Client``.
    backend
        Replaces the config's ``backend``.
    overrides
        Replaces other keys: ``{"replicates": 100, "grid.k": [50]}``.
    data_dir
        Where the kinds that read published data sets find them.

    The summary has the same bytes however the work was split.
    """
    job = prepare(config, out, backend=backend, overrides=overrides, data_dir=data_dir)
    return job.run(workers=workers, shard=shard, dask=dask, isolate=workers != 1)


def load_study(folder: Folder) -> Study:
    """Open the study in `folder`, finished or not. It needs nothing outside the folder."""
    store = Store(folder)
    plan = store.load_plan()
    notes = tuple((store.summary_record(plan) or {}).get("notes", ()))
    return Study(folder=store.folder, cells=plan.cells, notes=notes, _plan=plan)


def rerun_replicate(study: Study | Folder, cell: int, replicate: int) -> dict[str, Any]:
    """Simulate one replicate alone in this process, and return its outcomes. Nothing is stored.

    `cell` and `replicate` are as in ``study.outcomes()``. An exception in a user's method or law
    is raised, with its traceback, and not counted. The user's file is run as it is now.
    """
    study = study if isinstance(study, Study) else load_study(study)
    plan = study._plan
    kind = current_kind(plan)
    index = _checks.count("cell", cell, 0, len(plan.cells) - 1)
    chosen = plan.cells[index]
    if chosen.skipped is not None:
        raise InputError(f"Cell {index} was skipped: {chosen.skipped}")
    number = _checks.count("replicate", replicate, 0, chosen.replicates - 1)
    if chosen.sources:
        config = validate(stored_document(Store(study.folder), plan), plan.config_folder)
        fresh = make_plan(config, plan.data_dir).cells[index]
        changed = [
            name for name in chosen.sources if fresh.sources.get(name) != chosen.sources[name]
        ]
        warn(f"{name} has changed since the study ran. Its new text is used." for name in changed)
        chosen = fresh
    context = dataclasses.replace(plan.context(), raise_errors=True)
    with one_blas_thread():
        outcomes = kind.simulate(chosen, number, number + 1, context)
    return {name: _first(values) for name, values in outcomes.items()}


def _first(values: Any) -> Any:
    value = values[0]
    return value.item() if getattr(value, "ndim", None) == 0 else value


def prepare(
    config: ConfigSource,
    out: Folder | None,
    *,
    backend: str | None = None,
    overrides: Overrides = None,
    data_dir: Folder | None = None,
) -> Job:
    """Validate and plan, and refuse a folder that holds another study. Nothing is written."""
    data = None if data_dir is None else Path(data_dir).absolute()
    if isinstance(config, str | os.PathLike) and Store(config).holds_study():
        earlier = Store(config).load_plan()
        document = stored_document(Store(config), earlier)
        loaded = validate(document, earlier.config_folder, overrides, backend=backend)
        data = data or earlier.data_dir
    else:
        loaded = load_config(config, overrides, backend=backend)
    engine(loaded.model.backend)
    plan = make_plan(loaded, data)
    store = None if out is None else Store(out)
    if store is not None:
        store.check(plan)
    return Job(loaded, plan, store)


def count_workers(workers: int | None) -> int:
    return (
        default_threads() if workers is None else _checks.count("workers", workers, 1, MAX_WORKERS)
    )


@dataclass(frozen=True)
class Job:
    """A valid study, aimed at a folder."""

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
    ) -> Study:
        """Simulate what is missing. With `isolate`, users' code stays out of this process."""
        store, plan, part, threads = (
            self.store,
            self.plan,
            parse_shard(shard),
            count_workers(workers),
        )
        if store is None:
            raise InputError("A run needs an output folder. Give --out DIR.")
        if dask is not None and workers is not None:
            warn(["On Dask, workers only sets the threads that collect: the cluster has its own."])
        from evtsim._study import dask_workers

        with nullcontext() if dask is None else dask_workers.connect(dask) as client:
            store.adopt(plan)
            if part is not None:
                store.set_shards(part.total)
            holdings = survey(store, plan, part)
            count = sum(holding.count_tasks(part) for holding in holdings)
            tasks = (task for holding in holdings for task in holding.tasks(part))
            with progress(self.config.model.title or plan.kind, count) as advance:

                def done(_: Task) -> None:
                    advance(1)

                if count and client is not None:
                    dask_workers.run_on_dask(client, store, plan, tasks, done)
                elif count:
                    # One process drives JAX: it has its own threads, and claims a GPU's memory.
                    most = 1 if workers is None and plan.backend == "jax" else threads
                    used = min(most, count)
                    here = not (isolate and _runs_user_files(holdings))
                    delay = _WORKER_DELAY if workers is None and here else 0.0
                    pool = Workers(store, plan.kind, plan.context(threads // used), tasks, done)
                    pool.run(used - here, here=here, delay=delay)
        if then_collect and self._is_last(store, part):
            holdings = survey(store, plan) if count or part else holdings
            if not any(holding.gaps for holding in holdings):
                return collect(store, plan, holdings, threads, self.config)
            if part is None:
                raise OSError(f"Chunks in {store.folder} vanished or were damaged. Run it again.")
        return Study(folder=store.folder, cells=plan.cells, _plan=plan)

    def _is_last(self, store: Store, shard: Shard | None) -> bool:
        """Whether the names in the store leave nothing to do but to collect."""
        if shard is None:
            return True
        if not self.plan.cells:
            return shard.number == 1
        shares = self.plan.shares.values()
        return not any(survey_cell(store, share, verify=False).gaps for share in shares)


def _runs_user_files(holdings: Sequence[Holding]) -> bool:
    """Whether there is user's code to run that another process could load."""
    sources: list[Mapping[str, str]] = [h.share.cell.sources for h in holdings if h.gaps]
    return any(sources)
