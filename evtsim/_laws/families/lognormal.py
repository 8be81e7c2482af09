"""The exponential of a normal with mean mu and standard deviation sigma. xi = 0."""

import math

import numpy as np
from scipy import special

from evtsim._core.config import Positive, Real
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Lognormal(Family):
    mu: Real = 0.0
    sigma: Positive = 1.0

    def tail_index(self) -> float:
        return 0.0

    def upper_quantile(self, p: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(p))

    def lower_quantile(self, p: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * special.ndtri(p))

    def survival(self, x: Floats) -> Floats:
        return special.ndtr(-self._score(x))

    def mean_excess(self, u: Floats) -> Floats:
        z, root = self._score(u), math.sqrt(2)
        ratio = special.erfcx((z - self.sigma) / root) / special.erfcx(z / root)
        return np.where(z < -8, np.exp(self.mu + self.sigma**2 / 2) - u, u * (ratio - 1))

    def _score(self, x: Floats) -> Floats:
        return (np.log(np.maximum(x, 0)) - self.mu) / self.sigma
