"""P(X > x) = exp(-x / scale). xi = 0."""

from evtsim._core.config import Positive
from evtsim._laws.family import ParetoFamily


class Exponential(ParetoFamily):
    scale: Positive = 1.0

    def form(self) -> tuple[float, float, float]:
        return 0.0, 0.0, self.scale
