"""The generalised Pareto fit by maximum product of spacings, for any xi."""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import GpdEstimator
from evtsim._tail.likelihood import likelihood_rows
from evtsim._tail.spacings import fit_spacings


class Spacings(GpdEstimator):
    title = "spacings"
    source = "Cheng and Amin (1983)"

    def microseconds(self, n: int, k: Any) -> float:
        return 5.0 * k

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, None]:
        start = likelihood_rows(excesses, samples.backend)
        rows = zip(excesses, start.xi, start.sigma, strict=True)
        xi, sigma = np.transpose([fit_spacings(*row) for row in rows])
        return xi, sigma, None
