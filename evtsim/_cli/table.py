"""``evtsim table list | show | export | build | verify``."""

import math
import secrets
from pathlib import Path
from typing import Annotated, Any

import typer

from evtsim._cli import study
from evtsim._cli.options import (
    Backend,
    Dask,
    DryRun,
    Json,
    Out,
    RedoChanged,
    Set,
    Shard,
    Threads,
    Workers,
    flag,
)
from evtsim._cli.output import FAILURE, show, show_json, tell
from evtsim._core.errors import InputError

app = typer.Typer(
    no_args_is_help=True, help="List, show, export, build and verify quantile tables."
)

_SUSPECT_Z = 4.5

_Name = Annotated[
    str | None,
    typer.Argument(metavar="TABLE", help="A shipped table's name, a table file, or its folder."),
]
_Values = Annotated[list[str] | None, flag("A,B,...", "Only these values. Repeatable.")]
_Params = Annotated[
    list[str] | None, flag("NAME=A,B,...", "Only these values of a parameter. Repeatable.")
]


def _tables(name: str | None) -> list[Any]:
    from evtsim._tables import catalogue, contents

    if name is not None:
        return contents.named(name)
    return [*catalogue.user_tables(), *map(catalogue.shipped, catalogue.shipped_names())]


def _selection(table: Any, params: list[str] | None, **options: list[str] | None) -> dict[str, Any]:
    flags = {axis: f"--{axis}" for axis in options}
    for given in params or ():
        axis, equals, text = given.partition("=")
        if not equals:
            raise InputError(f"--param takes a name and values, as gamma=0.1,0.2, not {given!r}.")
        options[axis] = [*(options.get(axis) or ()), text]
    selection = {}
    for axis, texts in options.items():
        parts = [part for text in texts or () for part in text.split(",")]
        if parts and axis in table.discrete:
            nodes = {str(node): node for node in table.axes[axis].tolist()}
            selection[axis] = [nodes.get(part, part) for part in parts]
        elif parts:
            try:
                selection[axis] = [float(part) for part in parts]
            except ValueError:
                raise InputError(
                    f"{flags.get(axis, f'--param {axis}')} takes numbers with commas between, not "
                    f"{','.join(parts)!r}."
                ) from None
    return selection


def _introduce(table: Any) -> None:
    from evtsim._tables import contents

    about = contents.about(table)
    show(f"{about['name']}: {about['title']}\n  {table.reach()}\n  {about['provenance']}\n")


@app.command("list")
def list_tables() -> None:
    """Name the shipped tables, with their ranges and sources."""
    for table in _tables(None):
        _introduce(table)


@app.command("show")
def show_table(
    name: _Name = None,
    xi: _Values = None,
    eps: _Values = None,
    level: _Values = None,
    k: _Values = None,
    probability: _Values = None,
    param: _Params = None,
) -> None:
    """List the tables, or print one table's entries."""
    from evtsim._tables import contents
    from evtsim._tables.export import as_text

    if name is None and any((xi, eps, level, k, probability, param)):
        raise InputError("Name the table to select from, as in `evtsim table show corrected`.")
    if name is None:
        return list_tables()
    for table in _tables(name):
        selection = _selection(
            table, param, xi=xi, eps=eps, level=level, k=k, probability=probability
        )
        listed = contents.entries(table, selection)
        _introduce(table)
        show(as_text(listed))


@app.command()
def export(
    name: _Name = "corrected",
    form: Annotated[
        str | None,
        typer.Option("--format", help="csv, json, markdown or latex. By default as --out ends."),
    ] = None,
    out: Annotated[Path | None, flag("FILE", "By default, standard output.")] = None,
    xi: _Values = None,
    eps: _Values = None,
    level: _Values = None,
    k: _Values = None,
    probability: _Values = None,
    param: _Params = None,
) -> None:
    """Write a table's entries, with their standard errors, for R or for a paper."""
    from evtsim._core import checks
    from evtsim._core.files import output_folder, write_atomic
    from evtsim._tables import contents
    from evtsim._tables.export import FORMATS, SUFFIXES

    if form is None and out is not None and out.suffix.lower() not in SUFFIXES:
        raise InputError(f"Give --format, or end --out in one of {', '.join(SUFFIXES)}.")
    form = form or (SUFFIXES[out.suffix.lower()] if out else "csv")
    write = FORMATS[checks.choice("--format", form.lower(), FORMATS)]
    table = contents.only(str(name))
    selection = _selection(table, param, xi=xi, eps=eps, level=level, k=k, probability=probability)
    text = write(contents.entries(table, selection), contents.about(table))
    if out is None:
        show(text.removesuffix("\n"))
    elif out.is_dir():
        raise InputError(f"--out must name a file, and {str(out)!r} is a folder.")
    else:
        write_atomic(output_folder(out.parent) / out.name, text)


