"""The random streams, for use inside programs. `evtsim_kernels.streams` has the format.

The generator is Threefry-2x32 with 20 rounds: Salmon, Moraes, Dror and Shaw (2011).
"""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from evtsim_kernels.streams import Key

Words = tuple[Array, Array]

_PARITY = 0x1BD11BDA
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))

# Taylor series of sin(pi x / 2) / x and cos(pi x / 2) in x^2, within 6e-8 on [-1, 1]. The library's
# functions reduce any argument, in a branch that a GPU pays for and a CPU cannot vectorise.
_SINE, _COSINE = (
    tuple((-1) ** (n // 2) * (math.pi / 2) ** n / math.factorial(n) for n in range(first, 13, 2))
    for first in (1, 0)
)


def origin(key: Key, start: int, *more: int) -> NDArray[np.uint64]:
    """A stream, a tile's first path and any more whole numbers, to reach the device in one copy."""
    return np.array([*key, start, *more], np.uint64)


@jax.jit  # traced once for each shape, however often a program draws
def threefry(key: Words, counter: Array) -> Words:
    """Two words for each uint32 or uint64 counter. The key and the counter broadcast."""
    schedule = (*key, key[0] ^ key[1] ^ _PARITY)
    a = counter.astype(np.uint32) + key[0]
    b = (counter.astype(np.uint64) >> 32).astype(np.uint32) + key[1]
    for stage in range(1, 6):
        for rotation in _ROTATIONS[(stage - 1) % 2]:
            a = a + b
            b = ((b << rotation) | (b >> (32 - rotation))) ^ a
        a, b = a + schedule[stage % 3], b + (schedule[(stage + 1) % 3] + stage)
    return a, b


def path_keys(origin: Array, offsets: Array) -> Words:
    """The keys of the paths at these uint64 offsets from the origin's."""
    keys = threefry((origin[0].astype(np.uint32), origin[1].astype(np.uint32)), origin[2] + offsets)
    # In JAX 0.11.0 to 0.12.0, LLVM's vectoriser follows every route through a loop's arithmetic,
    # and their number doubles with each round. It never gets through a key and a draw in one loop.
    # So on the CPU the keys pass through a branch, which is always taken and never fused.
    return lax.platform_dependent(
        keys,
        cpu=lambda same: lax.cond(origin[0] < 2**32, lambda: same, lambda: same[::-1]),
        default=lambda same: same,
    )


def tile_keys(origin: Array, paths: int) -> Words:
    return path_keys(origin, lax.iota(np.uint64, paths))


def uniform(words: Words) -> Array:
    """A float64 in (0, 1) from 53 bits of a draw's words."""
    whole = (words[0].astype(np.int64) << 21) | (words[1] >> 11).astype(np.int64)
    return jnp.minimum((whole.astype(np.float64) + 0.5) * 2.0**-53, 1 - 2.0**-53)


def exponential(words: Words) -> Array:
    return -jnp.log(uniform(words))


def normal_pair(words: Words) -> Array:
    """Two independent float32 standard normals, as the parts of one complex number.

    One array lets a compiler without multiple outputs compute the words only once.
    """
    a, b = words
    radius = jnp.sqrt(-2 * jnp.log((_signed(a >> 1).astype(np.float32) + 0.5) * 2.0**-31))
    # The angle is x quarter turns with |x| <= 1, plus a half turn that flips the radius.
    x = _signed(b << 1).astype(np.float32) * 2.0**-31
    radius = jnp.where(_signed(b + 2**30) < 0, -radius, radius)
    return lax.complex(radius * polynomial(x * x, _COSINE), radius * x * polynomial(x * x, _SINE))


def polynomial(x: Array, coefficients: Sequence[Any]) -> Array:
    """By Horner's rule, with the constant term first."""
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def _signed(word: Array) -> Array:
    return lax.bitcast_convert_type(word, np.int32)
