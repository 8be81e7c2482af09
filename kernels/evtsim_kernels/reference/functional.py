"""Functionals from whole paths in float64. `evtsim_kernels.paths.graph` has the graph."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.arrays import ArrayFunctions, Evaluation
from evtsim_kernels.paths.fold import Fold
from evtsim_kernels.paths.plan import STRIDE, FunctionalPlan, copy_keys
from evtsim_kernels.paths.process import Floats, Walk
from evtsim_kernels.pool import spans
from evtsim_kernels.reference.draws import normals
from evtsim_kernels.reference.stable import stable
from evtsim_kernels.streams import Key

_BLOCK_VALUES = 2**20  # a fold loops over the times in Python, so a block has many paths
_CACHE_VALUES = 2**15  # the generator, and a second time, are fastest on what stays in the cache
_XP = ArrayFunctions(np, lambda: importlib.import_module("scipy.special"))


@np.errstate(all="ignore")
def values(plan: FunctionalPlan, key: Key, start: int, count: int) -> NDArray[Any]:
    """The functional on `count` paths from `start`, by variant, grid and path."""
    ops.check(plan.graph)
    out = np.empty((*plan.columns.shape[:2], count), plan.columns.dtype)
    copies = ops.copies(plan.graph)
    block = _CACHE_VALUES if ops.inner_loops(plan.graph) else _BLOCK_VALUES // copies
    for at, size in spans(count, max(16, block // plan.steps)):
        x = paths(plan.walk, key, copies, start + at, size)
        for variant, grid in np.ndindex(out.shape[:2]):
            every, constants = STRIDE**grid, plan.constants[variant].astype(np.float64)
            columns = plan.columns[variant, grid, ::every].astype(np.float64)
            evaluation = InNumPy(plan.graph, x[:, ::every], columns, constants)
            out[variant, grid, at : at + size] = evaluation.result()
    return out


@np.errstate(all="ignore")
def paths(walk: Walk, key: Key, copies: int, start: int, count: int) -> Floats:
    """The paths themselves, by copy, time and path."""
    steps = len(walk.coefficients)
    x = np.full((copies, steps + 1, count), walk.start, float)
    for copy, (step_key, start_key) in zip(x, copy_keys(key, copies), strict=True):
        if walk.start_sd:
            copy[0] += walk.start_sd * normals(start_key, start, count, 1)[:, 0]
        for at, size in spans(count, max(1, 2 * _CACHE_VALUES // steps)):
            where = step_key, start + at, size, steps
            draws = normals(*where) if walk.law is None else stable(walk.law, *where)
            copy[1:, at : at + size] = draws.T
    for i, coefficients in enumerate(walk.coefficients.tolist()):
        x[:, i + 1] = walk.step(_XP, x[:, i], x[:, i + 1], coefficients)
    if walk.mixing is not None:
        x[:, 1:] = walk.mixing @ x[:, 1:]
    return x


class InNumPy(Evaluation):
    xp = _XP

    def fold(self, fold: Fold, terms: Sequence[Any], weights: Any) -> Any:
        state = np.full_like(terms[0][0], fold.empty)
        rows = np.arange(len(weights)) if fold.running else np.flatnonzero(weights[:, 0])
        history = np.empty_like(terms[0], order="C") if fold.running else None
        for row, weight in zip(rows.tolist(), weights[rows].tolist(), strict=True):
            given = _XP, state, [term[row] for term in terms], weight
            if history is not None:
                history[row] = fold.value(*given) if weight[0] else state
            if weight[0]:
                state = fold.step(*given)
        return state.copy() if history is None else history

    def repeat(self, count: int, turn: Callable[[Any, Any], Any], carried: Any) -> Any:
        for i in range(count):
            carried = turn(i, carried)
        return carried
