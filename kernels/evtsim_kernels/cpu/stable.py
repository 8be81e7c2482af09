"""Stable draws. `evtsim_kernels.stable_plan` has the method."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import exp_and_expm1, log_unchecked, sin
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    SINGLES,
    iota,
    load,
    maximum,
    minimum,
    select,
    splat,
    sqrt,
    store,
)
from evtsim_kernels.stable_plan import SMALL_ALPHA, StablePlan
from evtsim_kernels.streams import Key

_BLOCK = 512


def stable(
    plan: StablePlan, key: Key, start: int, count: int, size: int, first: int = 0
) -> NDArray[np.float64]:
    """Values `first` to `first` + `size` - 1 of each of `count` paths from `start`."""
    out = np.empty((count, size))
    _fill(plan, key, start, first, out)
    return out


@inline
def _factor_and_base(plan: StablePlan, p: Any, w: Any) -> tuple[Any, Any]:
    """What multiplies E, and the number of which E is a power."""
    sign = select(p < 0.5, 1.0, -1.0)
    q = minimum(p, 1.0 - p)
    sin_y, cos_y = sin(math.pi * q), sin(math.pi * (0.5 - q))
    half = sin((math.pi / 2 * plan.e) * q)
    versine_ey = 2.0 * half * half
    sin_ey, cos_ey = 2.0 * half * sqrt(1.0 - half * half), 1.0 - versine_ey
    sin_ay, cos_ay = sin_y * cos_ey - cos_y * sin_ey, cos_y * cos_ey + sin_y * sin_ey
    if plan.alpha < SMALL_ALPHA:
        sin_ay = sin((math.pi * plan.alpha) * q)
    tau = sign * plan.tau
    a, c = (1.0 + sign * plan.beta) * plan.sine, plan.cosine - tau * plan.sine
    inverse = 1.0 / (w * sin_y)
    base = maximum((a * cos_ey + c * sin_ey) * inverse, 1e-300)
    cosecant = w * inverse
    if plan.expanded:
        small = plan.versine * sin_ay + sin_y * versine_ey + cos_y * sin_ey
        return sign * (a * cos_ay - plan.cosine * sin_ay - tau * small) * cosecant, base
    return sign * (a * cos_ay - c * sin_ay) * cosecant, base


@inline
def _transform(plan: StablePlan, p: Any, w: Any, out: Any) -> None:
    """Fill `out` from uniforms `p` and exponentials `w`, which are overwritten."""
    for at in range(0, out.size, DOUBLES):
        factor, base = _factor_and_base(plan, load(p, at, DOUBLES, 0.5), load(w, at, DOUBLES, 0.5))
        store(p, at, factor)
        store(w, at, base)
    for at in range(0, out.size, DOUBLES):
        logarithm = log_unchecked(load(w, at, DOUBLES, 0.5))
        store(w, at, (plan.e / plan.alpha) * logarithm + plan.log_scale)
    for at in range(0, out.size, DOUBLES):
        power, power_less_one = exp_and_expm1(load(w, at, DOUBLES, 0.5))
        value = load(p, at, DOUBLES, 0.5) * power
        if plan.expanded:
            value += plan.tau * power_less_one
        elif plan.s0:
            value -= plan.tau
        store(out, at, value)


@kernel
def _fill(plan: StablePlan, key: Key, start: int, first: int, out: Any) -> None:
    # Short loops over a block let the CPU overlap iterations, which one long loop does not.
    p, w = np.empty(_BLOCK), np.empty(_BLOCK)
    for row in range(out.shape[0]):
        path = random.words(key, splat(start + row, SINGLES))
        for block in range(0, out.shape[1], _BLOCK):
            size = min(_BLOCK, out.shape[1] - block)
            for at in range(0, size, SINGLES):
                even = iota(first + block + at, SINGLES) << 1
                store(p, at, random.uniform(random.words(path, even)))
                store(w, at, random.uniform(random.words(path, even + 1)))
            for at in range(0, size, DOUBLES):
                store(w, at, -log_unchecked(load(w, at, DOUBLES, 0.5)))
            _transform(plan, p, w, out[row, block : block + size])
