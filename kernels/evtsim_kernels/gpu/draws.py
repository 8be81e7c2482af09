"""Plain draws, as arrays with a row for each of `count` paths from `start`, and `size` columns.

A tile is a stretch of the flattened array, so one program serves every shape.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.tiles import each_tile, head
from evtsim_kernels.streams import Key

Program = Callable[[int, NDArray[np.uint64]], Array]
"""From the number of lanes and a tile's origin to its values, which `places` locates."""


def bits(key: Key, start: int, count: int, size: int) -> NDArray[np.uint32]:
    """The two words of each draw, on a last axis."""
    packed = filled(functools.partial(_draws, _packed), np.uint64, key, start, count, size)
    return packed.view(np.uint32).reshape(count, size, 2)


def uniforms(key: Key, start: int, count: int, size: int) -> NDArray[np.float64]:
    return filled(functools.partial(_draws, random.uniform), np.float64, key, start, count, size)


def exponentials(key: Key, start: int, count: int, size: int) -> NDArray[np.float64]:
    program = functools.partial(_draws, random.exponential)
    return filled(program, np.float64, key, start, count, size)


def normals(key: Key, start: int, count: int, size: int) -> NDArray[np.float32]:
    """Standard normals, two from each draw."""
    program = functools.partial(_draws, random.normal_pair)
    pairs = filled(program, np.complex64, key, start, count, (size + 1) // 2)
    return pairs.view(np.float32)[:, :size]


def filled(
    program: Program, dtype: Any, key: Key, start: int, count: int, size: int, first: int = 0
) -> NDArray[Any]:
    """The values of `program` in columns `first` to `first` + `size` - 1."""
    out, lanes = np.empty(count * size, dtype), device.layout(1, count * size).lanes

    def fill(at: int, values: int) -> None:
        row, column = divmod(at, size)
        origin = random.origin(key, start + row, column, size, first)
        out[at : at + values] = head(program(lanes, origin), values)

    each_tile(fill, out.size, lanes)
    return out.reshape(count, size)


def places(lanes: int, origin: Array) -> tuple[random.Words, Array]:
    """The path key and the column of each of a tile's values."""
    column, size, first = origin[3:]
    flat = column + lax.iota(np.uint64, lanes)
    rows = lax.div(flat, size)
    return random.path_keys(origin, rows), first + flat - rows * size


@functools.partial(jax.jit, static_argnums=(0, 1))
def _draws(transform: Callable[[random.Words], Array], lanes: int, origin: Array) -> Array:
    return transform(random.threefry(*places(lanes, origin)))


def _packed(words: random.Words) -> Array:
    """Two words side by side, as they lie in little-endian memory."""
    return words[0].astype(np.uint64) | (words[1].astype(np.uint64) << 32)
