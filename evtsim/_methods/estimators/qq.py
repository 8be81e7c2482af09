"""The QQ estimator: the least squares slope of ln X(i) against -ln i, over the k largest values."""

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import ClosedForm, log_moments
from evtsim._methods.method import Integers


class QQ(ClosedForm):
    title = "QQ"
    source = "Kratz and Resnick (1996)"
    assumes = "heavy"
    least_k = 2
    logarithms = True

    def formula(self, samples: Samples, k: Integers) -> Floats:
        # By Welford's (1962) updates: ln X(i + 1) lies Hill's estimate at i below the mean so far.
        rank = np.arange(1, k.max())
        hill = log_moments(samples, rank[None])[0]
        score = np.cumsum(rank * np.log1p(1 / rank)) / rank
        weight = rank / (rank + 1) * score
        slopes = np.cumsum(weight * hill, axis=1) / np.cumsum(weight * score)
        slope = np.take_along_axis(slopes, k - 2, axis=1)
        return np.where(slope > 0, slope, np.nan)

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return xi * np.sqrt(2 / k)
