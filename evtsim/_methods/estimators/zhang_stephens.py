"""The generalised Pareto fit at the posterior mean of theta = xi / sigma, over a grid.

It needs no search, always exists, and is nearly as efficient as the likelihood's maximum.
"""

import math
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import GpdEstimator
from evtsim_kernels.cpu.elementary import log1p
from evtsim_kernels.cpu.jit import helper, kernel
from evtsim_kernels.cpu.lanes import DOUBLES, load, splat, total


class ZhangStephens(GpdEstimator):
    title = "Zhang-Stephens"
    source = "Zhang and Stephens (2009)"

    def microseconds(self, n: int, k: Any) -> float:
        return 0.002 * k * (20 + math.sqrt(k))

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, None]:
        xi, sigma = out = np.full((2, len(excesses)), np.nan)
        _fit(excesses, np.count_nonzero(excesses, axis=1), out)
        return xi, sigma, None


@helper
def _mean_log(y: Any, m: int, theta: float) -> float:
    sums = splat(0.0, DOUBLES)
    for at in range(0, m, DOUBLES):
        sums += log1p(load(y, at, DOUBLES, 0.0) * theta)
    return total(sums) / m


@kernel
def _fit(excesses: Any, counts: Any, out: Any) -> None:
    for row in range(counts.size):
        y, m = excesses[row], counts[row]
        if m < 2 or y[0] == y[m - 1]:
            continue
        points, quartile = 20 + math.floor(math.sqrt(m)), y[m - (m + 2) // 4]
        highest, weights, mean = -np.inf, 0.0, 0.0
        for j in range(points):
            theta = (math.sqrt(points / (j + 0.5)) - 1) / (3 * quartile) - 1 / y[0]
            xi = _mean_log(y, m, theta)
            height = m * (math.log(theta / xi) - xi - 1)
            if height > highest:
                weights, highest = weights * math.exp(highest - height), height
            if height <= highest:  # it is NaN only at theta = 0
                weights += math.exp(height - highest)
                mean += (theta - mean) * math.exp(height - highest) / weights
        out[0, row] = _mean_log(y, m, mean)
        out[1, row] = out[0, row] / mean
