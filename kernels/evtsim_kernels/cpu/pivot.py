"""How far the exact band's pivot strays. `evtsim_kernels.pivot_plan` has the method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import expm1
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    convert,
    fma,
    iota,
    maximum,
    polynomial,
    select,
    splat,
    store,
)
from evtsim_kernels.pivot_plan import PivotPlan
from evtsim_kernels.streams import Key


def excursions(plan: PivotPlan, key: Key, start: int, count: int) -> NDArray[np.uint8]:
    """For each group of steps (row) and path (column), how many of the bounds the pivot broke."""
    out = np.empty((len(plan.ends), count), dtype=np.uint8)
    _fill(plan, key, start, out)
    return out


@kernel
def _fill(plan: PivotPlan, key: Key, start: int, out: Any) -> None:
    xi, noise, lower, upper = plan.xi, plan.noise, plan.lower, plan.upper
    inverse = 1 / xi
    for at in range(0, out.shape[1], DOUBLES):
        keys = random.words(key, iota(start + at, DOUBLES))
        total = splat(0.0, DOUBLES)
        first = 0
        for group in range(len(plan.ends)):
            worst = splat(0.0, DOUBLES)
            for step in range(first, plan.ends[group]):
                words = random.draw(keys, step)
                if plan.between[step] == 0:
                    drop = random.exponential(words) * noise[step, 0]
                else:
                    z = convert(random.normal_pair(words)[0], np.float64)
                    drop = fma(fma(z, noise[step, 2], noise[step, 1]), z, noise[step, 0])
                growth = expm1(drop * xi)
                passed = drop * polynomial(drop, plan.mean_between) * plan.between[step]
                total += fma(growth, total + plan.above[step] * inverse, passed)
                broken = splat(0.0, DOUBLES)
                for bound in range(lower.shape[1]):
                    outside = (total < lower[step, bound]) | (total > upper[step, bound])
                    broken = select(outside, bound + 1.0, broken)
                worst = maximum(worst, broken)
            store(out[group], at, convert(convert(worst, np.int32), np.uint8))
            first = plan.ends[group]
