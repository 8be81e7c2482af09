"""The generalised Pareto fit by maximum product of spacings: Cheng and Amin (1983).

Each log spacing is taken less the log of its gap in the data. That changes no estimate, and makes
the density, which stands in for a tied spacing, the formula's own limit: near ties need no rule.
With theta = xi / sigma fixed the objective is concave in 1 / sigma, so the search is over
s = ln(1 + theta) alone, on excesses whose maximum is 1.
"""

import math

import numpy as np

from evtsim._core.data import Floats
from evtsim._tail.roots import first_root

_FARTHEST = 600.0


def fit_spacings(excesses: Floats, xi: float, sigma: float) -> tuple[float, float]:
    """xi and sigma at the peak nearest to the likelihood fit that is given; NaN if there is none.

    Zeros are left out.
    """
    y = np.sort(excesses[excesses > 0])
    if math.isnan(xi) or y[0] == y[-1]:
        return math.nan, math.nan
    profile = _Profile(y)
    here = math.log1p(xi * (y[-1] / sigma)) if xi > -1 else -math.log(y.size)
    slope = profile.slope(here)
    s = first_root(profile.slope, here, slope, math.copysign(_FARTHEST, slope), 4 / y.size**0.5)
    if s is None:
        return math.nan, math.nan
    return math.expm1(s) / profile.rate, float(y[-1]) / profile.rate


class _Profile:
    """The objective's slope in s, which leaves the best 1 / sigma for that s in `rate`."""

    def __init__(self, ascending: Floats) -> None:
        edges, unit = np.concatenate([[0.0], ascending]), ascending[-1]
        self.edges, self.room = edges / unit, (unit - edges) / unit
        self.gaps = np.diff(edges) / unit
        self.later = np.arange(ascending.size, 0, -1.0)
        self.rate = math.nan

    def slope(self, s: float) -> float:
        growth = math.exp(s)
        base = self.room + growth * self.edges  # 1 + theta y, sound near the endpoint
        reach, ratio = self.gaps / base[:-1], base[1:] / base[:-1]
        x = math.expm1(s) * reach
        small = np.abs(x) < 1e-4
        with np.errstate(all="ignore"):
            logs = np.where(x < -0.5, np.log(ratio), np.log1p(x))
            shrink = np.where(x == 0, 1.0, logs / x)
            bend = np.where(small, x * (5 / 12 - 3 / 8 * x) - 0.5, (1 / (ratio * shrink) - 1) / x)
        hazards = reach * shrink  # the rise of -ln S over each gap, times sigma
        exposure = (self.later * hazards).sum()
        rate = hazards.size / (exposure + hazards.sum() / 2)
        for _ in range(50):
            h = np.clip(rate * hazards, 1e-300, 700)
            weights = h / np.expm1(h)
            step = (weights.sum() - rate * exposure) / (
                rate * exposure + (weights * (weights + h - 1)).sum()
            )
            if abs(step) < 1e-13:
                break
            rate *= 1 + step
        self.rate = float(rate)
        hazard_slopes = (bend * reach - self.edges[:-1]) * (growth / base[:-1])
        return float((hazard_slopes * (weights - rate * self.later * hazards)).sum())
