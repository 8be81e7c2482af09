"""Gardes' double-thresholded estimator, with its thresholds at X(k // 4 + 1) and X(k + 1)."""

from typing import ClassVar

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import ClosedForm, ranked
from evtsim._methods.method import Flags, Integers

BOUNDED_ONLY = (
    "Gardes' estimator assumes a bounded tail: it is negative for any data, heavy-tailed or not."
)


class Gardes(ClosedForm):
    title = "Gardes"
    source = "Gardes (2003)"
    assumes = "bounded"
    least_k = 4
    notes: ClassVar[dict[str, str]] = {
        "bounded_only": f"{BOUNDED_ONLY} Its standard error is too small unless xi is well below "
        "-1/2: the 95% interval covers about 0.86 at xi = -1/2 and 0.53 at -1/3."
    }

    def formula(self, samples: Samples, k: Integers) -> Floats:
        j, maximum = k // 4, samples.top[:, :1]
        ratio = (maximum - ranked(samples, j + 1)) / (maximum - ranked(samples, k + 1))
        return np.where(ratio < 1, np.log(ratio) / np.log(k / j), np.nan)

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return -xi * np.sqrt(1 / (k // 4) - 1 / k) / np.log(k / (k // 4))

    def scale(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        """The estimator takes the maximum for the endpoint."""
        return -xi * (samples.top[:, :1] - ranked(samples, k + 1))

    def flags(self, samples: Samples, k: Integers, xi: Floats) -> Flags:
        return {"bounded_only": np.isfinite(xi)}
