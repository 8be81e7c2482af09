"""A generalised Pareto law whose shape changes to xi at `threshold`, or at its `p` quantile, with
a continuous density: Northrop and Coleman (2014).
"""

from pydantic import Field

from evtsim._core.config import Positive, Probability, Real
from evtsim._laws.families.gpd import Gpd
from evtsim._laws.family import Family, floats
from evtsim._laws.splice import Spliced


class PiecewiseGpd(Family):
    """Shape `xi_below` and scale `sigma` up to `threshold`, or up to the `p` quantile, and shape
    `xi` above. The density is continuous."""

    xi_below: Real
    xi: Real
    sigma: Positive = 1.0
    start: Positive | None = Field(None, alias="threshold")
    p: Probability | None = None

    def resolved(self) -> Family:
        if (self.p is None) == (self.start is None):
            raise ValueError("Say where the shape changes with one of p and threshold.")
        body = Gpd(xi=self.xi_below, sigma=self.sigma)
        start = self.start or float(body.upper_quantile(1 - floats(self.p)))
        chance, sigma = float(body.survival(floats(start))), self.sigma + self.xi_below * start
        if chance == 0:
            raise ValueError(f"The lower piece never reaches {start:g}. Lower the threshold.")
        return Spliced(base=body, start=start, chance=chance, xi=self.xi, sigma=sigma)
