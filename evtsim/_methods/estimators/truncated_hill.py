"""Hill's estimator for a Pareto tail that may be cut off at an unknown point.

Its quantiles are those of Beirlant, Fraga Alves and Gomes (2016), and have no intervals.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._laws.gpd import excess_at
from evtsim._methods.estimator import ClosedForm, log_moments, ranked
from evtsim._methods.method import Fits, Integers
from evtsim._tail.excess import log_ratio
from evtsim._tail.fitted import Tails

_NEWTON_STEPS = 5  # from a start that is within 5%
_DRIFT = 2.58  # standard errors


@dataclass(frozen=True, kw_only=True)
class _TruncatedTails(Tails):
    """Pareto tails that have lost the top `odds` of their probability."""

    odds: Any

    def quantile(self, upper: Any) -> Any:
        return self.threshold * ((self.odds + self.share) / (self.odds + upper)) ** self.xi

    def shortfall(self, upper: Any) -> Any:
        with np.errstate(all="ignore"):
            reach = excess_at(np.log1p(upper / self.odds), self.xi - 1)
            return self.quantile(upper) * (1 + self.odds / upper) * reach


class TruncatedHill(ClosedForm):
    title = "truncated Hill"
    source = "Aban, Meerschaert and Panorska (2006)"
    assumes = "heavy"
    least_k = 3
    logarithms = True

    def formula(self, samples: Samples, k: Integers) -> Floats:
        # With z = span / (2 xi), the likelihood equation is coth z - 1 / z = y.
        span = _span(samples, k)
        y = 1 - 2 * log_moments(samples, k)[0] / span
        z = np.where(y > 0, y * (3 - y * y) / (1 - y * y), np.nan)
        for _ in range(_NEWTON_STEPS):
            value = np.where(z < 0.01, z / 3 - z**3 / 45, 1 / np.tanh(z) - 1 / z)
            z -= (value - y) * z * z / _information(z)
        return span / (2 * z)

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return xi / np.sqrt(k * _information(_span(samples, k) / (2 * xi)))

    def at(self, samples: Samples, k: Integers) -> Fits:
        fits, share = super().at(samples, k), (k + 1) / (samples.n + 1)
        kept = np.exp(-_span(samples, k[:, None])[:, 0] / fits.xi)
        odds = np.maximum((share * kept - 1 / (samples.n + 1)) / (1 - kept), 0)
        return dataclasses.replace(fits, share=share, more={"odds": odds})

    def tails(self, fits: Fits) -> Tails:
        return _TruncatedTails(**vars(super().tails(fits)), odds=fits.more["odds"])

    def scale_moments(self, fits: Fits) -> tuple[Any, Any]:
        return np.nan, np.nan

    def doubts(self, top: Floats, k: int) -> Iterator[str]:
        """A Pareto tail that is cut off looks light too, but its estimate is sharp, and holds
        further into the sample."""
        ks = np.minimum([k, 4 * k], np.count_nonzero(top > 0) - 1)
        ((xi, deeper),), ((error, _),) = self.path(Samples.of_top(top), ks)
        if not (error < xi / 2 and abs(deeper - xi) < _DRIFT * error):
            yield from super().doubts(top, k)

    def why_undefined(self, top: Floats, k: int) -> tuple[str, str]:
        if top[0] > top[k] > 0:
            return (
                "the logarithms of the top values lie nearer to their maximum than to the "
                "threshold, as those of no Pareto law do",
                "Use a larger k, or method 'mle' for a bounded tail.",
            )
        return super().why_undefined(top, k)


def _span(samples: Samples, k: Integers) -> Floats:
    return log_ratio(samples.top[:, :1], ranked(samples, k + 1))


def _information(z: Floats) -> Floats:
    """The share of Hill's information that truncation leaves."""
    return np.where(z < 0.01, z * z / 3 - z**4 / 15, 1 - (z / np.sinh(z)) ** 2)
