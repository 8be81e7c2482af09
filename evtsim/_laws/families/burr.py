"""Burr's type XII: P(X > x) = (1 + x^c)^-d. xi = 1/(cd)."""

import numpy as np
from scipy import special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Burr(Family):
    c: Positive
    d: Positive

    def tail_index(self) -> float:
        return 1 / (self.c * self.d)

    def upper_quantile(self, p: Floats) -> Floats:
        return np.expm1(-np.log(p) / self.d) ** (1 / self.c)

    def lower_quantile(self, p: Floats) -> Floats:
        return np.expm1(-np.log1p(-p) / self.d) ** (1 / self.c)

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self.d * np.log1p(np.maximum(x, 0) ** self.c))

    def mean_excess(self, u: Floats) -> Floats:
        a, b = self.d - 1 / self.c, 1 / self.c
        share = special.betainc(a, b, 1 / (1 + np.maximum(u, 0) ** self.c))
        return b * special.beta(a, b) * share / self.survival(u) - np.minimum(u, 0)
