"""Which column holds the values, and which other columns must be read with it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._reading import cells, time_columns
from evtsim._reading.cells import Style
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options, flag, listed, quoted
from evtsim._reading.profile import Column
from evtsim._reading.time_columns import Times

_MOST_KEYS = 12
_PLACE_NAME = re.compile(r"x|y|lat(itude)?|lon(g|gitude)?|elevation")
_SLOT_NAME = re.compile(r"(.* )?(period|slot|interval|step|seq|time|hour)( .*)?")


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The columns to read, counted from 0, and what the rest of the table says of them."""

    names: list[str]
    value: int
    title: str | None  # its name, or the file's own description of it
    label: str
    times: Times
    watched: dict[int, str]  # labels of columns that are empty so far, but may yet hold numbers
    where: dict[int, tuple[str, ...]]  # the entries of the rows to keep
    flags: int | None
    each: int | None
    keys: tuple[int, ...]  # columns whose names say that they tell series apart
    possible_keys: tuple[int, ...]  # others that may, which are read only if the times repeat
    year: int | None  # where there are no dates, a column of years
    decimal: str | None  # the mark that the other columns have
    separator: str | None
    usgs: bool
    serial_epoch: int
    notes: tuple[str, ...]

    @property
    def name(self) -> str | None:
        """The name of the column of values."""
        return self.names[self.value] or None

    @property
    def wanted(self) -> list[int]:
        """Every column that must be read."""
        found = {self.value, *self.times.columns, *self.watched, *self.where, *self.keys}
        return sorted(found | {index for index in (self.flags, self.each) if index is not None})


def choose(layout: Layout, options: Options) -> Choice:
    """The columns that the options name, or else the only ones that can be meant."""
    names = layout.names
    columns = [Column(index, layout, options) for index in range(len(names))]
    time_columns.name_calendar(columns)
    notes = list(layout.notes)
    told = flags = None
    if options.date_column is not None and str(options.date_column).lower() != "none":
        told = columns[find(options.date_column, names, "date_column")]
    if options.flag_column is not None:
        flags = find(options.flag_column, names, "censored_column")
    where: dict[int, tuple[str, ...]] = {}
    for name, entries in options.where:
        index = find(name, names, "where")
        where[index] = where.get(index, ()) + entries
    each = None if options.each is None else find(options.each, names, "each")
    selecting = [*where] if each is None else [*where, each]
    watched = {}
    if options.column is not None:
        value = columns[find(options.column, names, "column")]
    else:
        taken = {flags, *selecting, told and told.index}
        clock = time_columns.choose(columns, told, []).clock
        taken |= {
            index for part, index in clock if part != "hhmm" or columns[index].words != "time"
        }
        free = [column for column in columns if column.index not in taken]
        long_table = any(map(Column.names_series, columns))
        value = _sole(free, layout, notes, long_table=long_table)
        if not layout.formats and not (long_table and value.words == "value"):
            empty = [column for column in free if column.empty and column is not value]
            watched = {column.index: column.label for column in empty if column.name}
    if value.dated or value is told:
        raise InputError(f"{value.label} holds dates. Name the values with {flag('column')}.")
    if value.index == flags:
        raise InputError(f"{value.label} holds the values. Give {flag('censored_column')} another.")
    others = [column for column in columns if column is not value]
    times = Times()
    if told or options.date_column is None:
        times = time_columns.choose(others, told, notes)
        if not times.dates:
            times = time_columns.yearly(others, [columns[index] for index in selecting])
    styles = {cells.style(cell) for other in others if other.numeric for cell in other.cells}
    marks = [mark for style, mark in ((Style.POINT, "."), (Style.COMMA, ",")) if style in styles]
    spare = [one for one in others if one.index not in (*times.columns, *selecting, flags)]
    years = [one.index for one in others if one.calendar_part() == "year" and not times.dates]
    when = [columns[index] for index in times.columns or years[:1]]
    # With hundreds of series, the first rows hold only a time or two, and no entry repeats much.
    moments = set(zip(*(one.cells for one in when), strict=False))
    crowded = 0 < 100 * len(moments) <= len(layout.sample)
    possible = [one for one in spare if _may_be_key(one, crowded)][:_MOST_KEYS]
    # Where rows agree in their time and in all such columns, as claims do, none tells series apart.
    rows = list(zip(*(one.cells for one in (*when, *possible)), strict=False))
    return Choice(
        names=names,
        value=value.index,
        title=layout.titles.get(value.name, value.name) or None,
        label=value.label,
        times=times,
        watched=watched,
        where=where,
        flags=flags,
        each=each,
        keys=tuple(one.index for one in spare if one.names_series())[:_MOST_KEYS],
        possible_keys=tuple(one.index for one in possible if len(set(rows)) > 0.95 * len(rows)),
        year=years[0] if years else None,
        decimal="." if layout.formats else marks[0] if len(marks) == 1 else None,
        separator=layout.separator,
        usgs=layout.formats is not None,
        serial_epoch=layout.serial_epoch,
        notes=tuple(notes),
    )


