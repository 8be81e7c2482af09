"""Which columns hold the dates, and which the time of day.

Whether the user names them or they are found by their names and cells, they come down to a list of
columns, from the largest part of the time to the smallest.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.options import DECIMAL_YEAR, NO_DATES, flag, quoted
from evtsim._reading.profile import CALENDAR, DATE_WORDS, Column

_ORDER = ("year", "month", "day", "hour", "minute", "second")
_PARTS: tuple[tuple[str, ...], ...] = (
    ("year", "month", "day"),
    ("short year", "month", "day"),
    ("year", "day of year"),
    ("year", "month"),
    ("year", "quarter"),
)
_BOOKKEEPING = re.compile(
    r"\b(modified|updated?|retrieved|downloaded|exported|loaded|published|revised)\b"
)
_CLOCK_NAME = re.compile(
    r"((local|utc|gmt|start|obs\w*|sample|event|trade) )?"
    r"(time|time of day|zeit|uhrzeit|heure|hora|ora|tijd|tid|hour|hh ?mm( ?ss)?|hr ?mn|utc)"
    r"( (utc|gmt|lst|local|[a-z]{1,3}[sde]t|hh ?mm( ?ss)?))?"
)
_CLOCK_WORD = re.compile(r"hour|time|zeit|clock|\b(h|he|hrs?|hhmm(ss)?)\b")
# A year with a time of day or a week; three short numbers; or a month's name beside a number.
_LIKE_DATE = re.compile(
    r"^(?=.*(1[89]|20)\d\d).*(\d:\d\d|\dT\d|W\d\d\b)"
    r"|^(?=.*\d{3})\d{1,4}(?P<by>\D)\d\d?(?P=by)\d{1,4}(\s|$)"
    rf"|(\d\W?|\b(?=\w+\W*\d))({'|'.join(cells.MONTHS)})(\b|\d)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Times:
    """The columns of the date and of the time of day, counted from 0, by what each holds.

    `dates` has the parts of a date, such as "year" and "month", or one whole date under its form:
    text, compact, ordinal, serial, decimal-year or a unit of Unix time. `clock` has the hour,
    minute and second, or else "text" such as 20:40, or "hhmm" or "hhmmss". `unusual` says that
    the dates are spelt or named as few files do, so that taking them for dates is more of a guess.
    """

    dates: dict[str, int] = field(default_factory=dict)
    clock: dict[str, int] = field(default_factory=dict)
    unusual: bool = False

    @property
    def columns(self) -> list[int]:
        """All of them."""
        return [*self.dates.values(), *self.clock.values()]


def mark_parts(columns: list[Column]) -> None:
    """Mark the year, month, day and so on where their names alone do not say so."""
    # A month with a year or a day of its own family, as Start Month with Start Year.
    for month in (one for one in columns if one.hint == "month"):
        family = [one for one in columns if one.hint and one.family == month.family]
        for column in family if any(one.hint in ("year", "day") for one in family) else ():
            column.part = column.hint
    # Columns without telling names that run as a calendar does.
    vague = ("d", "date") if any(column.name for column in columns) else ("",)
    for at in (at for at in range(len(columns) - 3) if columns[at + 2].words in vague):
        fitting = zip(_ORDER[:5], columns[at:-1], strict=False)
        count = [
            *(one.whole and one.within(*CALENDAR[part][1:]) for part, one in fitting),
            0,
        ].index(0)
        # The fewest parts that give each row a time of its own, or else just the date.
        times = list(zip(*(one.numbers for one in columns[at : at + count]), strict=False))
        apart = (n for n in range(3, count + 1) if len({time[:n] for time in times}) == len(times))
        for used in (next(apart, 3), 3) if count >= 3 else ():
            cut = [time[:used] for time in times]
            if cut in (sorted(cut), sorted(cut, reverse=True)) and len(set(cut)) >= 10:
                for part, one in zip(_ORDER[:used], columns[at:], strict=False):
                    one.words = one.part = part
                return


def told(columns: list[Column], spelling: str | None, others: list[Column]) -> Times:
    """The times in the `columns` that the user names, perhaps with their `spelling`."""
    first = columns[0]
    if spelling:
        forms = [spelling] if spelling == DECIMAL_YEAR else map(str, range(len(columns)))
        return Times({form: one.index for form, one in zip(forms, columns, strict=False)})
    if first.part in ("year", "short year") or first.within(0, 2200):
        named = tuple(column.part for column in columns)
        parts = next((parts for parts in _PARTS if parts == named[: len(parts)]), _ORDER[:3])
    else:
        parts = (first.date_form(told=True) or "text",)
    parts = (DECIMAL_YEAR,) if first.has_decimal_years() else parts
    dates = {part: one.index for part, one in zip(parts, columns, strict=False)}
    if len(rest := columns[len(dates) :]) > 3:
        raise InputError(f"{rest[-1].label} is one too many for {flag('date_column')}.")
    clock_parts = [_clock_form(rest[0]) or "hour"] if len(rest) == 1 else _ORDER[3:]
    clock = {form: one.index for form, one in zip(clock_parts, rest, strict=False)}
    return Times(dates, clock or _clock(columns, list(dates)[-1], others, []), first.is_unusual())


def in_format(columns: list[Column], spelling: str) -> Column:
    """The first column that starts with a date in the user's format."""
    for column in sorted(columns, key=lambda column: not column.is_time()):
        fits = any(cells.moment(cell, spelling) for cell in column.filled[:5])
        if column.has_decimal_years() if spelling == DECIMAL_YEAR else fits:
            return column
    raise InputError(
        f"no column starts with a date in the format {spelling!r}. Check {flag('date_format')}, "
        f"or name the columns with {flag('date_column')}."
    )


