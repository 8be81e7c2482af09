"""The generalised Pareto fit by probability-weighted moments, at the plotting positions
(j - 0.35) / m. It suits small samples with xi from 0 to 0.4, and can never exceed 1.
"""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import GpdEstimator
from evtsim._methods.method import Fits, Integers

ENDPOINT_TOO_LOW = "The fitted tail ends below the sample's maximum. Use method 'mle'."


class WeightedMoments(GpdEstimator):
    title = "probability-weighted moment"
    source = "Hosking and Wallis (1987)"
    notes: ClassVar[dict[str, str]] = {
        "no_variance": "For xi >= 1/2 the estimate has no standard error and is biased downwards: "
        "it cannot exceed 1. Use method 'mle'.",
        "endpoint_too_low": ENDPOINT_TOO_LOW,
    }

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, Floats]:
        m = np.count_nonzero(excesses, axis=1)
        upper = np.arange(excesses.shape[1]) + 0.35
        # Sums in order, which the zeros at a row's end cannot change.
        mean, weighted = (np.cumsum(y, axis=1)[:, -1] / m for y in (excesses, upper * excesses))
        ratio = mean / (mean - 2 * weighted / m)
        xi = np.where(excesses[:, 0] > excesses[np.arange(m.size), m - 1], 2 - ratio, np.nan)
        variance = (1 - xi) * (2 - xi) ** 2 * (1 - xi + 2 * xi**2) / _denominator(xi)
        return xi, 2 * weighted / m * ratio, np.sqrt(variance / m)

    def at(self, samples: Samples, k: Integers) -> Fits:
        fits = super().at(samples, k)
        assert fits.sigma is not None
        short = fits.xi * (samples.top[:, 0] - fits.threshold) + fits.sigma < 0
        flags = {"no_variance": fits.xi >= 0.5, "endpoint_too_low": short}
        return dataclasses.replace(fits, flags=flags)

    def scale_moments(self, fits: Fits) -> tuple[Any, Any]:
        xi, below = fits.xi, _denominator(fits.xi)
        variance, covariance = np.polyval([-2, 11, -18, 7], xi), np.polyval([2, -7, 6, -2], xi)
        return variance / below, (2 - xi) * covariance / below


def _denominator(xi: Floats) -> Floats:
    return np.where(xi < 0.5, (1 - 2 * xi) * (3 - 2 * xi), np.nan)
