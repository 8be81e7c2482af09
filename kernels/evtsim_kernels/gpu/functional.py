"""Functionals of paths, a path to a lane. `evtsim_kernels.paths.graph` has the graph.

No path is stored: each pass draws it again. A turn of a pass takes `STRIDE` steps, so that every
coarser grid is visited once in it, with weights of 0 at the times that it lacks. The number of
turns is fixed when the program is compiled, and a tile is read back once.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy import special
from numpy.typing import NDArray

from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.loop import entry
from evtsim_kernels.gpu.stable import transform
from evtsim_kernels.gpu.tiles import each_tile
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.arrays import ArrayFunctions
from evtsim_kernels.paths.graph import Graph, Op
from evtsim_kernels.paths.plan import STRIDE, FunctionalPlan
from evtsim_kernels.paths.process import Step
from evtsim_kernels.stable_plan import StablePlan
from evtsim_kernels.streams import Key

_XP = ArrayFunctions(jnp, lambda: special)
_Values = dict[int, Array]
"""By the index of the operation."""


def values(plan: FunctionalPlan, key: Key, start: int, count: int) -> NDArray[Any]:
    """The functional on `count` paths from `start`, by variant, grid and path."""
    ops.refuse_unknown(plan.graph)
    real = plan.columns.dtype
    layout = device.layout(plan.cost, count)
    law = None if plan.walk.law is None else np.array(plan.walk.law, np.float64)
    walk = plan.walk.coefficients.astype(real).reshape(plan.steps // STRIDE, STRIDE, -1)

    def tile(at: int, wanted: int) -> NDArray[Any]:
        origin = random.origin(key, start + at)
        found = [
            _tile(plan.graph, plan.walk.step, layout, law, walk, columns, constants, origin)
            for columns, constants in zip(plan.columns, plan.constants, strict=True)
        ]
        return np.array(jax.device_get(found))[..., :wanted]

    nothing = np.empty((*plan.columns.shape[:2], 0), real)
    return np.concatenate([nothing, *each_tile(tile, count, layout.lanes)], axis=-1)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _tile(
    graph: Graph,
    step: Step,
    layout: device.Layout,
    law: Array | None,
    walk: Array,
    columns: Array,
    constants: Array,
    origin: Array,
) -> Array:
    """One variant, by grid and lane.

    On the CPU, a turn makes the draws of the next. XLA's CPU compiler makes a loop for each
    output, and would otherwise repeat the draws in each.
    """
    lanes, ahead = layout.lanes, layout.on_cpu
    keys, zero = random.tile_keys(origin, lanes), jnp.zeros(lanes, columns.dtype)
    grids = range(len(columns))
    known: list[_Values] = [{} for _ in grids]
    turns = lax.iota(np.uint32, len(walk))
    by_turn = columns[:, 1:].reshape(len(columns), len(walk), STRIDE, -1).swapaxes(0, 1)

    def visit(loop: tuple[int, ...], grid: int, state: _Values, x: Array, row: Array) -> _Values:
        found, state = dict(known[grid]), dict(state)
        for i in loop:
            args = [found[arg] for arg in graph[i].args]
            if i in state:
                found[i], state[i] = _fold(graph[i], state[i], args, row)
            else:
                found[i] = _apply(graph[i], args, x, row, constants)
        return state

    def turn(loop: tuple[int, ...], index: Array, carried: Any) -> Any:
        x, states, ready = carried
        index, steps, rows = (entry(table, index, layout) for table in (turns, walk, by_turn))
        states, moves = list(states), _moves(law, ready or _draws(law, keys, index))
        for at, move in enumerate(moves):
            x = step(_XP, x, move, steps[at])
            for grid in grids if at == STRIDE - 1 else grids[:1]:
                states[grid] = visit(loop, grid, states[grid], x, rows[grid, at])
        return x, states, _draws(law, keys, index + 1) if ahead else []

    for numbers, loop in ops.passes(graph):
        for found in known:
            for i in numbers:
                args = [found[arg] for arg in graph[i].args]
                found[i] = _apply(graph[i], args, zero, zero, constants)
        if not loop:
            break
        folds = [i for i in loop if graph[i].name in ops.FOLDS]
        empty = {i: zero + ops.FOLDS[graph[i].name].empty for i in folds}
        states = [visit(loop, grid, empty, zero, columns[grid, 0]) for grid in grids]
        first = zero, states, _draws(law, keys, jnp.uint32(0)) if ahead else []
        states = lax.fori_loop(0, len(walk), functools.partial(turn, loop), first)[1]
        for found, state in zip(known, states, strict=True):
            found.update(state)
    return jnp.stack([found[len(graph) - 1] for found in known])


def _draws(law: Array | None, keys: random.Words, turn: Array) -> list[Array]:
    """The stable values of a turn, or its pairs of normals."""
    if law is None:
        indices = [STRIDE // 2 * turn + i for i in range(STRIDE // 2)]
        return [random.normal_pair(random.threefry(keys, index)) for index in indices]
    return [_stable(law, keys, STRIDE * turn + i) for i in range(STRIDE)]


@jax.jit  # traced once, however often a program draws
def _stable(law: Any, keys: random.Words, index: Array) -> Array:
    p = random.uniform(random.threefry(keys, 2 * index))
    return transform(StablePlan(*law), p, random.exponential(random.threefry(keys, 2 * index + 1)))


def _moves(law: Array | None, draws: list[Array]) -> list[Array]:
    return [z for pair in draws for z in (pair.real, pair.imag)] if law is None else draws


def _fold(op: Op, state: Array, terms: list[Array], row: Array) -> tuple[Array, Array]:
    """A fold's value at one time, and its next state."""
    fold, counts = ops.FOLDS[op.name], row[op.slot] != 0
    given = _XP, state, terms, row[op.slot : op.slot + fold.weight_count]
    return jnp.where(counts, fold.value(*given), state), jnp.where(counts, fold.step(*given), state)


def _apply(op: Op, args: list[Array], x: Array, row: Array, constants: Array) -> Array:
    if op.name == "x":
        return x
    if op.name in ops.LEAVES:
        return (row if op.name == "column" else constants)[op.slot]
    return _XP.elementwise(op.name, args, x.dtype)
