"""The one model of a series' dates, which rates, runs, lags and dependence all use.

The dates are one of three things:

- A *regular* record has a value at every step. An absent row is a time that was not observed.
- A *seasonal* record is regular, but is kept for only a part of each year.
- A list of *events*, such as claims, has a row whenever something happened.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats, Series
from evtsim._core.notes import Note
from evtsim._series import record, repeats
from evtsim._series.record import DAYS_A_YEAR, Wholes
from evtsim._series.time import Dates

_NOTABLE = 1.02  # two readings of the rate that differ by less need no note
_REGULAR, _PERHAPS_REGULAR = 0.75, 0.4  # shares of the steps that skip no row
_LONG_GAP = 30  # median steps: events at random times are that far apart once in 10^9


@dataclass(frozen=True, kw_only=True)
class TimeAxis:
    """What the dates of a series are.

    Attributes
    ----------
    kind
        "regular", "seasonal", "events" or "undated".
    order
        The indices that put the values in time order. Values of one date keep their order.
    positions
        Each value's place in time, counted in steps from the earliest, so that absent rows and
        off-seasons are gaps. They are in the order of the values, and None without dates.
    step
        The length of a step in days. It is None where the positions just count rows, as they do
        for events that share dates or lie on no grid.
    per_year
        The observations in a year that is fully recorded. None without two distinct dates.
    notes
        Doubts about the rows themselves, which every result should carry.
    rate_notes
        Doubts about `per_year`, for the figures that use it.
    """

    kind: str
    order: NDArray[np.intp]
    positions: Wholes | None = None
    step: float | None = None
    per_year: float | None = None
    notes: tuple[str, ...] = ()
    rate_notes: tuple[str, ...] = ()


def time_axis(series: Series) -> TimeAxis:
    """The model of the dates of a series whose missing values have been left out."""
    rows = np.arange(len(series))
    if series.dates is None:
        return TimeAxis(kind="undated", order=rows)
    given = series.dates
    if np.datetime_data(given.dtype)[0] in ("Y", "M", "W"):
        given = given.astype("datetime64[D]")
    dates, values, order = given, series.values, rows
    if ((ticks := np.diff(dates.view(np.int64))) < 0).any():
        order = np.argsort(dates.view(np.int64), kind="stable")
        dates, values = dates[order], values[order]
        ticks = np.diff(dates.view(np.int64))
    later = ticks > 0
    if not later.any():
        return TimeAxis(kind="events", order=order, positions=rows)
    shared = not later.all()
    distinct = dates[np.append(True, later)] if shared else dates
    days = np.diff(distinct) / np.timedelta64(1, "D")
    grid = record.as_record(distinct, days, series.missing)
    regular = grid is not None and grid.unbroken >= _REGULAR
    extra, notes = repeats.find(given, dates, values, regular=regular) if shared else (0, [])
    a_date = (len(series) - extra) / distinct.size
    single = a_date < _NOTABLE

    steps: Wholes | None
    step: float | None
    if grid and single and _is_record(grid, values, later, series.missing):
        kind, steps, step = "seasonal" if grid.seasonal else "regular", grid.steps, grid.step
        per_year, doubts = grid.per_year * a_date, _absent_notes(grid, distinct, days, series)
    else:
        kind, (steps, step) = "events", record.common_step(distinct, days, single=a_date == 1)
        # A gap of up to a year may be a season without events, unless all other days have some.
        daily = grid and regular and not grid.seasonal
        per_year, doubts = _event_rate(series, distinct, days, a_date, 1 if daily else DAYS_A_YEAR)
        perhaps_regular = grid and single and grid.unbroken >= _PERHAPS_REGULAR
        if grid and perhaps_regular and not doubts and not _like_wet_days(values, grid):
            doubts = _gap_notes(per_year, grid.per_year * a_date, distinct, days)
    counted = rows
    if steps is not None:
        counted = np.zeros(rows.size, np.int64)
        counted[1:][later] = steps
        np.cumsum(counted, out=counted)
    positions = counted
    if order is not rows:
        positions = np.empty_like(counted)
        positions[order] = counted
    return TimeAxis(
        kind=kind,
        order=order,
        positions=positions,
        step=step,
        per_year=per_year,
        notes=tuple(notes),
        rate_notes=tuple(doubts),
    )


def in_time_order(series: Series) -> tuple[Floats, Wholes] | None:
    """The values in time order, and their positions. None if sorting by size has lost that order.

    Values without dates are taken as given, one step apart.
    """
    axis = time_axis(series)
    by_size = sorted_by_size(series.values)
    if series.dates is None or axis.positions is None:
        return None if by_size or _sorted_in_groups(series.values) else (series.values, axis.order)
    values = series.values[axis.order]
    # Rows that are sorted by size keep that order within a date.
    if by_size and (sorted_by_size(values) or np.unique(series.dates).size < len(series)):
        return None
    return values, axis.positions[axis.order]


def sorted_by_size(x: Any) -> bool:
    """Whether the values only rise, or only fall."""
    return bool((x[1:] >= x[:-1]).all() or (x[1:] <= x[:-1]).all())


def _sorted_in_groups(x: Floats) -> bool:
    """Whether the values run one way, but for a few jumps right across their range.

    So do claims that are listed by year, and within each year by size.
    """
    falls, rises = x[1:] < x[:-1], x[1:] > x[:-1]
    jumps, usual = sorted((falls, rises), key=np.count_nonzero)
    if np.count_nonzero(jumps) > 0.1 * np.count_nonzero(usual):
        return False
    low, high = np.quantile(x, [0.25, 0.75])
    before, after = x[:-1][jumps], x[1:][jumps]
    across = (np.minimum(before, after) <= low) & (np.maximum(before, after) >= high)
    return bool(across.mean() > 0.75)


def _like_wet_days(values: Floats, grid: record.Record) -> bool:
    """Whether the absent rows seem to be those that had nothing to record.

    The values then crowd against a positive least one. And unlike the rows that are left after a
    loss at random, they come in spells, or many of them are that least amount.
    """
    least, lowest, tenth, fifth = np.quantile(values, [0, 0.02, 0.1, 0.2])
    present = values.size / (values.size + grid.absent)
    spells = grid.unbroken > present + 2 / np.sqrt(values.size)
    return bool(
        least > 0 and tenth - least <= 1.5 * (fifth - tenth) and (spells or lowest == least)
    )


def _is_record(grid: record.Record, values: Floats, later: NDArray[np.bool_], missing: int) -> bool:
    """Whether the rows that the grid lacks were not observed, rather than left out as small."""
    if grid.absent <= missing:
        return True
    if grid.unbroken < _REGULAR:
        return False
    # The days on which a river is high also come in long stretches, but each ends on a low value.
    before = np.flatnonzero(later)[grid.steps > 1]
    if grid.seasonal or before.size < 10:
        return True
    edge = np.median(values[np.append(before, before + 1)])
    return bool(min(np.mean(values <= edge), np.mean(values >= edge)) > 0.2)


def _absent_notes(grid: record.Record, dates: Dates, days: Floats, series: Series) -> list[str]:
    absent = grid.absent - series.missing
    whole = dates.size + grid.absent
    if whole <= _NOTABLE * (whole - absent):
        return []
    text = (
        f"The dates give {grid.per_year * (1 - absent / whole):.4g} observations a year, since "
        f"{absent / whole:.0%} of the rows are absent, as from {_longest(dates, days)}. Those are "
        f"taken as not observed, and without the gaps it is {grid.per_year:.5g}. If nothing "
        "happened then, give the lower rate as per_year (--per-year)."
    )
    return [Note("absent_rows", text, "check the rate")]


def _event_rate(
    series: Series, dates: Dates, days: Floats, a_date: float, quiet: float
) -> tuple[float, list[str]]:
    """The events a year between the first date and the last, missing values included.

    A gap of up to `quiet` days raises no doubt.
    """
    a_year = DAYS_A_YEAR * a_date
    rate = float(a_year / days.mean())
    if series.missing:  # they may lie outside the dates' span, so the usual step caps the rate
        usual = days[days < 1.2 * np.median(days)].mean()
        rate = min(rate * (1 + series.missing / len(series)), max(rate, float(a_year / usual)))
    if days.max() <= quiet:
        return rate, []
    recorded = days[days <= max(quiet, _LONG_GAP * np.median(days))]
    return rate, _gap_notes(rate, a_year / recorded.mean(), dates, days)


def _gap_notes(rate: float, unbroken: float, dates: Dates, days: Floats) -> list[str]:
    if unbroken <= _NOTABLE * rate:
        return []
    text = (
        f"The rate of {rate:.4g} observations a year counts gaps such as {_longest(dates, days)} "
        "as time in which nothing happened. If no record was kept then, or a date is wrong, give "
        f"per_year (--per-year): without the gaps it is {unbroken:.5g}."
    )
    return [Note("gaps", text, "check the rate")]


def _longest(dates: Dates, days: Floats) -> str:
    start, end = dates[days.argmax() :][:2].astype("datetime64[D]" if days.max() > 1 else "M8[s]")
    return f"{start} to {end}"
