"""``tail: {p:, xi:, sigma:}``: the law up to its p quantile, and a generalised Pareto above."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from evtsim._core import checks
from evtsim._core.config import Probability, Real, Section
from evtsim._laws.family import Family, floats
from evtsim._laws.modifiers import Transform
from evtsim._laws.splice import Spliced


class Join(Section):
    """Where the tail starts (at the `p` quantile, or at `threshold`), its shape and its scale.

    The scale "smooth" keeps the density continuous, and "pareto" makes the tail a power of x.
    """

    p: Probability | None = None
    threshold: Real | None = None
    xi: Real
    sigma: Annotated[Any, PlainValidator(lambda given: _scale(given))] = "smooth"

    @model_validator(mode="after")
    def _starts_once(self) -> Self:
        if (self.p is None) == (self.threshold is None):
            raise ValueError("Say where the tail starts with one of p and threshold.")
        return self


def _scale(given: Any) -> float | str:
    if isinstance(given, str):
        return checks.choice("sigma, unless it is a number,", given, ("smooth", "pareto"))
    return checks.number("sigma", given, 0, ends="()")


class Tail(Transform):
    Value = Join
    stage = 2

    def applied(self, family: Family) -> Family:
        join = self.value
        start = join.threshold if join.p is None else family.upper_quantile(floats(1 - join.p))
        chance = float(family.survival(floats(start)))
        if not (0 < chance < 1 and np.isfinite(start)):
            raise ValueError(f"The tail must start inside the law's range, not at {start:g}.")
        sigma = join.sigma
        if sigma == "pareto":
            sigma = join.xi * start
        elif sigma == "smooth":  # the survival function over the density, which is -dQ / d ln p
            step = 1e-3 * (1 - chance)
            quantiles = family.upper_quantile(chance * np.exp(step * np.array([-2, -1, 1, 2])))
            sigma = quantiles @ np.array([-1, 8, -8, 1]) / (12 * step)
        if not 0 < sigma < math.inf:
            raise ValueError(f"sigma: {join.sigma} gives the scale {sigma:g}. Give a positive one.")
        return Spliced(base=family, start=float(start), chance=chance, xi=join.xi, sigma=sigma)
