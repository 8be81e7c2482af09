"""The largest value of each block of a series."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, Series, as_series
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.sides import Side, side_of, upper_tail
from evtsim._core.words import listed
from evtsim._series.axis import TimeAxis, time_axis
from evtsim._series.blocks import Blocks, counted_blocks, dated_blocks
from evtsim._series.record import Wholes
from evtsim._series.time import with_dates

_MONTHS = {"year": 12, "month": 1}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockMaxima(Series):
    """The maxima of blocks, in time order. It is a sequence of their values.

    Attributes
    ----------
    values, dates
        Each block's maximum, and the date on which it was first reached. None without dates.
    blocks
        Each block's name, such as "1987", "1987/88" or "1987-03", or else its number from 1.
    counts
        The number of values in each block.
    coverage
        The share of each block that was recorded. A list of events can lack only its two ends.
    complete
        Whether that share is high enough to raise no doubt.
    empty
        The names of the blocks that have no value, and so no maximum.
    block, first_month, tail, window
        As given. With the tail "minima", `values` are the blocks' minima.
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
    tail: str = "upper"
    window: int = 1
    _years: Floats  # when each block begins, or its number
    _order: NDArray[np.intp]  # the rows of the data, in time order
    _spans: NDArray[np.intp]  # where each block starts and stops in that order

    def __iter__(self) -> Iterator[float]:
        return iter(self.values.tolist())

    def __getitem__(self, at: Any) -> Any:
        return self.values[at]

    def _means(self, column: Floats) -> Floats:
        """Each block's mean of a column that has an entry, perhaps NaN, for each value."""
        parts = (column[self._order[start:stop]] for start, stop in self._spans)
        return np.array([np.nan if np.isnan(part).all() else np.nanmean(part) for part in parts])

    def _describe(self) -> str:
        name = f"{self.name!r}: " if self.name else ""
        span = "" if self.dates is None else f", {self.blocks[0]} to {self.blocks[-1]}"
        what = "maxima of the negated values" if self.tail == "lower" else side_of(self.tail).maxima
        if self.as_given:
            why = "no dates" if self.dates is None else "one row a year"
            empty = f" {len(self.empty)} year(s) have none." if self.empty else ""
            return f"{name}{len(self)} values with {why}{span}, taken as yearly {what}.{empty}"
        kind = f"{self.block}s"
        if isinstance(self.block, int):
            kind, span = f"blocks of {self.block}", ""
        elif self.first_month > 1:
            kind += f" from {calendar.month_name[self.first_month]}"
        values = "values" if self.window == 1 else f"moving means of {self.window}"
        return f"{name}the {what} of {len(self)} {kind}{span}, among {self.counts.sum()} {values}."


def block_maxima(
    x: Any,
    block: str | int = "year",
    first_month: int = 1,
    *,
    min_coverage: float = 0.0,
    tail: str = "upper",
    window: int = 1,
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
    tail
        "minima" takes each block's smallest value. "lower" takes the maxima of the negated values.
    window
        Take the extremes of the centred moving mean of so many values, such as 7 for low flows. A
        window that has a gap counts as not recorded.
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
        block = checks.count("block", block, 1, 10**15)
    first_month = checks.count("first_month", first_month, 1, 12)
    min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
    if first_month > 1 and block != "year":
        raise InputError(f"first_month is for blocks of a year, not {block!r}. Leave it out.")
    given = with_dates(x, dates)
    series, side = upper_tail(as_series(given, nan_policy), tail), side_of(tail)
    axis, window = time_axis(series), checks.count("window", window, 1, len(series))
    order, values = axis.order, series.values[axis.order]
    # Without dates, a NaN's place is all that says where a value is missing.
    places = np.flatnonzero(~np.isnan((given if series.dates is None else series).values))
    if window > 1:
        values, middles = _moving_means(values, places, window, axis)
        order, places = order[middles], places[middles]
    times = None if series.dates is None else series.dates[order]
    if isinstance(block, int):
        blocks = counted_blocks(places, times, block, axis)
    elif times is None:
        raise InputError(
            f"Maxima of each {block} need dates, and the data have none. Pass dates= or a series "
            "indexed by time (--date-column), or give block as a number of values (--block 365). "
            "If the values are maxima already, pass them to fit_gev."
        )
    else:
        blocks = dated_blocks(times, _MONTHS[block], first_month, axis)

    highest = np.maximum.reduceat(values, blocks.starts)
    counts = np.diff(blocks.starts, append=values.size)
    reached = np.flatnonzero(values == highest.repeat(counts))
    rows, kept = reached[reached.searchsorted(blocks.starts)], blocks.coverage >= min_coverage
    if not kept.any():
        raise InputError(
            f"No block has a coverage of {min_coverage:g}: the highest is "
            f"{blocks.coverage.max():.3g}. Lower min_coverage (--min-coverage)."
        )
    as_given = blocks.per_year in (None, 1) and bool(counts.max() == window == 1)
    notes = [*axis.notes, *blocks.notes, *_coverage_notes(blocks, kept, side, min_coverage)]
    if blocks.empty and not as_given:
        text = f"Empty blocks, which have no {side.maximum}: {listed(blocks.empty)}."
        if axis.kind == "events" and (axis.per_year or 0) > 1.2:
            text += " If nothing happened in them, a fit to the rest overstates the return levels."
        notes.append(Note("empty_blocks", text))
    warn(notes)
    return BlockMaxima(
        values=side.flip(highest[kept]),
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
        as_given=as_given,
        tail=tail,
        window=window,
        notes=(*series.notes, *notes),
        _years=blocks.years[kept],
        _order=order,
        _spans=np.column_stack([blocks.starts, blocks.starts + counts])[kept],
    )


def _moving_means(
    values: Floats, places: Wholes, window: int, axis: TimeAxis
) -> tuple[Floats, NDArray[np.intp]]:
    """The mean of each unbroken run of `window` values in time order, and the row of its middle."""
    import pandas as pd

    if axis.kind == "events":
        raise InputError(
            "A moving mean needs a value at each step, and these dates are a list of events. Give "
            "a row for every step, or leave the dates out (--date-column none)."
        )
    steps = places if axis.positions is None else axis.positions[axis.order]
    firsts = np.flatnonzero(steps[window - 1 :] - steps[: 1 - window] == window - 1)
    if not firsts.size:
        raise InputError(f"The data have no {window} values in a row. Use a shorter window.")
    means = pd.Series(values).rolling(window).mean().to_numpy()
    return means[firsts + window - 1], firsts + window // 2


def _coverage_notes(
    blocks: Blocks, kept: NDArray[np.bool_], side: Side, least: float
) -> list[Note]:
    def shares(rows: NDArray[np.bool_]) -> str:
        pairs = zip(blocks.names[rows], blocks.coverage[rows], strict=True)
        return listed([f"{name} ({int(100 * share + 1e-9)}%)" for name, share in pairs])

    notes = []
    if not least and (partial := ~blocks.complete).any():  # else the user has chosen
        text = (
            f"Incomplete blocks, with the share that was recorded: {shares(partial)}. They are "
            f"kept, and may lack their true {side.maxima}. To leave them out, give min_coverage "
            "(--min-coverage), such as 0.95."
        )
        notes.append(Note("incomplete", text))
    if not kept.all():
        notes.append(Note("left_out", f"Incomplete blocks that are left out: {shares(~kept)}."))
    return notes
