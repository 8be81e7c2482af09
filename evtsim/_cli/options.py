"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(metavar: str, text: str) -> Any:
    """An option, with the name of its value and its help."""
    return typer.Option(metavar=metavar, help=text)


ConfigArgument = Annotated[
    str,
    typer.Argument(
        metavar="CONFIG-OR-NAME",
        help="A YAML file, a name from `evtsim list`, or a study's folder.",
    ),
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")]
Out = Annotated[Path, flag("DIR", "The folder for the results.")]
Workers = Annotated[int | None, flag("N", "Local processes. One for each CPU by default.")]
Shard = Annotated[str | None, flag("I/N", "Run only part I of N. I counts from 1.")]
Dask = Annotated[str | None, flag("ADDRESS", "Run on this Dask scheduler.")]
Backend = Annotated[str | None, flag("B", "numba, numpy or jax.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a key, as in grid.k=100. Repeatable."),
]
DataDir = Annotated[Path | None, flag("DIR", "Where the published data sets are.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Print the cells and an estimate of the time, and stop.")
]
RedoChanged = Annotated[
    bool, typer.Option("--redo-changed", help="Redo the cells that use a file you have edited.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="The column of values: its name, or its number from 1.",
        rich_help_panel="Reading the file",
    ),
]
Threads = Annotated[int | None, typer.Option(help="By default, one for each CPU.")]
