"""Whole replicates of a coverage study, on a generalised Pareto law with xi known.

A lane is a replicate. It walks down its order statistics (Rényi, 1953) and keeps the sum of the
excesses in units of the current threshold's scale, so nothing is stored and nothing cancels.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import exp_and_expm1, expm1, log_unchecked
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, fma, iota, maximum, minimum, splat, store
from evtsim_kernels.streams import Key


def gpd_ratios(
    key: Key,
    start: int,
    count: int,
    n: int,
    xi: float,
    first: int,
    low: NDArray[np.float64],
    high: NDArray[np.float64],
) -> NDArray[np.float64]:
    """For each replicate: the least rho / low, the greatest rho / high, and the first rho.

    rho is M(X(i)) / e(X(i)) on the sample of `order.gpd_top`, and the envelopes `low` and `high`
    belong to the ranks i = `first`, `first` + 1, ...
    """
    out = np.empty((3, count))
    _ratios(key, start, n, float(xi), first, 1 / low, 1 / high, out)
    return out.T


@kernel
def _ratios(
    key: Key, start: int, n: int, xi: float, first: int, over_low: Any, over_high: Any, out: Any
) -> None:
    for at in range(0, out.shape[1], DOUBLES):
        paths = random.words(key, iota(start + at, DOUBLES))
        spent = depth = excesses = greatest = splat(0.0, DOUBLES)
        least = splat(np.inf, DOUBLES)
        for above in range(first - 1 + over_low.size):
            spent = fma(random.exponential(random.draw(paths, above)), -1 / (n - above), spent)
            previous, depth = depth, log_unchecked(-expm1(spent))
            if above == 0:
                continue
            spacing = depth - previous
            if xi != 0.0:
                growth, spacing = exp_and_expm1(xi * spacing)
                excesses, spacing = excesses * growth, spacing * (1 / xi)
            excesses = fma(spacing, float(above), excesses)
            point = above + 1 - first
            if point >= 0:
                rho = excesses * ((1 - xi) / above)
                least = minimum(rho * over_low[point], least)
                greatest = maximum(rho * over_high[point], greatest)
                if point == 0:
                    store(out[2], at, rho)
        store(out[0], at, least)
        store(out[1], at, greatest)
