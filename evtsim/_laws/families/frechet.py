"""P(X <= x) = exp(-x^-alpha) for x > 0. xi = 1/alpha."""

import math

import numpy as np
from scipy import special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Frechet(Family):
    alpha: Positive

    def tail_index(self) -> float:
        return 1 / self.alpha

    def upper_quantile(self, p: Floats) -> Floats:
        return (-np.log1p(-p)) ** (-1 / self.alpha)

    def lower_quantile(self, p: Floats) -> Floats:
        return (-np.log(p)) ** (-1 / self.alpha)

    def survival(self, x: Floats) -> Floats:
        return -np.expm1(-(np.maximum(x, 0) ** -self.alpha))

    def mean_excess(self, u: Floats) -> Floats:
        a = 1 - 1 / self.alpha
        above = math.gamma(a) * special.gammainc(a, np.maximum(u, 0) ** -self.alpha)
        return above / self.survival(u) - u