def _may_be_key(column: Column, crowded: bool) -> bool:
    if column.empty or column.is_time() or _SLOT_NAME.fullmatch(column.words):
        return False
    few = crowded or len(set(column.cells)) <= len(column.cells) / 2
    return few and (column.whole or not column.numeric or len(set(column.cells)) <= 10)


def find(asked: str | int, names: Sequence[str], option: str) -> int:
    """The index of a column or a sheet, given by its name, however spelt, or its number from 1."""
    what = "sheet" if option == "sheet" else "column"
    if isinstance(asked, str):
        for spelling in (str, cells.folded, lambda name: re.sub(r"[\s_-]", "", cells.folded(name))):
            found = [at for at, name in enumerate(names) if spelling(name) == spelling(asked)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{len(found)} {what}s are called {quoted(asked)}. Give {flag(option)} the "
                    f"number of one: {listed([str(at + 1) for at in found])}."
                )
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", str(asked)) and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    known = [quoted(name) for name in names if name]
    hint = checks.near_miss(asked, [name for name in names if name and len(name) < 60])
    raise InputError(
        f"it has no {what} {asked!r}.{hint} Give {flag(option)} "
        + (f"one of {listed(known)}, or " if known else "")
        + f"a number from 1 to {len(names)}."
    )


def several(labels: Sequence[str]) -> InputError:
    """The error for a table in which more than one column can be meant."""
    names = [label.removeprefix("column ") for label in labels]
    return InputError(
        f"it has {len(names)} columns of numbers: {listed(names)}. Choose one with "
        f"{flag('column')}."
    )


def _sole(columns: list[Column], layout: Layout, notes: list[str], *, long_table: bool) -> Column:
    if layout.formats:
        measured = [
            column
            for column in columns
            if (layout.formats[column.index] == "n" or column.name == "peak_va")
            and not column.name.endswith(("_cd", "_no", "_nu", "_id"))
        ]
        if len(measured) > 1:
            titles = [layout.titles.get(column.name) for column in measured]
            raise several(
                [
                    f"{column.label} ({quoted(title)})" if title else column.label
                    for column, title in zip(measured, titles, strict=True)
                ]
            )
        if measured:
            return measured[0]
    numeric = [column for column in columns if column.numeric]
    if (
        len(numeric) == 1
        and numeric[0].calendar_part() != "year"
        and all(column.empty and not column.name for column in columns if column not in numeric)
    ):
        return numeric[0]
    rivals = [column for column in numeric if not (column.is_time() or column.is_counter())]
    measures = [column for column in rivals if not column.is_label()]
    # An archive's long table has its measure under "value", beside codes and coordinates.
    plain = [column for column in measures if not _PLACE_NAME.fullmatch(column.words)]
    if [one.words for one in plain] == ["value"] and long_table:
        return plain[0]
    if len(measures) == 1:
        if passed := [column.label for column in rivals if column not in measures]:
            notes.append(
                f"The values are those of {measures[0].label}, since {listed(passed)} seems to "
                f"hold labels or years. To choose another, use {flag('column')}."
            )
        return measures[0]
    if len(rivals) == 1 and not rivals[0].name:
        return rivals[0]
    if len(rivals) > 1:
        raise several([column.label for column in rivals])
    empty = [column for column in columns if column.empty and column.name]
    if len(empty) == 1:
        return empty[0]
    found = ", other than dates and labels" if numeric else ""
    raise InputError(
        f"it has no column of numbers{found}; its first row of data is "
        f"{quoted(', '.join(map(cells.shown, layout.sample[0].cells)))}. Check that it is the "
        f"right file, or name the column with {flag('column')}."
    )
