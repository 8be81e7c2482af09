"""P(X > x) = x^-alpha for x >= 1. xi = 1/alpha."""

from evtsim._core.config import Positive
from evtsim._laws.family import ParetoFamily


class Pareto(ParetoFamily):
    alpha: Positive

    def form(self) -> tuple[float, float, float]:
        return 1 / self.alpha, 1.0, 1 / self.alpha
