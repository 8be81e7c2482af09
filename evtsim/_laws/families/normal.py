"""The normal law with mean mu and standard deviation sigma. xi = 0."""

import math

from scipy import special

from evtsim._core.config import Positive, Real
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Normal(Family):
    mu: Real = 0.0
    sigma: Positive = 1.0

    def centre(self) -> float:
        return self.mu

    def tail_index(self) -> float:
        return 0.0

    def upper_quantile(self, p: Floats) -> Floats:
        return self.mu - self.sigma * special.ndtri(p)

    def survival(self, x: Floats) -> Floats:
        return special.ndtr((self.mu - x) / self.sigma)

    def mean_excess(self, u: Floats) -> Floats:
        z = (u - self.mu) / self.sigma
        return self.sigma * (math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)) - z)
