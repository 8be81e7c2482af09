"""Which column holds the values, and which the dates."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.cells import Kind, Style
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options, flag, listed, quoted

_CALENDAR = {
    "year": (
        r"years?|yr|yyyy|[auw]y|uwy|jahr|\w+jahr|année|annee|año|ano|anno|jaar|år",
        1000,
        2200,
    ),
    "month": (r"month|mon|mo|mm|monat|mois|mes|mese|maand", 1, 12),
    "day": (r"day|dy|dd|tag|jour|día|dia|giorno|dag", 1, 31),
    "clock": (r"hour|hr|hh|minute|week|quarter|doy|day", 0, 366),
}
_DATE_WORDS = ("date", "datum")
_DATE_NAME = re.compile(
    r"(.* )?(?<!to )(date|datum|dato|fecha|datetime|timestamp|epoch|yyyymmdd)( .*)?"
    r"|(unix )?time|day"
)
# yyyymmdd, perhaps with hh, hhmm or hhmmss. Unix times can have as many digits.
_COMPACT = re.compile(
    r"(1[7-9]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?"
)
_SEASON = re.compile(r"\s*(\d{4})[-/](\d\d)\s*")
_LABEL_NAME = re.compile(
    r"(.* )?(id|no|nr|code|cd|key|(claim|policy|row|case|station|site) num(ber)?)|station|site"
)
_COUNTER_NAME = re.compile(r"|index|idx|row|rownames|obs|i|n|t")


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The columns to read, counted from 0, and what the rest of the table says of them."""

    value: int
    name: str | None
    title: str | None  # the name, or the file's own description of it
    label: str
    dates: tuple[int, ...]  # none, one, or those of year, month and day
    date_form: str  # text, parts, compact, serial, seconds or milliseconds
    watched: dict[int, str]  # labels of columns that are empty so far, but may yet hold numbers
    decimal: str | None  # the mark that the other columns have
    separator: str | None
    usgs: bool
    site: tuple[int, str] | None  # an RDB file's column of sites, and its first entry
    notes: tuple[str, ...]

    @property
    def wanted(self) -> list[int]:
        """Every column that must be read."""
        return sorted({self.value, *self.dates, *self.watched, *(self.site or ())[:1]})


class _Column:
    """What the sample shows of one column."""

    def __init__(self, index: int, layout: Layout, options: Options) -> None:
        self.index, self.name = index, layout.names[index]
        self._row_names = index == 0 and not self.name and all(layout.names[1:])
        self.label = f"column {quoted(self.name) if self.name else index + 1}"
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        self.words = " ".join(re.findall(r"[^\W_]+", cells.folded(spaced[:200])))
        self.cells = [row.cells[index] for row in layout.sample if index < len(row.cells)]
        kinds = [cells.kind(cell, options.missing) for cell in self.cells]
        counts = Counter(kind for kind in kinds if kind != Kind.MISSING)
        self.empty = not counts
        self.dated = counts[Kind.DATE] > counts.total() / 2 and not _are_seasons(self.cells)
        self.numeric = counts[Kind.NUMBER] > counts.total() / 5 and not self.dated
        if not self.name and any(layout.names) and counts.total() < len(layout.sample) / 20:
            self.numeric = self.dated = False  # a remark beside the table
        some = [cell for cell, kind in zip(self.cells, kinds, strict=True) if kind == Kind.NUMBER]
        self.numbers = [cells.value(cell) or 0.0 for cell in some[:200]] if self.numeric else []
        self.whole = bool(self.numbers) and all(x.is_integer() for x in self.numbers)

    def within(self, low: float, high: float) -> bool:
        return bool(self.numbers) and low <= min(self.numbers) and max(self.numbers) <= high

    def calendar_part(self) -> str | None:
        for part, (names, low, high) in _CALENDAR.items():
            named = re.fullmatch(rf"(.* )?({names})( .*)?" if part == "year" else names, self.words)
            if named and self.within(low, high) and (self.whole or part == "year"):
                return part
        return None

    def date_form(self, *, told: bool = False) -> str | None:
        """How the column writes dates, if it does. Plain numbers need a name that says so."""
        if self.dated:
            return "text"
        named = told or _DATE_NAME.fullmatch(self.words)
        compact = self.whole and all(_COMPACT.fullmatch(f"{x:.0f}") for x in self.numbers)
        if compact and (named or len(set(self.numbers)) >= 10):
            return "compact"
        if named and self.within(1e8, 5e9):
            return "seconds"
        if named and self.within(1e11, 5e12):
            return "milliseconds"
        if named and (told or "time" not in self.words.split()) and self.within(2300, 80_000):
            return "serial"
        return None

    def is_time(self) -> bool:
        ordered = all(a <= b for a, b in pairwise(self.numbers))
        axis = self.words in _DATE_WORDS or (ordered and _DATE_NAME.fullmatch(self.words))
        return bool(self.date_form() or self.calendar_part() or axis)

    def is_counter(self) -> bool:
        if self._row_names or self.words in ("unnamed 0", "index level 0"):
            return self.whole
        counts = self.within(0, len(self.numbers)) and len(self.numbers) > 2
        counts = counts and all(b - a == 1 for a, b in pairwise(self.numbers))
        return counts and bool(_COUNTER_NAME.fullmatch(self.words))

    def is_label(self) -> bool:
        """Whether the numbers seem to name things, or to be years, and not to measure them."""
        if not self.name:
            return self.whole and self.within(1800, 2100)
        return self.whole and bool(_LABEL_NAME.fullmatch(self.words))


