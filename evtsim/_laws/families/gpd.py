"""P(X > x) = (1 + xi (x - mu) / sigma)^(-1/xi)."""

from evtsim._core.config import Positive, Real
from evtsim._laws.family import ParetoFamily


class Gpd(ParetoFamily):
    xi: Real
    sigma: Positive = 1.0
    mu: Real = 0.0

    def form(self) -> tuple[float, float, float]:
        return self.xi, self.mu, self.sigma
