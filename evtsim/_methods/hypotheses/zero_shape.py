"""The test behind the verdict of `analyze`: the corrected signed root of the likelihood ratio."""

from typing import Annotated, Any

import numpy as np
from scipy import special

from evtsim._core.config import one_of
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.hypothesis import Hypothesis
from evtsim._tail.likelihood import likelihood_rows
from evtsim._tail.profile import root_correction


class ZeroShape(Hypothesis):
    """The `alternative` is "two-sided", "heavy" (xi > 0) or "bounded" (xi < 0)."""

    title = "xi is 0 above the threshold"
    source = "Wilks (1938), with an empirical correction"
    least_k = 20
    no_test = "The test needs a likelihood fit to 20 values above the threshold."

    alternative: Annotated[str, one_of("alternative", ("two-sided", "heavy", "bounded"))] = (
        "two-sided"
    )

    def p_values(self, samples: Samples, k: Any) -> Floats:
        excesses = samples.top[:, :k] - samples.top[:, k : k + 1]
        fits = likelihood_rows(excesses, samples.backend)
        m = np.where(fits.m >= self.least_k, fits.m, np.nan)
        gain = fits.log_likelihood + m * (np.log(excesses.sum(axis=1) / m) + 1)
        root = np.sign(fits.xi) * np.sqrt(2 * np.maximum(gain, 0))
        shift, divisor = root_correction(m)
        root = (root + shift) / divisor
        if self.alternative == "two-sided":
            return 2 * special.ndtr(-np.abs(root))
        return special.ndtr(-root if self.alternative == "heavy" else root)
