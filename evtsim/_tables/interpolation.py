"""Local polynomial interpolation in a table, with an estimate of its error."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats


def stencils(nodes: Floats, x: Any, size: int = 4) -> tuple[NDArray[np.intp], Floats]:
    """The indices of the `size` ascending `nodes` around each x, and Lagrange's weights on them.

    Both lie on a new first axis. A short axis gives all its nodes.
    """
    size, x = min(size, len(nodes)), np.asarray(x)
    left = (size + 1) // 2
    first = nodes[left : len(nodes) - size + left].searchsorted(x, "right")
    own = np.arange(size).reshape(-1, *(1,) * x.ndim)
    near = nodes[first + own]
    others = near[(own.ravel()[1:, None] + own.ravel()) % size]
    return first + own, ((x - others) / (near - others)).prod(axis=0)


def blend(values: Any, weights: Floats) -> Floats:
    """The weighted sum over the first axis.

    A matrix product's rounding would depend on how many samples come at once, and this does not.
    """
    weights = weights.reshape(weights.shape + (1,) * (values.ndim - weights.ndim))
    result = values[0] * weights[0]
    for term in range(1, len(weights)):
        result += values[term] * weights[term]
    return np.asarray(result)


def resample(values: Any, nodes: Floats, x: Any, size: int = 4) -> Floats:
    """`values`, given at `nodes` along the first axis, at the number or the vector `x`."""
    index, weights = stencils(nodes, x, size)
    return blend(values[index], weights)


def weights_and_doubt(nodes: Floats, x: Any) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The indices of up to five nodes around each x, and two sets of weights on them.

    The first set interpolates, by a cubic where the axis is long enough. The second gives the
    difference between the two highest degrees that the nodes allow, which estimates the error.
    """
    index, highest = stencils(nodes, x, 5)
    inner, lower = stencils(nodes, x, max(1, len(index) - 1))
    lower = ((index[:, None] == inner) * lower).sum(axis=1)  # on all the nodes, with a 0 for one
    return index, lower if len(index) == 5 else highest, lower - highest
