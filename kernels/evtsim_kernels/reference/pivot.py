"""How far the exact band's pivot strays. `evtsim_kernels.pivot_plan` has the method."""

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.pivot_plan import PivotPlan
from evtsim_kernels.reference.draws import exponentials, normals
from evtsim_kernels.streams import Key

_BLOCK_DRAWS = 2**16


def excursions(plan: PivotPlan, key: Key, start: int, count: int) -> NDArray[np.uint8]:
    """For each group of steps (row) and path (column), how many of the bounds the pivot broke."""
    out = np.zeros((len(plan.ends), count), dtype=np.uint8)
    block = max(1, _BLOCK_DRAWS // len(plan.above))
    for at in range(0, count, block):
        sums = _sums(plan, key, start + at, min(block, count - at))
        broken = np.zeros(sums.shape, dtype=np.uint8)
        for lower, upper in zip(plan.lower.T, plan.upper.T, strict=True):
            broken += (sums < lower) | (sums > upper)
        for group, steps in enumerate(np.split(broken, plan.ends, axis=1)[:-1]):
            out[group, at : at + block] = steps.max(axis=1, initial=0)
    return out


def _sums(plan: PivotPlan, key: Key, start: int, count: int) -> NDArray[np.float64]:
    """S after each step. The recursion is linear, so two cumulative sums solve it."""
    steps = len(plan.above)
    drop = exponentials(key, start, count, steps) * plan.noise[:, 0]
    if plan.between.any():
        z = normals(key, start, count, 2 * steps)[:, ::2].astype(np.float64)
        jump = plan.noise[:, 0] + plan.noise[:, 1] * z + plan.noise[:, 2] * z**2
        drop = np.where(plan.between > 0, jump, drop)
    mean_between = drop * np.polynomial.polynomial.polyval(drop, plan.mean_between)
    added = plan.above * np.expm1(plan.xi * drop) / plan.xi + plan.between * mean_between
    depth = np.cumsum(drop, axis=1)
    scale = np.exp(plan.xi * (depth - depth[:, :1]))
    return np.asarray(scale * np.cumsum(added / scale, axis=1))
