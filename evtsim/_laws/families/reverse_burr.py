"""P(X > x) = (1 + (endpoint - x)^-c)^-d below the endpoint. xi = -1/(cd)."""

import numpy as np
from scipy import special

from evtsim._core.config import Positive, Real
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class ReverseBurr(Family):
    c: Positive
    d: Positive
    endpoint: Real = 1.0

    def tail_index(self) -> float:
        return -1 / (self.c * self.d)

    def upper_quantile(self, p: Floats) -> Floats:
        return self.endpoint - np.expm1(np.abs(np.log(p)) / self.d) ** (-1 / self.c)

    def lower_quantile(self, p: Floats) -> Floats:
        return self.endpoint - np.expm1(-np.log1p(-p) / self.d) ** (-1 / self.c)

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self.d * np.log1p(np.maximum(self.endpoint - x, 0) ** -self.c))

    def mean_excess(self, u: Floats) -> Floats:
        c, d, gap = self.c, self.d, np.maximum(self.endpoint - u, 0)
        return gap / (c * d + 1) * special.hyp2f1(d, 1, d + 1 + 1 / c, 1 / (1 + gap**-c))
