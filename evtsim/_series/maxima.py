"""The largest value of each block of a series, and how much of each block was recorded."""

import calendar
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, Series, as_series
from evtsim._core.errors import InputError, warn
from evtsim._series.axis import TimeAxis, time_axis
from evtsim._series.record import DAYS_A_YEAR, Wholes
from evtsim._series.time import Dates, with_dates

_MONTHS = {"year": 12, "month": 1}
_COMPLETE = 0.95
_COMPLETE_WITH_HOLIDAYS = 0.75  # for a month of a record that skips weekends
_MOST_NAMED = 6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockMaxima(Series):
    """The maxima of blocks, in time order. ``np.asarray`` of it gives their values.

    Attributes
    ----------
    values, dates
        Each block's maximum, and the date on which it was first reached. None without dates.
    blocks
        Each block's name, such as "1987", "1987/88" or "1987-03", or else its number from 1.
    counts
        The number of values in each block.
    coverage
        The share of each block that was recorded. It is 1 for a list of events.
    complete
        Whether that share is high enough to raise no doubt.
    empty
        The names of the blocks that have no value, and so no maximum.
    block, first_month
        As given.
    per_year
        The blocks in a year. None for blocks of a number of values without dates.
    as_given
        Whether the data were yearly maxima already.
    missing, name
        The data's number of missing values, and what they are called.
    notes
        Any doubts.
    """

    blocks: NDArray[np.str_]
    counts: Wholes
    coverage: Floats
    complete: NDArray[np.bool_]
    empty: tuple[str, ...] = ()
    block: str | int = "year"
    first_month: int = 1
    per_year: float | None = 1.0
    as_given: bool = False

    def _describe(self) -> str:
        name = f"{self.name!r}: " if self.name else ""
        span = "" if self.dates is None else f", {self.blocks[0]} to {self.blocks[-1]}"
        if self.as_given:
            why = "no dates" if self.dates is None else "one row a year"
            return f"{name}{len(self)} values with {why}{span}, taken as yearly maxima."
        kind = f"{self.block}s"
        if isinstance(self.block, int):
            kind, span = f"blocks of {self.block}", ""
        elif self.first_month > 1:
            kind += f" from {calendar.month_name[self.first_month]}"
        return f"{name}the maxima of {len(self)} {kind}{span}, among {self.counts.sum()} values."


def block_maxima(
    x: Any,
    block: str | int = "year",
    first_month: int = 1,
    *,
    min_coverage: float = 0.0,
    dates: Any = None,
    nan_policy: str = "raise",
) -> BlockMaxima:
    """The largest value of each year, month or other block of a series.

    A block that was only partly recorded is kept, and named in a note. Data that have one row a
    year are taken as they are.

    Parameters
    ----------
    x
        The data. Years and months need dates, as in the result of `read_series` or a pandas series
        that is indexed by time.
    block
        "year", "month", or a number of consecutive values.
    first_month
        The month in which a year begins, such as 10 for water years.
    min_coverage
        Blocks of which a smaller share was recorded are left out.
    dates
        One date for each value, in place of the data's own.
    nan_policy
        "raise" refuses missing values, and "omit" takes them as not recorded.

    Returns
    -------
    BlockMaxima
        With `values`, `dates`, `blocks` and `coverage`. `fit_gev` takes it.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 3.3.1.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> days = np.arange("2001", "2004", dtype="datetime64[D]")
    >>> evtsim.block_maxima(np.arange(days.size), dates=days).values
    array([ 364.,  729., 1094.])
    """
    if isinstance(block, str):
        checks.choice("block, unless it is a number of values,", block, _MONTHS)
    else:
        block = checks.count("block", block, 1)
    first_month = checks.count("first_month", first_month, 1, 12)
    min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
    if first_month > 1 and block != "year":
        raise InputError(f"first_month is for blocks of a year, not {block!r}. Leave it out.")
    given = with_dates(x, dates)
    series = as_series(given, nan_policy)
    axis = time_axis(series)
    values = series.values[axis.order]
    times = None if series.dates is None else series.dates[axis.order]
    if isinstance(block, int):
        # Without dates, a NaN's place is all that says which block it is missing from.
        places = (
            np.flatnonzero(~np.isnan(given.values)) if times is None else np.arange(len(values))
        )
        blocks = _counted(places, block, axis)
    elif times is None:
        raise InputError(
            f"Maxima of each {block} need dates, and the data have none. Pass dates= or a series "
            "indexed by time (--date-column), or give block as a number of values (--block 365). "
            "If the values are maxima already, pass them to fit_gev."
        )
    else:
        blocks = _dated(times, _MONTHS[block], first_month, axis)

    highest = np.maximum.reduceat(values, blocks.starts)
    counts = np.diff(blocks.starts, append=values.size)
    reached = np.flatnonzero(values == highest.repeat(counts))
    rows, kept = reached[reached.searchsorted(blocks.starts)], blocks.coverage >= min_coverage
    if not kept.any():
        raise InputError(
            f"No block has a coverage of {min_coverage:g}: the highest is "
            f"{blocks.coverage.max():.3g}. Lower min_coverage (--min-coverage)."
        )
    notes = [*axis.notes, *blocks.notes, *_coverage_notes(blocks, kept, axis)]
    warn(notes)
    return BlockMaxima(
        values=highest[kept],
        dates=None if times is None else times[rows[kept]],
        missing=series.missing,
        name=series.name,
        blocks=blocks.names[kept],
        counts=counts[kept],
        coverage=blocks.coverage[kept],
        complete=blocks.complete[kept],
        empty=blocks.empty,
        block=block,
        first_month=blocks.first_month,
        per_year=blocks.per_year,
        as_given=block == "year" and bool(counts.max() == 1),
        notes=(*series.notes, *notes),
    )


