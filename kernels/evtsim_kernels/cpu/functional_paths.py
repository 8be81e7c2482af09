"""The paths that functionals run over. `evtsim_kernels.paths.process` has the steps.

Each kernel fills one `copy` in `x`, by copy, time and lane, with `SINGLES` paths from `start`.
A row of `streams` has the two keys of a copy, and `origin` the walk's `start` and `start_sd`.
"""

import functools
import math
from typing import Any

import numpy as np

from evtsim_kernels.cpu import random, single
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    SINGLES,
    convert,
    fma,
    iota,
    load,
    maximum,
    minimum,
    select,
    splat,
    sqrt,
    store,
    view,
)
from evtsim_kernels.cpu.source import FUNCTIONS, Source, defined
from evtsim_kernels.paths.process import Step, Walk
from evtsim_kernels.stable_plan import StablePlan, stable_plan
from evtsim_kernels.streams import Key

_NEAREST_ONE = 1e-9  # the S0 form is continuous at alpha = 1, and float32 holds the square of this


def drawing(walk: Walk, real: Any) -> Any:
    """The kernel that draws paths by the walk's steps. Walks with the same step share it."""
    width = walk.coefficients.shape[1]
    return _drawing(walk.step, width, walk.law is None, walk.start_sd != 0, real)


@functools.cache
def _drawing(step: Step, width: int, normal: bool, random_start: bool, real: Any) -> Any:
    coefficients = [Source(f"splat(walk[at, {i}], SINGLES)") for i in range(width)]
    moved = step(FUNCTIONS, Source("x"), Source("z"), coefficients)
    advance = inline(defined(f"def advance(x, z, walk, at): return {moved}", real, {}))

    @inline
    def fixed(origin: Any, key: Key, start: int) -> Any:
        return splat(real(origin[0]), SINGLES)

    @inline
    def drawn(origin: Any, key: Key, start: int) -> Any:
        z, _ = random.normal_pair(random.draw(random.words(key, iota(start, SINGLES)), 0))
        return fma(convert(z, real), origin[1], origin[0])

    begin = drawn if random_start else fixed
    return (
        _with_normal_draws(begin, advance, real) if normal else _with_stable_draws(begin, advance)
    )


def _with_normal_draws(begin: Any, advance: Any, real: Any) -> Any:
    @kernel
    def brownian(
        law: Any, walk: Any, origin: Any, streams: Any, copy: int, start: int, x: Any
    ) -> None:
        keys = random.words((streams[copy, 0], streams[copy, 1]), iota(start, SINGLES))
        here = begin(origin, (streams[copy, 2], streams[copy, 3]), start)
        offset = copy * (len(walk) + 1)
        store(x, offset * SINGLES, here)
        z0, z1 = random.normal_pair(random.draw(keys, 0))
        words = random.draw(keys, 1)
        for pair in range(len(walk) >> 1):
            # Three draws are in flight: one drives two steps, the next becomes normals, and the
            # third is being mixed. Threefry alone would leave the CPU waiting on latency.
            at = np.uint64(2 * pair)  # unsigned, so that indexing checks no sign
            mixed = random.mix(keys, (pair + 2, 0), 0)
            here = advance(here, convert(z0, real), walk, at)
            store(x, (offset + 2 * pair + 1) * SINGLES, here)
            at += np.uint64(1)
            mixed = random.mix(keys, mixed, 1)
            here = advance(here, convert(z1, real), walk, at)
            store(x, (offset + 2 * pair + 2) * SINGLES, here)
            mixed = random.mix(keys, random.mix(keys, mixed, 2), 3)
            z0, z1 = random.normal_pair(words)
            words = random.add_key(keys, random.mix(keys, mixed, 4), 5)

    return brownian


@kernel
def multiply(mixing: Any, copy: int, x: Any) -> None:
    """Multiply a copy's values after the start by a lower triangular matrix, in place.

    Four rows at a time, from the last, share each value that is loaded.
    """
    steps = len(mixing)
    for lane in range(0, SINGLES, DOUBLES):
        first = (copy * (steps + 1) + 1) * SINGLES + lane
        for i in range(steps - 4, -1, -4):
            a = b = c = d = splat(x.dtype.type(0), DOUBLES)
            for j in range(i + 4):
                z, column = load(x, first + j * SINGLES, DOUBLES, 0), np.uint64(j)
                a, b = fma(z, mixing[i, column], a), fma(z, mixing[i + 1, column], b)
                c, d = fma(z, mixing[i + 2, column], c), fma(z, mixing[i + 3, column], d)
            for k, total in enumerate((a, b, c, d)):
                store(x, first + (i + k) * SINGLES, total)


