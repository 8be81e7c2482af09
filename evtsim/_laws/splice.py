"""Any law up to a threshold, and a generalised Pareto tail above it."""

import functools

import numpy as np
from scipy import special

from evtsim._core.data import Floats
from evtsim._laws.family import Derived
from evtsim._laws.gpd import excess_at, hazard_at, mean_excess_at

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Spliced(Derived):
    """`base` up to `start`, which it exceeds with probability `chance`, and then the tail."""

    start: float
    chance: float
    xi: float
    sigma: float

    def tail_index(self) -> float:
        return self.xi

    def threshold(self) -> float:
        return self.start

    def upper_quantile(self, p: Floats) -> Floats:
        values = np.array(self.start + self.sigma * excess_at(np.log(self.chance / p), self.xi))
        if (in_body := p > self.chance).any():
            values[in_body] = self.base.upper_quantile(p[in_body])
        return values

    def survival(self, x: Floats) -> Floats:
        hazard = hazard_at(np.maximum(x - self.start, 0) / self.sigma, self.xi)
        return self.base.survival(np.minimum(x, self.start)) * np.exp(-hazard)

    def mean_excess(self, u: Floats) -> Floats:
        excess = np.array(mean_excess_at(u - self.start, self.xi, self.sigma))
        if (in_body := u < self.start).any():
            above = self._body(u[in_body]) + self.chance * self.sigma / (1 - self.xi)
            excess[in_body] = above / self.base.survival(u[in_body])
        return excess

    def _body(self, u: Floats) -> Floats:
        """The integral of the survival function from u to the threshold."""
        edges, above = self._panels
        inside = np.maximum(u, edges[0])
        index = np.searchsorted(edges, inside)
        return inside - u + self._gauss(inside, edges[index]) + above[index]

    @functools.cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        """Quantiles up to the threshold, and the integral from each to it."""
        chances = special.expit(np.arange(-36, 36, 0.25))
        edges = self.base.upper_quantile(chances[chances > self.chance])
        edges = np.unique([*edges[np.isfinite(edges) & (edges < self.start)], self.start])
        pieces = np.append(self._gauss(edges[:-1], edges[1:]), 0.0)
        return edges, np.cumsum(pieces[::-1])[::-1]

    def _gauss(self, left: Floats, right: Floats) -> Floats:
        half = (right - left) / 2
        return half * (
            self.base.survival(left[:, None] + half[:, None] * (_NODES + 1)) * _WEIGHTS
        ).sum(1)
