"""Runs declustering.

See Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 5.3.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Series
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._series.time import in_time_order, required_dates


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Clusters(Result):
    """The peak of each cluster of values above `threshold`, among `n` observations.

    `exceedances` counts all values above the threshold, and `extremal_index` is the number of
    clusters over that count.
    """

    peaks: Series
    threshold: float
    run: int
    by: str
    n: int
    exceedances: int
    extremal_index: float
    notes: tuple[str, ...] = ()
    _series: Series  # all observations, in time order
    _positions: NDArray[np.int64]  # of the peaks among them

    def _describe(self) -> str:
        return (
            f"{len(self.peaks)} clusters among the {self.exceedances} of {self.n} values above "
            f"{self.threshold:g} (extremal index {self.extremal_index:.3g}). A cluster ends when "
            f"the next exceedance comes more than {self.run} {self.by} later."
        )


def decluster(
    x: Any,
    *,
    threshold: float,
    run: int,
    by: str = "observations",
    dates: Any = None,
    nan_policy: str = "raise",
) -> Clusters:
    """Group the values above `threshold` into clusters, and keep the peak of each.

    A cluster ends when the next exceedance comes more than `run` observations later, or with
    ``by="days"`` more than `run` calendar days later. Of equal peaks, the first gives the date.
    Data with dates are put in time order first.
    """
    threshold = checks.number("threshold", threshold)
    run = checks.count("run", run, 0)
    checks.choice("by", by, ("observations", "days"))
    series = in_time_order(x, dates, nan_policy)
    above = np.flatnonzero(series.values > threshold)
    if above.size == 0:
        raise InputError(
            f"No value lies above the threshold {threshold:g}: the largest is "
            f"{series.values.max():g}. Choose a lower threshold."
        )
    times = above
    if by == "days":
        days = required_dates(series, "Declustering by days")[above].astype("datetime64[D]")
        times = days.astype(np.int64)
    starts = np.concatenate([[True], np.diff(times) > run])
    ranked = np.lexsort((-series.values[above], np.cumsum(starts)))
    peaks = above[ranked[starts]]
    notes = _doubts(series, by)
    warn(notes)
    return Clusters(
        peaks=Series(
            values=series.values[peaks],
            dates=None if series.dates is None else series.dates[peaks],
            name=series.name,
        ),
        threshold=threshold,
        run=run,
        by=by,
        n=len(series),
        exceedances=above.size,
        extremal_index=peaks.size / above.size,
        notes=(*series.notes, *notes),
        _series=series,
        _positions=peaks,
    )


def _doubts(series: Series, by: str) -> list[str]:
    later, earlier = series.values[1:], series.values[:-1]
    if series.dates is None and ((later >= earlier).all() or (later <= earlier).all()):
        return ["The data are sorted by size, not by time, so their clusters mean nothing."]
    if by == "observations" and series.missing:
        return [
            f"Runs count only the values present, and {series.missing} are missing, so a cluster "
            "may span a gap. With dates, decluster by days."
        ]
    return []