def in_single_precision(law: StablePlan) -> StablePlan:
    """The same law, with constants that `stable` can use."""
    if abs(law.e) < _NEAREST_ONE:
        return stable_plan(1 - _NEAREST_ONE, law.beta, s0=True)
    return law


@inline
def _nearer_end(words: Any) -> tuple[Any, Any]:
    """For a draw's uniform p: min(p, 1 - p) to full precision, and whether p is above 1/2."""
    upper = view(words[0], np.int32) >> 31
    high = convert(view(words[0], np.int32) ^ upper, np.float32)
    low = convert(view((words[1] ^ view(upper, np.uint32)) >> 11, np.int32), np.float32)
    return fma(high, 2.0**-32, fma(low, 2.0**-53, 2.0**-54)), upper < 0


@inline
def _factor_and_exponent(law: StablePlan, signed_q: Any, w: Any) -> tuple[Any, Any]:
    """What multiplies E, and the logarithm of E, as in `evtsim_kernels.stable_plan`."""
    q = maximum(signed_q, -signed_q)
    sign = select(signed_q < 0.0, -1.0, splat(np.float32(1), SINGLES))
    sin_y, cos_y = single.sin(math.pi * q), single.sin(math.pi * (0.5 - q))
    half = single.sin((math.pi / 2 * law.e) * q)
    versine_ey = 2.0 * half * half
    sin_ey, cos_ey = 2.0 * half * sqrt(1.0 - half * half), 1.0 - versine_ey
    sin_ay, cos_ay = sin_y * cos_ey - cos_y * sin_ey, cos_y * cos_ey + sin_y * sin_ey
    tau = sign * law.tau
    # 1 - |beta| is rounded once, since it sets the weight of the lighter tail.
    a = select(signed_q < 0.0, 1 - law.beta, splat(np.float32(1 + law.beta), SINGLES)) * law.sine
    c = law.cosine - tau * law.sine
    inverse = 1.0 / (w * sin_y)
    base = maximum((a * cos_ey + c * sin_ey) * inverse, 1e-36)
    if law.expanded:
        small = law.versine * sin_ay + sin_y * versine_ey + cos_y * sin_ey
        rest = law.cosine * sin_ay + tau * small
    else:
        rest = c * sin_ay
    factor = sign * (a * cos_ay - rest) * (w * inverse)
    return factor, (law.e / law.alpha) * single.log_unchecked(base)


def _with_stable_draws(begin: Any, advance: Any) -> Any:
    @kernel
    def stable(
        law: StablePlan, walk: Any, origin: Any, streams: Any, copy: int, start: int, x: Any
    ) -> None:
        """Each step is drawn in float32, and gets its exponent and its sum in float64."""
        keys = random.words((streams[copy, 0], streams[copy, 1]), iota(start, SINGLES))
        here = begin(origin, (streams[copy, 2], streams[copy, 3]), start)
        offset = copy * (len(walk) + 1)
        store(x, offset * SINGLES, here)
        # Short loops over a few steps let the CPU overlap them, which one long loop does not.
        first, second = np.empty(4 * SINGLES, np.float32), np.empty(4 * SINGLES, np.float32)
        for block in range(0, len(walk), 4):
            for i in range(4):
                q, upper = _nearer_end(random.draw(keys, 2 * (block + i)))
                store(first, i * SINGLES, select(upper, -q, q))
                q, upper = _nearer_end(random.draw(keys, 2 * (block + i) + 1))
                store(second, i * SINGLES, select(upper, -q, q))
            for at in range(0, 4 * SINGLES, SINGLES):
                q = load(second, at, SINGLES, 0)
                u = select(q < 0.0, 1.0 + q, q)
                lost = select(q < 0.0, (u - 1.0) - q, 0.0)
                store(second, at, lost - single.log_unchecked(u))
            for at in range(0, 4 * SINGLES, SINGLES):
                q, w = load(first, at, SINGLES, 0), load(second, at, SINGLES, 0)
                factor, exponent = _factor_and_exponent(law, q, w)
                store(first, at, factor)
                store(second, at, exponent)
            for i in range(4):
                factor = load(first, i * SINGLES, SINGLES, 0)
                exponent = load(second, i * SINGLES, SINGLES, 0)
                n, rest = single.split_exp(minimum(700.0, maximum(-700.0, exponent)))
                if law.expanded:
                    less_one = fma(rest, single.two_to(n), single.two_to(n) - 1.0)
                    whole = fma(factor, rest, factor) * single.two_to(n)
                    move = convert(fma(less_one, law.tau, whole), np.float64)
                else:
                    power = view(convert(n + 1023, np.int64) << 52, np.float64)
                    move = convert(fma(factor, rest, factor), np.float64) * power
                here = advance(here, move, walk, block + i)
                store(x, (offset + block + i + 1) * SINGLES, here)

    return stable
