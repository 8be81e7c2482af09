"""Hill's estimator: the mean of ln(X(i) / X(k + 1)) over the k largest values.

With censoring it is divided by the share of them that are not censored (Beirlant, Guillou, Dierckx
and Fils-Villetard, 2007). That needs censoring to be independent of the values.
"""

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import ClosedForm, log_moments
from evtsim._methods.method import Integers


class Hill(ClosedForm):
    title = "Hill"
    source = "Hill (1975)"
    assumes = "heavy"
    least_k = 1
    logarithms = True
    censoring = True
    of_moments = (lambda first, _: first, lambda heavy, _: heavy * heavy)

    def formula(self, samples: Samples, k: Integers) -> Floats:
        hill = log_moments(samples, k)[0]
        hill[hill == 0] = np.nan
        return hill if samples.censored is None else hill * k / _observed(samples, k)

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return xi * np.sqrt(1 / _observed(samples, k))


def _observed(samples: Samples, k: Integers) -> Integers:
    """How many of the k largest values are not censored."""
    if samples.censored is None:
        return k
    return np.take_along_axis(np.cumsum(~samples.censored, axis=1), k - 1, axis=1)
