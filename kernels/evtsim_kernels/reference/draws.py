"""Plain draws, as arrays with a row for each of `count` paths from `start`, and `size` columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.streams import Key

_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)


def threefry(key: Any, counter: NDArray[np.uint64]) -> tuple[Any, Any]:
    """Threefry-2x32-20 of Salmon, Moraes, Dror and Shaw (2011). Key and counter broadcast."""
    keys = [np.atleast_1d(np.asarray(word, dtype=np.uint32)) for word in key]
    keys.append(keys[0] ^ keys[1] ^ np.uint32(0x1BD11BDA))
    a: Any = counter.astype(np.uint32) + keys[0]
    b: Any = (counter >> np.uint64(32)).astype(np.uint32) + keys[1]
    for index in range(20):
        rotation = _ROTATIONS[index % 8]
        a += b
        b = ((b << rotation) | (b >> (32 - rotation))) ^ a
        if index % 4 == 3:
            injection = index // 4 + 1
            a += keys[injection % 3]
            b += keys[(injection + 1) % 3] + np.uint32(injection)
    return a, b


def _words(key: Key, start: int, count: int, size: int, first: int = 0) -> tuple[Any, Any]:
    paths = threefry(key, np.arange(start, start + count, dtype=np.uint64)[:, None])
    return threefry(paths, np.arange(first, first + size, dtype=np.uint64))


def bits(key: Key, start: int, count: int, size: int) -> NDArray[np.uint32]:
    """The two words of each draw, on a last axis."""
    return np.stack(_words(key, start, count, size), axis=-1)


def uniforms(key: Key, start: int, count: int, size: int, first: int = 0) -> NDArray[np.float64]:
    """Uniforms from the draws `first`, `first` + 1, ... of each path."""
    a, b = _words(key, start, count, size, first)
    whole = a * 2.0**21 + (b >> 11)
    return np.minimum((whole + 0.5) * 2.0**-53, np.nextafter(1.0, 0.0))


def exponentials(key: Key, start: int, count: int, size: int) -> NDArray[np.float64]:
    return -np.log(uniforms(key, start, count, size))


def normals(key: Key, start: int, count: int, size: int) -> NDArray[np.float32]:
    """Standard normals, two from each draw."""
    a, b = _words(key, start, count, (size + 1) // 2)
    radius = np.sqrt(-2 * np.log(((a >> 1) + 0.5) * 2.0**-31)).astype(np.float32)
    angle = (b.view(np.int32) * (2 * np.pi * 2.0**-32)).astype(np.float32)
    pairs = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
    return pairs.reshape(count, 2 * a.shape[1])[:, :size]
