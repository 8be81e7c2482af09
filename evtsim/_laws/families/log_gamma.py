"""exp(G/alpha), for G gamma of this shape. A Pareto tail times a power of ln x. xi = 1/alpha."""

import numpy as np
from scipy import special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class LogGamma(Family):
    shape: Positive
    alpha: Positive = 1.0

    def tail_index(self) -> float:
        return 1 / self.alpha

    def threshold(self) -> float | None:
        return 1.0 if self.shape == 1 else None

    def upper_quantile(self, p: Floats) -> Floats:
        return np.exp(special.gammainccinv(self.shape, p) / self.alpha)

    def survival(self, x: Floats) -> Floats:
        return special.gammaincc(self.shape, self.alpha * np.log(np.maximum(x, 1)))

    def mean_excess(self, u: Floats) -> Floats:
        share = special.gammaincc(self.shape, (self.alpha - 1) * np.log(np.maximum(u, 1)))
        return np.power(self.alpha / (self.alpha - 1), self.shape) * share / self.survival(u) - u
