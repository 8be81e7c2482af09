"""Local polynomial interpolation in a table, with an estimate of its error."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats


def stencil(nodes: Sequence[float], x: float, size: int = 4) -> tuple[slice, list[float]]:
    """The `size` ascending `nodes` around `x` (fewer on a short axis) and Lagrange's weights."""
    size = min(size, len(nodes))
    first = min(max(bisect_right(nodes, x) - (size + 1) // 2, 0), len(nodes) - size)
    near = nodes[first : first + size]
    weights = []
    for own in near:
        weight = 1.0
        for other in near:
            if other != own:
                weight *= (x - other) / (own - other)
        weights.append(weight)
    return slice(first, first + size), weights


def weights_and_doubt(nodes: Sequence[float], x: float) -> tuple[slice, Floats]:
    """Up to five nodes around `x`, and two rows of weights on them.

    The first row interpolates, by a cubic where the axis is long enough. The second gives the
    difference between the two highest degrees that the nodes allow, which estimates the error.
    """
    window, highest = stencil(nodes, x, 5)
    inner, lower = stencil(nodes, x, max(1, len(highest) - 1))
    rows = np.zeros((2, len(highest)))
    rows[1, inner.start - window.start : inner.stop - window.start] = lower
    rows[0] = rows[1] if len(highest) == 5 else highest
    rows[1] -= highest
    return window, rows


def stencils(nodes: Floats, x: Any, size: int = 4) -> tuple[NDArray[np.intp], Floats]:
    """`stencil` for an array of x. The nodes' indices and weights lie on a new first axis."""
    size, x = min(size, len(nodes)), np.asarray(x)
    first = np.clip(np.searchsorted(nodes, x, side="right") - (size + 1) // 2, 0, len(nodes) - size)
    own = np.arange(size).reshape(-1, *(1,) * x.ndim)
    near = nodes[first + own]
    weights = np.ones(near.shape)
    for turn in range(1, size):
        other = near[np.arange(turn - size, turn)]
        weights *= (x - other) / (near - other)
    return first + own, weights


def blend(values: Any, weights: Floats) -> Floats:
    """The weighted sum over the first axis.

    A matrix product's rounding would depend on how many samples come at once, and this does not.
    """
    weights = weights.reshape(weights.shape + (1,) * (values.ndim - weights.ndim))
    result = values[0] * weights[0]
    for term in range(1, len(weights)):
        result += values[term] * weights[term]
    return np.asarray(result)


def resample(values: Any, nodes: Floats, x: Any) -> Floats:
    """`values`, given at `nodes` along the first axis, at the number or the vector `x`."""
    index, weights = stencils(nodes, x)
    return blend(values[index], weights)
