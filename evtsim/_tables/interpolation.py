"""Local polynomial interpolation on a table's axis, as weights on the nearby nodes."""

from bisect import bisect_right
from collections.abc import Sequence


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
