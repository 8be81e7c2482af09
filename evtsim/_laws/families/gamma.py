"""The density is proportional to x^(shape - 1) exp(-x / scale). xi = 0."""

import numpy as np
from scipy import special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Gamma(Family):
    shape: Positive
    scale: Positive = 1.0

    def tail_index(self) -> float:
        return 0.0

    def threshold(self) -> float | None:
        return 0.0 if self.shape == 1 else None

    def upper_quantile(self, p: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, p)

    def lower_quantile(self, p: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, p)

    def survival(self, x: Floats) -> Floats:
        return special.gammaincc(self.shape, np.maximum(x, 0) / self.scale)

    def mean_excess(self, u: Floats) -> Floats:
        share = special.gammaincc(self.shape + 1, np.maximum(u, 0) / self.scale)
        return self.scale * self.shape * share / self.survival(u) - u
