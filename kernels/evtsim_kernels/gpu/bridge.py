"""Functionals of Brownian bridges, a path to a lane. `evtsim_kernels.bridge_plan` has the steps."""

import functools
from itertools import pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from evtsim_kernels import bridge_plan as column
from evtsim_kernels.bridge_plan import BridgePlan, Floats
from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.gpu.loop import Page, fold, pages, row_at
from evtsim_kernels.gpu.tiles import each_tile, joined, outside
from evtsim_kernels.streams import Key

_Reach = tuple[Array, ...]
"""How high u, -u, v and -v have gone. An integral has none."""

_IDLE = np.zeros(column.V_SHIFT + 1, np.float32)
_IDLE[[column.KEEP, column.U_SHIFT, column.V_SHIFT]] = 1, -np.inf, -np.inf


class _Paths(NamedTuple):
    keys: random.Words
    r: Array
    b: Array
    j: Array


def functionals(
    plan: BridgePlan, key: Key, start: int, count: int, gaps: Floats
) -> list[NDArray[np.float32]]:
    """The values of each statistic, by opening, that lie outside its gap, in any order."""
    layout = device.layout(len(plan.steps) + 8 * len(plan.openings))
    pairs = plan.steps.reshape(len(plan.steps) // 2, 2, -1)
    stretches = [
        list(pages(pairs[begin:end], 2 + begin, _IDLE))
        for begin, end in pairwise((plan.bounds // 2).tolist())
    ]

    def walk(paths: _Paths, reach: _Reach, stretch: list[Page]) -> tuple[_Paths, _Reach]:
        for page in stretch:
            b, j, reach = _walk(layout, page, paths, reach)
            paths = paths._replace(b=b, j=j)
        return paths, reach

    def tile(at: int, wanted: int) -> list[NDArray[np.float32]]:
        paths, nowhere = _begin(layout.lanes, plan.start, random.origin(key, start + at))
        if plan.statistic == "integral":
            return [outside(walk(paths, (), stretches[0])[0].j, wanted, gaps[0])]
        reaches = []
        for row, stretch in zip(plan.openings, stretches, strict=True):
            opening = _opening(row, paths)
            paths, onwards = walk(paths, (nowhere,) * 4, stretch)
            reaches.append((opening, onwards))
        later, kept = (nowhere,) * 4, []
        for opening_gaps in gaps.reshape(len(reaches), -1, 2)[::-1]:
            later, values = _close(later, *reaches.pop(), plan.statistic == "sup")
            kept.append([outside(values[i], wanted, gap) for i, gap in enumerate(opening_gaps)])
        return [row for rows in reversed(kept) for row in rows]

    return joined(each_tile(tile, count, layout.lanes), len(gaps), np.float32)


@functools.partial(jax.jit, static_argnums=0)
def _begin(lanes: int, start: Array, origin: Array) -> tuple[_Paths, Array]:
    """A tile's paths at their first time, and the supremum of nothing."""
    keys = random.tile_keys(origin, lanes)
    first, second = (random.normal_pair(random.threefry(keys, np.uint32(i))) for i in (0, 1))
    r, z1, z2 = first.real, first.imag, second.real
    b, j = start[0] * r + start[1] * z1, start[2] * r + start[3] * z1 + start[4] * z2
    return _Paths(keys, r, b, j), jnp.full_like(r, -np.inf)


@jax.jit
def _opening(row: Array, paths: _Paths) -> _Reach:
    return _reach(row, paths.r, paths.b, paths.j)


@functools.partial(jax.jit, static_argnums=0)
def _walk(layout: Layout, page: Page, paths: _Paths, reach: _Reach) -> tuple[Array, Array, _Reach]:
    """b, j and `reach` after a page of steps."""
    r, (first, count) = paths.r, page.draws

    def draw(index: Array) -> Array:
        return random.normal_pair(random.threefry(paths.keys, first + index))

    def step(
        state: tuple[Array, Array, _Reach], index: Array, pair: Array
    ) -> tuple[Array, Array, _Reach]:
        b, j, reach = state
        for row, z in zip(row_at(page, index), (pair.real, pair.imag), strict=True):
            j += row[column.AREA] * (b if reach else b * b)
            b = row[column.KEEP] * b + (row[column.NOISE] * z + row[column.PULL] * r)
            reach = reach and _widest(reach, _reach(row, r, b, j))
        return b, j, reach

    return fold(layout, draw, step, (paths.b, paths.j, reach), count)


@jax.jit
def _close(
    later: _Reach, opening: _Reach, onwards: _Reach, mirrored: Array
) -> tuple[_Reach, list[Array]]:
    """The reach after an opening, and the statistics u and v from the opening on.

    Each has two columns, for a path and its mirror image, or else for the greater of them and NaN.
    """
    later = _widest(later, onwards)
    whole = _widest(later, opening)
    return later, [
        jnp.stack(
            [jnp.where(mirrored, up, jnp.maximum(up, down)), jnp.where(mirrored, down, np.nan)], 1
        )
        for up, down in (whole[:2], whole[2:])
    ]


def _reach(row: Array, r: Array, b: Array, j: Array) -> _Reach:
    u = row[column.U_B] * b + row[column.U_R] * r
    v = row[column.V_J] * j + (row[column.V_B] * b + row[column.V_R] * r)
    u_shift, v_shift = row[column.U_SHIFT], row[column.V_SHIFT]
    return u_shift + u, u_shift - u, v_shift + v, v_shift - v


def _widest(a: _Reach, b: _Reach) -> _Reach:
    return tuple(map(jnp.maximum, a, b))
