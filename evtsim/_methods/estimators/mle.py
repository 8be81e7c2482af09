"""The generalised Pareto fit by maximum likelihood, with xi >= -1.

Its risk figures have profile likelihood intervals. With `interval` "robust", they and xi's
interval allow for a tail that is not yet generalised Pareto.
"""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import GpdEstimator, excesses_over
from evtsim._methods.method import Fits, Flags
from evtsim._tail.fitted import Figure
from evtsim._tail.intervals import LikelihoodFits
from evtsim._tail.likelihood import LEAST_OBSERVED, NO_INTERIOR_MAXIMUM, Censored, likelihood_rows


class Likelihood(GpdEstimator):
    title = "likelihood"
    source = "Smith (1987)"
    notes: ClassVar[dict[str, str]] = {"at_bound": NO_INTERIOR_MAXIMUM, **GpdEstimator.notes}
    censoring = True

    interval: Literal["profile", "robust"] = "profile"

    def microseconds(self, n: int, k: Any) -> float:
        return 0.2 * k + (200 if self.interval == "robust" else 0)

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, Floats]:
        fits = likelihood_rows(excesses, samples.backend, _censored(samples, excesses))
        return fits.xi, fits.sigma, fits.xi_se

    def flags(self, xi: Floats) -> Flags:
        return {"at_bound": xi == -1, "no_standard_error": (xi <= -0.5) & (xi > -1)}

    def explain(self, samples: Samples, fits: Fits, row: int = 0) -> list[str]:
        k = int(fits.k[row])
        if samples.censored is not None and np.sum(~samples.censored[row, :k]) < LEAST_OBSERVED:
            return [
                f"The likelihood estimate is undefined at k = {k}: fewer than {LEAST_OBSERVED} of "
                "those values are not censored. Use a larger k."
            ]
        return super().explain(samples, fits, row)

    def xi_interval(self, samples: Samples, fits: Fits, level: float) -> tuple[Floats, Floats]:
        if self.interval == "profile":
            return super().xi_interval(samples, fits, level)
        return self._with_data(samples, fits).xi_interval(level, self.interval)

    def intervals(
        self, samples: Samples, fits: Fits, figures: Sequence[Figure], level: float
    ) -> list[tuple[Floats, Floats]]:
        return self._with_data(samples, fits).intervals(figures, level, self.interval)

    def _with_data(self, samples: Samples, fits: Fits) -> LikelihoodFits:
        excesses = excesses_over(samples, np.maximum(fits.k, 1), fits.threshold)
        return LikelihoodFits(
            excesses=excesses,
            censored=_censored(samples, excesses),
            tails=self.tails(fits),
            n=samples.n,
            tau=fits.tau,
            key=samples.key,
            start=samples.start,
        )


def _censored(samples: Samples, excesses: Floats) -> Censored:
    return None if samples.censored is None else samples.censored[:, : excesses.shape[1]]
