"""The generalised Hill estimator, for any xi: Hill's formula on the scores X(j + 1) H(j).

H(j) is Hill's estimate at j. The tail extrapolates as the moment estimator's does.
"""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import log_moments
from evtsim._methods.estimators.moment import Moment
from evtsim._methods.method import Integers


class GeneralisedHill(Moment):
    title = "generalised Hill"
    source = "Beirlant, Vynckier and Teugels (1996)"

    def needs(self, n: int, k: Any) -> int:
        return min(int(np.max(k)) + 2, n)

    def formula(self, samples: Samples, k: Integers) -> Floats:
        rank = np.arange(1, min(k.max() + 2, samples.top.shape[1]))
        scores = np.full((len(samples), k.max() + 1), np.nan)
        hill = log_moments(samples, rank[None])[0]
        scores[:, : rank.size] = np.log(samples.top[:, rank] / samples.top[:, :1] * hill)
        means = np.take_along_axis(np.cumsum(scores, axis=1), k - 1, axis=1) / k
        return means - np.take_along_axis(scores, k, axis=1)

    def variance(self, xi: Floats) -> Floats:
        return np.where(xi < 0, (1 - xi) * (1 + xi + 2 * xi**2) / (1 - 2 * xi), 1 + xi**2)

    def bounded_covariance(self, xi: Floats) -> Floats:
        return 2 * xi / (1 - 2 * xi)

    def why_undefined(self, top: Floats, k: int) -> tuple[str, str]:
        if top[0] == top[1]:
            return "the two largest values are tied", "Use method 'moment'."
        if top[k] > 0 and (top.size == k + 1 or top[k + 1] <= 0):
            return f"it also needs X({k + 2}), which must be positive", "Use a smaller k."
        return super().why_undefined(top, k)
