"""The generalised Pareto fit by maximum product of spacings, for any xi."""

from typing import Any

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import GpdEstimator


class Spacings(GpdEstimator):
    title = "spacings"
    source = "Cheng and Amin (1983)"

    def microseconds(self, n: int, k: Any) -> float:
        return 5.0 * k

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, None]:
        from evtsim._tail.spacings import spacings_rows

        xi, sigma, _ = spacings_rows(excesses, samples.backend)
        return xi, sigma, None
