"""The density is proportional to x^(a - 1) (1 - x)^(b - 1). xi = -1/b."""

import numpy as np
from scipy import special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Beta(Family):
    a: Positive
    b: Positive

    def tail_index(self) -> float:
        return -1 / self.b

    def upper_quantile(self, p: Floats) -> Floats:
        return special.betainccinv(self.a, self.b, p)

    def lower_quantile(self, p: Floats) -> Floats:
        return special.betaincinv(self.a, self.b, p)

    def survival(self, x: Floats) -> Floats:
        return special.betainc(self.b, self.a, np.clip(1 - x, 0, 1))

    def mean_excess(self, u: Floats) -> Floats:
        a, b, gap = self.a, self.b, np.clip(1 - u, 0, 1)
        mean_gap = b / (a + b) * special.betainc(b + 1, a, gap) / special.betainc(b, a, gap)
        return np.where(u >= 1, 0.0, 1 - u - mean_gap)
