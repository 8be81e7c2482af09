"""How far the exact band's pivot strays. `evtsim_kernels.pivot_plan` has the method."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.gpu.loop import Page, fold, pages
from evtsim_kernels.gpu.tiles import each_tile
from evtsim_kernels.pivot_plan import PivotPlan
from evtsim_kernels.streams import Key

_ABOVE, _BETWEEN, _NOISE, _BOUNDS = 0, 1, 2, 5  # where they start in a row
_BOUNDS_TOGETHER = 16  # a program serves any number of bounds up to a multiple of this
_STEP_COST = 6  # in bridge steps

_State = tuple[Array, Array, Array]
"""S, the most bounds that it has broken at once in this group, and the same for every group."""


def excursions(plan: PivotPlan, key: Key, start: int, count: int) -> NDArray[np.uint8]:
    """For each group of steps (row) and path (column), how many of the bounds the pivot broke."""
    out = np.empty((len(plan.ends), count), np.uint8)
    layout, walk = _walker(plan, key, count)

    def tile(at: int, wanted: int) -> None:
        out[:, at : at + wanted] = np.asarray(walk(start + at))[:, :wanted]

    each_tile(tile, count, layout.lanes)
    return out


def misses(
    plan: PivotPlan, key: Key, start: int, count: int, windows: Sequence[tuple[int, int]]
) -> NDArray[np.int64]:
    """How many paths break each bound (column) in each window (row), counted on the device.

    The window (a, b) is the groups 2a + 1 to 2b + 1.
    """
    (begins, ends), bounds = np.transpose(windows), plan.lower.shape[1]
    sizes = int(begins.max()) + 1, int(np.max(ends - begins)) + 1, bounds + -bounds % 4
    layout, walk = _walker(plan, key, count)

    def tile(at: int, wanted: int) -> NDArray[np.int32]:
        counts = np.asarray(_count(sizes, walk(start + at), np.int32(wanted)))
        return counts[ends - begins, begins, :bounds]

    return np.sum(each_tile(tile, count, layout.lanes), axis=0, dtype=np.int64)


def _walker(plan: PivotPlan, key: Key, count: int) -> tuple[Layout, Callable[[int], Array]]:
    """A layout, and the function from a tile's first path to its excursions."""
    layout, (rows, idle) = device.layout(_STEP_COST * len(plan.above), count), _rows(plan)
    constants = np.array([plan.xi, *plan.mean_between])
    book = pages(layout, rows[: plan.ends[-1]], 0, idle, plan.ends.tolist())

    def walk(at: int) -> Array:
        keys, (total, worst, groups) = _begin(layout.lanes, len(plan.ends), random.origin(key, at))
        for page in book:
            total, worst, groups = _walk(layout, constants, page, keys, (total, worst, groups))
        return groups

    return layout, walk


def _rows(plan: PivotPlan) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A row for each step, which ends in pairs of bounds, and the row of a step that stays put."""
    given = plan.lower.shape[1]
    idle = np.array([0.0] * _BOUNDS + [-np.inf, np.inf] * (given + -given % _BOUNDS_TOGETHER))
    rows = np.tile(idle, (len(plan.above), 1))
    rows[:, _ABOVE], rows[:, _BETWEEN] = plan.above / plan.xi, plan.between
    rows[:, _NOISE:_BOUNDS] = plan.noise
    rows[:, _BOUNDS::2][:, :given], rows[:, _BOUNDS + 1 :: 2][:, :given] = plan.lower, plan.upper
    return rows, idle


@functools.partial(jax.jit, static_argnums=(0, 1))
def _begin(lanes: int, groups: int, origin: Array) -> tuple[random.Words, _State]:
    none = jnp.zeros((groups, lanes), np.uint8)
    return random.tile_keys(origin, lanes), (jnp.zeros(lanes, np.float64), none[0], none)


@functools.partial(jax.jit, static_argnums=0, donate_argnames="state")
def _walk(
    layout: Layout, constants: Array, page: Page, keys: random.Words, state: _State
) -> _State:
    """The state after a page of steps."""
    xi, *mean_between = constants

    def draw(row: Array, number: Array) -> Array:
        words = random.threefry(keys, number)
        z = random.normal_pair(words).real.astype(np.float64)
        jump = random.polynomial(z, list(row[_NOISE:_BOUNDS]))
        return jnp.where(row[_BETWEEN] == 0, random.exponential(words) * row[_NOISE], jump)

    def step(state: _State, row: Array, drop: Array) -> _State:
        total, worst, groups = state
        passed = drop * random.polynomial(drop, mean_between) * row[_BETWEEN]
        total += jnp.expm1(xi * drop) * (total + row[_ABOVE]) + passed
        broken = jnp.zeros_like(worst)
        for at in range(_BOUNDS, len(row), 2):
            broken += (total < row[at]) | (total > row[at + 1])
        return total, jnp.maximum(worst, broken), groups

    def restart(state: _State, fresh: Array) -> _State:
        total, worst, groups = state
        return total, jnp.where(fresh, 0, worst), groups

    def record(state: _State, group: Array) -> _State:
        total, worst, groups = state
        return total, worst, lax.dynamic_update_index_in_dim(groups, worst, group, 0)

    return fold(layout, page, draw, step, state, restart, record)


@functools.partial(jax.jit, static_argnums=0)
def _count(sizes: tuple[int, int, int], groups: Array, paths: Array) -> Array:
    """The misses among the first `paths`, by a window's length, its beginning and the bound."""
    begins, lengths, bounds = sizes
    groups = jnp.where(lax.iota(np.int32, groups.shape[1]) < paths, groups, 0)
    groups = jnp.pad(groups, ((0, max(2 * (begins + lengths) - len(groups), 0)), (0, 0)))
    at_node, since_node = groups[1::2], jnp.maximum(groups[:-1:2], groups[1::2])
    limits = lax.iota(np.uint8, bounds)[:, None]

    def lengthen(worst: Array, length: Array) -> tuple[Array, Array]:
        counts = jnp.sum(worst[:, None] > limits, axis=2, dtype=np.int32)
        return jnp.maximum(worst, lax.dynamic_slice_in_dim(since_node, length, begins)), counts

    return lax.scan(lengthen, at_node[:begins], 1 + lax.iota(np.uint32, lengths))[1]
