"""One column of numbers, with its dates, from a file as it was saved."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.data import Series
from evtsim._core.errors import InputError, warn
from evtsim._reading import columns, dates, keys, numbers, plausibility, rdb, rows, source
from evtsim._reading.block import Block
from evtsim._reading.columns import Choice
from evtsim._reading.options import Options, flag
from evtsim._reading.text import TextTable
from evtsim._reading.typed import TypedTable, npy_table, parquet_table
from evtsim._reading.workbook import SheetTable

FilePath = str | os.PathLike[str]
_Table = TextTable | SheetTable | TypedTable
_TABLES = {"text": TextTable, "xlsx": SheetTable, "parquet": parquet_table, "npy": npy_table}


class Reading(NamedTuple):
    """A series, and where its values stand in the table."""

    series: Series
    present: NDArray[np.bool_]  # for each row, whether it has a value; the same rows in any column
    flags: NDArray[np.bool_]  # for each value, whether `flag_column` says yes; else empty


def read_series(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    missing: str | float | Iterable[str | float] = (),
    decimal: str | None = None,
    date_column: str | int | Sequence[str | int] | None = None,
    date_format: str | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    where: Mapping[Any, Any] | None = None,
) -> Series:
    """Read one column of numbers, and its dates if there are any, in the order of the file.

    The dialect is worked out from the content. Where that is ambiguous, an `InputError` or a note
    names the option that settles it.

    Parameters
    ----------
    path
        A CSV, TSV, plain text, USGS RDB, xlsx, Parquet or npy file, perhaps gzipped. "-" is
        standard input.
    column
        The values: a column's name, or its number from 1.
    missing
        Texts or numbers that stand for no value, besides blanks, NA and the like.
    decimal
        The decimal mark: "point" or "comma".
    date_column
        The dates: a name, a number from 1, or "none" to read no dates. Several columns are the
        year, month, day, hour and so on, in that order, or a date and its time of day.
    date_format
        Their spelling in the codes of ``strptime``, such as "%d %b %Y %H:%M", or "decimal-year".
        The cells of several columns are joined by a space.
    date_order
        The order of day, month and year: "dmy", "mdy" or "ymd".
    sheet
        A workbook's sheet: its name, or its number from 1.
    separator
        One character, or "tab", "space" or "none".
    encoding
        Needed only for other than UTF-8, UTF-16, UTF-32 and Windows-1252.
    header
        Whether the table's first row names the columns.
    skip_rows
        The number of lines to leave out at the top.
    skip_footer
        The number of rows to leave out at the end. 0 keeps what looks like a total.
    where
        Keeps the rows that have the given entry in each given column, as in
        ``{"station": "Upper"}``. A list of entries keeps the rows that have any of them.

    Returns
    -------
    Series
        The `values` present, their `dates`, the count of `missing` ones, and any `notes`.

    Examples
    --------
    >>> import pathlib, tempfile, evtsim
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "flows.csv")
    ...     _ = file.write_text("station;flow\\nUpper;1,5\\nLower;9,5\\nUpper;2,5\\n")
    ...     evtsim.read_series(file, where={"station": "Upper"}).values
    array([1.5, 2.5])
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    settings = Options(**options)
    with _opened(path, settings) as table:
        series = _read_column(table, settings).series
    warn(series.notes)
    return series


def read_columns(
    path: FilePath, names: Sequence[str | int | None], **options: Any
) -> list[Reading | InputError]:
    """Several columns of one file, each as `read_series` gives it, or else its error."""
    settings = [Options(column=name, **options) for name in names]
    with _opened(path, settings[0]) as table:
        return [_attempt(path, _read_column, table, one) for one in settings]


def read_each(path: FilePath, each: str | int, **options: Any) -> dict[str, Reading | InputError]:
    """For each entry of a column, in the order of the file, its series or else its error."""
    settings = Options(each=each, **options)
    with _opened(path, settings) as table:
        block, choice, notes = _chosen_rows(table, settings)
    assert choice.each is not None
    blocks = keys.by_entry(block, choice.each)
    twins, readings = keys.twin_notes(list(blocks)), {}
    for entry, own in blocks.items():
        doubts = [twins[entry]] if entry in twins else []
        readings[entry] = _attempt(path, _reading, own, choice, notes + doubts)
    return readings


@contextmanager
def _opened(path: FilePath, options: Options) -> Iterator[_Table]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    try:
        with source.opened(path) as file:
            form = source.format_of(file)
            if options.sheet is not None and form != "xlsx":
                raise InputError(f"it is no workbook, so leave out {flag('sheet')}.")
            yield _TABLES[form](file, options)  # type: ignore[misc]
    except InputError as error:
        raise _naming(path, error) from None
    finally:
        pa.default_memory_pool().release_unused()


def _attempt(path: FilePath, read: Callable[..., Reading], *what: Any) -> Reading | InputError:
    try:
        return read(*what)
    except InputError as error:
        return _naming(path, error)


def _naming(path: FilePath, error: InputError) -> InputError:
    name = "standard input" if path == "-" else repr(os.fspath(path))
    return InputError(f"Cannot read {name}: {error}")


def _read_column(table: _Table, options: Options) -> Reading:
    return _reading(*_chosen_rows(table, options))


def _chosen_rows(table: _Table, options: Options) -> tuple[Block, Choice, list[str]]:
    """The rows that `where` keeps, what their columns are for, and the notes so far."""
    notes = list(table.layout.notes)
    choice = Choice(table.layout, options, notes)
    rows.check_subtotals(choice)
    block = table.read(choice, notes)
    if not block.lines.size:
        raise InputError(f"it has no rows of data left. Check {flag('skip_footer')}.")
    if choice.layout.usgs:
        block = rdb.without_headers(block, table.layout.names, choice.value.index)
    block = keys.chosen(block, choice, notes)
    columns.check_watched(block, choice)
    return block, choice, notes


def _reading(block: Block, choice: Choice, notes: list[str]) -> Reading:
    values = numbers.read(block, choice, notes)
    present = ~np.isnan(values)
    if not present.any():
        raise InputError(
            f"{choice.value.label} has no numbers: all its {present.size} cells are missing. Check "
            f"that the export worked, or name another column with {flag('column')}."
        )
    observed = block
    if not present.all():
        observed, values = block.at(np.flatnonzero(present)), values[present]
    flags = np.zeros(0, np.bool_) if choice.flags is None else keys.flags(observed, choice.flags)
    if choice.options.skip_footer is None:
        notes += plausibility.total_notes(values, observed.lines, choice)
    times = dates.read(observed, choice, notes) if choice.times.dates else None
    for words, lines in choice.doubts.items():
        own = np.flatnonzero(np.isin(block.lines, lines))
        if own.size and (words != rows.TAGGED or own.size < values.size / 2):
            notes.append(
                f"{own.size} row(s) {words.format(block.place(choice.value.index, own[0]))}"
            )
    notes += plausibility.code_notes(values)
    if several := keys.several_series(observed, choice, times):
        if choice.layout.usgs:
            raise InputError(f"it holds several sites or series, {several}")
        notes.append(f"The values pool several series, {several}")
    name = choice.layout.titles.get(choice.value.name, choice.value.name) or None
    missing = present.size - values.size
    series = Series(values=values, dates=times, missing=missing, name=name, notes=tuple(notes))
    return Reading(series, present, flags)