def _are_seasons(texts: list[str]) -> bool:
    """Whether the texts are water or underwriting years, such as 1990/91, and not months."""
    found = [(int(m[1]), int(m[2])) for m in map(_SEASON.fullmatch, texts[:200]) if m]
    return len(set(found)) > 1 and all((year + 1) % 100 == end for year, end in found)


def choose(layout: Layout, options: Options) -> Choice:
    """The columns that the options name, or else the only ones that can be meant."""
    columns = [_Column(index, layout, options) for index in range(len(layout.names))]
    if not any(layout.names):
        _name_calendar(columns)
    notes = list(layout.notes)
    told = None
    if options.date_column is not None and str(options.date_column).lower() != "none":
        told = columns[find(options.date_column, layout.names, "date_column")]
    watched = {}
    if options.column is not None:
        value = columns[find(options.column, layout.names, "column")]
    else:
        value = _sole([column for column in columns if column is not told], layout, notes)
        if not layout.formats:
            empty = [column for column in columns if column.empty and column is not value]
            watched = {column.index: column.label for column in empty if column.name}
    if value.dated or value is told:
        raise InputError(f"{value.label} holds dates. Name the values with {flag('column')}.")
    others = [column for column in columns if column is not value]
    dates: tuple[int, ...] = ()
    form = "text"
    if told or options.date_column is None:
        dates, form = _dates(others, told, notes)
    styles = {cells.style(cell) for other in others if other.numeric for cell in other.cells}
    marks = [mark for style, mark in ((Style.POINT, "."), (Style.COMMA, ",")) if style in styles]
    sites = [one for one in others if layout.formats and one.name == "site_no" and one.cells]
    return Choice(
        value=value.index,
        name=value.name or None,
        title=layout.titles.get(value.name, value.name) or None,
        label=value.label,
        dates=dates,
        date_form=form,
        watched=watched,
        decimal="." if layout.formats else marks[0] if len(marks) == 1 else None,
        separator=layout.separator,
        usgs=layout.formats is not None,
        site=(sites[0].index, sites[0].cells[0].strip()) if sites else None,
        notes=tuple(notes),
    )


def find(asked: str | int, names: Sequence[str], option: str) -> int:
    """The index of a column or a sheet, given by its name, however spelt, or its number from 1."""
    what = option.removeprefix("date_")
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


def _name_calendar(columns: list[_Column]) -> None:
    """In a table without names, call three columns year, month and day if they run as such."""
    for at in range(len(columns) - 3):
        parts = dict(zip(("year", "month", "day"), columns[at : at + 3], strict=True))
        if all(one.whole and one.within(*_CALENDAR[part][1:]) for part, one in parts.items()):
            days = list(zip(*(one.numbers for one in parts.values()), strict=False))
            if days == sorted(days) and len(set(days)) >= 10:
                for part, one in parts.items():
                    one.words = part
                return


def _sole(columns: list[_Column], layout: Layout, notes: list[str]) -> _Column:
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


def _dates(
    columns: list[_Column], told: _Column | None, notes: list[str]
) -> tuple[tuple[int, ...], str]:
    if told:
        return (told.index,), told.date_form(told=True) or "text"
    dated = [column for column in columns if column.dated]
    dated = dated or [column for column in columns if column.date_form()]
    if len(dated) > 1:
        notes.append(
            f"The dates are those of {dated[0].label}, the first of {len(dated)} columns of "
            f"dates. To choose another, use {flag('date_column')}."
        )
    if dated:
        return (dated[0].index,), dated[0].date_form() or "text"
    parts = {column.calendar_part(): column.index for column in columns[::-1]}
    if {"year", "month", "day"} <= parts.keys():
        return (parts["year"], parts["month"], parts["day"]), "parts"
    for column in columns:
        if column.words in _DATE_WORDS and not column.empty:
            example = next(cell for cell in column.cells if not cells.is_missing(cell))
            notes.append(
                f"No dates are read: {column.label} has {quoted(cells.shown(example))}, which is "
                "no known spelling of a date. Write them as 2001-12-31, or use "
                f"{flag('date_column', 'none')}."
            )
    return (), "text"
