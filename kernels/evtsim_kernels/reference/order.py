"""The largest k of n independent values, without drawing the rest: Rényi (1953)."""

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.reference.draws import exponentials
from evtsim_kernels.streams import Key


def probabilities(key: Key, start: int, count: int, n: int, k: int) -> NDArray[np.float64]:
    """Rows of the k smallest of n uniforms, ascending. Entry j uses draws 0 to j of its path."""
    sums = np.cumsum(exponentials(key, start, count, k) / (n - np.arange(k)), axis=1)
    return np.minimum(-np.expm1(-sums), np.nextafter(1.0, 0.0))


def gpd_top(key: Key, start: int, count: int, n: int, k: int, xi: float) -> NDArray[np.float64]:
    """The standard generalised Pareto values with those upper-tail probabilities."""
    depth = -np.log(probabilities(key, start, count, n, k))
    with np.errstate(over="ignore"):
        return np.expm1(xi * depth) / xi if xi else depth
