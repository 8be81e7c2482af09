"""The moment estimator, for any xi, from the first two moments of the logarithms.

The errors are in de Haan and Ferreira (2006), Extreme Value Theory, sections 3.5 and 4.2.
"""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import ClosedForm, log_moments, ranked
from evtsim._methods.method import Fits, Integers


def _formula(first: Any, second: Any) -> Any:
    return first + 0.5 - first * first / (2 * (second - first * first))


def _variance(heavy: Any, bounded: Any) -> Any:
    above = (1 - bounded) * (1 - bounded) * (1 - 2 * bounded) * (1 + bounded * (6 * bounded - 1))
    return heavy * heavy + above / ((1 - 3 * bounded) * (1 - 4 * bounded))


class Moment(ClosedForm):
    title = "moment"
    source = "Dekkers, Einmahl and de Haan (1989)"
    least_k = 2
    logarithms = True
    of_moments = (_formula, _variance)

    def formula(self, samples: Samples, k: Integers) -> Floats:
        untied = samples.top[:, :1] > ranked(samples, k)
        return np.where(untied, _formula(*log_moments(samples, k, 2)), np.nan)

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return np.sqrt(self.variance(xi) / k)

    def variance(self, xi: Floats) -> Floats:
        """k times the asymptotic variance."""
        return _variance(np.maximum(xi, 0), np.minimum(xi, 0))

    def bounded_covariance(self, xi: Floats) -> Floats:
        """k times the covariance of the estimate with the log of Hill's, for xi < 0."""
        return 2 * xi * (1 - xi) / (1 - 3 * xi)

    def scale(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return ranked(samples, k + 1) * log_moments(samples, k)[0] * (1 - np.minimum(xi, 0))

    def scale_moments(self, fits: Fits) -> tuple[Any, Any]:
        xi, shared = fits.xi, self.bounded_covariance(fits.xi)
        covariance = shared - self.variance(xi) / (1 - xi)
        variance = 1 / (1 - 2 * xi) - (shared + covariance) / (1 - xi)
        return np.where(xi < 0, variance, 1), np.where(xi < 0, covariance, xi)
