"""Functionals of Brownian bridges, a path to a lane. `evtsim_kernels.bridge_plan` has the steps."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from evtsim_kernels import bridge_plan as column
from evtsim_kernels.bridge_plan import BridgePlan, Floats
from evtsim_kernels.gpu import random
from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.gpu.loop import Page, entry, fold, pages
from evtsim_kernels.gpu.tiles import Source, outside_gaps
from evtsim_kernels.streams import Key

_Reach = tuple[Array, ...]
"""How high u, -u, v and -v have gone. An integral has none."""

_State = tuple[Array, Array, _Reach, Any]
"""b, j, the reach, and the log or None."""

_IDLE = np.zeros(column.V_SHIFT + 1, np.float32)
_IDLE[[column.KEEP, column.U_SHIFT, column.V_SHIFT]] = 1, -np.inf, -np.inf
_OPENING_COST = 80  # the bytes that a path needs for one, which count as bridge steps


class _Paths(NamedTuple):
    keys: random.Words
    r: Array
    b: Array
    j: Array


def functionals(
    plan: BridgePlan, key: Key, start: int, count: int, gaps: Floats
) -> list[NDArray[np.float32]]:
    """The values of each statistic, by opening, that lie outside its gap, in any order."""
    return outside_gaps(source(plan, key), start, count, gaps, np.float32)


def source(plan: BridgePlan, key: Key) -> Source:
    """The plan's statistics, by opening."""
    pairs, openings = plan.steps.reshape(len(plan.steps) // 2, 2, -1), len(plan.openings)

    @functools.cache
    def book(layout: Layout) -> list[Page]:
        return pages(layout, pairs, 2, _IDLE, (plan.bounds[1:] // 2).tolist())

    def tile(layout: Layout, at: int) -> Array:
        paths, nowhere = _begin(layout.lanes, plan.start, random.origin(key, at))
        b, j, reach = paths.b, paths.j, () if plan.statistic == "integral" else (nowhere,) * 4
        log = _new_log(openings | 63, paths) if openings > 1 else None  # in few sizes
        for page in book(layout):
            b, j, reach, log = _walk(layout, page, paths._replace(b=b, j=j), reach, log)
        if not reach:
            return _integrals(j)
        form = len(plan.scales), plan.statistic == "sup"
        if log is None:
            return _suprema(form, plan.openings[0], paths, reach)
        return _suprema_by_opening(layout, form, plan.openings, paths.r, log)

    cost = len(plan.steps) + _OPENING_COST * (openings - 1)
    return Source(cost, openings * len(plan.scales), plan.values_per_path, tile)


@functools.partial(jax.jit, static_argnums=0)
def _begin(lanes: int, start: Array, origin: Array) -> tuple[_Paths, Array]:
    """A tile's paths at their first time, and the supremum of nothing."""
    keys = random.tile_keys(origin, lanes)
    first, second = (random.normal_pair(random.threefry(keys, np.uint32(i))) for i in (0, 1))
    r, z1, z2 = first.real, first.imag, second.real
    b, j = start[0] * r + start[1] * z1, start[2] * r + start[3] * z1 + start[4] * z2
    return _Paths(keys, r, b, j), jnp.full_like(r, -np.inf)


@functools.partial(jax.jit, static_argnums=0)
def _new_log(openings: int, paths: _Paths) -> Array:
    """Entry m is to hold b and j at opening m, and the reach since the opening before."""
    first = jnp.stack([paths.b, paths.j])[None]
    return jnp.pad(first, ((0, openings), (0, 4), (0, 0)))


@functools.partial(jax.jit, static_argnums=0, donate_argnames="log")
def _walk(layout: Layout, page: Page, paths: _Paths, reach: _Reach, log: Array | None) -> _State:
    """The state after a page of steps. With a log, the reach starts afresh at each opening."""
    r = paths.r

    def draw(_: Array, number: Array) -> Array:
        return random.normal_pair(random.threefry(paths.keys, number))

    def step(state: _State, rows: Array, pair: Array) -> _State:
        b, j, reach, log = state
        for row, z in zip(rows, (pair.real, pair.imag), strict=True):
            j += row[column.AREA] * (b if reach else b * b)
            b = row[column.KEEP] * b + (row[column.NOISE] * z + row[column.PULL] * r)
            reach = reach and _widest(reach, _reach(row, r, b, j))
        return b, j, reach, log

    def restart(state: _State, fresh: Array) -> _State:
        b, j, reach, log = state
        return b, j, tuple(jnp.where(fresh, -np.inf, side) for side in reach), log

    def record(state: _State, stretch: Array) -> _State:
        b, j, reach, log = state
        latest = jnp.stack([b, j, *reach])
        return b, j, reach, lax.dynamic_update_index_in_dim(log, latest, stretch + 1, 0)

    around = () if log is None else (restart, record)
    return fold(layout, page, draw, step, (paths.b, paths.j, reach, log), *around)


@jax.jit
def _integrals(j: Array) -> Array:
    return j[None, None]


@functools.partial(jax.jit, static_argnums=0)
def _suprema(form: tuple[int, bool], opening: Array, paths: _Paths, later: _Reach) -> Array:
    return _statistics(form, _widest(later, _reach(opening, paths.r, paths.b, paths.j)))


@functools.partial(jax.jit, static_argnums=(0, 1))
def _suprema_by_opening(
    layout: Layout, form: tuple[int, bool], openings: Array, r: Array, log: Array
) -> Array:
    def back(turn: Array, state: tuple[_Reach, Array]) -> tuple[_Reach, Array]:
        at = len(openings) - 1 - turn
        later = _widest(state[0], tuple(log[at + 1][2:]))
        whole = _widest(later, _reach(entry(openings, at, layout), r, *log[at][:2]))
        return later, lax.dynamic_update_index_in_dim(state[1], _statistics(form, whole), at, 0)

    nowhere = (jnp.full_like(r, -np.inf),) * 4
    values = jnp.repeat(_statistics(form, nowhere)[None], len(openings), axis=0)
    values = lax.fori_loop(0, len(openings), back, (nowhere, values))[1]
    return values.reshape(-1, *values.shape[2:])


def _statistics(form: tuple[int, bool], reach: _Reach) -> Array:
    """u, and v if two are wanted: for a path and its mirror image, or the greater of the two."""
    wanted, mirrored = form
    sides = (reach[:2], reach[2:])[:wanted]
    return jnp.array([both if mirrored else [jnp.maximum(*both)] for both in sides])


def _reach(row: Array, r: Array, b: Array, j: Array) -> _Reach:
    u = row[column.U_B] * b + row[column.U_R] * r
    v = row[column.V_J] * j + (row[column.V_B] * b + row[column.V_R] * r)
    u_shift, v_shift = row[column.U_SHIFT], row[column.V_SHIFT]
    return u_shift + u, u_shift - u, v_shift + v, v_shift - v


def _widest(a: _Reach, b: _Reach) -> _Reach:
    return tuple(map(jnp.maximum, a, b))
