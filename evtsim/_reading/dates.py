"""Reading a column of dates, and settling the order of day and month from all of its cells."""

import copy
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.errors import InputError
from evtsim._reading import cells, numeric_dates
from evtsim._reading.block import Block, Group, Growing, Place, by_shape, view
from evtsim._reading.columns import Choice
from evtsim._reading.numeric_dates import NONE, Dates, from_calendar, full_year
from evtsim._reading.options import OUTSIDE, Options, flag

_PARTS = (
    "year",
    "quarter",
    "month",
    "day",
    "first",
    "middle",
    "hour",
    "minute",
    "second",
    "fraction",
)
_SECOND, _DAY = 10**6, 86400 * 10**6


@dataclass
class Readings:
    """A block's dates, with NaT for none, for each order of day and month.

    An order that cannot be right has the first cell that rules it out in place of its dates.
    """

    by_order: dict[str, Dates | Place]
    first_blank: Place | None = None
    examples: dict[str, Place] = field(default_factory=dict)


def parse(block: Block, choice: Choice, options: Options, wanted: NDArray[np.bool_]) -> Readings:
    """The dates of a block. Only the `wanted` rows, those with a value, need to have one."""
    orders = [options.date_order] if options.date_order else ["dmy", "mdy"]
    column, examples = choice.times.dates[0], dict[str, Place]()
    blank = np.zeros(wanted.size, np.bool_)
    if choice.times.form != "text":
        dates, blank = numeric_dates.dates_of(block, choice, options)
        found = dict.fromkeys(orders, dates)
        if "short year" in choice.times.parts:
            examples["century"] = block.place(column, 0)
    elif pa.types.is_timestamp(block.columns[column].type):
        dates = block.columns[column].to_numpy(zero_copy_only=False)
        found, blank = dict.fromkeys(orders, dates), np.isnat(dates)
    elif (iso := _iso(block.columns[column])) is not None:
        if not choice.times.clock:
            return Readings(dict.fromkeys(orders, _coarsest(iso)))
        found = dict.fromkeys(orders, iso)
    else:
        found = {order: np.full(wanted.size, NONE, "datetime64[us]") for order in orders}
        for group in by_shape(block.columns[column]):
            if match := cells.date_shape(group.shape):
                by_order, vague = _from_text(group, match, orders)
                for order, dates in by_order.items():
                    found[order][group.rows] = dates
                if (rows := group.rows[vague & wanted[group.rows]]).size:
                    examples.setdefault("vague", block.place(column, rows[0]))
                for doubt in _doubts(match):
                    examples.setdefault(doubt, block.place(column, group.rows[0]))
            elif choice.usgs and group.shape == "0000":  # an old flood's year
                found[orders[0]][group.rows] = from_calendar(group.whole((0, 4)), 1, 1)
                found[orders[-1]][group.rows] = found[orders[0]][group.rows]
                examples.setdefault("vague", block.place(column, group.rows[0]))
            else:
                blank[group.rows] = cells.is_missing(group.shape, options.missing)
    if choice.usgs:
        blank |= np.isnat(found[orders[0]])
    if choice.times.clock:
        seconds = numeric_dates.seconds_of(block, choice, options)
        if (unknown := np.isnan(seconds) & wanted).any():
            examples["clock"] = block.place(choice.times.clock[0][1], unknown.argmax())
        time = np.rint(np.nan_to_num(seconds) * _SECOND).astype("timedelta64[us]")
        found = {order: dates.astype("datetime64[D]") + time for order, dates in found.items()}
    lacking = blank & wanted
    readings = Readings({}, block.place(column, lacking.argmax()) if lacking.any() else None)
    for order, dates in found.items():
        wrong = np.isnat(dates) & wanted & ~blank
        readings.by_order[order] = (
            block.place(column, wrong.argmax()) if wrong.any() else _coarsest(dates)
        )
    readings.examples = examples
    return readings


class Collected:
    """The dates of all blocks so far, in each order that is still possible."""

    def __init__(self, expected: int) -> None:
        self._expected = expected
        self.dates: dict[str, Growing] = {}  # orders share one array for as long as they agree
        self.failures: dict[str, Place] = {}
        self.examples: dict[str, Place] = {}
        self.first_blank: Place | None = None

    def add(self, part: Readings) -> None:
        """Append the next block."""
        if not self.dates and not self.failures:
            self.dates = dict.fromkeys(part.by_order, Growing(self._expected, "datetime64[D]"))
        self.examples = part.examples | self.examples
        self.first_blank = self.first_blank or part.first_blank
        new = {}
        for order in list(self.dates):
            if isinstance(dates := part.by_order[order], Place):
                self.failures[order] = dates
                del self.dates[order]
            else:
                new[order] = dates
        if len(new) == 2 and self.dates["dmy"] is self.dates["mdy"]:
            one, other = new.values()
            if one is other or np.array_equal(one, other, equal_nan=True):
                del new["mdy"]
            else:
                self.dates["mdy"] = copy.deepcopy(self.dates["dmy"])
        for order, dates in new.items():
            self.dates[order].add(dates)


