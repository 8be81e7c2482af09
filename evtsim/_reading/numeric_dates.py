"""Dates and times of day that are written as numbers, or in columns of their own."""

import datetime
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._reading import arrays, cells
from evtsim._reading.block import Block
from evtsim._reading.columns import Choice
from evtsim._reading.options import DECIMAL_YEAR
from evtsim._reading.profile import LAST_YEAR, UNIX_UNITS

Dates = NDArray[np.datetime64]
# Which rows each doubt concerns: "blank", "vague", "century", "order" and so on.
Doubts = dict[str, NDArray[np.bool_]]
NONE = np.datetime64("NaT", "D")
_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 59), "second": (1, 61)}  # seconds, and the most


def dates_of(block: Block, choice: Choice, doubts: Doubts) -> Dates:
    """A block's dates, with NaT for a blank or impossible one."""
    part = {name: _floats(block, at, choice) for name, at in choice.times.dates.items()}
    if "day" in part:  # in a list of events, a blank month or day is an unknown one
        part |= {name: np.nan_to_num(part[name], posinf=np.inf) for name in ("month", "day")}
    doubts["blank"] = np.isnan(sum(part.values()))
    form = next(iter(part))
    unit = UNIX_UNITS.get(form, 1)
    valid = np.all([np.abs(one) < 1e14 * max(unit / 1e3, 1) for one in part.values()], axis=0)
    number = np.where(valid, part[form], 0)
    if form in UNIX_UNITS:
        tick, per_second = ("us", 1e6) if unit > 1e3 else ("ms", 1e3)
        dates = np.rint(number * (per_second / unit)).astype(f"datetime64[{tick}]")
    elif form == "serial":
        valid &= (number > 60) & (number < 3e6)
        days = number * valid - choice.layout.serial_epoch
        dates = np.rint(days * 86400).astype("datetime64[s]")
    elif form == "compact":
        dates = _from_compact(number.astype(np.int64))
    elif form == DECIMAL_YEAR:
        start, end = (from_calendar(number.astype(np.int64) + later, 1, 1) for later in (0, 1))
        dates = start + (end - start).astype("timedelta64[s]") * (number % 1 + 1e-8)  # to round
    else:
        whole = {name: np.where(valid, one, 0).astype(np.int64) for name, one in part.items()}
        if form == "ordinal":
            whole["year"], whole["day of year"] = np.divmod(whole[form], 1000)
        year = whole.setdefault("year", whole[form])
        short = form == "short year" and year.max() < 100  # years that pass 99 are a model's
        dates = from_parts(whole, doubts, slice(None), short=short)
    return np.where(valid, dates, NONE)


def seconds_of(block: Block, choice: Choice) -> Floats:
    """A block's times of day, in seconds since midnight, with NaN for a blank or impossible one."""
    seconds = np.zeros(len(block.lines))
    for part, index in choice.times.clock.items():
        if part == "text":
            texts, codes = block.entries(index)
            return np.array([cells.time_of_day(text) for text in texts], np.float64)[codes]
        number = _floats(block, index, choice)
        number = np.where((number >= 0) & (number <= 24_00_00), number, np.nan)
        if part.startswith("hhmm"):
            return _from_hhmmss(number * 100 if part == "hhmm" else number)
        length, most = _CLOCK_PARTS[part]
        seconds += np.where(number <= most, number * length, np.nan)
    return seconds


def from_parts(part: dict[str, Any], doubts: Doubts, rows: Any, *, short: bool) -> Dates:
    """The dates of these `rows`. Old floods and lists of events have 0 for an unknown day."""
    year, month, day = part["year"], part.get("month", 1), part.get("day", 1)
    if short:  # the latest year that ends in these two digits and is not in the future
        now = datetime.date.today().year
        year, doubts["century"][rows] = now - (now - year) % 100, True
    if "day of year" in part:
        dates = from_calendar(year, 1, 1) + (part["day of year"] - 1).astype("timedelta64[D]")
        return np.where(dates.astype("datetime64[Y]").view(np.int64) + 1970 == year, dates, NONE)
    if "quarter" in part:
        month = 3 * part["quarter"] - 2
    doubts["vague"][rows] = (month == 0) | (day == 0)
    return from_calendar(year, month + (month == 0), day + (day == 0))


def from_calendar(year: NDArray[np.int64], month: Any, day: Any) -> Dates:
    """The dates, with NaT for impossible ones."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.asarray(day - 1, "timedelta64[D]")
    valid = (year >= 0) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    return np.where(valid & (dates < months + np.timedelta64(1, "M")), dates, NONE)


def _floats(block: Block, column: int, choice: Choice) -> Floats:
    """A column's numbers, with NaN for none and infinity for text."""
    try:
        return arrays.view(block.columns[column].cast(pa.float64()), np.float64)
    except pa.ArrowInvalid:
        texts, codes = block.entries(column)
    known = [cells.month(text) or cells.value(text) for text in texts]
    blank = [cells.is_missing(text, choice.options.missing) for text in texts]
    return np.where(blank, np.nan, [np.inf if x is None else x for x in known])[codes]


def _from_compact(whole: NDArray[np.int64]) -> Dates:
    """Dates written as yyyymm or yyyymmdd, perhaps with hh, hhmm or hhmmss."""
    whole = np.where(whole < 10**6, whole * 100 + 1, whole)
    padding = 100 ** (3 - np.searchsorted([10**8, 10**10, 10**12], whole, side="right"))
    date, time = np.divmod(whole * padding, 10**6)
    dates = from_calendar(date // 10000, date // 100 % 100, date % 100)
    return dates + _from_hhmmss(time).astype("timedelta64[s]")


def _from_hhmmss(number: NDArray[Any]) -> Floats:
    hour, minute, second = number // 10000, number // 100 % 100, number % 100
    valid = (number <= 24_00_00) & (minute < 60) & (second <= 60)
    return np.where(valid, hour * 3600 + minute * 60 + second, np.nan)