@app.command()
def build(
    out: Out,
    config: Annotated[
        str | None,
        typer.Argument(metavar="CONFIG-OR-NAME", help="By default, every shipped table's."),
    ] = None,
    workers: Workers = None,
    shard: Shard = None,
    dask: Dask = None,
    backend: Backend = None,
    overrides: Set = None,
    dry_run: DryRun = False,
    redo_changed: RedoChanged = False,
) -> None:
    """Simulate a table from its config, or resume that."""
    from evtsim._tables.catalogue import LOOKED_UP, shipped_names
    from evtsim._tables.format import SUFFIX, read_table, write_table
    from evtsim._tables.functional import compacted

    jobs = {config: out} if config else {f"tables/{name}": out / name for name in shipped_names()}
    for source, folder in jobs.items():
        study.run_config(
            source,
            folder,
            workers=workers,
            shard=shard,
            dask=dask,
            backend=backend,
            overrides=overrides,
            dry_run=dry_run,
            redo_changed=redo_changed,
        )
        if folder != out and not dry_run:
            for path in folder.glob(f"*{SUFFIX}"):
                write_table(compacted(read_table(path)), out / f"{folder.name}{SUFFIX}")
    kinds = {read_table(path).kind for path in out.glob(f"*{SUFFIX}")}
    if kinds & LOOKED_UP:
        show(f"To use it in look-ups, set the variable EVTSIM_TABLES to {out.absolute()}")
    elif kinds:
        show(f"To use it, call evtsim.load_table({str(out.absolute())!r})")


@app.command()
def verify(
    name: _Name = None,
    entries: Annotated[int, typer.Option(min=1, help="Random entries of each table.")] = 5,
    paths: Annotated[float | None, flag("N", "Paths for each entry.")] = None,
    seed: Annotated[
        int | None, typer.Option(help="By default a fresh one, which is shown.")
    ] = None,
    backend: Annotated[str, typer.Option(help="numba, numpy or jax.")] = "numba",
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Simulate random entries afresh, and give each difference in standard errors."""
    from evtsim._core import checks
    from evtsim._core.engine import engine
    from evtsim._study.kinds import load_kind
    from evtsim._tables import contents
    from evtsim._tables.export import as_text

    runner = engine(backend, threads, secrets.randbelow(10**9) if seed is None else seed)
    count = None if paths is None else checks.count("paths", paths, 1)
    checked, scores = [], []
    for table in _tables(name):
        contents.reader(table)  # refuses any other kind, which might name a file to run
        kind: Any = load_kind(table.kind)
        columns = kind.verify(table, runner, entries, count)
        checked.append({"name": contents.name_of(table), **columns})
        scores += columns["z"]
        if not as_json:
            show(f"{contents.name_of(table)}\n{as_text(columns)}\n")
    worst, typical = max(map(abs, scores)), math.sqrt(sum(z * z for z in scores) / len(scores))
    passed = all(abs(z) <= _SUSPECT_Z for z in scores)
    if as_json:
        summary = {"seed": runner.seed, "passed": passed, "z_max": worst, "z_rms": typical}
        show_json({**summary, "tables": checked})
    else:
        show(
            f"{len(scores)} values, seed {runner.seed}: the differences are {typical:.2f} "
            f"standard errors in root mean square, and {worst:.2f} at most."
        )
    if not passed:
        tell(f"Error: an entry is more than {_SUSPECT_Z} standard errors off. Rebuild its table.")
        raise typer.Exit(FAILURE)
