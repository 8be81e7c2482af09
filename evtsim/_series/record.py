"""Laying distinct dates on a grid of equal steps, with its closed days and its seasons."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._series.time import Dates

Wholes = NDArray[np.int64]
DAYS_A_YEAR = 365.25
_SLACK = 0.25  # of a step: months differ in length, and clocks change and drift
_LONGEST_HOLIDAY = 11  # days from one value to the next
_MOST_HOLIDAYS = 0.1  # their share of the open days


@dataclass(frozen=True, kw_only=True)
class Record:
    """Dates read as a regular record."""

    step: float  # in days
    steps: Wholes  # from each date to the next
    unbroken: float  # the share of those that skip no row
    absent: float  # rows that are skipped, other than in closed times and off-seasons
    per_year: float
    seasonal: bool


def as_record(dates: Dates, days: Floats, missing: int) -> Record | None:
    """The record of rising dates that are `days` apart, or None if they lie on no grid.

    Weekends and holidays of a daily record are no steps. Nights and weekends of a finer one are
    steps, but like off-seasons they hold no absent rows.
    """
    some = days[:: days.size // 100_000 * 2 + 1]
    low = np.quantile(some, 0.25, method="lower")
    step = float(some[np.abs(some - low) <= _SLACK * low].mean())
    if np.mean(np.abs(some / step - np.rint(some / step).clip(1)) <= _SLACK) < 0.9:
        return None
    steps = np.rint(days / step).clip(1, 2.0**62 / days.size).astype(np.int64)
    rows: NDArray[np.int64 | np.float64] = steps  # in each step, had the record been complete
    span = float(days.sum())
    if (skipped := int(steps.sum()) - days.size) <= missing:  # none, or all had blank rows
        rate = DAYS_A_YEAR * (days.size + skipped) / span
        return Record(
            step=step, steps=steps, unbroken=1, absent=skipped, per_year=rate, seasonal=False
        )
    short = days <= _LONGEST_HOLIDAY
    if step < 1 + _SLACK and span > 28:
        day = dates.astype("datetime64[D]")
        weekdays = np.bincount((day.view(np.int64) + 3) % 7, minlength=7)
        open_days = weekdays > 0.1 * weekdays.max()
        if step < 1 - _SLACK:
            if not open_days.all() or _has_closed_hours(dates, step):
                rows = np.where(short, 1, days / days[short].mean())
        elif not open_days.all():
            rows = steps = np.busday_count(day[:-1], day[1:], weekmask=open_days.tolist()).clip(1)
            if (mean := steps[short].mean()) < 1 + _MOST_HOLIDAYS:
                rows = np.where(short, 1, steps / mean)
                rows[0] += min(missing, (mean - 1) * short.sum())  # holidays that have blank rows
                steps = np.where(short, 1, steps)
    rate, absent = DAYS_A_YEAR * float(rows.sum()) / span, float(rows.sum()) - days.size
    seasons = _seasons(dates, step) if days.max() > _LONGEST_HOLIDAY else None
    if seasons is not None:
        within = np.diff(seasons) == 0
        lengths = np.bincount(seasons[1:][within], rows[within], seasons[-1] + 1)
        lengths += np.bincount(seasons) > 0
        usual = float(lengths[lengths >= 0.75 * np.median(lengths[lengths > 0])].mean())
        absent = float(lengths.sum()) - dates.size + usual * np.count_nonzero(lengths == 0)
        # Over many years the plain rate, values over time, is as good as the season's length.
        plain = DAYS_A_YEAR * days.size / span
        rate = plain if abs(plain / usual - 1) < 0.02 else usual
    return Record(
        step=step,
        steps=steps,
        unbroken=float(np.mean(rows == 1)),
        absent=absent,
        per_year=rate,
        seasonal=seasons is not None,
    )


def common_step(dates: Dates, days: Floats, *, single: bool) -> tuple[Wholes | None, float | None]:
    """The steps between events, and a step's length in days, if they are a record's chosen rows.

    They are if each date has a `single` row, and all lie on a grid that is more than the
    precision of a clock.
    """
    if not single:
        return None, None
    ticks = np.diff(dates.view(np.int64))
    steps = ticks // np.gcd.reduce(ticks)
    step = float(days[0] / steps[0])
    return (steps, step) if step > 1 / 25 or np.mean(steps == 1) > 0.02 else (None, None)


def _has_closed_hours(dates: Dates, step: float) -> bool:
    slots = min(24, round(1 / step))
    hours = dates.astype("datetime64[h]").view(np.int64) % 24
    counts = np.bincount(hours * slots // 24, minlength=slots)
    return bool(counts.min() <= 0.1 * counts.max())


def _seasons(dates: Dates, step: float) -> Wholes | None:
    """The number of each date's season, if the same part of most years has no values."""
    if step > 27:
        slots = 12 // round(step / 30.4)
        time = dates.astype("datetime64[M]").view(np.int64) * slots // 12
    else:
        slots = min(52, int(DAYS_A_YEAR / max(step, 1)))
        time = (dates.astype("datetime64[D]").view(np.int64) * slots // DAYS_A_YEAR).astype(int)
    if slots < 2:
        return None
    years = np.bincount(time[np.append(True, np.diff(time) > 0)] % slots, minlength=slots)
    off = years <= 0.25 * years.max()
    if not off.any() or np.median(years[~off]) < 2:
        return None
    seasons = (time - years.argmin()) // slots
    return seasons - seasons[0]
