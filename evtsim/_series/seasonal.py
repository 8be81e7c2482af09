"""Seasons of a daily series, by calendar day.

A calendar day is a month and a day, not a day number, which would shift after every 29 February.
"""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Series
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._series.time import Dates, in_time_order, required_dates, with_dates

_SLOTS = 12 * 31
_LEAP_DAY = 31 + 28
_DAY = np.timedelta64(1, "D")


def fill_gaps(x: Any, *, dates: Any = None) -> Series:
    """A daily series with every absent day, and every NaN, set to its calendar day's mean.

    Parameters
    ----------
    x
        A daily series of two years or more.
    dates
        One date for each value, in place of the data's own.

    Returns
    -------
    Series
        In time order, with one value for each day from the first date to the last.

    References
    ----------
    Das and Ghosh (2016), Detecting tail behavior: mean excess plots with confidence bounds.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> days = np.arange("2001", "2003", dtype="datetime64[D]")
    >>> x = np.arange(730.0)
    >>> x[400] = np.nan
    >>> float(evtsim.fill_gaps(x, dates=days).values[400])
    35.0
    """
    given = with_dates(x, dates)
    series = in_time_order(given, nan_policy="omit")
    span = required_dates(given, "Filling gaps").astype("datetime64[D]")
    known = required_dates(series, "Filling gaps").astype("datetime64[D]")
    _check_daily(known, np.sort(span))
    days = np.arange(span.min(), span.max() + _DAY, _DAY)
    values = np.full(days.size, np.nan)
    values[(known - days[0]).astype(np.int64)] = series.values
    gaps = np.isnan(values)
    notes = []
    if gaps.any():
        slots = _calendar_days(days)
        if not (slots[~gaps] == _LEAP_DAY).any() and (slots == _LEAP_DAY).any():
            slots[slots == _LEAP_DAY] -= 1
            text = "29 February has no value in any year, so it takes 28 February's mean."
            notes.append(Note("leap_day", text))
        counts = np.bincount(slots[~gaps], minlength=_SLOTS)
        if (lacking := counts[slots] == 0).any():
            raise InputError(
                f"Cannot fill {days[lacking.argmax()]}: that calendar day has no value in any "
                "year. Use a longer series, or fill the gap yourself."
            )
        sums = np.bincount(slots[~gaps], values[~gaps], minlength=_SLOTS)
        values[gaps] = sums[slots[gaps]] / counts[slots[gaps]]
        text = (
            f"{gaps.sum()} of the {days.size} days had no value, and were filled with their "
            "calendar day's mean."
        )
        notes.append(Note("filled", text))
    warn(notes)
    return Series(values=values, dates=days, name=series.name, notes=(*series.notes, *notes))


def scale_by_season(x: Any, *, dates: Any = None) -> Series:
    """Each value over the standard deviation of its calendar day over the years, in time order.

    No mean is subtracted. 29 February is a day of its own if it has two distinct values.

    Parameters
    ----------
    x
        A daily series of two years or more.
    dates
        One date for each value, in place of the data's own.

    Returns
    -------
    Series
        The scaled values, with their dates.

    References
    ----------
    Ghosh and Resnick (2010), A discussion on mean excess plots.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> days = np.arange("2001", "2003", dtype="datetime64[D]")
    >>> evtsim.scale_by_season(np.repeat([1, 3], 365), dates=days).values[[0, -1]].round(3)
    array([0.707, 2.121])
    """
    series = in_time_order(x, dates)
    days = required_dates(series, "Scaling by season").astype("datetime64[D]")
    slots = _calendar_days(days)
    notes = []
    if np.unique(series.values[slots == _LEAP_DAY]).size == 1:
        slots[slots == _LEAP_DAY] -= 1
        text = "29 February has too few values of its own, and is pooled with 28 February."
        notes.append(Note("leap_day", text))
    counts = np.bincount(slots, minlength=_SLOTS)[slots]
    if (lone := counts < 2).any():
        raise InputError(
            "Scaling by season needs two values or more of every calendar day, but that of "
            f"{days[lone.argmax()]} has only one. Use a daily series of two years or more."
        )
    # Measured from one of the day's own values, a constant day has a deviation of exactly zero.
    origin = np.zeros(_SLOTS)
    origin[slots] = series.values
    unit = np.abs(series.values).max()
    shifted = (series.values - origin[slots]) / unit
    centred = shifted - np.bincount(slots, shifted)[slots] / counts
    deviation = unit * np.sqrt(np.bincount(slots, centred**2)[slots] / (counts - 1))
    if (flat := deviation == 0).any():
        raise InputError(
            f"Cannot scale by season: the calendar day of {days[flat.argmax()]} has the value "
            f"{series.values[flat.argmax()]:g} in every year. Use a longer series, or do not scale."
        )
    warn(notes)
    scaled = series.values / deviation
    return dataclasses.replace(series, values=scaled, notes=(*series.notes, *notes))


def _check_daily(known: Dates, listed: Dates) -> None:
    if (repeated := known[1:] == known[:-1]).any():
        raise InputError(
            f"Filling gaps needs at most one value a day, but {known[repeated.argmax()]} has "
            "more. Reduce the data to daily values first."
        )
    if (step := np.median(np.diff(listed).astype(np.int64))) > 1:
        raise InputError(
            f"Filling gaps needs a daily series, but these dates are typically {step:g} days apart."
        )


def _calendar_days(days: Dates) -> NDArray[np.int64]:
    months = days.astype("datetime64[M]")
    return months.astype(np.int64) % 12 * 31 + (days - months).astype(np.int64)
