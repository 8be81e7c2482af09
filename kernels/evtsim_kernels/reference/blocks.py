"""The variance of the exceedances' rank scores, summed over blocks of time, for each series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


def variance_ratios(series: _Floats, top: _Floats, thresholds: _Floats, blocks: Any) -> _Floats:
    """For each row and threshold: the blocks' sum of squares over the values' own."""
    out = np.ones(thresholds.shape)
    for (row, column), threshold in np.ndenumerate(thresholds):
        above = np.flatnonzero(series[row] > threshold)
        _, level, ties = np.unique(-series[row, above], return_inverse=True, return_counts=True)
        if ties.size > 1:
            logs = np.log(np.arange(1, above.size + 1))
            scores = (np.add.reduceat(logs, np.cumsum(ties) - ties) / ties)[level] - logs.mean()
            out[row, column] = np.sum(np.bincount(blocks[above], scores) ** 2) / np.sum(scores**2)
    return out
