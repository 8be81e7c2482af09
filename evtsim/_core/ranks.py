"""Rules that pick ranks among a sample's order statistics."""

import math

import numpy as np
from numpy.typing import NDArray


def first_rank(k: int, eps: float) -> int:
    """The rank of a band's first point: the ceiling of eps k, and at least 2."""
    return max(2, math.ceil(eps * k * (1 - 1e-12)))  # 0.07 * 100 is just above 7


def thinned(first: int, last: int, points: int) -> NDArray[np.int64]:
    """At most `points` whole numbers from `first` to `last`, evenly spaced on a log scale."""
    return np.unique(np.rint(np.geomspace(first, last, points)).astype(np.int64))
