"""Plain draws, as arrays with a row for each of `count` paths from `start`, and `size` columns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import DOUBLES, convert, iota, splat, store, view
from evtsim_kernels.streams import Key


def bits(key: Key, start: int, count: int, size: int) -> NDArray[np.uint32]:
    """The two words of each draw, on a last axis."""
    return _filled(_bits, key, start, count, size).view(np.uint32).reshape(count, size, 2)


def uniforms(key: Key, start: int, count: int, size: int) -> NDArray[np.float64]:
    return _filled(_uniforms, key, start, count, size)


def exponentials(key: Key, start: int, count: int, size: int) -> NDArray[np.float64]:
    return _filled(_exponentials, key, start, count, size)


def normals(key: Key, start: int, count: int, size: int) -> NDArray[np.float32]:
    """Standard normals, two from each draw."""
    return _filled(_normals, key, start, count, (size + 1) // 2).view(np.float32)[:, :size]


def _filled(fill: Callable[..., None], key: Key, start: int, count: int, size: int) -> Any:
    out = np.empty((count, size))
    fill(key, start, out)
    return out


@inline
def _packed(first: Any, second: Any) -> Any:
    """Two 32-bit values side by side, as they lie in little-endian memory."""
    low = convert(view(first, np.uint32), np.uint64)
    return view(low | (convert(view(second, np.uint32), np.uint64) << 32), np.float64)


@kernel
def _bits(key: Key, start: int, out: Any) -> None:
    for row in range(out.shape[0]):
        path = random.words(key, splat(start + row, DOUBLES))
        for at in range(0, out.shape[1], DOUBLES):
            first, second = random.words(path, iota(at, DOUBLES))
            store(out[row], at, _packed(first, second))


@kernel
def _uniforms(key: Key, start: int, out: Any) -> None:
    for row in range(out.shape[0]):
        path = random.words(key, splat(start + row, DOUBLES))
        for at in range(0, out.shape[1], DOUBLES):
            store(out[row], at, random.uniform(random.words(path, iota(at, DOUBLES))))


@kernel
def _exponentials(key: Key, start: int, out: Any) -> None:
    for row in range(out.shape[0]):
        path = random.words(key, splat(start + row, DOUBLES))
        for at in range(0, out.shape[1], DOUBLES):
            store(out[row], at, random.exponential(random.words(path, iota(at, DOUBLES))))


@kernel
def _normals(key: Key, start: int, out: Any) -> None:
    for row in range(out.shape[0]):
        path = random.words(key, splat(start + row, DOUBLES))
        for at in range(0, out.shape[1], DOUBLES):
            first, second = random.normal_pair(random.words(path, iota(at, DOUBLES)))
            store(out[row], at, _packed(first, second))
