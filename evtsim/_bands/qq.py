"""QQ plots of the tail (Das and Resnick, 2008) with simultaneous bands (Das and Ghosh, 2013)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, largest
from evtsim._core.errors import InputError, warn
from evtsim._core.ranks import first_rank
from evtsim._core.results import Result
from evtsim._laws.gpd import excess_at, hazard_at, sorted_sample
from evtsim._methods.tail_index import chosen_k
from evtsim._tail.excess import log_ratio
from evtsim._tail.likelihood import NO_INTERIOR_MAXIMUM, likelihood_rows
from evtsim._tail.unrounding import Cells
from evtsim_kernels.streams import stream_key

_LEAST_K = 5
_BOOTSTRAP_PATHS = 2000
_BOOTSTRAP_SIZE = 250  # beyond it the scaled distance has all but reached its limit law


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class QQPoints(Result):
    """A QQ plot. If `law` holds, its line stays in the band with a chance of about `level`.

    Attributes
    ----------
    theoretical, observed, rank
        The points, and each one's rank.
    lower, upper
        The band around the points. It is NaN at the ranks below eps k.
    slope, intercept, xi
        The line, and the estimate of xi behind it.
    law, k, eps, level
        As used.
    notes
        Any doubts.
    """

    theoretical: Floats
    observed: Floats
    lower: Floats
    upper: Floats
    rank: NDArray[np.int64]
    slope: float
    intercept: float
    xi: float
    law: str
    k: int
    eps: float
    level: float
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        line = self.intercept + self.slope * self.theoretical
        leaves = ((line < self.lower) | (line > self.upper)).any()
        return (
            f"{'Pareto' if self.law == 'pareto' else 'Generalised Pareto'} QQ plot of the top "
            f"{self.k} values, with xi = {self.xi:.4g}. Its line "
            f"{'leaves' if leaves else 'stays inside'} the {100 * self.level:g}% band."
        )


def qq_points(
    x: Any,
    k: int | None = None,
    *,
    law: str = "auto",
    eps: float = 0.2,
    level: float = 0.95,
    seed: int = 0,
    nan_policy: str = "raise",
) -> QQPoints:
    """The QQ plot of the top k values, with a simultaneous band over the ranks from eps k on.

    Parameters
    ----------
    x
        The data.
    k
        The number of largest values, by default n^(2/3).
    law
        "pareto" gives (-ln(i / k), ln(X(i) / X(k))) and the least squares line, whose slope
        estimates xi > 0. "gpd" gives the values above X(k + 1) against the quantiles of their
        likelihood fit, and the diagonal. "auto" is "pareto" if the fitted xi and X(k) are positive.
    eps, level
        The share of the k values that the band leaves out, and its confidence level.
    seed
        For the band of "gpd", which is a parametric bootstrap.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    QQPoints
        With the points, the line and the band. `plots.qq` draws them.

    References
    ----------
    Das and Resnick (2008), QQ plots, random sets and data from a heavy tailed distribution,
    Stochastic Models 24, 103-132.

    Das and Ghosh (2013), Weak limits for exploratory plots in the analysis of extremes,
    Bernoulli 19, 308-342, for the band of the Pareto plot.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = (np.arange(1, 5001) / 5001) ** -0.25
    >>> round(evtsim.qq_points(x, 500, law="pareto").slope, 2)
    0.25
    """
    checks.choice("law", law, ("auto", "pareto", "gpd"))
    eps, level, seed = checks.eps(eps), checks.level(level), checks.seed(seed)
    values = as_series(x, nan_policy, least=_LEAST_K + 1).values
    k = chosen_k(k, _LEAST_K, values.size)
    top = largest(values, k + 1)
    if law == "auto":
        heavy = top[k - 1] > 0 and likelihood_rows(top[None, :k] - top[k]).xi[0] > 0
        law = "pareto" if heavy else "gpd"
    result = pareto_qq(top, k, eps, level) if law == "pareto" else gpd_qq(top, k, eps, level, seed)
    warn(result.notes)
    return result


def pareto_qq(
    top: Floats, k: int, eps: float, level: float, *, step: float = 0.0, tau: float = 1.0
) -> QQPoints:
    """The plot on a log scale. A rounding `step` and a variance factor `tau` widen the band."""
    if top[k - 1] <= 0:
        raise InputError(
            f"The Pareto QQ plot takes logarithms, and X({k}) = {top[k - 1]:g} is not positive. "
            "Use a smaller k, or law='gpd'."
        )
    if top[0] == top[k - 1]:
        raise InputError(f"The top {k} values are all {top[0]:g}. Use a larger k.")
    rank = np.arange(1, k + 1)
    theoretical, observed = np.log(k / rank), log_ratio(top[:k], top[k - 1 : k])
    slope, intercept = map(float, np.polyfit(theoretical, observed, 1))
    # The error is xi B(t) / (t sqrt k), and B(t) / t is Brownian motion at time (1 - t) / t.
    reach = checks.normal_reach((1 + level) / 2) * math.sqrt((1 - eps) / eps)
    width = slope * reach * math.sqrt(tau / k) + step / top[k - 1]
    halfwidth = np.where(rank >= first_rank(k, eps), width, np.nan)
    return QQPoints(
        theoretical=theoretical,
        observed=observed,
        lower=observed - halfwidth,
        upper=observed + halfwidth,
        rank=rank,
        slope=slope,
        intercept=intercept,
        xi=slope,
        law="pareto",
        k=k,
        eps=eps,
        level=level,
    )


def gpd_qq(
    top: Floats, k: int, eps: float, level: float, seed: int, *, step: float = 0.0, tau: float = 1.0
) -> QQPoints:
    """The plot in the data's units, with a band of constant width on the scale of -ln S."""
    origin = top[k] + step / 2
    observed = top[:k][top[:k] - top[k] > step / 2]
    m = observed.size
    excesses = observed - top[k] - step / 2
    xi = sigma = math.nan
    if m >= _LEAST_K:
        _, fit = Cells.of(observed, top[k], step).fit()
        xi, sigma = float(fit.xi[0]), float(fit.sigma[0])
    if math.isnan(xi):
        raise InputError(
            f"The {m} value(s) strictly above X({k + 1}) = {top[k]:g} have no generalised Pareto "
            f"fit; a QQ plot needs at least {_LEAST_K}. Use a larger k."
        )
    rank = np.arange(1, m + 1)
    width = _largest_distance(xi, min(m, _BOOTSTRAP_SIZE), eps, level, seed) * math.sqrt(tau / m)
    halfwidth = np.where(rank >= first_rank(m, eps), width, np.nan)
    hazard = hazard_at(excesses / sigma, xi)
    return QQPoints(
        theoretical=origin + sigma * excess_at(np.log((m + 1) / rank), xi),
        observed=observed,
        lower=origin + sigma * excess_at(hazard - halfwidth, xi) - step / 2,
        upper=origin + sigma * excess_at(hazard + halfwidth, xi) + step / 2,
        rank=rank,
        slope=1.0,
        intercept=0.0,
        xi=xi,
        law="gpd",
        k=k,
        eps=eps,
        level=level,
        notes=(NO_INTERIOR_MAXIMUM,) if xi == -1 else (),
    )


def _largest_distance(xi: float, m: int, eps: float, level: float, seed: int) -> float:
    """A quantile of sqrt(m) max |fitted hazard - plotting position| over refitted samples."""
    rank = np.arange(m, 0, -1)
    samples = sorted_sample(stream_key(seed, "qq"), 0, _BOOTSTRAP_PATHS, m, min(xi, 10.0))
    fits = likelihood_rows(samples)
    inside = rank >= first_rank(m, eps)
    hazard = hazard_at(samples[:, inside] / fits.sigma[:, None], fits.xi[:, None])
    distance = np.abs(hazard - np.log((m + 1) / rank[inside])).max(axis=1)
    return math.sqrt(m) * float(np.quantile(distance, level))
