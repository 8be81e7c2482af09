"""One column of numbers, with its dates, from a file as it was saved."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.data import Series
from evtsim._core.errors import InputError, warn
from evtsim._reading import cells, columns, dates, keys, numbers, plausibility, rdb, source
from evtsim._reading.block import Block, Growing, by_shape, joined, view
from evtsim._reading.columns import Choice
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options, checked, flag
from evtsim._reading.text import TextTable
from evtsim._reading.typed import npy_table, parquet_table
from evtsim._reading.workbook import SheetTable
from evtsim_kernels.pool import default_threads, ordered_map

_MOST_THREADS = 4


class _Table(Protocol):
    layout: Layout
    expected_rows: int

    def blocks(self, choice: Choice, notes: list[str]) -> Iterator[Callable[[], Block]]: ...


class Reading(NamedTuple):
    """A series, and where its values stand in the table."""

    series: Series
    present: NDArray[np.bool_]  # for each row, whether it has a value; the same rows in any column
    flags: NDArray[np.bool_]  # for each value, whether `flag_column` says yes; else empty


class _Held:
    """The rows of one series, which are split already."""

    def __init__(self, layout: Layout, block: Block) -> None:
        self.layout, self.expected_rows, self._block = layout, len(block.lines), block

    def blocks(self, choice: Choice, notes: list[str]) -> Iterator[Callable[[], Block]]:
        yield lambda: self._block


_TABLES: dict[str, Callable[[IO[bytes], Options], _Table]] = {
    "text": TextTable,
    "xlsx": SheetTable,
    "parquet": parquet_table,
    "npy": npy_table,
}


@dataclass
class _Part:
    """What one block holds."""

    offered: dict[int, list[str]]
    found: numbers.Numbers | None = None
    dated: dates.Readings | None = None
    flags: NDArray[np.bool_] | None = None
    entries: dict[int, keys.Entries] = field(default_factory=dict)
    short: list[int] = field(default_factory=list)
    tagged: list[int] = field(default_factory=list)


class _Rows:
    """What all blocks hold."""

    def __init__(self, table: _Table, choice: Choice, options: Options, notes: list[str]) -> None:
        expected = table.expected_rows
        self.found, self.dated = numbers.Collected(expected), dates.Collected(expected)
        self.flags = Growing(0 if choice.flags is None else expected, np.bool_)
        self.keys = {column: keys.Key(expected) for column in choice.keys}
        self.short: list[int] = []
        self.tagged: list[int] = []
        offered: dict[int, dict[str, None]] = {}
        work = partial(_part, choice=choice, options=options)
        threads = min(default_threads(), _MOST_THREADS)
        for part in ordered_map(work, table.blocks(choice, notes), threads):
            for column, texts in part.offered.items():
                offered.setdefault(column, {}).update(dict.fromkeys(texts))
            for column, entries in part.entries.items():
                self.keys[column].add(entries)
            if part.found:
                self.found.add(part.found)
            if part.dated:
                self.dated.add(part.dated)
            if part.flags is not None:
                self.flags.add(part.flags)
            self.short += part.short
            self.tagged += part.tagged
        keys.check_found(choice, offered)

    def codes(self) -> dict[int, keys.Codes]:
        return {column: key.codes.array() for column, key in self.keys.items()}


def read_series(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    missing: str | float | Iterable[str | float] = (),
    decimal: str | None = None,
    date_column: str | int | None = None,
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
        The dates: a name, a number from 1, or "none" to read no dates.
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
    options = checked(
        column=column,
        missing=missing,
        decimal=decimal,
        date_column=date_column,
        date_order=date_order,
        sheet=sheet,
        separator=separator,
        encoding=encoding,
        header=header,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        where=where,
    )
    return _read_file(path, options)[0]


def read_with_flags(
    path: str | os.PathLike[str], flag_column: str | int, **options: Any
) -> tuple[Series, NDArray[np.bool_]]:
    """`read_series`, and for each value present whether `flag_column` has 1, true or yes."""
    return _read_file(path, checked(flag_column=flag_column, **options))


def read_columns(
    path: str | os.PathLike[str], names: Sequence[str | int | None], **options: Any
) -> list[Reading | InputError]:
    """Several columns of one file, each as `read_series` gives it, or else its error."""
    settings = [checked(column=name, **options) for name in names]
    with _opened(path, settings[0]) as table:
        return [_attempt(path, partial(_read_column, table, one)) for one in settings]


def read_each(
    path: str | os.PathLike[str], each: str | int, **options: Any
) -> dict[str, Reading | InputError]:
    """For each entry of a column, in the order of the file, its series or else its error."""
    settings = checked(each=each, **options)
    with _opened(path, settings) as table:
        choice = columns.choose(table.layout, settings)
        notes = list(choice.notes)
        wide = dataclasses.replace(choice, keys=(*choice.keys, *choice.possible_keys))
        wide = dataclasses.replace(
            wide, keys=wide.keys + (() if wide.year is None else (wide.year,))
        )
        block, offered = _chosen(joined([make() for make in table.blocks(wide, notes)]), choice)
        keys.check_found(choice, {at: dict.fromkeys(texts) for at, texts in offered.items()})
    assert choice.each is not None
    choice = dataclasses.replace(choice, where={}, notes=tuple(notes))
    return {
        entry: _attempt(path, partial(_read, _Held(table.layout, rows), choice, settings))
        for entry, rows in keys.by_entry(block, choice.each).items()
    }


def _read_file(path: str | os.PathLike[str], options: Options) -> tuple[Series, NDArray[np.bool_]]:
    with _opened(path, options) as table:
        reading = _read_column(table, options)
    warn(reading.series.notes)
    return reading.series, reading.flags


@contextmanager
def _opened(path: str | os.PathLike[str], options: Options) -> Iterator[_Table]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    try:
        with source.opened(path) as file:
            form = source.format_of(file)
            if options.sheet is not None and form != "xlsx":
                raise InputError(f"it is no workbook, so leave out {flag('sheet')}.")
            yield _TABLES[form](file, options)
    except InputError as error:
        raise _naming(path, error) from None
    finally:
        pa.default_memory_pool().release_unused()


def _attempt(path: str | os.PathLike[str], read: Callable[[], Reading]) -> Reading | InputError:
    try:
        return read()
    except InputError as error:
        return _naming(path, error)


def _naming(path: str | os.PathLike[str], error: InputError) -> InputError:
    name = "standard input" if path == "-" else repr(os.fspath(path))
    return InputError(f"Cannot read {name}: {error}")


def _read_column(table: _Table, options: Options) -> Reading:
    return _read(table, columns.choose(table.layout, options), options)


def _read(table: _Table, choice: Choice, options: Options) -> Reading:
    notes = list(choice.notes)
    rows = _Rows(table, choice, options, notes)
    values, doubts = numbers.settle(rows.found, choice, options)
    if not values.size:
        raise InputError(f"it has no rows of data left. Check {flag('skip_footer')}.")
    notes += doubts
    absent = np.isnan(values)
    missing = int(np.count_nonzero(absent))
    if missing == values.size:
        raise InputError(
            f"{choice.label} has no numbers: all its {missing} cells are missing. Check that the "
            f"export worked, or name another column with {flag('column')}."
        )
    present = ~absent if missing else None
    values = values[present] if missing else values
    low, high = float(values.min()), float(values.max())
    if options.skip_footer is None:
        plausibility.check_total(values, low, high)
        notes += [] if choice.times.dates else plausibility.net_total_notes(values, low, high)
    times = None
    if choice.times.dates:
        times, doubts = dates.settle(rows.dated, present, choice, options)
        notes += doubts
    if short := rows.short:
        notes.append(
            f"{len(short)} row(s) have fewer cells than the table has columns, the first being "
            f"row {short[0]}. Their last cells are taken as blank."
        )
    if 0 < len(rows.tagged) < values.size / 2:
        notes.append(
            f"{len(rows.tagged)} row(s) start with # but are full rows, and are read as data, the "
            f"first being row {rows.tagged[0]}. To make one a comment, put a space after its #."
        )
    notes += plausibility.code_notes(values, low, high)
    if several := _several_series(table, rows, choice, options, times, present):
        if choice.usgs:
            raise InputError(f"it holds several sites or series, {several}")
        notes.append(f"The values pool several series, {several}")
    series = Series(
        values=values, dates=times, missing=missing, name=choice.title, notes=tuple(notes)
    )
    flags = rows.flags.array()
    return Reading(series, ~absent, flags[present] if missing and flags.size else flags)


def _several_series(
    table: _Table,
    rows: _Rows,
    choice: Choice,
    options: Options,
    times: dates.Dates | None,
    present: NDArray[np.bool_] | None,
) -> str | None:
    """Words on the series that the table stacks, if it does."""
    if named := keys.named_series(choice, rows.codes()):
        return keys.stacked(choice, rows.keys, named)
    if not choice.possible_keys or (times is None and choice.year is None):
        return None
    if times is not None:
        steps = np.diff(times.view(np.int64))
        if (steps > 0).all() or (steps < 0).all():
            return None
    # Few tables get this far, so reading these again costs less than reading every column of all.
    year = [] if choice.year is None else [choice.year]
    wider = dataclasses.replace(choice, keys=(*choice.possible_keys, *year))
    rows = _Rows(table, wider, options, [])
    codes = {at: each if present is None else each[present] for at, each in rows.codes().items()}
    when = codes.pop(year[0]) if times is None else times.view(np.int64)
    used = keys.separating(when, codes)
    return keys.stacked(choice, rows.keys, used) if used else None


def _chosen(block: Block, choice: Choice) -> tuple[Block, dict[int, list[str]]]:
    if choice.usgs:
        block = rdb.without_headers(block, choice.names, choice.value)
    return keys.chosen(block, choice)


def _part(make: Callable[[], Block], choice: Choice, options: Options) -> _Part:
    block, offered = _chosen(make(), choice)
    if not len(block.lines):
        return _Part(offered)
    for index, label in choice.watched.items():
        column = block.columns[index]
        if pa.types.is_floating(column.type):
            filled = not np.isnan(view(column, np.float64)).all()
        else:
            groups = by_shape(column) if pa.types.is_string(column.type) else ()
            filled = any(cells.number_shape(group.shape) for group in groups)
        if filled:
            raise columns.several([choice.label, label])
    found = numbers.parse(block, choice, options)
    wanted = ~np.isnan(found.values)
    return _Part(
        offered,
        found,
        dates.parse(block, choice, options, wanted) if choice.times.dates else None,
        None if choice.flags is None else keys.flags(block, choice.flags, wanted),
        {column: block.entries(column) for column in choice.keys},
        block.short,
        block.tagged,
    )
