"""Profile likelihoods of the generalised Pareto law: for xi, and for a quantile.

See Coles (2001), An Introduction to Statistical Modeling of Extreme Values, sections 2.6.6 and
4.3.3. Neither needs a search within a search. With theta = xi / sigma, the score for sigma
vanishes at xi = b / (1 - b), where b is the mean of theta y / (1 + theta y), so theta traces out
the profile for xi. And for a fixed theta the excesses are exponential on a transformed scale, so
the likelihood region's edge is a Lambert W. Both run in s = ln(1 + theta max y).
"""

import math
from collections.abc import Callable

import numpy as np

from evtsim._core.data import Floats
from evtsim._laws.gpd import excess_at
from evtsim._tail.roots import first_root

_LOWEST, _HIGHEST = -40.0, 690.0  # the first is the bound xi = -1, up to rounding


class Likelihood:
    """The likelihood of positive `excesses`, whose maximum with xi >= -1 is at `xi` and `sigma`."""

    def __init__(self, excesses: Floats, xi: float, sigma: float) -> None:
        self.unit, self.m, self.xi = float(excesses.max()), excesses.size, xi
        self._y, self._room = excesses / self.unit, (self.unit - excesses) / self.unit
        self._peak = math.log1p(xi * (self.unit / sigma)) if xi > -1 else _LOWEST
        # Heights are mean log-likelihoods of the scaled excesses.
        self._height = -math.log(sigma / self.unit) - xi - 1

    def signed_root_at_zero(self) -> float:
        """r(0), where r(xi) = sign(estimate - xi) sqrt(2 (l(estimate) - l(xi)))."""
        return self._signed_root(0.0)

    def shape_where(self, root: float) -> float:
        """The xi at which r(xi) = `root`, on the side of zero that r(0) implies; at least -1."""
        low, high = (0.0, _HIGHEST) if self._signed_root(0.0) > root else (_LOWEST, 0.0)
        if low == _LOWEST and self._signed_root(_LOWEST) <= root:
            return -1.0
        start = min(max(self._peak, low), high)
        end = low if self._signed_root(start) < root else high
        s = self._crossing(lambda s: self._signed_root(s) - root, start, end)
        return math.inf if s == _HIGHEST else self._on_profile(s)[0]

    def quantile_range(self, hazard: float, z: float) -> tuple[float, float]:
        """The least and the greatest excess with -ln S = `hazard`, over fits with |r| <= z."""
        cut = self._height - z * z / (2 * self.m)
        low, high = (
            _LOWEST
            if end == _LOWEST and cut <= 0
            else self._crossing(lambda s: self._best_height(s) - cut, self._peak, end)
            for end in (_LOWEST, _HIGHEST)
        )
        grid = np.union1d(np.linspace(low, high, 41), [self._peak])
        lower, upper = (self._extreme(grid, hazard, cut, side) for side in (-1, 1))
        return lower * self.unit, upper * self.unit

    def _extreme(self, grid: Floats, hazard: float, cut: float, side: int) -> float:
        from scipy.optimize import minimize_scalar

        def loss(s: float) -> float:
            """Bounded, so that a quantile beyond the range of floats does no harm."""
            quantile = self._edge(s, hazard, cut, side)
            return 1e3 if math.isnan(quantile) else -side * min(math.log(quantile), 999)

        losses = [loss(s) for s in grid]
        j = int(np.argmin(losses))
        around = (grid[max(j - 1, 0)], grid[min(j + 1, grid.size - 1)])
        best = minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": 1e-9})
        return self._edge(best.x if best.fun < losses[j] else grid[j], hazard, cut, side)

    def _edge(self, s: float, hazard: float, cut: float, side: int) -> float:
        """The quantile at the region's lower or upper edge at s; NaN outside the region."""
        from scipy.special import lambertw

        theta, mean_log, scale = self._moments(s)
        slack = -math.log(scale) - mean_log - 1 - cut
        if slack <= 0:
            return math.nan
        # The ratio v of the best sigma to the edge's solves v - 1 - ln v = slack.
        branches = [-lambertw(-math.exp(-1 - max(slack, 1e-15)), b).real for b in (-1, 0)]
        least, most = (scale / v for v in branches)
        most = min(most, -1 / theta) if theta < 0 else most
        sigma = most if side > 0 else least
        return sigma * float(excess_at(hazard, theta * sigma)) if least <= most else math.nan

    def _best_height(self, s: float) -> float:
        theta, mean_log, scale = self._moments(s)
        return -math.log(scale) - mean_log - 1 if mean_log > -1 else math.log(-theta)

    def _moments(self, s: float) -> tuple[float, float, float]:
        """theta, the mean of ln(1 + theta y), and their ratio: the best xi and sigma at s."""
        theta = math.expm1(s)
        logs = np.log1p(theta * self._y) if s > -1 else np.log(self._base(s))
        mean_log = float(logs.mean())
        return theta, mean_log, mean_log / theta if theta else float(self._y.mean())

    def _base(self, s: float) -> Floats:
        """1 + theta y, sound near the endpoint."""
        return self._room + math.exp(s) * self._y

    def _on_profile(self, s: float) -> tuple[float, float]:
        """The xi whose best sigma has this s, and the height there."""
        theta, mean_log, scale = self._moments(s)
        inverse = 1 / self._base(s)
        sigma = float((self._y * inverse).sum() / inverse.sum())
        return theta * sigma, -math.log(sigma) - scale / sigma - mean_log

    def _signed_root(self, s: float) -> float:
        drop = max(self._height - self._on_profile(s)[1], 0.0)
        return math.copysign(math.sqrt(2 * self.m * drop), self._peak - s)

    def _crossing(self, function: Callable[[float], float], start: float, end: float) -> float:
        """The first change of sign on the way from `start` to `end`, or else `end`."""
        root = first_root(function, start, function(start), end, 3 / math.sqrt(self.m))
        return end if root is None else root
