"""Dealing tiles out to the devices, and copying back only what is wanted of them."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from evtsim_kernels.gpu import device
from evtsim_kernels.pool import spans

_Done = TypeVar("_Done")
_SMALL_COPY = 2**17  # bytes that are not worth cutting short


def each_tile(work: Callable[[int, int], _Done], total: int, size: int) -> list[_Done]:
    """``work(offset, count)`` on the tiles of `size` that make up `total`, on the devices in turn.

    Each device gets a thread, since a loop on a GPU holds up its caller. A fresh thread is also
    outside any trace or mesh of the user's. `work` must return NumPy arrays.
    """
    found = device.devices()

    def run(span: tuple[int, int]) -> _Done:
        with settings(), jax.default_device(found[span[0] // size % len(found)]):
            return work(*span)

    pool = ThreadPoolExecutor(len(found), thread_name_prefix="evtsim")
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
    """The first `count` rows, on the host. Cutting to `count` itself would compile every time."""
    if array.nbytes > _SMALL_COPY and 4 * count <= len(array):
        array = next(part for part in _heads(array) if len(part) >= count)
    return np.asarray(array)[:count]


def outside(values: Array, count: int, gap: NDArray[np.float64]) -> NDArray[Any]:
    """The values of the first `count` paths (rows) that are not strictly inside `gap`."""
    packed, kept = _pack(values, np.int32(count), gap.astype(values.dtype))
    return head(packed, int(kept))


def joined(tiles: Sequence[Sequence[NDArray[Any]]], rows: int, dtype: Any) -> list[NDArray[Any]]:
    """Each statistic's values from all the tiles."""
    nothing = np.empty(0, dtype)
    return [np.concatenate([nothing, *(tile[row] for tile in tiles)]) for row in range(rows)]


@jax.jit
def _heads(array: Array) -> list[Array]:
    return [array[: len(array) // share] for share in (256, 64, 16, 4)]


@jax.jit
def _pack(values: Array, count: Array, gap: Array) -> tuple[Array, Array]:
    """The wanted values at the front of an array, and their number. A NaN is never wanted."""
    low, high = gap
    flat, places = values.ravel(), jnp.arange(values.size, dtype=np.int32)
    wanted = (flat >= high) | ((flat <= low) & (low > -np.inf))
    wanted &= places < count * (values.size // len(values))
    ranks = jnp.cumsum(wanted, dtype=np.int32)
    targets = jnp.where(wanted, ranks - 1, values.size + places)
    return jnp.zeros_like(flat).at[targets].set(flat, mode="drop", unique_indices=True), ranks[-1]
