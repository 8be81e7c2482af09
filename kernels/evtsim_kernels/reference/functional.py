"""Functionals from whole paths in double precision. `evtsim_kernels.paths.graph` has the graph.

A process is an array by time and path, and a number one by path. Either may be left to broadcast.
"""

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.arrays import ArrayFunctions
from evtsim_kernels.paths.fold import Fold
from evtsim_kernels.paths.graph import Graph, Op
from evtsim_kernels.paths.plan import STRIDE, FunctionalPlan
from evtsim_kernels.paths.process import Floats, Walk
from evtsim_kernels.pool import spans
from evtsim_kernels.reference.draws import normals
from evtsim_kernels.reference.stable import stable
from evtsim_kernels.streams import Key

_BLOCK_VALUES = 2**20  # a fold loops over the times in Python, so a block has many paths
_DRAWN_VALUES = 2**16  # the generator is fastest on what stays in the cache
_XP = ArrayFunctions(np, lambda: importlib.import_module("scipy.special"))


def values(plan: FunctionalPlan, key: Key, start: int, count: int) -> NDArray[Any]:
    """The functional on `count` paths from `start`, by variant, grid and path."""
    ops.refuse_unknown(plan.graph)
    out = np.empty((*plan.columns.shape[:2], count), plan.columns.dtype)
    for at, size in spans(count, max(16, _BLOCK_VALUES // plan.steps)):
        x = paths(plan.walk, key, start + at, size)
        for variant, grid in np.ndindex(out.shape[:2]):
            every, constants = STRIDE**grid, plan.constants[variant].astype(np.float64)
            columns = plan.columns[variant, grid, ::every].astype(np.float64)
            with np.errstate(over="ignore"):
                results = evaluate(plan.graph, x[::every], columns, constants)
                out[variant, grid, at : at + size] = results[-1]
    return out


@np.errstate(all="ignore")
def paths(walk: Walk, key: Key, start: int, count: int) -> Floats:
    """The paths themselves, by time and path."""
    steps = len(walk.coefficients)
    x = np.zeros((steps + 1, count))
    for at, size in spans(count, max(1, _DRAWN_VALUES // steps)):
        where = key, start + at, size, steps
        x[1:, at : at + size] = (
            normals(*where) if walk.law is None else stable(walk.law, *where)
        ).T
    for i, coefficients in enumerate(walk.coefficients.tolist()):
        x[i + 1] = walk.step(_XP, x[i], x[i + 1], coefficients)
    return x


def evaluate(graph: Graph, x: Any, columns: Any, constants: Any) -> list[Any]:
    """The value of every operation, in the precision of the arguments."""
    results: list[Any] = []
    for op in graph:
        results.append(apply(op, [results[arg] for arg in op.args], x, columns, constants))
    return results


@np.errstate(all="ignore")
def apply(op: Op, args: Sequence[Any], x: Any, columns: Any, constants: Any) -> Any:
    """The value of one operation."""
    if op.name == "x":
        return x
    if op.name == "constant":
        return constants[op.slot]
    if op.name == "column":
        return columns[:, op.slot, None]
    if fold := ops.FOLDS.get(op.name):
        terms = [np.broadcast_to(arg, x.shape) for arg in args]
        return _fold(fold, terms, columns[:, op.slot : op.slot + fold.weight_count])
    return _XP.elementwise(op.name, args, x.dtype)


def _fold(fold: Fold, terms: Sequence[Any], weights: Any) -> Any:
    state, history = np.full_like(terms[0][0], fold.empty), []
    for weight, *now in zip(weights.tolist(), *terms, strict=True):
        if fold.running:
            history.append(fold.value(_XP, state, now, weight) if weight[0] else state)
        if weight[0]:
            state = fold.step(_XP, state, now, weight)
    return np.array(history) if fold.running else state
