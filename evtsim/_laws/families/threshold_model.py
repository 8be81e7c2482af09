"""Wong and Li's (2010) model: a `bulk`, which takes its own parameters, up to its `p` quantile,
and a generalised Pareto law above.
"""

import functools
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from evtsim._core.config import Positive, Probability, Real
from evtsim._core.data import Floats
from evtsim._laws.bulk_and_tail import ThresholdModel, bulk_quantile
from evtsim._laws.bulks import BULKS
from evtsim._laws.family import Family, floats
from evtsim._laws.gpd import mean_excess_at

_DEFAULTS = {"location": 0.0, "scale": 1.0, "shape": 5.0, "nu": 5.0, "a": 1.0, "c": 5.0}


class ThresholdLaw(Family):
    """A bulk up to its `p` quantile, and a generalised Pareto tail above.

    The defaults are those of Wong and Li's (2010) simulations.
    """

    bulk: Literal["weibull", "exponential", "gamma", "normal", "t", "burr12", "burr3"] = "weibull"
    p: Probability = 0.9
    xi: Real = 0.4
    sigma: Positive = 5.0
    location: Real | None = None
    scale: Positive | None = None
    shape: Positive | None = None
    nu: Positive | None = None
    a: Positive | None = None
    c: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _bulk_defaults(cls, given: Any) -> Any:
        bulk = given.get("bulk", "weibull")
        if not isinstance(bulk, str) or bulk not in BULKS:
            return given
        stated = {name: value for name, value in given.items() if value is not None}
        return {name: _DEFAULTS[name] for name in BULKS[bulk].parameters} | stated

    @model_validator(mode="after")
    def _only_its_own(self) -> Self:
        own = BULKS[self.bulk].parameters
        for name in _DEFAULTS:
            if name not in own and getattr(self, name) is not None:
                raise ValueError(f"The bulk {self.bulk} has no {name}. It takes {', '.join(own)}.")
        if not np.isclose(self.model.tail_probability, 1 - self.p, rtol=1e-6, atol=0):
            raise ValueError(
                f"The bulk's {self.p:g} quantile is beyond what float64 can resolve. "
                "Choose less extreme parameters."
            )
        return self

    @functools.cached_property
    def model(self) -> ThresholdModel:
        parameters = {name: getattr(self, name) for name in BULKS[self.bulk].parameters}
        threshold = float(bulk_quantile(self.bulk, parameters, floats(self.p), floats(1 - self.p)))
        return ThresholdModel(
            bulk=self.bulk, parameters=parameters, threshold=threshold, xi=self.xi, sigma=self.sigma
        )

    def tail_index(self) -> float:
        return self.xi

    def threshold(self) -> float:
        return self.model.threshold

    def upper_quantile(self, p: Floats) -> Floats:
        return self.model.quantile(floats(1 - p), p)

    def survival(self, x: Floats) -> Floats:
        return self.model.tails(x)[1]

    def mean_excess(self, u: Floats) -> Floats:
        excess = u - self.model.threshold
        in_bulk = np.minimum(u, self.model.threshold)
        in_tail = mean_excess_at(excess, self.xi, self.sigma)
        return np.where(excess >= 0, in_tail, self.model.layer(in_bulk) / self.survival(in_bulk))