def guessed(columns: list[Column], conditions: list[Column], notes: list[str]) -> Times:
    """The times among the `columns`, in a table of which `conditions` pick one series."""
    dated = [column for column in columns if column.date_form()]
    observed = [column for column in dated if not _BOOKKEEPING.search(column.words)]
    if not observed and (parts := _in_parts(columns)):
        used = list(parts.values())
        if used[1].family and sum(one.part == "month" for one in columns) > 1:
            names = ", ".join(quoted(one.name) for one in used)
            notes.append(
                f"The dates are those of {names}. For others, repeat {flag('date_column')}."
            )
        dates = {part: one.index for part, one in parts.items()}
        unusual = any(map(Column.is_unusual, used))
        return Times(dates, _clock(used, list(parts)[-1], columns, notes), unusual)
    if not dated:
        return _by_years(columns, conditions, notes)
    best = [column for column in observed if column.dated] or observed or dated
    best = sorted(best, key=Column.is_unusual)
    # The start and the end of each day's readings may stand before the day that they count for.
    daily = [_has_whole_days(one) and len(set(one.cells)) == len(one.cells) for one in best]
    column, *rivals = best[2:] if daily == [False, False, True] else best
    if rivals or not observed:
        doubt = f"the first of {len(best)} with dates" if observed else "the only one with dates"
        notes.append(
            f"The dates are those of {column.label}, {doubt}. If it does not say when the values "
            f"were observed, give {flag('date_column')} another column, or none."
        )
    form = column.date_form() or "text"
    return Times({form: column.index}, _clock([column], form, columns, notes), column.is_unusual())


def _in_parts(columns: list[Column]) -> dict[str, Column]:
    """The first columns that together make a date, with the month's own family before others."""
    families = [one.family for one in columns if one.part == "month"]
    family = min(families, key=lambda name: (bool(name), "end" in name), default="")
    ranked = sorted(columns, key=lambda column: column.family != family)
    by_part = {column.part: column for column in ranked[::-1]}
    if {"year", "day"} <= by_part.keys() and "month" not in by_part:
        days = list(zip(by_part["year"].numbers, by_part["day"].numbers, strict=False))
        if days == sorted(days):  # the sample does not get past January
            by_part.setdefault("day of year", by_part["day"])
    # Years that start from such as 96 are short for 1996, while a model's start from 0 or 1.
    if (
        "day" in by_part
        and (year := by_part.get("year"))
        and year.within(0, 99)
        and year.numbers[0] > 1
    ):
        by_part["short year"] = by_part.pop("year")
    parts = next((parts for parts in _PARTS if set(parts) <= by_part.keys()), ())
    return {part: by_part[part] for part in parts}


def _by_years(columns: list[Column], conditions: list[Column], notes: list[str]) -> Times:
    """Decimal years, or whole ones with a row each; and a note on what else looks like dates."""
    for column in columns:
        if column.name and column.has_decimal_years() and len(column.numbers) >= 10:
            return Times({DECIMAL_YEAR: column.index}, unusual=True)
    for year in (column for column in columns if column.part == "year" and column.whole):
        years = [cells.value(cell) for cell in year.cells]
        while years[-1] is None:  # the last rows may be text below the table
            years.pop()
        rows = set(zip(years, *(one.cells for one in conditions), strict=False))
        if len(rows) == len(years) >= 10 and None not in years:
            return Times({"year": year.index}, unusual=year.is_unusual())
    parts = ("month", "day") if any(column.part == "year" for column in columns) else ()
    for column in columns:
        if _looks_like_dates(column) or column.hint in parts:
            option = flag("date_format", DECIMAL_YEAR if column.has_decimal_years() else None)
            notes.append(
                f"No dates are read: {column.label} has {quoted(cells.shown(column.filled[0]))}, "
                f"like a date or a part of one. Give the spelling with {option}, and each column "
                f"of the date with {flag('date_column')}. To read no dates, use {NO_DATES}."
            )
    return Times()


