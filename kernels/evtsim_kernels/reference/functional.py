"""Functionals from whole paths in double precision. `evtsim_kernels.functional_plan` has the graph.

A process is an array by time and path, and a number one by path. Either may be left to broadcast.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels import functional_plan as ops
from evtsim_kernels.functional_plan import Floats, FunctionalPlan, Graph, Op
from evtsim_kernels.pool import spans
from evtsim_kernels.reference.draws import normals
from evtsim_kernels.reference.stable import stable
from evtsim_kernels.stable_plan import StablePlan
from evtsim_kernels.streams import Key

_BLOCK_VALUES = 2**16


def values(plan: FunctionalPlan, key: Key, start: int, count: int) -> NDArray[Any]:
    """The functional on `count` paths from `start`, by variant, grid and path."""
    out = np.empty((*plan.columns.shape[:2], count), plan.columns.dtype)
    for at, size in spans(count, max(16, _BLOCK_VALUES // len(plan.walk))):
        x = paths(plan.stable, plan.walk, key, start + at, size)
        for variant, grid in np.ndindex(out.shape[:2]):
            every, constants = ops.STRIDE**grid, plan.constants[variant].astype(np.float64)
            columns = plan.columns[variant, grid, ::every].astype(np.float64)
            with np.errstate(over="ignore"):
                found = evaluate(plan.graph, x[::every], columns, constants)
                out[variant, grid, at : at + size] = found[-1]
    return out


def paths(law: StablePlan | None, walk: Floats, key: Key, start: int, count: int) -> Floats:
    """The paths themselves, by time and path."""
    x = np.zeros((len(walk) + 1, count))
    if law is not None:
        with np.errstate(all="ignore"):
            moves = walk[:, :1] * stable(law, key, start, count, len(walk)).T + walk[:, 1:]
            np.cumsum(moves, axis=0, out=x[1:])
        return x
    # The recursion is a plain sum after division by the product of its factors, while that is > 0.
    shrunk = np.cumprod(walk[:, :1], axis=0)
    noise = np.divide(walk[:, 1:], shrunk, out=np.zeros_like(shrunk), where=shrunk > 0)
    x[1:] = shrunk * np.cumsum(noise * normals(key, start, count, len(walk)).T, axis=0)
    return x


def evaluate(graph: Graph, x: Any, columns: Any, constants: Any) -> list[Any]:
    """The value of every operation, in the precision of the arguments."""
    found: list[Any] = []
    for op in graph:
        found.append(apply(op, [found[arg] for arg in op.args], x, columns, constants))
    return found


@np.errstate(all="ignore")
def apply(op: Op, args: Sequence[Any], x: Any, columns: Any, constants: Any) -> Any:
    """The value of one operation."""
    if op.name == "x":
        return x
    if op.name == "constant":
        return constants[op.slot]
    if op.name == "column":
        return columns[:, op.slot, None]
    if op.name in ops.FOLDS:
        return _fold(op, np.broadcast_to(args[0], x.shape), columns)
    if op.name == "where":
        return np.where(args[0] != 0, args[1], args[2])
    if op.name in ops.ERROR_FUNCTIONS:
        from scipy import special

        return getattr(special, op.name)(*args)
    return getattr(np, op.name)(*args).astype(x.dtype, copy=False)


def _fold(op: Op, process: Any, columns: Any) -> Any:
    weights = columns[:, op.slot, None]
    if op.name in ("sup", "running_sup"):
        counted = np.where(weights != 0, process, -np.inf)
        return counted.max(axis=0) if op.name == "sup" else np.maximum.accumulate(counted, axis=0)
    counted = np.where(weights != 0, process, 0)
    sums = np.cumsum(weights * counted, axis=0)  # in the order of time, whatever the block's shape
    if op.name != "cumulative":
        return sums[-1]
    present = columns[:, op.slot + 1, None] * counted
    present[1:] += sums[:-1]
    return present
