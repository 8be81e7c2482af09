"""The threshold model as a law: a bulk up to the threshold, and a generalised Pareto tail."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._laws.body import BodyIntegral
from evtsim._laws.bulks import BULKS
from evtsim._laws.gpd import excess_at, hazard_at, layer_mean


@dataclass(frozen=True, kw_only=True)
class ThresholdModel:
    """F = L up to the threshold u, and L(u) + (1 - L(u)) G(x - u) above (Wong and Li, 2010)."""

    bulk: str
    parameters: Mapping[str, float]
    threshold: float
    xi: float
    sigma: float

    @functools.cached_property
    def tail_probability(self) -> float:
        return float(self._bulk_tails(self.threshold)[1])

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        """P(X <= x) and P(X > x)."""
        lower, upper = self._bulk_tails(np.minimum(x, self.threshold))
        hazard = hazard_at(np.maximum(x - self.threshold, 0) / self.sigma, self.xi)
        return np.minimum(lower - upper * np.expm1(-hazard), 1), upper * np.exp(-hazard)

    def quantile(self, p: Floats, q: Floats) -> Floats:
        """The value with probability `p` below it and `q` = 1 - `p` above."""
        with np.errstate(all="ignore"):
            hazard = np.log(self.tail_probability / q)
            values = np.array(self.threshold + self.sigma * excess_at(hazard, self.xi))
        below = q > self.tail_probability
        values[below] = bulk_quantile(self.bulk, self.parameters, p[below], q[below])
        return values

    def layer(self, start: Floats, width: float = math.inf) -> Floats:
        """The integral of P(X > x) from `start` to `start` + `width`."""
        in_bulk = self._up_to_threshold(start) - self._up_to_threshold(start + width)
        excess = start - self.threshold
        above = np.maximum(width + np.minimum(excess, 0), 0)
        in_tail = layer_mean(np.maximum(excess, 0), above, self.xi, self.sigma)
        return in_bulk + self.tail_probability * in_tail

    @functools.cached_property
    def _up_to_threshold(self) -> BodyIntegral:
        quantile = functools.partial(bulk_quantile, self.bulk, self.parameters)
        return BodyIntegral(self._bulk_survival, quantile, self.threshold)

    def _bulk_survival(self, x: Floats) -> Floats:
        return self._bulk_tails(x)[1]

    def _bulk_tails(self, x: Any) -> tuple[Floats, Floats]:
        return bulk_tails(self.bulk, self.parameters, x)


def bulk_tails(bulk: str, parameters: Mapping[str, Any], x: Any) -> tuple[Floats, Floats]:
    """The bulk's own P(X <= x) and P(X > x)."""
    location, scale, shapes = _standard(bulk, parameters)
    with np.errstate(all="ignore"):
        return BULKS[bulk].tails((np.asarray(x) - location) / scale, *shapes)


def bulk_quantile(bulk: str, parameters: Mapping[str, float], p: Floats, q: Floats) -> Floats:
    """The bulk's own value with probability `p` below it and `q` = 1 - `p` above."""
    location, scale, shapes = _standard(bulk, parameters)
    with np.errstate(all="ignore"):
        return location + scale * BULKS[bulk].quantile(p, q, *shapes)


def _standard(bulk: str, parameters: Mapping[str, float]) -> tuple[float, float, list[float]]:
    shapes = [parameters[name] for name in BULKS[bulk].shapes]
    return parameters.get("location", 0.0), parameters["scale"], shapes
