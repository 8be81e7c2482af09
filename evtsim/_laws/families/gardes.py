"""P(X > x) = (1 + 1 / (10 - x))^-3 for x < 10: Gardes (2003), with a sign repaired. xi = -1/3."""

import numpy as np

from evtsim._core.data import Floats
from evtsim._laws.family import Family


class Gardes(Family):
    def tail_index(self) -> float:
        return -1 / 3

    def upper_quantile(self, p: Floats) -> Floats:
        return 10 - 1 / np.expm1(-np.log(p) / 3)

    def survival(self, x: Floats) -> Floats:
        gap = np.maximum(10 - x, 0)
        return (gap / (1 + gap)) ** 3

    def mean_excess(self, u: Floats) -> Floats:
        # The integral of s^3 / (1 - s)^2 up to r, over r^3. Its closed form cancels at small r.
        gap = np.maximum(10 - u, 0)
        r = gap / (1 + gap)
        series = r * np.polyval([(j + 1) / (j + 4) for j in range(16, -1, -1)], r)
        return np.where(r < 0.1, series, (gap - 3 * np.log1p(gap) + 2 * r + r * r / 2) / r**3)
