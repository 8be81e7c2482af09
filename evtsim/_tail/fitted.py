"""Fitted tails and their risk figures, for one fit or for arrays of them.

See McNeil, Frey and Embrechts (2015), Quantitative Risk Management, section 5.2.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._laws.gpd import excess_at, hazard_at, layer_mean


@dataclass(frozen=True, kw_only=True)
class Tails:
    """Tails with P(X > x) = share (1 + xi (x - threshold) / sigma)^(-1/xi) above the threshold.

    The fields are numbers, or arrays that broadcast. Nothing is checked: below the threshold the
    formulas simply go on. `upper` is always a probability of being exceeded.
    """

    threshold: Any
    share: Any
    xi: Any
    sigma: Any

    def survival(self, x: Any) -> Any:
        """P(X > x)."""
        return self.share * np.exp(-hazard_at((x - self.threshold) / self.sigma, self.xi))

    def quantile(self, upper: Any) -> Any:
        """The value that is exceeded with probability `upper`."""
        with np.errstate(all="ignore"):
            return self.threshold + self.sigma * excess_at(np.log(self.share / upper), self.xi)

    def shortfall(self, upper: Any) -> Any:
        """The mean of the values above `quantile(upper)`, which is infinite for xi >= 1."""
        with np.errstate(all="ignore"):
            excess = self.sigma * np.power(self.share / upper, self.xi) / np.subtract(1, self.xi)
            return np.where(self.xi >= 1, np.inf, self.quantile(upper) + excess)

    def endpoint(self) -> Any:
        """The value that is never exceeded, which is infinite for xi >= 0."""
        return self.quantile(np.float64(0))

    def layer(self, retention: Any, limit: Any = np.inf) -> Any:
        """The mean payment, per observation, of a layer of `limit` in excess of `retention`."""
        return self.share * layer_mean(retention - self.threshold, limit, self.xi, self.sigma)


@dataclass(frozen=True, kw_only=True)
class OtherTails(Tails):
    """Tails that are generalised Pareto only in the limit. A subclass gives its own `quantile`."""

    def shortfall(self, upper: Any) -> Any:
        """The mean of the quantile at upper e^(-t), for an exponential t, by Gauss and Laguerre."""
        rate, total = 1 - np.maximum(self.xi, 0), 0.0  # the rate at which the integrand decays
        with np.errstate(all="ignore"):
            for node, weight in zip(*np.polynomial.laguerre.laggauss(16), strict=True):
                # Past e^(-200) the integrand over its decay has long been constant.
                t = np.minimum(node / rate, 200)
                total += weight * self.quantile(upper * np.exp(-t)) * np.exp((rate - 1) * t)
            return np.where(self.xi >= 1, np.inf, total / rate)


@dataclass(frozen=True, kw_only=True)
class GevTails(OtherTails):
    """A power of a generalised extreme value law, which is exceeded at mu with the chance `share`.

    `threshold` is mu. The default share gives the law itself.
    """

    share: Any = -math.expm1(-1)

    def survival(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            hazard = hazard_at((x - self.threshold) / self.sigma, self.xi)
            return -np.expm1(np.log1p(-self.share) * np.exp(-hazard))

    def quantile(self, upper: Any) -> Any:
        with np.errstate(all="ignore"):
            reduced = np.log(np.log1p(-self.share) / np.log1p(-upper))
            return self.threshold + self.sigma * excess_at(reduced, self.xi)


Figure = Callable[[Tails], Any]
"""A risk figure, such as ``lambda tails: tails.quantile(0.001)``."""


def standard(figure: Figure, share: float = GevTails.share) -> Callable[[Any], Any]:
    """A figure of `GevTails` with mu = 0 and sigma = 1, as a function of xi."""
    return lambda xi: figure(GevTails(threshold=0.0, share=share, xi=xi, sigma=1.0))
