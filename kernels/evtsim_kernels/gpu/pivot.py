"""How far the exact band's pivot strays. `evtsim_kernels.pivot_plan` has the method."""

import functools
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.gpu.loop import Page, fold, pages, row_at
from evtsim_kernels.gpu.tiles import each_tile, head
from evtsim_kernels.pivot_plan import PivotPlan
from evtsim_kernels.streams import Key

_ABOVE, _BETWEEN, _NOISE, _BOUNDS = 0, 1, 2, 5  # where they start in a row
_BOUNDS_TOGETHER = 16  # a program serves any number of bounds up to a multiple of this
_STEP_COST = 6  # in bridge steps


def excursions(plan: PivotPlan, key: Key, start: int, count: int) -> NDArray[np.uint8]:
    """For each group of steps (row) and path (column), how many of the bounds the pivot broke."""
    layout, (rows, idle) = device.layout(_STEP_COST * len(plan.above)), _rows(plan)
    constants = np.array([plan.xi, *plan.mean_between])
    groups = [
        list(pages(rows[begin:end], begin, idle))
        for begin, end in pairwise([0, *plan.ends.tolist()])
    ]
    out = np.empty((len(groups), count), np.uint8)

    def tile(at: int, wanted: int) -> None:
        keys, total, none = _begin(layout.lanes, random.origin(key, start + at))
        for row, group in zip(out, groups, strict=True):
            worst = none
            for page in group:
                total, worst = _walk(layout, constants, page, keys, total, worst)
            row[at : at + wanted] = head(worst, wanted)

    each_tile(tile, count, layout.lanes)
    return out


def _rows(plan: PivotPlan) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A row for each step, which ends in pairs of bounds, and the row of a step that stays put."""
    given = plan.lower.shape[1]
    idle = np.array([0.0] * _BOUNDS + [-np.inf, np.inf] * (given + -given % _BOUNDS_TOGETHER))
    rows = np.tile(idle, (len(plan.above), 1))
    rows[:, _ABOVE], rows[:, _BETWEEN] = plan.above / plan.xi, plan.between
    rows[:, _NOISE:_BOUNDS] = plan.noise
    rows[:, _BOUNDS::2][:, :given], rows[:, _BOUNDS + 1 :: 2][:, :given] = plan.lower, plan.upper
    return rows, idle


@functools.partial(jax.jit, static_argnums=0)
def _begin(lanes: int, origin: Array) -> tuple[random.Words, Array, Array]:
    return random.tile_keys(origin, lanes), jnp.zeros(lanes, np.float64), jnp.zeros(lanes, np.uint8)


@functools.partial(jax.jit, static_argnums=0)
def _walk(
    layout: Layout, constants: Array, page: Page, keys: random.Words, total: Array, worst: Array
) -> tuple[Array, Array]:
    """S, and the most bounds that it has broken at once, after a page of steps."""
    (xi, *mean_between), (first, count) = constants, page.draws

    def draw(index: Array) -> Array:
        row, words = row_at(page, index), random.threefry(keys, first + index)
        z = random.normal_pair(words).real.astype(np.float64)
        jump = random.polynomial(z, list(row[_NOISE:_BOUNDS]))
        return jnp.where(row[_BETWEEN] == 0, random.exponential(words) * row[_NOISE], jump)

    def step(state: tuple[Array, Array], index: Array, drop: Array) -> tuple[Array, Array]:
        (total, worst), row = state, row_at(page, index)
        passed = drop * random.polynomial(drop, mean_between) * row[_BETWEEN]
        total += jnp.expm1(xi * drop) * (total + row[_ABOVE]) + passed
        broken = jnp.zeros_like(worst)
        for at in range(_BOUNDS, len(row), 2):
            broken += (total < row[at]) | (total > row[at + 1])
        return total, jnp.maximum(worst, broken)

    return fold(layout, draw, step, (total, worst), count)