def settle(
    found: Collected, present: NDArray[np.bool_] | None, choice: Choice, options: Options
) -> tuple[Dates | None, list[str]]:
    """The dates of the `present` rows (None: all), unless they are in doubt; and any notes."""
    examples, blank = found.examples, found.first_blank
    if not found.dates:
        raise _unreadable(
            [found.failures[key] for key in sorted(found.failures)], "order" in examples
        )
    # Nobody writes the month first with points, so such dates are never in doubt.
    readings = [each.array() for each in found.dates.values()][: 2 if "order" in examples else 1]
    dates, *others = readings if present is None else [dates[present] for dates in readings]
    if blank and (absent := np.isnat(dates)).any():
        return None, [_blank_note(blank, absent, options)]
    if others and not np.array_equal(dates, others[0]):
        return None, [
            f"The dates are not used: {examples['order']} and all the others can be read with the "
            f"day or the month first. Settle it with {flag('date_order', 'dmy')} or "
            f"{flag('date_order', 'mdy')}."
        ]
    notes = []
    if "century" in examples:
        notes.append(
            f"Dates such as {examples['century']} have a year of two digits, which is taken as "
            f"the latest that is not in the future: they run from {dates.min()} to {dates.max()}. "
            f"For another order of the parts, use {flag('date_order')}."
        )
    if "vague" in examples:
        notes.append(
            f"Dates such as {examples['vague']} leave the month or the day unknown, and it is "
            "taken as the first."
        )
    if "clock" in examples:
        notes.append(
            f"Times of day such as {examples['clock']} are blank or impossible, and are taken as "
            f"midnight. Correct them, or use {flag('date_column', 'none')}."
        )
    if choice.times.form == "serial":
        notes.append(
            f"The dates are taken as a spreadsheet's serial numbers, and run from {dates.min()} "
            f"to {dates.max()}. If that is wrong, use {flag('date_column', 'none')}."
        )
    return dates, notes


def _iso(texts: Any) -> Dates | None:
    for kind, stored, unit in ((pa.date32(), np.int32, "D"), (pa.timestamp("us"), np.int64, "us")):
        try:
            texts[:8].cast(kind)  # a failing cast is slow, so first try a few
            return view(texts.cast(kind), stored).astype(np.int64).view(f"datetime64[{unit}]")
        except pa.ArrowInvalid:
            continue
    return None


def _doubts(match: re.Match[str]) -> list[str]:
    parts = match.groupdict()
    doubts = {"order": "first" in parts and parts["by"] != ".", "century": len(parts["year"]) == 2}
    return [doubt for doubt, holds in doubts.items() if holds]


def _from_text(
    group: Group, match: re.Match[str], orders: list[str]
) -> tuple[dict[str, Dates], NDArray[np.bool_]]:
    """The dates on the local clock, and which have 00 for an unknown day, as old floods do."""
    given = match.groupdict()
    part = {name: group.whole(match.span(name)) for name in _PARTS if given.get(name)}
    hour, minute, second = (part.get(name, 0) for name in ("hour", "minute", "second"))
    valid = (hour <= (12 if given["half"] else 24)) & (minute < 60) & (second <= 60)
    if given["half"]:
        hour = hour % 12 + 12 * (given["half"].lower() == "pm")
    time = ((hour * 60 + minute) * 60 + second) * _SECOND
    time = time + part.get("fraction", 0) * 10 ** (6 - len(given["fraction"] or ""))
    short, found = len(given["year"]) == 2, {}
    vague = np.zeros(group.rows.size, np.bool_)
    if "quarter" in part:
        part["month"] = 3 * part["quarter"] - 2
    elif "by" in given and "day" in part:
        vague = part["day"] == 0
        part["month"] = part["month"] + (vague & (part["month"] == 0))
        part["day"] = part["day"] + vague
    for order in orders:
        if "first" not in part:
            month = cells.MONTHS[given["name"].lower()] if "name" in given else part["month"]
            year, day = part["year"], part.get("day", 1)
        else:
            named = dict(zip(order, (part["first"], part["middle"], part["year"]), strict=True))
            year, month, day = named["y"], named["m"], named["d"]
        if short:
            year = full_year(year)
        dates = from_calendar(year, month, day) + np.asarray(time, "timedelta64[us]")
        found[order] = np.where(valid, dates, NONE)
    return found, vague


def _coarsest(dates: Dates) -> Dates:
    """The dates in days if none has a time, else in seconds if none has a fraction."""
    if dates.dtype == "datetime64[D]":
        return dates
    ticks = dates.astype("datetime64[us]", copy=False).view(np.int64)
    absent = np.isnat(dates)
    for unit, length in (("D", _DAY), ("s", _SECOND)):
        whole = ticks // length
        if ((whole * length == ticks) | absent).all():
            whole[absent] = ticks[absent]
            return whole.view(f"datetime64[{unit}]")
    return ticks.view("datetime64[us]")


def _unreadable(failures: list[Place], two_orders: bool) -> InputError:
    remedy = f"or read no dates with {flag('date_column', 'none')}."
    if len(set(failures)) > 1:
        return InputError(
            f"the dates fit no one order: {failures[0]} cannot have the day first, nor "
            f"{failures[1]} the month. Correct one of them, {remedy}"
        )
    order = f"name the order of its parts with {flag('date_order')}, " if two_orders else ""
    return InputError(f"{failures[0]} is not a date. Correct it, {order}{remedy} {OUTSIDE}")


def _blank_note(first: Place, absent: NDArray[np.bool_], options: Options) -> str:
    count = int(absent.sum())
    if count <= 5 and absent[-count:].all() and count < absent.size and options.skip_footer is None:
        raise InputError(
            f"row {first.line}, at the end, has a value but no date, like a row of totals. Leave "
            f"it out with {flag('skip_footer', count)}, or keep it with {flag('skip_footer', 0)}."
        )
    cause = f"{count} value(s) have no date, the first in row {first.line}"
    if options.date_column is not None:
        raise InputError(f"{cause}. Fill the dates in, or use {flag('date_column', 'none')}.")
    return f"The dates are not used: {cause}."
