"""The largest k of n independent values, without drawing the rest: Rényi (1953)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import expm1, log_unchecked
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, iota, load, minimum, splat, store
from evtsim_kernels.streams import Key


def probabilities(key: Key, start: int, count: int, n: int, k: int) -> NDArray[np.float64]:
    """Rows of the k smallest of n uniforms, ascending. Entry j uses draws 0 to j of its path."""
    out = np.empty((count, k))
    _probabilities(key, start, 1.0 / (n - np.arange(k)), out)
    return out


def gpd_top(key: Key, start: int, count: int, n: int, k: int, xi: float) -> NDArray[np.float64]:
    """The standard generalised Pareto values with those upper-tail probabilities."""
    out = probabilities(key, start, count, n, k)
    _gpd_quantiles(float(xi), out.reshape(-1))
    return out


@kernel
def _probabilities(key: Key, start: int, weights: Any, out: Any) -> None:
    for row in range(out.shape[0]):
        values = out[row]
        path = random.words(key, splat(start + row, DOUBLES))
        for at in range(0, values.size, DOUBLES):
            spacings = random.exponential(random.words(path, iota(at, DOUBLES)))
            store(values, at, spacings * load(weights, at, DOUBLES, 0.0))
        running = 0.0
        for at in range(values.size):
            running -= values[at]
            values[at] = running
        for at in range(0, values.size, DOUBLES):
            store(values, at, minimum(-expm1(load(values, at, DOUBLES, 0.0)), 1 - 2.0**-53))


@kernel
def _gpd_quantiles(xi: float, values: Any) -> None:
    for at in range(0, values.size, DOUBLES):
        quantiles = -log_unchecked(load(values, at, DOUBLES, 0.5))
        if xi != 0.0:
            quantiles = expm1(xi * quantiles) * (1 / xi)
        store(values, at, quantiles)
