"""One column of numbers, with its dates, from a file as it was saved."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Protocol

import numpy as np
import pyarrow as pa

from evtsim._core.data import Series
from evtsim._core.errors import InputError, warn
from evtsim._reading import cells, columns, dates, numbers, plausibility, rdb, source
from evtsim._reading.block import Block, by_shape, view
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


_TABLES: dict[str, Callable[[IO[bytes], Options], _Table]] = {
    "text": TextTable,
    "xlsx": SheetTable,
    "parquet": parquet_table,
    "npy": npy_table,
}


@dataclass(frozen=True)
class _Part:
    numbers: numbers.Numbers
    dates: dates.Readings | None
    short: list[int]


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
) -> Series:
    """Read one column of numbers, and its dates if there are any, in the order of the file.

    The file is CSV, TSV, plain columns, USGS RDB, xlsx, Parquet or npy, and may be gzipped; "-" is
    standard input. Its dialect is worked out from its content. Where that is ambiguous, an
    `InputError` or a note names the option that settles it:

    - `column`, `date_column`, `sheet`: a name, or a number from 1. ``date_column="none"`` reads no
      dates.
    - `missing`: texts or numbers that stand for no value, besides blanks, NA and the like.
    - `decimal`: "point" or "comma".
    - `date_order`: "dmy", "mdy" or "ymd".
    - `separator`: one character, or "tab", "space" or "none".
    - `encoding`: needed only for other than UTF-8, UTF-16 and Windows-1252.
    - `header`: whether the table's first row names the columns.
    - `skip_rows`: the number of lines to leave out at the top.
    - `skip_footer`: the number of rows to leave out at the end; 0 keeps what looks like a total.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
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
    )
    try:
        with source.opened(path) as file:
            form = source.format_of(file)
            if sheet is not None and form != "xlsx":
                raise InputError(f"it is no workbook, so leave out {flag('sheet')}.")
            series = _read(_TABLES[form](file, options), options)
    except InputError as error:
        name = "standard input" if path == "-" else repr(os.fspath(path))
        raise InputError(f"Cannot read {name}: {error}") from None
    finally:
        pa.default_memory_pool().release_unused()
    warn(series.notes)
    return series


def _read(table: _Table, options: Options) -> Series:
    choice = columns.choose(table.layout, options)
    notes = list(choice.notes)
    work = partial(_part, choice=choice, options=options)
    threads = min(default_threads(), _MOST_THREADS)
    found, dated = numbers.Collected(table.expected_rows), dates.Collected(table.expected_rows)
    short: list[int] = []
    for part in filter(None, ordered_map(work, table.blocks(choice, notes), threads)):
        found.add(part.numbers)
        short += part.short
        if part.dates:
            dated.add(part.dates)
    values, doubts = numbers.settle(found, choice, options)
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
    times, doubts = dates.settle(dated, present, choice, options) if choice.dates else (None, [])
    if short:
        notes.append(
            f"{len(short)} row(s) have fewer cells than the table has columns, the first being "
            f"row {short[0]}. Their last cells are taken as blank."
        )
    notes += doubts + plausibility.code_notes(values, low, high)
    return Series(
        values=values, dates=times, missing=missing, name=choice.title, notes=tuple(notes)
    )


def _part(make: Callable[[], Block], choice: Choice, options: Options) -> _Part | None:
    block = make()
    if not block.lines:
        return None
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
    if choice.site:
        rdb.check_site(block, *choice.site)
    wanted = ~np.isnan(found.values)
    return _Part(
        found, dates.parse(block, choice, options, wanted) if choice.dates else None, block.short
    )
