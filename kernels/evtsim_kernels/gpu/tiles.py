"""Dealing tiles out to the devices, and copying their values back."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from evtsim_kernels import quantiles
from evtsim_kernels.gpu import device
from evtsim_kernels.pool import spans

_Done = TypeVar("_Done")


class Source(NamedTuple):
    """A stream of paths, whose statistics stay on the device until they are read."""

    cost: int  # of a path, in bridge steps
    statistics: int
    copies: int  # the values that a path gives to each statistic
    tile: Callable[[device.Layout, int], Array]  # from its first path: by statistic, copy and lane


def each_tile(
    work: Callable[[int, int], _Done], total: int, size: int, *, in_order: bool = False
) -> list[_Done]:
    """``work(offset, count)`` on the tiles of `size` that make up `total`, on the devices in turn.

    Each device gets a thread, so that a read from one does not hold up the others, unless the calls
    must come `in_order`. A fresh thread is also outside any trace or mesh of the user's.
    """
    found = device.devices()

    def run(span: tuple[int, int]) -> _Done:
        with settings(), jax.default_device(found[span[0] // size % len(found)]):
            return work(*span)

    pool = ThreadPoolExecutor(1 if in_order else len(found), thread_name_prefix="evtsim")
    try:
        return list(pool.map(run, spans(total, size)))
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def settings() -> Iterator[None]:
    """The settings that the programs are written for. They hold in this thread only."""
    with (
        jax.enable_x64(True),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.transfer_guard("allow"),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
    ):
        yield


def head(array: Array, count: int) -> NDArray[Any]:
    """The first `count` rows, on the host."""
    return np.asarray(array)[:count]


def outside_gaps(
    source: Source, start: int, count: int, gaps: NDArray[np.float64], dtype: Any
) -> list[NDArray[Any]]:
    """Each statistic's values on `count` paths, less those in its gap, with one read a tile."""
    layout = device.layout(source.cost, count)

    def tile(at: int, wanted: int) -> list[NDArray[Any]]:
        return quantiles.outside(np.asarray(source.tile(layout, start + at))[..., :wanted], gaps)

    tiles = each_tile(tile, count, layout.lanes)
    nothing = np.empty(0, dtype)
    return [np.concatenate([nothing, *(tile[row] for tile in tiles)]) for row in range(len(gaps))]
