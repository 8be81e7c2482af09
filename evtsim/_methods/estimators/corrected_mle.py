"""The generalised Pareto likelihood fit less its bias of order 1 / k.

That is the bias of a small sample, not that of a threshold that is too low.
"""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import GpdEstimator
from evtsim._methods.method import Fits, Integers
from evtsim._tail.likelihood import likelihood_rows

_LOWEST = -0.2  # the correction grows without bound as xi falls to -1/3


class CorrectedLikelihood(GpdEstimator):
    title = "corrected likelihood"
    source = "Giles, Feng and Godwin (2016)"
    notes: ClassVar[dict[str, str]] = {
        "uncorrected": "The correction is not applied, since it needs xi above -0.2 and must "
        "leave a positive scale. This is the plain likelihood estimate.",
        **GpdEstimator.notes,
    }

    def microseconds(self, n: int, k: Any) -> float:
        return 0.2 * k

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, Floats]:
        fits = likelihood_rows(excesses, samples.backend)
        return fits.xi, fits.sigma, fits.xi_se

    def at(self, samples: Samples, k: Integers) -> Fits:
        fits = super().at(samples, k)
        xi, m = fits.xi, fits.share * samples.n
        factor = 1 - (3 + 5 * xi + 4 * xi**2) / (m * (1 + 3 * xi))
        applies = (xi > _LOWEST) & (factor > 0)
        corrected = np.where(applies, xi + (1 + xi) * (3 + xi) / (m * (1 + 3 * xi)), xi)
        return dataclasses.replace(
            fits,
            xi=corrected,
            xi_se=fits.xi_se * (1 + corrected) / (1 + xi),
            sigma=np.where(applies, factor, 1) * fits.sigma,
            flags={**fits.flags, "uncorrected": ~applies & ~np.isnan(xi)},
        )
