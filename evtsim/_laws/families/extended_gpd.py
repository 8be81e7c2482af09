"""A generalised Pareto law G, bent in its body: F = ((1 - base^G) / (1 - base))^kappa, or G^kappa
at base 1.

With base = 1 this is G^kappa, the first family of Naveau, Huser, Ribereau and Hannart (2016).
"""

import math

import numpy as np

from evtsim._core.config import Positive, Real
from evtsim._core.data import Floats
from evtsim._laws.family import Family
from evtsim._laws.gpd import excess_at, hazard_at


class ExtendedGpd(Family):
    xi: Real
    sigma: Positive = 1.0
    kappa: Positive = 1.0
    base: Positive = 1.0

    def tail_index(self) -> float:
        return self.xi

    def threshold(self) -> float | None:
        return 0.0 if self.kappa == self.base == 1 else None

    def upper_quantile(self, p: Floats) -> Floats:
        bend = -math.log(self.base)
        bent = -np.expm1(np.log1p(-p) / self.kappa)
        chance = np.minimum(hazard_at(bent * excess_at(1.0, bend), bend), 1)
        return self.sigma * excess_at(-np.log(chance), self.xi)

    def survival(self, x: Floats) -> Floats:
        bend = -math.log(self.base)
        chance = np.exp(-hazard_at(np.maximum(x, 0) / self.sigma, self.xi))
        bent = np.minimum(excess_at(chance, bend) / excess_at(1.0, bend), 1)
        return -np.expm1(self.kappa * np.log1p(-bent))
