"""``evtsim run``, ``status``, ``export``, ``collect`` and ``list``."""

import functools
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from evtsim._cli.options import (
    Backend,
    ConfigArgument,
    Dask,
    DataDir,
    DryRun,
    FolderArgument,
    Json,
    RedoChanged,
    Set,
    Shard,
    Workers,
    flag,
)
from evtsim._cli.output import FAILURE, INCOMPLETE, show, show_json, tell
from evtsim._core.errors import InputError

app = typer.Typer()

_GRACE_SECONDS = 10


@contextmanager
def stoppable() -> Iterator[None]:
    """End cleanly on Ctrl-C or SIGTERM, with the shell's usual status."""
    status = 128 + signal.SIGINT
    # A compiler's callback or a user's bare `except` can swallow the exception, and the store is
    # safe at any moment, so a deadline backs it up.
    deadline = threading.Timer(_GRACE_SECONDS, lambda: os._exit(status))
    deadline.daemon = True

    def stop(number: int, _: object) -> None:
        nonlocal status
        status = 128 + number
        if deadline.ident is None:
            deadline.start()
        raise KeyboardInterrupt

    main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in heeded if main}
    try:
        yield
    except KeyboardInterrupt:
        tell("Stopped. Finished chunks are kept, and the same command resumes.")
        raise typer.Exit(status) from None
    finally:
        deadline.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)


def run_config(
    config: Any,
    out: Path | None,
    *,
    workers: int | None = None,
    shard: str | None = None,
    dask: str | None = None,
    dry_run: bool = False,
    then_collect: bool = True,
    **planning: Any,
) -> None:
    """What ``evtsim run`` does, for any command. `planning` goes to `prepare`."""
    with stoppable():
        from evtsim._study.dry_run import DryRun as Trial
        from evtsim._study.job import prepare
        from evtsim._study.raising import Watch

        job = prepare(config, out, **planning)
        if dry_run:
            trial = Trial(job)
            for line in trial.lines(workers, shard):
                show(line)
            if trial.hopeless:
                raise typer.Exit(FAILURE)
            return
        run = functools.partial(
            job.run, workers=workers, shard=shard, dask=dask, then_collect=then_collect
        )
        watch = Watch(job.store, job.plan) if job.store else None
        study = run(watch=watch)
        if watch and (errors := watch.verdict()):
            tell(
                f"Error: no cell has a result, since your function raised on every replicate so "
                f"far: {errors}. Mend it, and run again with --redo-changed."
            )
            raise typer.Exit(FAILURE)
        if watch and watch.held_back:  # Some other cell has a result after all.
            study = run()
        if shard is not None and study._holdings is None:
            show(f"Shard {shard} is done. When all are, run `evtsim collect` on {study.folder}.")
        else:
            show(study._describe())


@app.command()
def run(
    config: ConfigArgument,
    out: Annotated[Path | None, flag("DIR", "The folder for the results.")] = None,
    workers: Workers = None,
    shard: Shard = None,
    dask: Dask = None,
    backend: Backend = None,
    overrides: Set = None,
    data_dir: DataDir = None,
    dry_run: DryRun = False,
    then_collect: Annotated[
        bool,
        typer.Option("--summary/--no-summary", help="Write the summary once all is simulated."),
    ] = True,
    redo_changed: RedoChanged = False,
) -> None:
    """Run a config, or resume it. A config that names a Python file runs that file."""
    run_config(
        config,
        out,
        workers=workers,
        shard=shard,
        dask=dask,
        backend=backend,
        overrides=overrides,
        data_dir=data_dir,
        dry_run=dry_run,
        then_collect=then_collect,
        redo_changed=redo_changed,
    )


@app.command()
def status(folder: FolderArgument, json: Json = False, workers: Workers = None) -> None:
    """Check a study and count what is done. The exit status is 3 if it is incomplete or damaged."""
    from evtsim._study.collect import folder_status
    from evtsim._study.job import count_workers

    state = folder_status(folder, count_workers(workers))
    (show_json if json else show)(state)
    sound = state.complete and not (state.damaged_files or state.half_collected)
    raise typer.Exit(0 if sound else INCOMPLETE)


@app.command()
def collect(folder: FolderArgument, workers: Workers = None) -> None:
    """Write a study's summary and figures. The exit status is 3 while it is incomplete."""
    with stoppable():
        from evtsim._study.collect import collect_folder
        from evtsim._study.job import count_workers
        from evtsim._study.status import Status

        result = collect_folder(folder, count_workers(workers))
        show(result._describe())
    if isinstance(result, Status) and not result.complete:
        raise typer.Exit(INCOMPLETE)


@app.command()
def export(
    folder: FolderArgument,
    out: Annotated[
        Path | None, flag("FILE", "A .tex, .md or .csv file. Without it, print the table.")
    ] = None,
    rows: Annotated[list[str] | None, flag("KEYS", "Settings down the side, as in law,n.")] = None,
    columns: Annotated[
        list[str] | None, flag("KEYS", "Settings across. By default, method.")
    ] = None,
    measure: Annotated[list[str] | None, flag("NAMES", "Such as bias,rmse or coverage.")] = None,
    target: Annotated[list[str] | None, flag("NAMES", "xi, or targets' names.")] = None,
    reference: Annotated[
        str | None, flag("METHOD", "Give ratios to this, or to method=hill,k=50.")
    ] = None,
) -> None:
    """Write a finished study's table, rounded to its Monte Carlo error, with the best marked."""
    from evtsim._study.output.table import StudyTable
    from evtsim._study.run import load_study

    writers = {
        ".tex": StudyTable.to_latex,
        ".md": StudyTable.to_markdown,
        ".csv": StudyTable.to_csv,
    }
    if out is not None and out.suffix.lower() not in writers:
        raise InputError(f"--out must end in .tex, .md or .csv, which {out.name!r} does not.")
    if out is not None and (out.is_dir() or out.resolve() == (folder / "summary.csv").resolve()):
        raise InputError(f"--out would replace {str(out)!r}. Choose another name.")
    table = load_study(folder).table(rows, columns, measure, target or "xi", reference=reference)
    if out is None:
        show(table)
    else:
        writers[out.suffix.lower()](table, out)
        show(f"Wrote {out}")


@app.command("show")
def show_config(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `evtsim list`.")],
) -> None:
    """Print a bundled config, to copy and change: evtsim show NAME > my.yaml.

    For an example's functions, show NAME.py.
    """
    from evtsim._study.configs import bundled_config

    typer.echo(bundled_config(name).read_bytes(), nl=False)  # UTF-8 in any locale


@app.command("list")
def list_configs() -> None:
    """Name the bundled configs and the installed kinds of study."""
    from evtsim._study.configs import bundled_configs, read_document
    from evtsim._study.kinds import kind_names

    configs = bundled_configs()
    width = max(map(len, configs), default=0)
    show("Bundled configs, for `evtsim run NAME --out DIR` or `evtsim show NAME > my.yaml`:")
    for name, path in configs.items():
        data = read_document(path).data
        show(f"  {name:<{width}}  {data.get('title') or data['kind']}")
    show(f"Kinds: {', '.join(kind_names())}")
