"""The argument and options that say how to read a file, for every command that takes one.

A command declares each under the name that `read` gives it, with None as its default.
"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from evtsim._data import Series


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file")


File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A CSV, TSV, text, xlsx, Parquet, npy or USGS RDB file, also gzipped; - is stdin.",
    ),
]
Column = Annotated[
    str | None, _option("--column", "NAME", "The column of values: its name, or its number from 1.")
]
Missing = Annotated[
    list[str] | None,
    _option("--missing", "MARK", "A text or number that stands for no value. May be repeated."),
]
Decimal = Annotated[str | None, _option("--decimal", "point|comma", "The decimal mark.")]
DateColumn = Annotated[
    str | None, _option("--date-column", "NAME|none", "The column of dates, or none to read none.")
]
DateOrder = Annotated[
    str | None, _option("--date-order", "dmy|mdy|ymd", "The order of day, month and year.")
]
Sheet = Annotated[
    str | None, _option("--sheet", "NAME", "The sheet of a workbook: its name, or its number.")
]
Separator = Annotated[
    str | None,
    _option("--separator", "CHAR", "Between columns: a character, or tab, space or none."),
]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "The text encoding, as in cp1251.")]
Header = Annotated[
    bool | None, _option("--header/--no-header", " ", "Whether the first row names the columns.")
]
SkipRows = Annotated[int | None, _option("--skip-rows", "N", "Leave out the first N lines.")]
SkipFooter = Annotated[
    int | None, _option("--skip-footer", "N", "Leave out the last N rows, such as totals.")
]


def read(
    file: str,
    *,
    column: str | None = None,
    missing: list[str] | None = None,
    decimal: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
) -> "Series":
    """The series that a command's options describe."""
    from evtsim._reading.read import read_series

    return read_series(
        file,
        column,
        missing=missing or (),
        decimal=decimal,
        date_column=date_column,
        date_order=date_order,
        sheet=sheet,
        separator=separator,
        encoding=encoding,
        header=header,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
    )
