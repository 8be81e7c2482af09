"""Functionals of paths, a path to a lane. `evtsim_kernels.paths.graph` has the graph.

As a rule no path is stored: each pass draws it again. A turn of a pass takes `STRIDE` steps, so
that every coarser grid is visited once in it, with weights of 0 at the times that it lacks. The
number of turns is fixed when the program is compiled, and a tile is read back once.

Shifts, second times and a walk's matrix need stored paths. Those run on whole arrays, in narrower
tiles.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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
from evtsim_kernels.paths.arrays import ArrayFunctions, Evaluation
from evtsim_kernels.paths.fold import Fold
from evtsim_kernels.paths.graph import Graph, Op
from evtsim_kernels.paths.plan import STRIDE, FunctionalPlan, copy_keys
from evtsim_kernels.paths.process import Step
from evtsim_kernels.stable_plan import StablePlan
from evtsim_kernels.streams import Key

_STORED_VALUES = 64  # of a stored process, for each lane of the widest tile
_XP = ArrayFunctions(jnp, lambda: special)
_Values = dict[int, Array]
"""By the index of the operation."""


class _Paths(NamedTuple):
    """A walk and its streams, as arrays. What a walk lacks is None."""

    law: Any
    coefficients: Any
    start: Any
    start_sd: Any
    mixing: Any
    origins: Any  # for the steps and for the start, by copy


def values(plan: FunctionalPlan, key: Key, start: int, count: int) -> NDArray[Any]:
    """The functional on `count` paths from `start`, by variant, grid and path."""
    ops.check(plan.graph)
    real, walk, keys = plan.columns.dtype.type, plan.walk, copy_keys(key, ops.copies(plan.graph))
    layout, program = device.layout(plan.cost, count), _tile
    if walk.mixing is not None or any(op.name in ops.LOOKUPS for op in plan.graph):
        room = _STORED_VALUES * device.layout().lanes // (plan.steps * len(keys))
        layout = layout._replace(lanes=min(layout.lanes, 1 << max(room.bit_length() - 1, 0)))
        program = _stored_tile
    law = None if walk.law is None else np.array(walk.law, np.float64)
    start_sd = real(walk.start_sd) if walk.start_sd else None
    described = law, walk.coefficients.astype(real), real(walk.start), start_sd, walk.mixing

    def tile(at: int, wanted: int) -> NDArray[Any]:
        origins = np.array([[random.origin(own, start + at) for own in pair] for pair in keys])
        paths = _Paths(*described, origins.swapaxes(0, 1))
        variants = [
            program(plan.graph, walk.step, layout, paths, columns, constants)
            for columns, constants in zip(plan.columns, plan.constants, strict=True)
        ]
        return np.array(jax.device_get(variants))[..., :wanted]

    nothing = np.empty((*plan.columns.shape[:2], 0), real)
    return np.concatenate([nothing, *each_tile(tile, count, layout.lanes)], axis=-1)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _tile(
    graph: Graph, step: Step, layout: device.Layout, paths: _Paths, columns: Array, constants: Array
) -> Array:
    """One variant, by grid and lane.

    On the CPU, a turn makes the draws of the next. XLA's CPU compiler makes a loop for each
    output, and would otherwise repeat the draws in each.
    """
    law, ahead, zero = paths.law, layout.on_cpu, jnp.zeros(layout.lanes, columns.dtype)
    # Each copy is an array of its own, since XLA fuses a turn only if its results have one shape.
    keys = [random.tile_keys(origin, layout.lanes) for origin in paths.origins[0]]
    x_at_zero = list(_starts(paths, layout.lanes))
    walk = paths.coefficients.reshape(-1, STRIDE, paths.coefficients.shape[1])
    grids = range(len(columns))
    known: list[_Values] = [{} for _ in grids]
    turns = lax.iota(np.uint32, len(walk))
    by_turn = columns[:, 1:].reshape(len(columns), len(walk), STRIDE, -1).swapaxes(0, 1)

    def apply(op: Op, held: _Values, x: Any, row: Array) -> Array:
        if op.name in ops.LEAVES:
            return {"x": x, "column": row, "constant": constants}[op.name][op.slot]
        return _XP.apply(op, [held[arg] for arg in op.args], zero)

    def visit(loop: tuple[int, ...], grid: int, state: _Values, x: Any, row: Array) -> _Values:
        held, state = dict(known[grid]), dict(state)
        for i in loop:
            name, args, slot = graph[i]
            if fold := ops.FOLDS.get(name):
                terms, weights = [held[arg] for arg in args], row[slot : slot + fold.weight_count]
                held[i], state[i] = _XP.visit(fold, state[i], terms, weights)
            else:
                held[i] = apply(graph[i], held, x, row)
        return state

    def draws(index: Array) -> list[list[Array]]:
        return [_draws(law, own, index) for own in keys]

    def turn(loop: tuple[int, ...], index: Array, carried: Any) -> Any:
        x, states, ready = carried
        index, steps, rows = (entry(table, index, layout) for table in (turns, walk, by_turn))
        states, moves = list(states), [_moves(law, own) for own in ready or draws(index)]
        for at in range(STRIDE):
            x = [step(_XP, a, own[at], list(steps[at])) for a, own in zip(x, moves, strict=True)]
            for grid in grids if at == STRIDE - 1 else grids[:1]:
                states[grid] = visit(loop, grid, states[grid], x, rows[grid, at])
        return x, states, draws(index + 1) if ahead else []

    for numbers, loop, totals, _ in ops.passes(graph):
        for held in known:
            for i in numbers:
                held[i] = apply(graph[i], held, zero, zero)
        if not loop:
            break
        empty = {
            i: zero + ops.FOLDS[graph[i].name].empty for i in loop if graph[i].name in ops.FOLDS
        }
        states = [visit(loop, grid, empty, x_at_zero, columns[grid, 0]) for grid in grids]
        first = x_at_zero, states, draws(jnp.uint32(0)) if ahead else []
        states = lax.fori_loop(0, len(walk), functools.partial(turn, loop), first)[1]
        for held, state in zip(known, states, strict=True):
            held.update({i: state[i] for i in totals})
    return jnp.stack([held[len(graph) - 1] + zero for held in known])


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _stored_tile(
    graph: Graph, step: Step, layout: device.Layout, paths: _Paths, columns: Array, constants: Array
) -> Array:
    """As `_tile`, from paths that are stored whole."""
    keys, x_at_zero = _keys(paths.origins[0], layout.lanes), _starts(paths, layout.lanes)
    turns = lax.iota(np.uint32, len(paths.coefficients) // STRIDE)[:, None, None]
    moves = jnp.stack(_moves(paths.law, _draws(paths.law, keys, turns)), axis=1)

    def advance(x: Array, given: Any) -> tuple[Array, Array]:
        x = step(_XP, x, *given)
        return x, x

    by_step = moves.reshape(-1, *x_at_zero.shape), paths.coefficients
    _, later = lax.scan(advance, x_at_zero, by_step)
    if paths.mixing is not None:  # a GPU would otherwise round the factors to ten bits
        later = jnp.tensordot(paths.mixing, later, 1, precision=lax.Precision.HIGHEST)
    x = jnp.concatenate([x_at_zero[None], later]).swapaxes(0, 1)
    by_grid = [
        _InJax(graph, x[:, :: STRIDE**grid], table[:: STRIDE**grid], constants).result()
        for grid, table in enumerate(columns)
    ]
    return jnp.stack(by_grid)


class _InJax(Evaluation):
    xp = _XP

    def fold(self, fold: Fold, terms: Sequence[Any], weights: Any) -> Any:
        def visit(state: Array, given: Any) -> tuple[Array, Array | None]:
            value, state = _XP.visit(fold, state, *given)
            return state, value if fold.running else None

        state, history = lax.scan(visit, jnp.full_like(terms[0][0], fold.empty), (terms, weights))
        return history if fold.running else state

    def repeat(self, count: int, turn: Callable[[Any, Any], Any], carried: Any) -> Any:
        return lax.fori_loop(0, count, turn, carried)


def _keys(origins: Array, lanes: int) -> random.Words:
    """The paths' keys, by copy and lane."""
    low, high = zip(*(random.tile_keys(origin, lanes) for origin in origins), strict=True)
    return jnp.stack(low), jnp.stack(high)


def _starts(paths: _Paths, lanes: int) -> Array:
    """The values at t = 0, by copy and lane."""
    starts = jnp.full((paths.origins.shape[1], lanes), paths.start)
    if paths.start_sd is None:
        return starts
    words = random.threefry(_keys(paths.origins[1], lanes), jnp.uint32(0))
    return starts + paths.start_sd * random.normal_pair(words).real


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
