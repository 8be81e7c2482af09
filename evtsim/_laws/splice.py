"""Any law up to a threshold, and a generalised Pareto tail above it."""

import functools

import numpy as np

from evtsim._core.data import Floats
from evtsim._laws.body import BodyIntegral
from evtsim._laws.family import Derived
from evtsim._laws.gpd import excess_at, hazard_at, mean_excess_at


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

    @functools.cached_property
    def _body(self) -> BodyIntegral:
        def quantile(_: Floats, upper: Floats) -> Floats:
            return self.base.upper_quantile(upper[(upper > self.chance) & (upper < 1)])

        return BodyIntegral(self.base.survival, quantile, self.start)
