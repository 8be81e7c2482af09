"""Which columns hold the dates, and which the time of day."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from evtsim._reading import cells
from evtsim._reading.options import flag, quoted
from evtsim._reading.profile import CALENDAR, DATE_WORDS, Column

_PARTS = (
    ("year", "month", "day"),
    ("short year", "month", "day"),
    ("year", "day of year"),
    ("year", "month"),
    ("year", "quarter"),
)
_BOOKKEEPING = re.compile(
    r"(.* )?(modified|updated?|retrieved|downloaded|exported|loaded|published|revised)( .*)?"
)
_CLOCK_NAME = re.compile(
    r"((local|utc|gmt|start|obs\w*|sample|event|trade) )?"
    r"(time|time of day|zeit|uhrzeit|heure|hora|ora|tijd|tid|hour|hh ?mm( ?ss)?|hr ?mn|utc)"
    r"( (utc|gmt|lst|local|[a-z]{1,3}[sde]t|hh ?mm( ?ss)?))?"
)
_CLOCK_WORD = re.compile(r"hour|time|zeit|clock|\b(h|he|hrs?|hhmm(ss)?)\b")


@dataclass(frozen=True)
class Times:
    """The columns of the date and of the time of day, counted from 0.

    `form` is text, compact, ordinal, serial, a unit of Unix time, or parts. Then `parts` names
    what each column of `dates` holds. `clock` has the column of each of hour, minute and second,
    or that of "text" such as 20:40, or that of "hhmm" or "hhmmss".
    """

    dates: tuple[int, ...] = ()
    form: str = "text"
    parts: tuple[str, ...] = ()
    clock: tuple[tuple[str, int], ...] = ()

    @property
    def columns(self) -> list[int]:
        """All of them."""
        return [*self.dates, *(index for _, index in self.clock)]


def name_calendar(columns: list[Column]) -> None:
    """Call columns year, month, day and so on if they run as such, and the day's name is vague."""
    names = ("year", "month", "day", "hour", "minute")
    vague = ("d", "date") if any(column.name for column in columns) else ("",)
    for at in (at for at in range(len(columns) - 3) if columns[at + 2].words in vague):
        count = 0
        for part, one in zip(names, columns[at:-1], strict=False):
            if not (one.whole and one.within(*CALENDAR[part][1:])):
                break
            count += 1
        # The fewest parts that give each row a time of its own, or else just the date.
        times = list(zip(*(one.numbers for one in columns[at : at + count]), strict=False))
        apart = (n for n in range(3, count + 1) if len({time[:n] for time in times}) == len(times))
        for used in (next(apart, 3), 3) if count >= 3 else ():
            cut = [time[:used] for time in times]
            if cut in (sorted(cut), sorted(cut, reverse=True)) and len(set(cut)) >= 10:
                for part, one in zip(names[:used], columns[at:], strict=False):
                    one.words = part
                return


def choose(columns: list[Column], told: Column | None, notes: list[str]) -> Times:
    """The times of a table, among its `columns` other than that of the values."""
    dated = [column for column in columns if column.dated and not _is_bookkeeping(column)]
    dated = dated or [one for one in columns if one.date_form() and not _is_bookkeeping(one)]
    by_part = {column.calendar_part(): column.index for column in columns[::-1]}
    if {"year", "day"} <= by_part.keys() and "month" not in by_part:
        by_index = {column.index: column.numbers for column in columns}
        days = list(zip(by_index[by_part["year"]], by_index[by_part["day"]], strict=False))
        if days == sorted(days):  # the sample does not get past January
            by_part.setdefault("day of year", by_part["day"])
    parts = next((parts for parts in _PARTS if set(parts) <= by_part.keys()), None)
    if not dated and not parts:
        dated = [column for column in columns if column.date_form()]
        if dated and not told:
            notes.append(
                f"The dates are those of {dated[0].label}, which may not say when the values were "
                f"observed. To read no dates, use {flag('date_column', 'none')}."
            )
    if told and told.whole and told.within(*CALENDAR["year"][1:]):
        return Times((told.index,), "parts", ("year",))
    if column := told or next(iter(dated), None):
        if len(dated) > 1 and not told:
            notes.append(
                f"The dates are those of {column.label}, the first of {len(dated)} columns of "
                f"dates. To choose another, use {flag('date_column')}."
            )
        form = column.date_form(told=bool(told)) or "text"
        clock = _clock(columns, (column.index,), notes) if _has_whole_days(column, form) else ()
        return Times((column.index,), form, (), clock)
    if parts:
        indices = tuple(by_part[part] for part in parts)
        clock = _clock(columns, indices, notes) if "day" in parts[-1] else ()
        return Times(indices, "parts", parts, clock)
    for column in columns:
        if _is_unknown_date(column):
            example = next(cell for cell in column.cells if not cells.is_missing(cell))
            notes.append(
                f"No dates are read: {column.label} has {quoted(cells.shown(example))}, which is "
                "no known spelling of a date. Write them as 2001-12-31, or use "
                f"{flag('date_column', 'none')}."
            )
    return Times()


