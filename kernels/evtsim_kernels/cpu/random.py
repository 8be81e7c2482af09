"""The random streams on lanes, for use inside kernels. `evtsim_kernels.streams` has the format.

The generator is Threefry-2x32 with 20 rounds: Salmon, Moraes, Dror and Shaw (2011).
"""

import math
from typing import Any

import numpy as np

from evtsim_kernels.cpu.elementary import log_unchecked
from evtsim_kernels.cpu.jit import inline
from evtsim_kernels.cpu.lanes import convert, fma, minimum, polynomial, sqrt, view

_PARITY = 0x1BD11BDA
_SIGN = 0x80000000
_SQRT_HALF_BITS = 0x3F3504F3

# Minimax fits with errors of about 1e-6: -2 ln(1 + f) / f on [sqrt(1/2) - 1, sqrt(2) - 1], then
# sin(pi x / 2) / x and cos(pi x / 2), in x^2, on [-1, 1].
_LOG = (-2.00000176, 1.00002797, -0.666320537, 0.497935518, -0.409095768, 0.375658195, -0.2442213)
_SINE = (1.57079101, -0.645892841, 0.0794343247, -0.00433308194)
_COSINE = (0.999999953, -1.23369821, 0.253650743, -0.0208106243, 0.00085818877)


@inline
def _round(a: Any, b: Any, rotation: int) -> tuple[Any, Any]:
    a = a + b
    return a, ((b << rotation) | (b >> (32 - rotation))) ^ a


@inline
def add_key(key: Any, pair: Any, stage: int) -> tuple[Any, Any]:
    """Threefry's key injection before stage 0 to 4, or, with 5, after the last."""
    schedule = (key[0], key[1], key[0] ^ key[1] ^ _PARITY)
    return pair[0] + schedule[stage % 3], pair[1] + (schedule[(stage + 1) % 3] + stage)


@inline
def mix(key: Any, pair: Any, stage: int) -> tuple[Any, Any]:
    """Stage 0 to 4 of Threefry. A kernel may put other work between them, to fill the CPU."""
    rotations = (17, 29, 16, 24) if stage % 2 else (13, 15, 26, 6)
    a, b = add_key(key, pair, stage)
    a, b = _round(a, b, rotations[0])
    a, b = _round(a, b, rotations[1])
    a, b = _round(a, b, rotations[2])
    return _round(a, b, rotations[3])


@inline
def threefry(key: Any, low: Any, high: Any) -> tuple[Any, Any]:
    """Two words for the counter (low, high). The key or the counter, or both, are uint32 lanes."""
    pair = mix(key, mix(key, mix(key, (low, high), 0), 1), 2)
    return add_key(key, mix(key, mix(key, pair, 3), 4), 5)


@inline
def words(key: Any, indices: Any) -> tuple[Any, Any]:
    """Threefry at int64 lanes: path keys from a stream key, or draws from a path key."""
    return threefry(key, convert(indices, np.uint32), convert(indices >> 32, np.uint32))


@inline
def draw(keys: Any, index: int) -> tuple[Any, Any]:
    """The words of draw `index` on the paths whose keys are in the lanes."""
    return threefry(keys, index, index >> 32)


@inline
def uniform(pair: Any) -> Any:
    """A float64 in (0, 1) from 53 bits of a draw's words."""
    low = fma(convert(view(pair[1] >> 11, np.int32), np.float64), 2.0**-53, 2.0**-54)
    return minimum(fma(convert(pair[0], np.float64), 2.0**-32, low), 1 - 2.0**-53)


@inline
def exponential(pair: Any) -> Any:
    """A float64 standard exponential from a draw's words."""
    return -log_unchecked(uniform(pair))


@inline
def normal_pair(pair: Any) -> tuple[Any, Any]:
    """Two independent float32 standard normals from a draw's words."""
    a, b = pair
    bits = view(fma(convert(view(a >> 1, np.int32), np.float32), 2.0**-31, 2.0**-32), np.int32)
    exponent = (bits - _SQRT_HALF_BITS) >> 23
    f = view(bits - (exponent << 23), np.float32) - 1.0
    radius = sqrt(fma(convert(exponent, np.float32), -2 * math.log(2), f * polynomial(f, _LOG)))
    # The angle is x quarter turns with |x| <= 1, plus a half turn that flips the radius.
    x = convert(view(b << 1, np.int32), np.float32) * 2.0**-31
    radius = view(view(radius, np.uint32) ^ ((b + 2**30) & _SIGN), np.float32)
    square = x * x
    return radius * polynomial(square, _COSINE), (radius * x) * polynomial(square, _SINE)
