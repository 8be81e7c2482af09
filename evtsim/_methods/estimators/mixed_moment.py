"""The mixed moment estimator, for any xi, from Hill's estimate and the mean of X(k + 1) / X(i).

The tail extrapolates as the moment estimator's does.
"""

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import log_moments, ranked
from evtsim._methods.estimators.moment import Moment
from evtsim._methods.method import Integers


class MixedMoment(Moment):
    title = "mixed moment"
    source = "Fraga Alves, Gomes, de Haan and Neves (2009)"

    def formula(self, samples: Samples, k: Integers) -> Floats:
        top = samples.top[:, : k.max() + 1]
        # 1 - mean(X(k + 1) / X(i)), as a sum of positive terms so that nothing cancels.
        steps = np.arange(1, top.shape[1]) * ((top[:, :-1] - top[:, 1:]) / top[:, :-1] / top[:, 1:])
        sums = np.take_along_axis(np.cumsum(steps, axis=1), k - 1, axis=1)
        shortfall = ranked(samples, k + 1) * sums / k
        ratio = (log_moments(samples, k)[0] - shortfall) / shortfall**2 - 1
        distinct = samples.top[:, :1] > ranked(samples, k)
        return np.where(distinct, ratio / (1 + 2 * np.minimum(ratio, 0)), np.nan)

    def variance(self, xi: Floats) -> Floats:
        return np.where(xi < 0, super().variance(xi), (1 + xi) ** 2)
