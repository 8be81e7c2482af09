"""Running a study, opening one, and rerunning one replicate of it."""

from __future__ import annotations

import dataclasses
import shlex
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError, warn
from evtsim._core.user_code import UserCode
from evtsim._study.configs import ConfigSource, Overrides, validate
from evtsim._study.dry_run import DryRun
from evtsim._study.execution import one_blas_thread, simulate
from evtsim._study.job import Folder, prepare
from evtsim._study.plan import make_plan
from evtsim._study.store import Store
from evtsim._study.study import Study
from evtsim._study.summarising import current_kind, stored_document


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
    redo_changed: bool = False,
    dry_run: bool = False,
) -> Study:
    """Run a study into the folder `out`, or resume or extend the one that is there.

    Parameters
    ----------
    config
        A YAML file, the name of a bundled config, a mapping, or a study's folder. A config that
        names a Python file runs that file. In a mapping, a function, a lambda or a frozen SciPy law
        may stand wherever ``FILE.py:FUNCTION`` may.
    out
        The folder for the results.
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
    redo_changed
        If your code has changed since the folder's last run, simulate the cells that use it anew
        and keep the others. Without this, such a run is refused.
    dry_run
        Only print the cells and an estimate of the time. Nothing is written.

    Returns
    -------
    Study
        Its summary has the same bytes however the work was split.

    Examples
    --------
    >>> import evtsim
    >>> grid = {"law": {"name": "pareto", "alpha": 2}, "n": 500, "k": 50, "method": ["hill", "mle"]}
    >>> study = evtsim.run_study({"kind": "estimator", "replicates": 200, "grid": grid}, "results")
    >>> study.summary["rmse"].round(1).tolist()
    [0.1, 0.2]
    """
    job = prepare(
        config,
        out,
        backend=backend,
        overrides=overrides,
        data_dir=data_dir,
        redo_changed=redo_changed,
    )
    if dry_run:
        for line in DryRun(job).lines(workers, shard):
            print(line)
        return Study(folder=Store(out).folder, cells=job.plan.cells, _plan=job.plan)
    return job.run(workers=workers, shard=shard, dask=dask, isolate=workers != 1)


def load_study(folder: Folder) -> Study:
    """Open a study, finished or not. It needs nothing outside its folder, and runs no user's file.

    Parameters
    ----------
    folder
        What was given as `out`. Its files are checked as they are read.

    Returns
    -------
    Study

    Examples
    --------
    >>> import evtsim
    >>> config = {"kind": "estimator", "replicates": 10, "grid": {"law": "normal", "n": 100}}
    >>> _ = evtsim.run_study(config, "results", shard="2/2")
    >>> evtsim.load_study("results").complete
    False
    """
    store = Store(folder)
    plan = store.load_plan()
    doubts = [
        f"{name} fails its check. To write it anew: evtsim collect {shlex.quote(str(store.folder))}"
        for name in store.damaged_files(plan)
    ]
    warn(doubts)
    notes = (*(store.summary_record(plan) or {}).get("notes", ()), *doubts)
    return Study(folder=store.folder, cells=plan.cells, notes=notes, _plan=plan)


def rerun_replicate(study: Study | Folder, cell: int, replicate: int) -> dict[str, Any]:
    """Simulate one replicate alone in this process, and return its outcomes. Nothing is stored.

    An exception in a user's method or law is raised, with its traceback, and not counted. The
    user's file is run as it is now.

    Parameters
    ----------
    study
        A study, or its folder.
    cell, replicate
        As in the columns of ``study.outcomes()``.

    Returns
    -------
    dict
        The replicate's outcomes by name.

    Examples
    --------
    >>> import evtsim
    >>> grid = {"law": {"name": "pareto", "alpha": 2}, "n": 500, "k": 50}
    >>> config = {"kind": "estimator", "replicates": 10, "grid": grid}
    >>> study = evtsim.run_study(config, "results", shard="2/2")
    >>> round(evtsim.rerun_replicate(study, 0, 7)["xi_hat"], 1) > 0
    True
    """
    study = study if isinstance(study, Study) else load_study(study)
    plan = study._plan
    kind = current_kind(plan)
    index = checks.count("cell", cell, 0, len(plan.cells) - 1)
    chosen = plan.cells[index]
    if chosen.skipped is not None:
        raise InputError(f"Cell {index} was skipped: {chosen.skipped}")
    number = checks.count("replicate", replicate, 0, chosen.replicates - 1)
    code = UserCode(plan.code.live)
    if chosen.runs_users_code:
        document = stored_document(Store(study.folder), plan)
        config = validate(document, plan.config_folder, code=code)
        fresh = make_plan(config, plan.data_dir).cells[index]
        old, new = ({**cell.sources, **cell.fingerprints} for cell in (chosen, fresh))
        changed = [name for name in old if new.get(name) != old[name]]
        warn(f"{name} has changed since the study ran. Its new text is used." for name in changed)
        chosen = fresh
    context = dataclasses.replace(plan.context(), raise_errors=True, _code=code)
    with one_blas_thread():
        (outcomes,) = simulate(kind, [chosen], number, number + 1, context)
    return {name: _first(values) for name, values in outcomes.items()}


def _first(values: Any) -> Any:
    value = values[0]
    return value.item() if getattr(value, "ndim", None) == 0 else value
