"""The moments of the logarithms of the k largest values over the threshold, for every k at once.

With s = ln(X(k) / X(k + 1)), the sums of powers grow from k - 1 to k by terms that are all
positive, so nothing cancels, whatever the data's offset.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.elementary import log1p
from evtsim_kernels.cpu.jit import helper, kernel_in_place
from evtsim_kernels.cpu.lanes import DOUBLES, load, select, store


def log_moments(top: NDArray[np.float64], k: Any, order: int) -> NDArray[np.float64]:
    """M1 to M`order`, at most M3, where Mr is the mean of ln(X(i) / X(k + 1))^r over i <= k.

    `top` has descending rows. `k` has one row of values for all, or one for each. The result is
    indexed by (r - 1, row, position in k), and is NaN unless X(k + 1) is positive.
    """
    k = np.require(k, np.int64, ["C", "W"])
    if not 0 < k.min() <= k.max() < top.shape[1]:
        raise ValueError(f"k must be from 1 to {top.shape[1] - 1}")
    out = np.empty((order, len(top), k.shape[1]))
    _log_moments(np.require(top, np.float64, ["C", "W"]), k, np.empty((3, k.max())), out)
    return out


@helper
def log_spacings(top: Any, count: int, out: Any) -> None:
    """Set out[i] = ln(X(i + 1) / X(i + 2)) for i < count, or NaN unless both are positive."""
    for at in range(0, count, DOUBLES):
        upper, lower = load(top, at, DOUBLES, 1.0), load(top, at + 1, DOUBLES, 1.0)
        store(out, at, select(lower > 0.0, log1p((upper - lower) / lower), np.nan))


@helper
def running_sums(sums: Any, count: int, order: int) -> None:
    """Turn the log spacings in sums[0] into k Mr at sums[r - 1, k - 1], for k up to `count`."""
    first = second = third = 0.0
    for i in range(count):
        s = sums[0, i]
        step = (i + 1) * s
        if order > 1:
            third += s * (3 * second + s * (3 * first + step))
            second += s * (2 * first + step)
            sums[1, i], sums[2, i] = second, third
        first += step
        sums[0, i] = first


@kernel_in_place
def _log_moments(top: Any, k: Any, sums: Any, out: Any) -> None:
    for row in range(top.shape[0]):
        log_spacings(top[row], sums.shape[1], sums[0])
        running_sums(sums, sums.shape[1], out.shape[0])
        own = k[row % k.shape[0]]
        for r in range(out.shape[0]):
            for j in range(own.size):
                out[r, row, j] = sums[r, own[j] - 1] / own[j]
