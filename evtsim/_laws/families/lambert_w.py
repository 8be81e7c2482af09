"""The upper quantile is p^(-1/2) (1 - 10 ln p): Ghosh and Resnick (2010). xi = 1/2."""

import numpy as np
from scipy import special

from evtsim._core.data import Floats
from evtsim._laws.family import Family


class LambertW(Family):
    def tail_index(self) -> float:
        return 0.5

    def upper_quantile(self, p: Floats) -> Floats:
        return (1 - 10 * np.log(p)) / np.sqrt(p)

    def survival(self, x: Floats) -> Floats:
        x = np.maximum(x, 1)
        return (20 * self._w(x) / x) ** 2

    def mean_excess(self, u: Floats) -> Floats:
        x = np.maximum(u, 1)
        return x + 2 * x / self._w(x) + (x - u)

    @staticmethod
    def _w(x: Floats) -> Floats:
        return special.wrightomega(np.log(x / 20) + 1 / 20)
