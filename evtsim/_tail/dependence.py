"""How much less a tail tells when its large values come in clusters.

Each exceedance gets the exponential score of its rank, centred. tau is the variance of the scores'
sum, estimated from blocks of about sqrt(n) observations, over what it would be with independence.
"""

import math
from typing import Any

import numpy as np

from evtsim._core.data import Floats, Series, largest

OPTIONS = ("auto", "adjust", "ignore")
NOTABLE_TAU = 1.4
LEAST_EXCESSES = 20
_SHORT_SERIES, _WIDER_K = 4000, 250


def in_time_order(series: Series) -> Floats | None:
    """The values in the order of their dates, or as given. None if sorting has lost that order."""
    values, dates = series.values, series.dates
    by_size = _monotone(values)
    if dates is not None and not _monotone(dates):
        order = np.argsort(dates, kind="stable")
        values, dates = values[order], dates[order]
    if by_size and (dates is None or (dates[1:] == dates[:-1]).any() or _monotone(values)):
        return None
    return values


def _monotone(x: Any) -> bool:
    return bool((x[1:] >= x[:-1]).all() or (x[1:] <= x[:-1]).all())


def dependence_factor(values: Floats, threshold: float, k: int) -> float:
    """tau for the values strictly above X(k + 1) = `threshold`, in a series in time order.

    The top k of a short series may by chance hold no long cluster, and then look both independent
    and light-tailed. So a wider tail is measured too, and counts if it is clearly dependent.
    """
    tau, n = _block_ratio(values, threshold, k), values.size
    if n < _SHORT_SERIES and k < (wider := min(_WIDER_K, n // 2)):
        below = _block_ratio(values, largest(values, wider + 1)[-1], wider)
        return max(tau, below) if suspect(below, n) else tau
    return tau


def _block_ratio(values: Floats, threshold: float, k: int) -> float:
    times = np.flatnonzero(values > threshold)
    _, level, ties = np.unique(-values[times], return_inverse=True, return_counts=True)
    if ties.size < 2:
        return 1.0
    scores = -np.log(np.arange(1, times.size + 1) / k)
    scores = (np.add.reduceat(scores, np.cumsum(ties) - ties) / ties - scores.mean())[level]
    sums = np.bincount(times // (math.isqrt(values.size - 1) + 1), weights=scores)
    return max(1.0, float((sums * sums).sum() / (scores * scores).sum()))


def suspect(tau: float, n: int) -> bool:
    """Whether tau is notable, and more than all but about 1% of independent samples of n show.

    From sqrt(n) blocks, tau has a standard deviation in proportion to n^(-1/4).
    """
    return bool(tau > max(NOTABLE_TAU, 1 + 4 * n**-0.25))


def tau_rows(samples: Floats, top: Floats, k: int) -> Floats:
    """tau for each row of `samples`, which is in time order. `top` has the rows' largest values."""
    pairs = zip(samples, top[:, k], strict=True)
    return np.array([dependence_factor(values, threshold, k) for values, threshold in pairs])


def divisor(tau: Any, dependence: str, *, dated: bool) -> Floats:
    """What the counts are divided by: tau where the option `dependence` adjusts, and else 1."""
    adjusts = dependence == "adjust" or (dependence == "auto" and dated and tau > NOTABLE_TAU)
    return np.where(adjusts, tau, 1.0)
