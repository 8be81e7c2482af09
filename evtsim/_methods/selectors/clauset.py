"""The k at which the fitted Pareto law has the least Kolmogorov-Smirnov distance from the tail.

This k stays a random share of n even for Pareto data, so the usual standard error of Hill's
estimate does not hold at it (Drees, Janssen, Resnick and Wang, 2020).
"""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from evtsim._core.config import Count
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._distance import Nearest, scanner
from evtsim._methods.selectors._logarithmic import moment_paths
from evtsim._tail.excess import log_ratio
from evtsim_kernels.cpu.elementary import exp
from evtsim_kernels.cpu.jit import inline
from evtsim_kernels.cpu.lanes import DOUBLES, absolute, load


class MinimumDistance(Nearest):
    """It tries each k from `min_k` on whose threshold splits no tied values."""

    title = "minimum distance"
    source = "Clauset, Shalizi and Newman (2009)"
    distance_name = "Kolmogorov-Smirnov distance"
    notes: ClassVar[dict[str, str]] = Nearest.notes | {
        "undefined": "No k from min_k = {min_k} on has a positive threshold that splits no tied "
        "values. Lower min_k.",
        "at_floor": "k = {k} is the smallest candidate, so min_k may decide the threshold.",
    }

    min_k: Annotated[Count, Field(ge=2)] = 10

    def microseconds(self, n: int, k: Any) -> float:
        return 0.06 * n

    def search(self, samples: Samples, positive: Integers) -> Choices:
        k = super().search(samples, positive).k
        return Choices(k=k, flags={"at_floor": k == self.min_k})

    def distances(self, samples: Samples, positive: Integers, ks: Integers, prune: bool) -> Floats:
        top, hill = samples.top, moment_paths(samples)[0]
        hill[top[:, :-1] == top[:, 1:]] = hill[:, : self.min_k - 1] = np.nan
        depths, middles = log_ratio(top[:, :1], top), np.arange(0.5, samples.n)
        out = np.full(hill.shape, np.nan)
        _scan(depths, middles, hill, 0 * positive, ks, False, prune, np.empty(DOUBLES), out)
        return out


@inline
def _gaps(depths: Any, middles: Any, k: int, xi: float, at: int) -> Any:
    """How far the fitted survival at X(i) lies from the farther of (i - 1) / k and i / k."""
    survival = exp((load(depths, at, DOUBLES, 0.0) - depths[k]) * (1 / xi))
    return absolute(survival - load(middles, at, DOUBLES, 0.0) * (1 / k)) + 0.5 / k


_scan = scanner(_gaps)
