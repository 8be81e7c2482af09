"""The argument and options that say how to read a file, for every command that takes one."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A CSV, TSV, text, xlsx, Parquet, npy or USGS RDB file, also gzipped; - is stdin.",
    ),
]
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "column": (str, "NAME", "The column of values: its name, or its number from 1."),
    "where": (list[str], "COLUMN=ENTRY", "Keep the rows that have this entry. May be repeated."),
    "missing": (list[str], "MARK", "A text or number that stands for no value. May be repeated."),
    "decimal": (str, "point|comma", "The decimal mark."),
    "date_column": (list[str], "NAME|none", "The column of dates. Repeat it for year, month, day."),
    "date_format": (str, "CODES", "The dates' spelling, as in '%d %b %Y', or decimal-year."),
    "date_order": (str, "dmy|mdy|ymd", "The order of day, month and year."),
    "sheet": (str, "NAME", "The sheet of a workbook: its name, or its number."),
    "separator": (str, "CHAR", "Between columns: a character, or tab, space or none."),
    "encoding": (str, "NAME", "The text encoding, as in cp1251."),
    "header": (bool, " ", "Whether the first row names the columns."),
    "skip_rows": (int, "N", "Leave out the first N lines."),
    "skip_footer": (int, "N", "Leave out the last N rows, such as totals."),
}


def options(command: Callable[..., None]) -> Callable[..., None]:
    """Declare the keywords of `read_series` as options, in place of a command's last ``**``.

    A command may declare one of them itself, as one that takes several columns does.
    """
    signature = inspect.signature(command)
    parameters = list(signature.parameters.values())[:-1]
    for name, (kind, metavar, text) in _OPTIONS.items():
        if name in signature.parameters:
            continue
        flag = f"--{name}/--no-{name}" if kind is bool else f"--{name.replace('_', '-')}"
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file")
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, option],
            )
        )
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command
