"""Whole replicates of a coverage study, on a generalised Pareto law with xi known."""

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.reference.order import probabilities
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
    k = first + low.size - 1
    depth = np.log(probabilities(key, start, count, n, k))
    depth = depth[:, -1:] - depth  # in units of the last threshold's scale
    scales = np.exp(xi * depth)
    steps = depth[:, :-1] - depth[:, 1:]
    spacings = scales[:, 1:] * (np.expm1(xi * steps) / xi if xi else steps)
    above = np.arange(1, k)
    means = np.cumsum(above * spacings, axis=1) / above
    rho = ((1 - xi) * means / scales[:, 1:])[:, first - 2 :]
    return np.column_stack([(rho / low).min(axis=1), (rho / high).max(axis=1), rho[:, 0]])
