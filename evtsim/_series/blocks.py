"""Cutting a series into years, months or other blocks, and how much of each was recorded."""

import calendar
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._series.axis import TimeAxis
from evtsim._series.record import DAYS_A_YEAR, Wholes
from evtsim._series.time import Dates, decimal_years

_COMPLETE = 0.95
_COMPLETE_WITH_HOLIDAYS = 0.75  # for a month of a record that skips weekends
_LEAST_TO_COMPARE, _TELLING_EVENTS = 5, 5.0  # blocks; and events, whose chance to be absent is e^-5


def month_for_one_a_year(dates: Dates) -> int | None:
    """A month such that no two dates share a year that begins with it, if there is one."""
    months = np.sort(dates.astype("datetime64[M]").view(np.int64))
    if months[-1] - months[0] < 12 * (months.size - 2):
        return None
    firsts = np.array([1, 10, 9, 7, 4, 11, 8, 6, 5, 3, 2, 12])  # the usual ones come first
    apart = np.diff((months - firsts[:, None] + 1) // 12).all(axis=1)
    return int(firsts[apart.argmax()]) if apart.any() else None


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """The blocks that have values. `starts` are their first rows, in time order.

    `years` say when they begin, where a year from October counts as that of its first month. Blocks
    without dates have their number instead.
    """

    starts: NDArray[np.intp]
    names: NDArray[np.str_]
    years: Floats
    coverage: Floats
    complete: NDArray[np.bool_]
    empty: tuple[str, ...]
    per_year: float | None
    first_month: int = 1
    notes: tuple[str, ...] = ()


def counted_blocks(places: Wholes, dates: Dates | None, length: int, axis: TimeAxis) -> Blocks:
    """Blocks of `length` values. `places` number the values that are present."""
    numbers, starts, counts = np.unique(places // length + 1, return_index=True, return_counts=True)
    return Blocks(
        starts=starts,
        names=numbers.astype(str),
        years=numbers.astype(float) if dates is None else decimal_years(dates[starts]),
        coverage=counts / length,
        complete=counts >= _COMPLETE * length,
        empty=tuple(map(str, np.setdiff1d(np.arange(1, numbers[-1]), numbers))),
        per_year=axis.per_year and axis.per_year / length,
        notes=axis.rate_notes,
    )


def dated_blocks(dates: Dates, length: int, first: int, axis: TimeAxis) -> Blocks:
    """Blocks of `length` months, where a year begins with the month `first`."""
    months, notes = dates.astype("datetime64[M]").view(np.int64), []
    if length == 12 and (np.diff((months - first + 1) // 12) == 0).any():
        # Peaks that are listed by water year put two into some calendar years.
        if first == 1 and months.size >= 10 and (own := month_for_one_a_year(dates)):
            first = own
            text = (
                f"The data have one row in each year from {calendar.month_name[first]}, though not "
                "in each calendar year, so each row is taken as a year's maximum."
            )
            notes.append(Note("shifted_years", text))
        elif axis.kind == "seasonal":
            notes += _split_seasons(dates, months, first)
    index = (months - first + 1) // length
    starts = np.flatnonzero(np.diff(index, prepend=index[0] - 1))
    numbers, counts = index[starts], np.diff(starts, append=index.size)
    empty = np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers)
    per_year, least, usual = 12 / length, _COMPLETE, counts.astype(float)
    if axis.kind == "seasonal" and length == 1:
        years = np.bincount(numbers % 12, minlength=12)
        in_season = years > 0.25 * years.max()
        per_year, empty = float(in_season.sum()), empty[in_season[empty % 12]]
        for month in np.flatnonzero(years):
            own_counts = counts[numbers % 12 == month]
            usual[numbers % 12 == month] = np.median(own_counts)
        least = _COMPLETE_WITH_HOLIDAYS
    elif axis.kind != "events" and axis.per_year and axis.step:
        edges = ((numbers[:, None] + [0, 1]) * length + first - 1).astype("datetime64[M]")
        days: Floats = np.diff(edges.astype("datetime64[D]").astype(float))[:, 0]
        usual = np.floor(axis.per_year * days / DAYS_A_YEAR + 0.1).clip(1)
        if length == 1 and axis.per_year * axis.step < 0.98 * DAYS_A_YEAR:
            least = _COMPLETE_WITH_HOLIDAYS
    if length == 1 and axis.kind != "events" and (axis.step or 0) > 45:
        raise InputError(
            f"The data have a value only every {axis.step:.0f} days, so they have no monthly "
            "maxima. Use blocks of a year."
        )
    coverage = np.minimum(counts / usual, 1)
    if axis.kind == "events" and starts.size >= _LEAST_TO_COMPARE:
        opened = (index * length + first - 1).astype("datetime64[M]")
        coverage[[0, -1]] = _end_coverage((dates - opened) / np.timedelta64(1, "D"), starts)
    return Blocks(
        starts=starts,
        names=np.array(_names(numbers, length, first)),
        years=1970 + numbers * length / 12,
        coverage=coverage,
        complete=coverage >= least,
        empty=tuple(_names(empty, length, first)),
        per_year=per_year,
        first_month=first,
        notes=tuple(notes),
    )


def _end_coverage(days: Floats, starts: NDArray[np.intp]) -> list[float]:
    """How much of its first and last block a list of events covers. `days` count within blocks.

    Time is measured by the share of the inner blocks' events that fall in it, which allows for
    seasons. A blank stretch counts as not recorded only if it would usually hold several events,
    and is far longer than the same end of any other block.
    """
    inner = np.sort(days[starts[1] : starts[-1]])
    before = inner.searchsorted(days[starts]) / inner.size
    after = 1 - inner.searchsorted(days[np.append(starts[1:], 0) - 1], "right") / inner.size
    usual_count, shares = inner.size / (starts.size - 2), []
    for blank, others in ((before[0], before[1:-1]), (after[-1], after[1:-1])):
        telling = blank * usual_count > _TELLING_EVENTS and blank > 1.5 * others.max()
        shares.append(1 - blank if telling else 1.0)
    return shares


def _names(numbers: Wholes, length: int, first: int) -> list[str]:
    if length == 1:
        return [str(month) for month in numbers.astype("datetime64[M]")]
    years = (numbers + 1970).tolist()
    return [f"{year}/{(year + 1) % 100:02d}" if first > 1 else str(year) for year in years]


def _split_seasons(dates: Dates, months: Wholes, first: int) -> list[Note]:
    """A note if most of a seasonal record's years begin within a season."""
    days = np.diff(dates.astype("datetime64[D]").view(np.int64))
    turns = np.flatnonzero(np.diff((months - first + 1) // 12))
    between = days > 1.5 * np.median(days) + 11
    if not (turns.size and between.any()) or between[turns].mean() > 0.5:
        return []
    start = np.bincount(months[1:][between] % 12).argmax() + 1
    text = (
        f"A year from {calendar.month_name[first]} cuts the record's season in two, so one event "
        f"may give two maxima. Set first_month (--first-month) to {start}."
    )
    return [Note("split_season", text)]
