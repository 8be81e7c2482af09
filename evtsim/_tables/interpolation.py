"""Local polynomial interpolation in a table, with an estimate of its error."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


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


def weights_and_doubt(nodes: Sequence[float], x: float) -> tuple[slice, NDArray[np.float64]]:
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
