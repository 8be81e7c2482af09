"""The variables S and T, a path to a lane. `evtsim_kernels.series_plan` defines them."""

from typing import Any

import numpy as np

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import exp, log_unchecked
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, convert, iota, splat, sqrt, store
from evtsim_kernels.quantiles import Floats, outside
from evtsim_kernels.series_plan import TERMS
from evtsim_kernels.streams import Key


def series(xi: float, key: Key, start: int, count: int, gaps: Floats) -> list[Floats]:
    """The values of T, and of S too if there is a second gap, that lie outside their gaps."""
    out = np.empty((2, count))
    _fill(xi, key, start, out)
    return outside(out, gaps)


@kernel
def _fill(xi: float, key: Key, start: int, out: Any) -> None:
    for first in range(0, out.shape[1], DOUBLES):
        keys = random.words(key, iota(start + first, DOUBLES))
        arrival = total = term = largest = splat(0.0, DOUBLES)
        for index in range(TERMS):
            arrival += random.exponential(random.draw(keys, index))
            term = exp(-xi * log_unchecked(arrival))
            total += term
            if index == 0:
                largest = term
        z = convert(random.normal_pair(random.draw(keys, TERMS))[0], np.float64)
        s = total + term * (z * sqrt(arrival / (2 * xi - 1)) - arrival / (1 - xi))
        store(out[0], first, s / largest)
        store(out[1], first, s)
