"""Bootstrap resamples that come out in order, `WIDTH` at a time, each in a lane of its own.

The running sums of m + 1 exponentials, over their total, are m uniforms in order. Each picks a
value from the ordered sample, so nothing is sorted. The width is the same on every CPU, and so
are the resamples.
"""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import log_unchecked
from evtsim_kernels.cpu.jit import helper
from evtsim_kernels.cpu.lanes import convert, fma, iota, load, minimum, splat, store

WIDTH = 16


def room(size: int) -> tuple[Floats, Any]:
    """The arrays `out` and `picks` that `resample` needs, for resamples of up to `size` values."""
    return np.empty((size + 2) * WIDTH), np.empty(WIDTH, np.uint32)


@helper
def resample(values: Any, size: int, key: Any, path: int, group: int, out: Any, picks: Any) -> None:
    """Draw `size` of the ordered `values` for each lane. A lane's i-th is at out[i * WIDTH + lane].

    The random numbers are those of the counters (0, group), (1, group), ... on the stream's `path`.
    """
    keys = random.words(key, splat(path + 0, WIDTH))
    sums = splat(0.0, WIDTH)
    for i in range(0, size + 1, 2):
        first, second = random.threefry(keys, convert(iota(i * WIDTH, WIDTH), np.uint32), group)
        sums -= log_unchecked(fma(convert(first, np.float64), 2.0**-32, 2.0**-33))
        store(out, i * WIDTH, sums)
        sums -= log_unchecked(fma(convert(second, np.float64), 2.0**-32, 2.0**-33))
        store(out, (i + 1) * WIDTH, sums)
    scale = values.size / load(out, size * WIDTH, WIDTH, 0.0)
    for at in range(0, size * WIDTH, WIDTH):
        position = minimum(load(out, at, WIDTH, 0.0) * scale, values.size - 1)
        store(picks, 0, convert(position, np.uint32))
        for lane in range(WIDTH):
            out[np.uint64(at + lane)] = values[picks[lane]]