def _looks_like_dates(column: Column) -> bool:
    if column.numeric:  # a timestamp may be the seconds since a start, which are no dates
        return column.has_decimal_years() or column.words in ("date", "datum")
    named = column.words in (*DATE_WORDS, "month") or column.words.endswith(" date")
    pattern = re.compile(r"\d") if named else _LIKE_DATE
    some = [cell.strip()[:100] for cell in column.filled[:50]]
    return sum(bool(pattern.search(cell)) for cell in some) > len(some) / 2


def _has_whole_days(column: Column) -> bool:
    if column.numeric:
        return column.whole and column.within(0, 1e8)
    return not any(re.search(r":(?!00)|(?<!00)(?<!\b0):", cell) for cell in column.cells[:200])


def _clock(
    date: list[Column], form: str, columns: list[Column], notes: list[str]
) -> dict[str, int]:
    """The columns of the time of day: by their names, or else by how they order a date's rows.

    `form` is what the last column of the `date` holds.
    """
    if form in ("year", "month", "quarter") or not _has_whole_days(date[-1]):
        return {}
    days = list(zip(*(column.cells for column in date), strict=False))
    others = [column for column in columns if column not in date]
    for column in others:
        if column.part == "hour":
            return _hour_and_rest(column, others)
        follows = not column.name and column.index == max(one.index for one in date) + 1
        forms = ("text", "hhmm") if _CLOCK_NAME.fullmatch(column.words) else ("text",) * follows
        if forms and (spelt := _clock_form(column)) and spelt in forms:
            return {spelt: column.index}
    for column in others if len(set(days)) < len(days) else ():
        spelt = _clock_form(column)
        if not ((spelt == "text" or _CLOCK_WORD.search(column.words)) and _orders(column, days)):
            continue
        if spelt:
            return _hour_and_rest(column, others) if spelt == "hour" else {spelt: column.index}
        notes.append(
            f"No times of day are read: {column.label} has {quoted(cells.shown(column.cells[0]))}, "
            f"which is no known spelling of one. Name both columns with {flag('date_column')}, and "
            f"give their spelling with {flag('date_format')}."
        )
    return {}


def _clock_form(column: Column) -> str | None:
    """How the cells write a time of day, if they may."""
    some = column.filled[:200]
    if sum(cells.time_of_day(cell) is not None for cell in some) > 0.9 * len(some):
        return "text"
    sixties = all(x % 100 < 60 and x // 100 % 100 < 60 for x in column.numbers)
    if not (column.whole and column.within(0, 24_00_00) and sixties):
        return None
    most = max(column.numbers)
    return "hour" if most <= 24 else None if most < 100 else "hhmm" if most <= 2400 else "hhmmss"


def _orders(column: Column, days: list[tuple[str, ...]]) -> bool:
    """Whether the column only rises, or only falls, within each date, and does so ten times."""
    times = [cells.time_of_day(cell) or cells.value(cell) or 0 for cell in column.cells[:200]]
    rows = pairwise(zip(days, times, strict=False))
    moves = Counter(a < b for (day, a), (next_day, b) in rows if day == next_day and a != b)
    return moves.total() >= 10 and min(moves[True], moves[False]) <= moves.total() / 20


def _hour_and_rest(hour: Column, columns: list[Column]) -> dict[str, int]:
    """The hour, and the minute and the second if they stand beside it."""
    by_index = {column.index: column for column in columns}
    clock = {"hour": hour.index}
    if (before := by_index.get(hour.index - 1)) and before.words == before.part == "minute":
        return clock | {"minute": before.index}
    for at, part in enumerate(("minute", "second"), hour.index + 1):
        (names, low, high), after = CALENDAR[part], by_index.get(at)
        named = after and (after.part == part or re.fullmatch(f"({names})s?", after.words))
        if not (after and named and after.within(low, high) and (after.whole or part == "second")):
            break
        clock[part] = at
    return clock
