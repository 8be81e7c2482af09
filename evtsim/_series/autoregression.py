"""Autocorrelation, and autoregression by Yule-Walker, with conventions as in R's `acf` and `ar`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, Series
from evtsim._core.errors import warn
from evtsim._core.notes import Note
from evtsim._core.results import Result
from evtsim._series.axis import time_axis
from evtsim._series.time import in_time_order

_MOST_DIRECT_LAGS = 200


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Autocorrelation(Result):
    """The sample autocorrelation of a series.

    Attributes
    ----------
    lags, values
        The lags 0, 1, ..., and the autocorrelation at each.
    bound
        For independent data of finite variance, 95% of the values after lag 0 lie within ±`bound`.
    n
        The number of observations.
    notes
        Any doubts.
    """

    lags: NDArray[np.int64]
    values: Floats
    bound: float
    n: int
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        outside = int((np.abs(self.values[1:]) > self.bound).sum())
        return (
            f"Autocorrelation of {self.n} values: {self.values[1]:.3f} at lag 1. Of lags 1 to "
            f"{self.lags[-1]}, {outside} lie outside ±{self.bound:.3g}; for independent data "
            "about 5% would."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Autoregression(Result):
    """The model x[t] − mean = Σ coefficients[i − 1]·(x[t − i] − mean) + e[t].

    Attributes
    ----------
    order, coefficients, mean
        Those of the model.
    variance
        The variance of e.
    residuals
        The estimates of e, with their dates. The first `order` observations have none.
    notes
        Any doubts.
    """

    order: int
    coefficients: Floats
    mean: float
    variance: float
    residuals: Series
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        first = ", ".join(f"{value:.4g}" for value in self.coefficients[:5])
        listed = f"\nCoefficients: {first}{', ...' * (self.order > 5)}" if self.order else ""
        return (
            f"AR({self.order}) by Yule-Walker, with mean {self.mean:.6g}, innovation variance "
            f"{self.variance:.6g} and {len(self.residuals)} residuals.{listed}"
        )


def autocorrelation(x: Any, *, lags: int | None = None) -> Autocorrelation:
    """The sample autocorrelation of a series.

    Parameters
    ----------
    x
        The data. With dates they are put in time order, and otherwise taken as given.
    lags
        The highest lag, by default ⌊10·log10 n⌋.

    Returns
    -------
    Autocorrelation
        The `values` from lag 0, and the `bound` of independent data.

    References
    ----------
    Brockwell and Davis (1991), Time Series: Theory and Methods, section 7.2.

    Examples
    --------
    >>> import evtsim
    >>> evtsim.autocorrelation([1, 2, 3, 4], lags=1).values.round(2)
    array([1.  , 0.25])
    """
    series = in_time_order(x)
    n = len(series)
    lags = _default_lags(n) if lags is None else checks.count("lags", lags, 1, n - 1)
    values = _correlations(series.values - series.values.mean(), lags)[0]
    notes = _spacing_notes(series)
    warn(notes)
    return Autocorrelation(
        lags=np.arange(lags + 1),
        values=values,
        bound=1.959963984540054 / math.sqrt(n),
        n=n,
        notes=(*series.notes, *notes),
    )


def fit_ar(x: Any, *, order: int | None = None, max_order: int | None = None) -> Autoregression:
    """Fit an autoregression by Yule-Walker.

    Parameters
    ----------
    x
        The data. With dates they are put in time order, and otherwise taken as given.
    order
        The number of coefficients. By default the one that has the least AIC.
    max_order
        The highest order tried, by default ⌊10·log10 n⌋.

    Returns
    -------
    Autoregression
        With the `coefficients` and the `residuals`.

    References
    ----------
    Brockwell and Davis (1991), Time Series: Theory and Methods, sections 5.2 and 8.1.

    Examples
    --------
    >>> import evtsim
    >>> evtsim.fit_ar([1, 2, 3, 4], order=1).coefficients.round(2)
    array([0.25])
    """
    series = in_time_order(x)
    n = len(series)
    if max_order is not None:
        max_order = checks.count("max_order", max_order, 0, n - 2)
    if order is not None:
        highest = checks.count("order", order, 0, n - 2 if max_order is None else max_order)
    else:
        highest = min(_default_lags(n), n - 2) if max_order is None else max_order
    mean = float(series.values.mean())
    centred = series.values - mean
    correlations, deviation = _correlations(centred, highest)
    notes = _spacing_notes(series)
    chosen = highest
    if order is None:
        shares = _durbin_levinson(correlations)[1]
        chosen = int(np.argmin(n * np.log(shares) + 2 * np.arange(highest + 1)))
        if chosen == highest > 0:
            text = (
                f"AIC chose the highest order tried, {highest}. A larger max_order may fit better."
            )
            notes.append(Note("highest_order", text))
    coefficients, shares = _durbin_levinson(correlations[: chosen + 1])
    warn(notes)
    residuals = Series(
        values=np.convolve(centred, np.concatenate([[1], -coefficients]), "valid"),
        dates=None if series.dates is None else series.dates[chosen:],
        missing=series.missing,
        name=series.name,
        notes=(*series.notes, *notes),
    )
    return Autoregression(
        order=chosen,
        coefficients=coefficients,
        mean=mean,
        variance=deviation * deviation * float(shares[-1]) * n / (n - chosen - 1),
        residuals=residuals,
        notes=residuals.notes,
    )


def _default_lags(n: int) -> int:
    return min(n - 1, math.floor(10 * math.log10(n)))


def _correlations(centred: Floats, lags: int) -> tuple[Floats, float]:
    """Autocorrelations from lag 0, and the standard deviation, both with the divisor n."""
    unit = float(np.abs(centred).max())
    z, n = centred / unit, centred.size
    if lags <= _MOST_DIRECT_LAGS:
        sums = np.array([z[lag:] @ z[: n - lag] for lag in range(lags + 1)])
    else:
        size = 1 << (n + lags).bit_length()
        sums = np.fft.irfft(np.abs(np.fft.rfft(z, size)) ** 2, size)[: lags + 1]
    return sums / sums[0], unit * math.sqrt(sums[0] / n)


def _durbin_levinson(correlations: Floats) -> tuple[Floats, Floats]:
    """The coefficients of the highest order, and the share of variance left at each order."""
    coefficients, shares = np.empty(0), np.ones(correlations.size)
    for p in range(1, correlations.size):
        partial = (correlations[p] - coefficients @ correlations[p - 1 : 0 : -1]) / shares[p - 1]
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        shares[p] = shares[p - 1] * (1 - partial**2)
    return coefficients, shares


def _spacing_notes(series: Series) -> list[str]:
    axis, cause = time_axis(series), None
    if axis.positions is None:
        cause = f"{series.missing} values are missing" if series.missing else None
    elif axis.kind == "events":
        cause = "The dates are unevenly spaced, like a list of events"
    elif gaps := np.count_nonzero(np.diff(axis.positions) > 1):
        cause = f"The dates are unevenly spaced at {gaps} of their steps"
    notes = [note for note in axis.notes if note not in series.notes]
    if cause:
        text = f"{cause}, but lags count observations. For daily data, use fill_gaps first."
        notes.append(Note("uneven_lags", text))
    return notes
