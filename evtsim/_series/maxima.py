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
from evtsim._series.axis import TimeAxis, time_axis
from evtsim._series.blocks import Blocks, counted_blocks, dated_blocks
from evtsim._series.record import Wholes
from evtsim._series.time import with_dates

_MONTHS = {"year": 12, "month": 1}
_MOST_NAMED = 6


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

    def __iter__(self) -> Iterator[float]:
        return iter(self.values.tolist())

    def __getitem__(self, at: Any) -> Any:
        return self.values[at]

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
        blocks = counted_blocks(places, block, axis)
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
        as_given=blocks.per_year in (None, 1) and bool(counts.max() == 1),
        notes=(*series.notes, *notes),
    )


def _coverage_notes(blocks: Blocks, kept: NDArray[np.bool_], axis: TimeAxis) -> list[str]:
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
