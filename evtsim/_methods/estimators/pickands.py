"""Pickands' estimator, for any xi, from X(m), X(2m) and X(4m) with m = k // 4."""

import math
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._laws.gpd import excess_at
from evtsim._methods.estimator import ClosedForm, ranked
from evtsim._methods.method import Fits, Integers

_LN2 = math.log(2)


class Pickands(ClosedForm):
    title = "Pickands"
    source = "Pickands (1975)"
    least_k = 4

    def formula(self, samples: Samples, k: Integers) -> Floats:
        first, second, fourth = (ranked(samples, times * (k // 4)) for times in (1, 2, 4))
        return np.log2((first - second) / (second - fourth))

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return np.sqrt((2 ** (2 * xi + 1) + 1) / (k // 4)) / (2 * _LN2 * excess_at(_LN2, xi))

    def scale(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        """The scale that puts X(2m) where it belongs."""
        rank = 2 * (k // 4)
        excess = ranked(samples, rank) - ranked(samples, k + 1)
        return excess / excess_at(np.log((k + 1) / rank), xi)

    def scale_moments(self, fits: Fits) -> tuple[Any, Any]:
        # The hazard of X(2m) has the variance 1 / k, and moves the log of its excess by `growth`.
        xi, median = fits.xi, excess_at(_LN2, fits.xi)
        growth, slope = 2**xi / median, np.log(excess_at(_LN2, xi + 1e-6) / median) / 1e-6
        shared, variance = growth * (xi - growth) / _LN2, fits.k * fits.xi_se**2
        return growth**2 - 2 * slope * shared + slope**2 * variance, shared - slope * variance
