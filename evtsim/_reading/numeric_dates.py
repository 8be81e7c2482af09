"""Dates and times of day that are written as numbers, or in columns of their own."""

import datetime
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._reading import cells
from evtsim._reading.block import Block, view
from evtsim._reading.columns import Choice
from evtsim._reading.options import Options
from evtsim._reading.profile import UNIX_UNITS

Dates = NDArray[np.datetime64]
Wholes = NDArray[np.int64]
NONE = np.datetime64("NaT", "D")
_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 59), "second": (1, 61)}  # seconds, and the most


def dates_of(block: Block, choice: Choice, options: Options) -> tuple[Dates, NDArray[np.bool_]]:
    """A block's dates, with NaT for a blank or impossible one, and which are blank."""
    form = choice.times.form
    parts = [_floats(block.columns[index], options) for index in choice.times.dates]
    unit = UNIX_UNITS.get(form, 1)
    valid = np.all([np.abs(part) < 1e14 * max(unit / 1e3, 1) for part in parts], axis=0)
    first, *rest = (np.where(valid, part, 0) for part in parts)
    if form == "parts":
        whole = (part.astype(np.int64) for part in (first, *rest))
        dates = _from_parts(dict(zip(choice.times.parts, whole, strict=True)))
    elif form == "compact":
        dates = _from_compact(first.astype(np.int64))
    elif form == "ordinal":
        year, day = np.divmod(first.astype(np.int64), 1000)
        dates = _from_parts({"year": year, "day of year": day})
    elif form == "serial":
        valid &= (first > 60) & (first < 3e6)
        dates = np.rint((first * valid - choice.serial_epoch) * 86400).astype("datetime64[s]")
    elif unit > 1e3:
        dates = np.rint(first * (1e6 / unit)).astype("datetime64[us]")
    else:
        dates = np.rint(first * (1e3 / unit)).astype("datetime64[ms]")
    return np.where(valid, dates, NONE), np.isnan(sum(parts))


def seconds_of(block: Block, choice: Choice, options: Options) -> Floats:
    """A block's times of day, in seconds since midnight, with NaN for a blank or impossible one."""
    seconds = np.zeros(len(block.lines))
    for part, index in choice.times.clock:
        if part == "text":
            texts, codes = block.entries(index)
            return np.array([cells.time_of_day(text) for text in texts], np.float64)[codes]
        number = _floats(block.columns[index], options)
        number = np.where((number >= 0) & (number <= 24_00_00), number, np.nan)
        if part.startswith("hhmm"):
            number *= 100 if part == "hhmm" else 1
            hour, minute, second = number // 10000, number // 100 % 100, number % 100
            valid = (number <= 24_00_00) & (minute < 60) & (second <= 60)
            return np.where(valid, hour * 3600 + minute * 60 + second, np.nan)
        length, most = _CLOCK_PARTS[part]
        seconds += np.where(number <= most, number * length, np.nan)
    return seconds


def full_year(short: Wholes) -> Wholes:
    """The latest year that ends in these two digits and is not in the future."""
    now = datetime.date.today().year
    return now - (now - short) % 100


def from_calendar(year: Wholes, month: Wholes | int, day: Wholes | int) -> Dates:
    """The dates, with NaT for impossible ones."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.asarray(day - 1, "timedelta64[D]")
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    if np.any(day > 28):
        valid &= dates < (months + np.timedelta64(1, "M")).astype("datetime64[D]")
    return np.where(valid, dates, NONE)


def _floats(column: Any, options: Options) -> Floats:
    """A column's numbers, with NaN for none and infinity for text."""
    try:
        return view(column.cast(pa.float64()), np.float64)
    except pa.ArrowInvalid:
        distinct = column.dictionary_encode()
    known = [
        np.nan
        if cells.is_missing(text, options.missing)
        else cells.month(text) or cells.value(text)
        for text in distinct.dictionary.to_pylist()
    ]
    return np.array([np.inf if x is None else x for x in known])[view(distinct.indices, np.int32)]


def _from_parts(part: dict[str, Wholes]) -> Dates:
    year = part["year"] if "year" in part else full_year(part["short year"])
    if "day of year" in part:
        dates = from_calendar(year, 1, 1) + (part["day of year"] - 1).astype("timedelta64[D]")
        return np.where(dates.astype("datetime64[Y]").view(np.int64) + 1970 == year, dates, NONE)
    month = part["month"] if "month" in part else 3 * part.get("quarter", 1) - 2
    return from_calendar(year, month, part.get("day", 1))


def _from_compact(whole: Wholes) -> Dates:
    """Dates written as yyyymm or yyyymmdd, perhaps with hh, hhmm or hhmmss."""
    whole = np.where(whole < 10**6, whole * 100 + 1, whole)
    padding = 100 ** (3 - np.searchsorted([10**8, 10**10, 10**12], whole, side="right"))
    date, time = np.divmod(whole * padding, 10**6)
    dates = from_calendar(date // 10000, date // 100 % 100, date % 100)
    if not time.any():
        return dates
    seconds = time // 10000 * 3600 + time // 100 % 100 * 60 + time % 100
    return np.where(time <= 24_00_00, dates + seconds.astype("timedelta64[s]"), NONE)
