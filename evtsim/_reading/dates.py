"""Reading a column of dates, and settling the order of day and month from all of its cells."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.errors import InputError
from evtsim._reading import arrays, cells, numeric_dates
from evtsim._reading.block import Block, Group, Place, by_shape
from evtsim._reading.columns import Choice
from evtsim._reading.numeric_dates import NONE, Dates, Doubts, from_calendar, from_parts
from evtsim._reading.options import DECIMAL_YEAR, NO_DATES, OUTSIDE, flag

_SECOND = 10**6
_PARTS = {"d": "day", "m": "month", "y": "year"}
_NOTES = {
    "century": "Dates such as {cell} have a year of two digits, which is taken as the latest that "
    f"is not in the future: {{span}}. For another order of the parts, use {flag('date_order')}.",
    "vague": "Dates such as {cell} leave the month or the day unknown: it is taken as the first.",
    "clock": "Times of day such as {cell} are blank or impossible, and are taken as midnight. "
    f"Correct them, or use {NO_DATES}.",
    "serial": "The dates are taken as a spreadsheet's serial numbers, {span}. If that is wrong, "
    f"use {NO_DATES}.",
    DECIMAL_YEAR: "The dates are taken as decimal years, {span}. To confirm that, use "
    f"{flag('date_format', DECIMAL_YEAR)}, and if it is wrong, use {NO_DATES}.",
}


def read(block: Block, choice: Choice, notes: list[str]) -> Dates | None:
    """The date of each row, unless the dates are in doubt."""
    try:
        return _read(block, choice, notes)
    except InputError as error:
        if choice.options.date_column is not None or not choice.times.unusual:
            raise
        notes.append(f"The dates are not used: {error}")  # a guess must not cost the values
        return None


def _read(block: Block, choice: Choice, notes: list[str]) -> Dates | None:
    times, options = choice.times, choice.options
    doubts: Doubts = defaultdict(lambda: np.zeros(block.lines.size, np.bool_))

    def place(rows: NDArray[np.bool_], columns: dict[str, int] = times.dates) -> Place:
        first = [block.place(column, rows.argmax()) for column in columns.values()]
        return Place(first[0].line, " ".join(cells.shown(cell.text) for cell in first))

    if options.date_format not in (None, DECIMAL_YEAR):
        readings = [_in_format(block, choice, doubts)]
    elif "text" in times.dates:
        readings = _in_each_order(block.columns[times.dates["text"]], choice, doubts)
    else:
        readings = [numeric_dates.dates_of(block, choice, doubts)]
    if choice.layout.usgs:
        doubts["blank"] |= np.isnat(readings[0])
    wrong = [np.isnat(dates) & ~doubts["blank"] for dates in readings]
    possible = [dates for dates, rows in zip(readings, wrong, strict=True) if not rows.any()]
    if not possible:
        best = int(np.argmin([rows.sum() for rows in wrong]))
        _check_calendar(readings[best], place(wrong[best]), int(wrong[best].sum()))
        raise _unreadable([place(rows) for rows in wrong], options.date_format)
    dates = possible[0]
    if doubts["blank"].any():
        notes.append(_blank_note(place(doubts["blank"]), doubts["blank"], choice))
        return None
    # Nobody writes the month first with points, so such dates are never in doubt.
    if doubts["order"].any() and not np.array_equal(dates, possible[-1]):
        notes.append(
            f"The dates are not used: {place(doubts['order'])} and all the others can be read with "
            f"the day or the month first. Settle it with {flag('date_order', 'dmy')} or "
            f"{flag('date_order', 'mdy')}."
        )
        return None
    if times.clock:
        seconds = numeric_dates.seconds_of(block, choice)
        doubts["clock"] = np.isnan(seconds)
        time = np.rint(np.nan_to_num(seconds) * _SECOND).astype("timedelta64[us]")
        dates = dates.astype("datetime64[D]") + time
    dates = _coarsest(dates)
    for doubt, words in _NOTES.items():
        if doubts[doubt].any() or (doubt in times.dates and not options.date_format):
            cell = place(doubts[doubt], times.clock if doubt == "clock" else times.dates)
            notes.append(words.format(cell=cell, span=f"from {dates.min()} to {dates.max()}"))
    return dates


def _in_each_order(column: Any, choice: Choice, doubts: Doubts) -> list[Dates]:
    """The dates, with NaT for none: day first and month first, or just once if that is the same."""
    if pa.types.is_timestamp(column.type):
        dates = np.asarray(column) if column.null_count else arrays.view(column, "datetime64[us]")
        doubts["blank"] = np.isnat(dates)
        return [dates]
    column, options = column.cast(pa.string()), choice.options
    orders = [options.date_order] if options.date_order else ["dmy", "mdy"]
    readings = np.full((len(orders), len(column)), NONE, "datetime64[us]")
    for group in by_shape(column):
        match = cells.date_shape(group.shape)
        # Among usual dates, a year of three or five digits is a slip of the pen.
        if match and (len(match["year"]) in (2, 4) or choice.times.unusual):
            readings[:, group.rows] = _from_text(group, match, orders, doubts)
        elif choice.layout.usgs and group.shape == "0000":  # an old flood's year
            readings[:, group.rows] = from_calendar(group.whole((0, 4)), 1, 1)
            doubts["vague"][group.rows] = True
        else:
            doubts["blank"][group.rows] = cells.is_missing(group.shape, options.missing)
    return list(readings)


def _in_format(block: Block, choice: Choice, doubts: Doubts) -> Dates:
    entries = map(block.entries, choice.times.dates.values())
    parts = [np.array(texts, object)[codes] for texts, codes in entries]
    texts = [" ".join(row).strip() for row in zip(*parts, strict=True)]
    moments = {text: cells.moment(text, choice.options.date_format or "") for text in set(texts)}
    doubts["blank"] = np.array([cells.is_missing(text, choice.options.missing) for text in texts])
    return np.array([moments[text] for text in texts], "datetime64[us]")


def _from_text(group: Group, match: re.Match[str], orders: list[str], doubts: Doubts) -> Any:
    """The dates on the local clock, in each order."""
    given = match.groupdict("")
    part: dict[str, Any] = {n: group.whole(match.span(n)) for n in given if given[n].isdigit()}
    hour, minute, second = (part.get(name, 0) for name in ("hour", "minute", "second"))
    valid = (hour <= (12 if given["half"] else 24)) & (minute < 60) & (second <= 60)
    if given["half"]:
        hour = hour % 12 + 12 * (given["half"].lower() == "pm")
    time = ((hour * 60 + minute) * 60 + second) * _SECOND
    time = time + part.get("fraction", 0) * 10 ** (6 - len(given["fraction"]))
    doubts["order"][group.rows] = "first" in given and given["by"] != "."
    if "name" in given:
        part["month"] = cells.MONTHS[given["name"].lower()]
    numbers, readings = [part.get(name) for name in ("first", "middle", "year")], []
    for order in orders:
        if "first" in given:
            part |= {_PARTS[letter]: one for letter, one in zip(order, numbers, strict=True)}
        dates = from_parts(part, doubts, group.rows, short=len(given["year"]) == 2)
        readings.append(np.where(valid, dates + np.asarray(time, "timedelta64[us]"), NONE))
    return readings


def _coarsest(dates: Dates) -> Dates:
    """The dates in days if none has a time, else in seconds if none has a fraction."""
    for unit in ("D", "s"):
        if ((coarse := dates.astype(f"datetime64[{unit}]")) == dates).all():
            return coarse
    return dates.astype("datetime64[us]")


def _check_calendar(dates: Dates, first: Place, count: int) -> None:
    """Refuse by name a calendar with a 29th or 30th of February, but no 31st of any month."""
    days = dates[~np.isnat(dates)].astype("datetime64[D]")
    longest = (days - days.astype("datetime64[M]")).astype(np.int64).max(initial=0) + 1
    if count > 1 and longest == 30 and re.search(r"(?<!\d)(\d*02)?(29|30)(?!\d)", first.text):
        raise InputError(
            f"{first} is not a real date, and no month has a 31st: this is a model's calendar of "
            f"360 days. Read the values alone with {NO_DATES}. A year of daily values is then "
            "--block 360, or --per-year 360."
        )


def _unreadable(failures: list[Place], spelling: str | None) -> InputError:
    if len(set(failures)) > 1:
        return InputError(
            f"the dates fit no one order: {failures[0]} cannot have the day first, nor "
            f"{failures[1]} the month. Correct one of them, or read no dates with {NO_DATES}."
        )
    what = f"in the format {spelling!r}" if spelling else "a date"
    return InputError(
        f"{failures[0]} is not {what}. Correct it, give {flag('date_order')} or "
        f"{flag('date_format')}, or read no dates with {NO_DATES}. {OUTSIDE}"
    )


def _blank_note(first: Place, absent: NDArray[np.bool_], choice: Choice) -> str:
    count, options = int(absent.sum()), choice.options
    if count <= 5 and absent[-count:].all() and count < absent.size and options.skip_footer is None:
        remedy = choice.total_remedy(first.line)
        raise InputError(
            f"row {first.line} has a value but no date, like a row of totals. {remedy}"
        )
    cause = f"{count} value(s) have no date, the first in row {first.line}"
    if options.date_column is not None:
        raise InputError(f"{cause}. Fill the dates in, or use {NO_DATES}.")
    return f"The dates are not used: {cause}."