def yearly(columns: list[Column], conditions: list[Column]) -> Times:
    """A column of years as the dates, if each series that `conditions` pick has one row a year."""
    for year in columns:
        if year.calendar_part() == "year" and year.whole:
            # The last rows may be text below the table.
            years = [cells.value(cell) for cell in year.cells]
            while years[-1] is None:
                years.pop()
            rows = set(zip(years, *(one.cells for one in conditions), strict=False))
            if len(rows) == len(years) >= 10 and None not in years:
                return Times((year.index,), "parts", ("year",))
    return Times()


def _is_unknown_date(column: Column) -> bool:
    if column.empty:
        return False
    if column.numeric:  # a timestamp may be the seconds since a start, which are no dates
        decimal_years = column.calendar_part() == "year" and not column.whole
        return decimal_years or column.words in ("date", "datum")
    months = column.words == "month" and any(re.search(r"\d", cell) for cell in column.cells)
    return months or column.words in DATE_WORDS


def _is_bookkeeping(column: Column) -> bool:
    return bool(_BOOKKEEPING.fullmatch(column.words))


def _has_whole_days(column: Column, form: str) -> bool:
    if form == "text":
        return not any(re.search(r":(?!00)|(?<!00)(?<!\b0):", cell) for cell in column.cells[:200])
    return column.whole and column.within(0, 1e8)


def _clock(
    columns: list[Column], date: tuple[int, ...], notes: list[str]
) -> tuple[tuple[str, int], ...]:
    """The columns of the time of day: by their names, or else by how they order a date's rows."""
    by_index = {column.index: column for column in columns}
    days = list(zip(*(by_index[index].cells for index in date if index in by_index), strict=False))
    others = [column for column in columns if column.index not in date]
    for column in others:
        if column.calendar_part() == "hour":
            return _hour_and_rest(column, by_index)
        follows = not column.name and column.index == max(date) + 1
        forms = ("text", "hhmm") if _CLOCK_NAME.fullmatch(column.words) else ("text",) * follows
        if forms and (form := _clock_form(column)) and form in forms:
            return ((form, column.index),)
    for column in others if len(set(days)) < len(days) else ():
        form = _clock_form(column)
        if not ((form == "text" or _CLOCK_WORD.search(column.words)) and _orders(column, days)):
            continue
        if form:
            return _hour_and_rest(column, by_index) if form == "hour" else ((form, column.index),)
        notes.append(
            f"No times of day are read: {column.label} has {quoted(cells.shown(column.cells[0]))}, "
            "which is no known spelling of one. Write them as 20:40."
        )
    return ()


def _clock_form(column: Column) -> str | None:
    """How the cells write a time of day, if they may."""
    some = [cell for cell in column.cells[:200] if not cells.is_missing(cell)]
    if sum(cells.time_of_day(cell) is not None for cell in some) > 0.9 * len(some):
        return "text"
    if not (column.whole and column.within(0, 24_00_00)):
        return None
    if column.within(0, 24):
        return "hour"
    if any(x % 100 >= 60 or x // 100 % 100 >= 60 for x in column.numbers):
        return None
    return (
        "hhmmss" if max(column.numbers) > 2400 else "hhmm" if max(column.numbers) >= 100 else None
    )


def _orders(column: Column, days: list[tuple[str, ...]]) -> bool:
    """Whether the column only rises, or only falls, within each date, and does so ten times."""
    times = [cells.time_of_day(cell) or cells.value(cell) or 0 for cell in column.cells[:200]]
    rows = pairwise(zip(days, times, strict=False))
    moves = Counter(a < b for (day, a), (next_day, b) in rows if day == next_day and a != b)
    return moves.total() >= 10 and min(moves[True], moves[False]) <= moves.total() / 20


def _hour_and_rest(hour: Column, by_index: dict[int, Column]) -> tuple[tuple[str, int], ...]:
    """The hour, and the minute and the second if they stand beside it."""
    found = [("hour", hour.index)]
    before = by_index.get(hour.index - 1)
    if before and before.words == "minute" and before.calendar_part():
        return (*found, ("minute", before.index))
    for part in ("minute", "second"):
        names, low, high = CALENDAR[part]
        after = by_index.get(found[-1][1] + 1)
        if not (after and re.fullmatch(f"({names})s?", after.words) and after.within(low, high)):
            break
        if after.whole or part == "second":
            found.append((part, after.index))
    return tuple(found)
