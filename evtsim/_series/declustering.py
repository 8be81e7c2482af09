"""Runs declustering: one peak from each cluster of values above a threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Series
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._series.exceedances import Exceedances, exceedances
from evtsim._series.extremal_index import automatic_run


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Clusters(Result):
    """The peak of each cluster of values above a threshold.

    Attributes
    ----------
    peaks
        The largest value of each cluster, with its date.
    threshold, by
        As given.
    run
        The run that was used, also where it was "auto".
    n, exceedances
        The number of all values, and of those above the threshold.
    extremal_index
        The number of clusters over the number of exceedances.
    notes
        Any doubts.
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
    _unit: str  # what the run counts

    def _describe(self) -> str:
        return (
            f"{len(self.peaks)} clusters among the {self.exceedances} of {self.n} values above "
            f"{self.threshold:g} (extremal index {self.extremal_index:.3g}). A cluster ends when "
            f"the next exceedance comes more than {self.run} {self._unit} later."
        )


def decluster(
    x: Any,
    *,
    threshold: float,
    run: int | str,
    by: str = "observations",
    dates: Any = None,
    nan_policy: str = "raise",
) -> Clusters:
    """Group the values above `threshold` into clusters, and keep the peak of each.

    Of equal peaks, the first gives the date.

    Parameters
    ----------
    x
        The data. With dates they are put in time order, and otherwise taken as given.
    threshold
        Values strictly above it are exceedances.
    run
        A cluster ends when the next exceedance comes more than `run` later. "auto" takes the run
        of `extremal_index`.
    by
        What `run` counts. "observations" are the steps of the record, absent rows and off-seasons
        included, and "days" are calendar days.
    dates
        One date for each value, in place of the data's own.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    Clusters
        With the `peaks` and their dates.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 5.3.

    Examples
    --------
    >>> import evtsim
    >>> evtsim.decluster([0, 5, 7, 0, 0, 0, 6, 0], threshold=1, run=2).peaks.values
    array([7., 6.])
    """
    clusters = clusters_of(exceedances(x, threshold, by, dates, nan_policy), run)
    warn(note for note in clusters.notes if note not in clusters._series.notes)
    return clusters


def clusters_of(found: Exceedances, run: int | str) -> Clusters:
    """`decluster` for exceedances that are already found. The caller warns."""
    if not isinstance(run, str):
        run = checks.count("run", run, 0)
    elif run == "auto":
        run = automatic_run(found)
    else:
        raise InputError(f"run must be a whole number of at least 0, or 'auto', not {run!r}.")
    series, above = found.series, found.rows
    starts = np.concatenate([[True], np.diff(found.times) > run])
    ranked = np.lexsort((-series.values[above], np.cumsum(starts)))
    peaks = above[ranked[starts]]
    return Clusters(
        peaks=Series(
            values=series.values[peaks],
            dates=None if series.dates is None else series.dates[peaks],
            name=series.name,
        ),
        threshold=found.threshold,
        run=run,
        by=found.by,
        n=len(series),
        exceedances=above.size,
        extremal_index=peaks.size / above.size,
        notes=tuple(dict.fromkeys([*series.notes, *found.doubts(run)])),
        _series=series,
        _positions=peaks,
        _unit=found.unit,
    )
