"""A cascade of nested grids, on which only the paths that matter are refined.

Level 0, the root, has about ten times, and each further level has all the times of the one before.
A root path is a matrix times the normals of a randomly shifted Sobol point. The functional's
value on a level puts the path into a stratum. The stratum's intensity says how many paths go on to
the next level for each root path that gets there, so a path is dropped, kept or split. Each child
fills the gaps between its parent's times with Brownian bridges, which gives every level its exact
law. All that comes back is how many children of each stratum landed in each.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_BITS = 32
KEEP, NOISE, FROM_LEFT, FROM_RIGHT = range(4)
"""The columns of `Grids.filling`."""

# The primitive polynomials, as bits, and the first direction numbers of Joe and Kuo (2008).
_SOBOL = (
    *((3, [1]), (7, [1, 3]), (11, [1, 3, 1]), (13, [1, 1, 1]), (19, [1, 1, 3, 3])),
    *((25, [1, 3, 5, 13]), (37, [1, 1, 5, 5, 17]), (41, [1, 1, 5, 5, 5]), (47, [1, 1, 7, 11, 19])),
    *((55, [1, 1, 5, 1, 1]), (59, [1, 1, 1, 3, 11]), (61, [1, 3, 5, 5, 31])),
)


class Grids(NamedTuple):
    """The levels, from the root on. The arrays by level and time are padded to the finest."""

    copies: int  # of the process. A path has the first one's times, then the second's, and so on
    sizes: NDArray[np.int64]  # the number of values in a path on each level
    gaps: NDArray[np.uint32]  # the place at which each gap of the level before begins, and the end
    filling: NDArray[Any]  # how a time's value follows from its gap's ends, and noise
    columns: NDArray[Any]  # the graph's: by variant (there is one), level, time and slot
    constants: NDArray[Any]  # the graph's: by variant and slot


class Root(NamedTuple):
    """The root path is ``factor @ z``, and has the weight ``exp(tilt @ z**2 + offset)``."""

    factor: NDArray[Any]
    tilt: NDArray[np.float32]
    offset: float
    directions: NDArray[np.uint32]  # Sobol's, by bit and normal


class Strata(NamedTuple):
    """By level and stratum. A stratum holds the values above the edge before, up to its own."""

    edges: NDArray[Any]  # the last stratum has none
    intensities: Floats  # the finest level's are not used
    weights: Floats  # of a stratum's children: one over its intensity


class Counts(NamedTuple):
    """What became of some blocks of root paths."""

    weights: Floats  # the sum of the root paths' weights, by block and stratum
    moves: NDArray[np.int32]  # by block, level, parent's stratum (0 for a root) and own stratum
    values: NDArray[Any]  # of the first paths to reach each level, by level and path
    normals: NDArray[np.float32]  # of the first root paths, by normal and path


def filling(coarse: Floats, fine: Floats, copies: int) -> tuple[NDArray[np.intp], Floats]:
    """One level of `Grids.gaps` and `Grids.filling`, for Brownian motion and bridge alike.

    The value at a time is the straight line between its two coarse neighbours plus a bridge over
    that gap, which is KEEP times its value at the time before, plus NOISE times a normal.
    """
    left = np.minimum(np.searchsorted(coarse, fine, "right"), coarse.size - 1) - 1
    low, high = coarse[left], coarse[left + 1]
    before = np.maximum(np.append(0, fine[:-1]), low)
    keep = np.where(fine > low, (high - fine) / (high - before), 0)
    shares = (high - fine) / (high - low), (fine - low) / (high - low)
    gaps = np.searchsorted(left, np.arange(coarse.size)) + fine.size * np.arange(copies)[:, None]
    rows = np.column_stack([keep, np.sqrt(keep * (fine - before)), *shares])
    return gaps.ravel(), np.tile(rows, (copies, 1))


def principal_components(times: Floats, pinned: bool, copies: int) -> Floats:
    """A root's factor, by time and normal, whose first normals move the path most.

    It is the Cholesky factor times a rotation, so it is exact however the times crowd.
    """
    noise = np.sqrt(np.diff(times))
    factor = np.tri(times.size, noise.size, -1) * noise
    if pinned:
        rest = 1 - times
        factor = factor[:, :-1] * rest[:, None] / np.sqrt(rest[:-2] * rest[1:-1])
    rotation = np.linalg.svd(np.sqrt(np.gradient(times))[:, None] * factor)[2].T
    factor = factor @ (rotation * np.where(rotation[:1] < 0, -1, 1))
    return np.einsum("cd,tn->ctnd", np.eye(copies), factor).reshape(copies * times.size, -1)


@functools.cache
def sobol_directions(dimensions: int) -> NDArray[np.uint32]:
    """Sobol's direction numbers, by bit and dimension.

    The dimensions after the table's matter least, and have arbitrary odd numbers: each is still
    stratified on its own.
    """
    rows = [[1] * _BITS]
    for polynomial, first in _SOBOL[: dimensions - 1]:
        numbers, degree = list(first), len(first)
        while len(numbers) < _BITS:
            number = numbers[-degree]
            for lag in range(1, degree + 1):
                number ^= (polynomial >> (degree - lag) & 1) * numbers[-lag] << lag
            numbers.append(number)
        rows.append(numbers)
    bits = np.arange(_BITS, dtype=np.uint64)
    arbitrary = np.random.PCG64(0).random_raw((dimensions - len(rows), _BITS))
    odd = np.vstack([np.array(rows, np.uint64), arbitrary >> (63 - bits) | 1])
    return (odd << (_BITS - 1 - bits)).T.astype(np.uint32, order="C")
