"""P(X > x) = exp(-(x / scale)^shape) for x > 0. xi = 0."""

import numpy as np
from scipy import special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Weibull(Family):
    shape: Positive
    scale: Positive = 1.0

    def tail_index(self) -> float:
        return 0.0

    def threshold(self) -> float | None:
        return 0.0 if self.shape == 1 else None

    def upper_quantile(self, p: Floats) -> Floats:
        return self.scale * (-np.log(p)) ** (1 / self.shape)

    def lower_quantile(self, p: Floats) -> Floats:
        return self.scale * (-np.log1p(-p)) ** (1 / self.shape)

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def mean_excess(self, u: Floats) -> Floats:
        a = 1 / self.shape
        above = self.scale * special.gamma(1 + a) * special.gammaincc(a, self._hazard(u))
        return above / self.survival(u) - np.minimum(u, 0)

    def _hazard(self, x: Floats) -> Floats:
        return (np.maximum(x, 0) / self.scale) ** self.shape
