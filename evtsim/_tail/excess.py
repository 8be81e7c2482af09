"""The empirical mean excess plot and its slope: Ghosh and Resnick (2010)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, largest
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.results import Result

_NEAR_INFINITE_MEAN = 0.9


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MeanExcess(Result):
    """The points (X(i), M(X(i))) in descending order of threshold.

    Attributes
    ----------
    threshold, mean_excess
        X(i) and M(X(i)).
    rank, exceedances
        i, and the number of values strictly above X(i).
    notes
        Any doubts.
    """

    threshold: Floats
    mean_excess: Floats
    rank: NDArray[np.int64]
    exceedances: NDArray[np.int64]
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        return (
            f"Mean excess at {self.rank.size} thresholds, "
            f"from {self.threshold[0]:.6g} down to {self.threshold[-1]:.6g}."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MeanExcessSlope(Result):
    """The least squares line through a part of the mean excess plot.

    Attributes
    ----------
    slope, intercept, xi
        The line, and the xi that its slope implies.
    first, last
        The ranks of the first and the last point used.
    notes
        Any doubts.
    """

    slope: float
    intercept: float
    xi: float
    first: int
    last: int
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        return (
            f"Over order statistics {self.first} to {self.last} the mean excess plot has "
            f"slope {self.slope:.4g}, which gives xi = {self.xi:.4g}."
        )


def mean_excess(x: Any, *, nan_policy: str = "raise") -> MeanExcess:
    """The mean excess plot: the mean of X - u over X > u, at u = X(2), ..., X(n).

    The inequality is strict, so values tied with the maximum have no point.

    Parameters
    ----------
    x
        The data.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    MeanExcess
        With the arrays `threshold` and `mean_excess`.

    References
    ----------
    Ghosh and Resnick (2010), A discussion on mean excess plots, Stochastic Processes and their
    Applications 120, 1492-1517.

    Examples
    --------
    >>> import evtsim
    >>> evtsim.mean_excess([1, 2, 4, 8]).mean_excess.round(2)
    array([4.  , 4.  , 3.67])
    """
    top = largest(as_series(x, nan_policy).values)
    means, above = excess_path(top)
    first = int(np.argmax(above > 0))
    return MeanExcess(
        threshold=top[first:],
        mean_excess=means[first:],
        rank=np.arange(first + 1, top.size + 1),
        exceedances=above[first:],
    )


def mean_excess_slope(
    x: Any, *, first: int = 2, last: int | None = None, nan_policy: str = "raise"
) -> MeanExcessSlope:
    """Estimate xi as b / (1 + b), from the plot's slope b over X(first), ..., X(last).

    Parameters
    ----------
    x
        The data.
    first, last
        The ranks between which the least squares line is fitted. By default all points.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    MeanExcessSlope
        With `slope`, `intercept` and `xi`.

    References
    ----------
    Ghosh and Resnick (2010), A discussion on mean excess plots, Stochastic Processes and their
    Applications 120, 1492-1517.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = (np.arange(1, 5001) / 5001) ** -0.25
    >>> round(evtsim.mean_excess_slope(x, first=100).xi, 1)
    0.2
    """
    values = as_series(x, nan_policy, least=3).values
    last = values.size if last is None else checks.count("last", last, 3, values.size)
    first = checks.count("first", first, 2, last - 1)
    top = largest(values, last)
    if top[first - 1] in (top[0], top[-1]):
        other = "the maximum" if top[first - 1] == top[0] else f"X({last})"
        raise InputError(
            f"X({first}) = {top[first - 1]:g} is tied with {other}, so the window has no slope. "
            "Choose other values of first and last."
        )
    slope, intercept = map(float, window_line(top, excess_path(top)[0], first, last))
    xi = slope / (1 + slope) if slope > -1 else float("nan")
    notes = []
    if slope <= -1:
        text = f"No xi gives a slope of {slope:.4g}: a generalised Pareto's is above -1."
        notes.append(Note("no_xi", text))
    elif xi > _NEAR_INFINITE_MEAN:
        text = (
            f"xi = {xi:.4g} from the slope may mean any xi of 1 or more: with an infinite mean "
            "this estimate tends to 1, and the plot misleads. Use tail_index instead."
        )
        notes.append(Note("no_mean", text))
    warn(notes)
    return MeanExcessSlope(
        slope=slope, intercept=intercept, xi=xi, first=first, last=last, notes=tuple(notes)
    )


def excess_path(top: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """M(X(i)) and the count above X(i), for descending values on the last axis.

    Entry i - 1 belongs to X(i). M is NaN at the maximum and at values tied with it.
    """
    index = np.arange(1, top.shape[-1])
    spacings = top[..., :-1] - top[..., 1:]  # summing these keeps a large offset from cancelling
    sums, above = np.zeros(top.shape), np.zeros(top.shape, dtype=np.int64)
    np.cumsum(spacings * index, axis=-1, out=sums[..., 1:])
    np.maximum.accumulate((spacings > 0) * index, axis=-1, out=above[..., 1:])
    with np.errstate(invalid="ignore"):
        return sums / above, above


def window_line(top: Floats, means: Floats, first: int, last: int) -> tuple[Floats, Floats]:
    """The least squares slope and intercept over ranks `first` to `last`, on the last axis."""
    u, m = top[..., first - 1 : last], means[..., first - 1 : last]
    centre, span = u.mean(axis=-1), u[..., :1] - u[..., -1:]
    centred = (u - centre[..., None]) / span
    slope = (centred * (m / span)).sum(axis=-1) / (centred * centred).sum(axis=-1)
    return slope, m.mean(axis=-1) - slope * centre


def log_ratio(larger: Floats, smaller: Floats) -> Floats:
    """ln(larger / smaller), sound when the two are close, and NaN unless both are positive."""
    return np.log1p((larger - smaller) / np.where(smaller > 0, smaller, np.nan))
