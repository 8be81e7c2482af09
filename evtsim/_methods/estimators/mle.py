"""The generalised Pareto fit by maximum likelihood, with xi >= -1."""

from typing import Any, ClassVar

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import GpdEstimator
from evtsim._methods.method import Flags
from evtsim._tail.likelihood import NO_INTERIOR_MAXIMUM, likelihood_rows


class Likelihood(GpdEstimator):
    title = "likelihood"
    source = "Smith (1987)"
    notes: ClassVar[dict[str, str]] = {"at_bound": NO_INTERIOR_MAXIMUM, **GpdEstimator.notes}

    def microseconds(self, n: int, k: Any) -> float:
        return 0.2 * k

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, Floats]:
        fits = likelihood_rows(excesses, samples.backend)
        return fits.xi, fits.sigma, fits.xi_se

    def flags(self, xi: Floats) -> Flags:
        return {"at_bound": xi == -1, "no_standard_error": (xi <= -0.5) & (xi > -1)}
