"""The coordinates in which the pivot's quantiles are smooth enough to interpolate.

The *depth* of a value is minus the logarithm of the probability that one generalised Pareto value
of mean 1 exceeds it. It stretches the end of a bounded law, where the quantiles of a small count
crowd, and tames a heavy tail. The *deviation* at count j is sqrt(j) ln(depth / depth of 1).
"""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._tables.interpolation import stencils

_NEARLY_ZERO = 1e-100
_ROUNDING = 1e-14  # by which a mean excess at the very end of a bounded law may pass that end


def _nonzero(x: Any) -> Floats:
    """`x`, with a stand-in for zero at which f(x y) / x has reached its limit."""
    return np.where(np.abs(x) > _NEARLY_ZERO, x, _NEARLY_ZERO)


def to_depth(xi: Any, pivot: Any) -> Floats:
    xi = _nonzero(xi)
    return np.asarray(np.log1p(xi * pivot / (1 - xi)) / xi)


def to_deviation(xi: Any, counts: Any, depth: Any) -> Floats:
    return np.asarray(np.sqrt(counts) * np.log(depth / to_depth(xi, 1.0)))


def to_pivot(xi: Any, counts: Any, deviation: Floats) -> Floats:
    """The value of the pivot that has this deviation."""
    xi = _nonzero(xi)
    pivot = np.expm1(np.exp(deviation / np.sqrt(counts)) * -np.log1p(-xi))
    return np.asarray(pivot * ((1 - xi) / xi * (1 + _ROUNDING)))


def spread(xi: Any, counts: Any) -> Floats:
    """A deviation's order of size: steady in the count for xi < 1/2, and growing beyond."""
    power = _nonzero(2 * xi - 1)
    return np.asarray(np.sqrt(1 + np.expm1(power * np.log(counts)) / power))


def warp(xi: Any) -> Floats:
    """The axis for xi. It is stretched around 1/2, where the variance ends, and towards 1."""
    return np.asarray(np.arcsinh((-np.log1p(-np.asarray(xi)) - 0.6) / 0.8))


def unwarp(position: Any) -> Floats:
    return np.asarray(-np.expm1(-0.6 - 0.8 * np.sinh(position)))


def count_nodes(largest: float) -> Floats:
    """Every count to 16, and then three to an octave, up to the first that reaches `largest`."""
    thirds = np.arange(13, max(14, np.ceil(3 * np.log2(largest) - 1e-9) + 1))
    return np.concatenate([np.arange(1.0, 17), np.ceil(2 ** (thirds / 3) - 1e-9)])


def pivots(xi: Floats, deviations: Floats, nodes: Floats, counts: Any) -> Floats:
    """The pivot at `counts`, from deviations (side, row, node) at the count `nodes`.

    `xi` is (side, row). `counts` is one vector for all rows, or has a row for each.
    """
    index, weights = stencils(np.log(nodes), np.log(counts))
    if np.ndim(counts) > 1:
        index = index + len(nodes) * np.arange(len(counts))[:, None]
        deviations = deviations.reshape(len(deviations), -1)
    between = np.take(deviations, index[0], axis=-1) * weights[0]
    for near, weight in zip(index[1:], weights[1:], strict=True):
        between += np.take(deviations, near, axis=-1) * weight
    return to_pivot(xi[..., None], counts, between)
