"""How far the exact band's pivot strays. `evtsim_kernels.pivot_plan` has the method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import expm1, log_unchecked
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    convert,
    fma,
    iota,
    load,
    maximum,
    polynomial,
    select,
    splat,
    store,
)
from evtsim_kernels.pivot_plan import PivotPlan
from evtsim_kernels.streams import Key

_BLOCK = 32


def excursions(plan: PivotPlan, key: Key, start: int, count: int) -> NDArray[np.uint8]:
    """For each group of steps (row) and path (column), how many of the bounds the pivot broke."""
    out = np.empty((len(plan.ends), count), dtype=np.uint8)
    _fill(plan, key, start, out)
    return out


@inline
def _prepare(plan: PivotPlan, keys: Any, first: int, drops: Any, growths: Any) -> None:
    """L and xi h for a block of steps. Short loops let the CPU overlap their iterations."""
    noise, size = plan.noise, min(_BLOCK, len(plan.above) - first)
    for slot in range(size):
        words, step = random.draw(keys, first + slot), first + slot
        if plan.between[step] == 0:
            store(drops, slot * DOUBLES, random.uniform(words))
        else:
            store(drops, slot * DOUBLES, convert(random.normal_pair(words)[0], np.float64))
    for slot in range(size):
        x, step = load(drops, slot * DOUBLES, DOUBLES, 0.5), first + slot
        if plan.between[step] == 0:
            drop = log_unchecked(x) * -noise[step, 0]
        else:
            drop = fma(fma(x, noise[step, 2], noise[step, 1]), x, noise[step, 0])
        store(drops, slot * DOUBLES, drop)
    for at in range(0, size * DOUBLES, DOUBLES):
        store(growths, at, expm1(load(drops, at, DOUBLES, 0.0) * plan.xi))


@kernel
def _fill(plan: PivotPlan, key: Key, start: int, out: Any) -> None:
    lower, upper, inverse = plan.lower, plan.upper, 1 / plan.xi
    drops, growths = np.empty(_BLOCK * DOUBLES), np.empty(_BLOCK * DOUBLES)
    for at in range(0, out.shape[1], DOUBLES):
        keys = random.words(key, iota(start + at, DOUBLES))
        total = splat(0.0, DOUBLES)
        first = 0
        for group in range(len(plan.ends)):
            worst = splat(0.0, DOUBLES)
            for step in range(first, plan.ends[group]):
                slot = step % _BLOCK * DOUBLES
                if slot == 0:
                    _prepare(plan, keys, step, drops, growths)
                drop, growth = load(drops, slot, DOUBLES, 0.0), load(growths, slot, DOUBLES, 0.0)
                passed = drop * polynomial(drop, plan.mean_between) * plan.between[step]
                total += fma(growth, total + plan.above[step] * inverse, passed)
                broken = splat(0.0, DOUBLES)
                for bound in range(lower.shape[1]):
                    outside = (total < lower[step, bound]) | (total > upper[step, bound])
                    broken = select(outside, bound + 1.0, broken)
                worst = maximum(worst, broken)
            store(out[group], at, convert(convert(worst, np.int32), np.uint8))
            first = plan.ends[group]
