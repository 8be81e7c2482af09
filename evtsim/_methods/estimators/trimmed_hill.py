"""Hill's estimator without the `trim` largest values, which may be outliers.

It is the mean of i ln(X(i) / X(i + 1)) over trim < i <= k, which stays unbiased for Pareto's law.
"""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from evtsim._core.config import whole
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import ClosedForm, log_moments, ranked
from evtsim._methods.method import Integers


class TrimmedHill(ClosedForm):
    title = "trimmed Hill"
    source = "Bhattacharya, Kallitsis and Stoev (2019)"
    assumes = "heavy"
    least_k = 1
    logarithms = True

    trim: Annotated[int, Field(strict=True, ge=0, le=10**12), BeforeValidator(whole)] = 0

    def formula(self, samples: Samples, k: Integers) -> Floats:
        sums = k * log_moments(samples, k)[0]
        if 0 < self.trim < k.max():
            sums -= self.trim * log_moments(samples, np.array([[self.trim]]))[0]
        untied = ranked(samples, np.minimum(self.trim, k) + 1) > ranked(samples, k + 1)
        return np.where(untied, sums / (k - self.trim), np.nan)

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return xi / np.sqrt(k - self.trim)

    def why_undefined(self, top: Floats, k: int) -> tuple[str, str]:
        if k <= self.trim:
            return f"trim = {self.trim} leaves no value", "Use a larger k or a smaller trim."
        return super().why_undefined(top, k)
