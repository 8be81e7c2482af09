"""The closed-form tail index estimators at every k, in one pass.

Means, variances and covariances of the logarithms grow by Welford's (1962) updates. Every term
is positive, so nothing cancels, whatever the data's offset.
"""

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._methods.rows import finite, gardes, log_ratio, pickands


def closed_form_path(top: Floats, k: NDArray[np.int64], method: str) -> Floats:
    """The estimate at each `k`, from descending values that reach X(max k + 1)."""
    with np.errstate(all="ignore"):
        if method in ("pickands", "gardes"):
            return finite((pickands if method == "pickands" else gardes)(top, k))
        rank = np.arange(1.0, top.size)
        hill = np.cumsum(rank * log_ratio(top[:-1], top[1:])) / rank
        if method == "hill":
            return finite(np.where(hill > 0, hill, np.nan)[k - 1])
        # The logarithm of X(i + 1) lies hill[i - 1] below the mean of those before it.
        weight = rank / (rank + 1)
        if method == "moment":
            variance = np.cumsum(weight * hill**2)[k - 2] / k
            return finite(hill[k - 1] + 0.5 - hill[k - 1] ** 2 / (2 * variance))
        score = np.cumsum(rank * np.log1p(1 / rank)) / rank
        slope = (np.cumsum(weight * score * hill) / np.cumsum(weight * score**2))[k - 2]
        return finite(np.where(slope > 0, slope, np.nan))