def taken_as_maxima(series: Series) -> BlockMaxima:
    """Checked data without dates, with each value as the maximum of a year."""
    ones = np.ones(len(series), np.int64)
    note = (
        f"The data have no dates, so each of the {len(series)} values is taken as one year's "
        "maximum. If they are single observations, give the number in a block (--block 365), or "
        "name their dates (--date-column)."
    )
    return BlockMaxima(
        values=series.values,
        missing=series.missing,
        name=series.name,
        blocks=ones.cumsum().astype(str),
        counts=ones,
        coverage=ones.astype(float),
        complete=ones.astype(bool),
        as_given=True,
        notes=(*series.notes, note),
    )


def month_for_one_a_year(dates: Dates) -> int | None:
    """A month such that no two dates share a year that begins with it, if there is one."""
    months = np.sort(dates.astype("datetime64[M]").view(np.int64))
    if months[-1] - months[0] < 12 * (months.size - 2):
        return None
    firsts = np.array([1, 10, 9, 7, 4, 11, 8, 6, 5, 3, 2, 12])  # the usual ones come first
    apart = np.diff((months - firsts[:, None] + 1) // 12).all(axis=1)
    return int(firsts[apart.argmax()]) if apart.any() else None


@dataclass(frozen=True, kw_only=True)
class _Blocks:
    """The blocks that have values. `starts` are their first rows, in time order."""

    starts: NDArray[np.intp]
    names: NDArray[np.str_]
    coverage: Floats
    complete: NDArray[np.bool_]
    empty: tuple[str, ...]
    per_year: float | None
    first_month: int = 1
    notes: tuple[str, ...] = ()


def _counted(places: Wholes, length: int, axis: TimeAxis) -> _Blocks:
    numbers, starts, counts = np.unique(places // length + 1, return_index=True, return_counts=True)
    return _Blocks(
        starts=starts,
        names=numbers.astype(str),
        coverage=counts / length,
        complete=counts >= _COMPLETE * length,
        empty=tuple(map(str, np.setdiff1d(np.arange(1, numbers[-1]), numbers))),
        per_year=axis.per_year and axis.per_year / length,
        notes=axis.rate_notes,
    )


def _dated(dates: Dates, length: int, first: int, axis: TimeAxis) -> _Blocks:
    """Blocks of `length` months."""
    months, notes = dates.astype("datetime64[M]").view(np.int64), []
    if length == 12 and (np.diff((months - first + 1) // 12) == 0).any():
        # Peaks that are listed by water year put two into some calendar years.
        if first == 1 and months.size >= 10 and (own := month_for_one_a_year(dates)):
            first = own
            notes.append(
                f"The data have one row in each year from {calendar.month_name[first]}, though not "
                "in each calendar year, so each row is taken as a year's maximum."
            )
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
    return _Blocks(
        starts=starts,
        names=np.array(_names(numbers, length, first)),
        coverage=coverage,
        complete=coverage >= least,
        empty=tuple(_names(empty, length, first)),
        per_year=per_year,
        first_month=first,
        notes=tuple(notes),
    )


def _names(numbers: Wholes, length: int, first: int) -> list[str]:
    if length == 1:
        return [str(month) for month in numbers.astype("datetime64[M]")]
    years = (numbers + 1970).tolist()
    return [f"{year}/{(year + 1) % 100:02d}" if first > 1 else str(year) for year in years]


def _split_seasons(dates: Dates, months: Wholes, first: int) -> list[str]:
    """A note if most of a seasonal record's years begin within a season."""
    days = np.diff(dates.astype("datetime64[D]").view(np.int64))
    turns = np.flatnonzero(np.diff((months - first + 1) // 12))
    between = days > 1.5 * np.median(days) + 11
    if not (turns.size and between.any()) or between[turns].mean() > 0.5:
        return []
    start = np.bincount(months[1:][between] % 12).argmax() + 1
    return [
        f"A year from {calendar.month_name[first]} cuts the record's season in two, so one event "
        f"may give two maxima. Set first_month (--first-month) to {start}."
    ]


def _coverage_notes(blocks: _Blocks, kept: NDArray[np.bool_], axis: TimeAxis) -> list[str]:
    def shares(rows: NDArray[np.bool_]) -> str:
        pairs = zip(blocks.names[rows], blocks.coverage[rows], strict=True)
        return _listed([f"{name} ({int(100 * share + 1e-9)}%)" for name, share in pairs])

    notes = []
    if (partial := kept & ~blocks.complete).any():
        notes.append(
            f"Incomplete blocks, with the share that was recorded: {shares(partial)}. They are "
            "kept, and their maxima may be too low. To leave them out, give min_coverage "
            "(--min-coverage), such as 0.95."
        )
    if not kept.all():
        notes.append(f"Incomplete blocks that are left out: {shares(~kept)}.")
    if blocks.empty:
        quiet = " If nothing happened in them, a fit to the rest overstates the return levels."
        notes.append(
            f"Empty blocks, which have no maximum: {_listed(list(blocks.empty))}."
            + quiet * (axis.kind == "events" and (axis.per_year or 0) > 1.2)
        )
    return notes


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
