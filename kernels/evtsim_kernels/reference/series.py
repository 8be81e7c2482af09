"""The variables S and T. `evtsim_kernels.series_plan` defines them."""

import numpy as np

from evtsim_kernels.pool import spans
from evtsim_kernels.quantiles import Floats, outside
from evtsim_kernels.reference.draws import exponentials, normals
from evtsim_kernels.series_plan import TERMS
from evtsim_kernels.streams import Key


def series(xi: float, key: Key, start: int, count: int, gaps: Floats) -> list[Floats]:
    """The values of T, and of S too if there is a second gap, that lie outside their gaps."""
    blocks = [_block(xi, key, start + offset, paths) for offset, paths in spans(count, 512)]
    return outside(np.concatenate(blocks, axis=1), gaps)


def _block(xi: float, key: Key, start: int, count: int) -> Floats:
    arrivals = np.cumsum(exponentials(key, start, count, TERMS), axis=1)
    z, last = normals(key, start, count, 2 * TERMS + 1)[:, -1], arrivals[:, -1]
    remainder = z * np.sqrt(last ** (1 - 2 * xi) / (2 * xi - 1))
    s = np.sum(arrivals**-xi, axis=1) - last ** (1 - xi) / (1 - xi) + remainder
    return np.stack([s * arrivals[:, 0] ** xi, s])
