"""A functional of a path as a graph of operations, which every back end runs.

An operation names earlier ones as its arguments. Its value is either a process, with a value at
each time of the grid, or one number for the whole path. The leaves are

- ``x``, the path;
- ``column``, a function of time, tabulated in column `slot`;
- ``constant``, the number in place `slot` of the constants.

A fold gathers its argument over time with the weights in column `slot`, and skips the times of
weight 0. ``integral`` and ``at`` give the weighted sum, and ``sup`` the largest value.
``running_sup`` gives the largest so far, and ``cumulative`` the sum over the earlier times plus
the present value with the weight in column `slot` + 1.

All other operations act on each value alone, as the NumPy function of their name does. A condition
is a float, 1 or 0.

Brownian step i is ``x = walk[i, 0] x + walk[i, 1] z``, where draw j gives the normals z of steps 2j
and 2j + 1. Stable step i is ``x += walk[i, 0] S + walk[i, 1]``, where S is the path's stable value
i of `evtsim_kernels.stable_plan`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.stable_plan import StablePlan, stable_plan

Floats = NDArray[np.float64]

STRIDE = 4
"""Each coarser grid keeps every fourth time of the one before."""

LEAVES = ("x", "column", "constant")
TOTALS = ("integral", "at", "sup")
RUNNING = ("cumulative", "running_sup")
FOLDS = TOTALS + RUNNING
COMPARISONS = ("less", "less_equal", "equal")
ERROR_FUNCTIONS = ("erf", "erfc")  # SciPy's, since NumPy has none
UNARY = (
    *("negative", "absolute", "sqrt", "cbrt", "exp", "expm1", "log", "log1p"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan"),
    *("sinh", "cosh", "arcsinh", "arccosh", "arctanh"),
    *("floor", "ceil", "trunc", "rint", *ERROR_FUNCTIONS),
)
BINARY = (
    *("add", "subtract", "multiply", "divide", "power", "maximum", "minimum", "fmax", "fmin"),
    *("arctan2", "hypot", "copysign", "logaddexp", "remainder", "fmod", "floor_divide"),
    *COMPARISONS,
)
ARITY = {
    **dict.fromkeys(LEAVES, 0),
    **dict.fromkeys(FOLDS + UNARY, 1),
    **dict.fromkeys(BINARY, 2),
    "where": 3,
}


class Op(NamedTuple):
    name: str
    args: tuple[int, ...] = ()
    slot: int = 0


Graph = tuple[Op, ...]
"""The last operation is the result."""


class FunctionalPlan(NamedTuple):
    """What to simulate. The kernels give an array by variant, grid and path.

    Variants are the same graph with other constants and columns, on the same paths. The arithmetic
    has the type of `columns`.
    """

    graph: Graph
    stable: StablePlan | None  # None for a Brownian path
    walk: Floats  # a row for each step, and a multiple of STRIDE of them
    columns: NDArray[Any]  # by variant, grid, time of the finest grid, and slot
    constants: NDArray[Any]  # by variant and slot

    @property
    def cost(self) -> int:
        """Of a path, in bridge steps. It is capped so that a CPU's batch fills its lanes."""
        return min(len(self.walk) * (1 if self.stable is None else 4), 2**17)


class Pass(NamedTuple):
    """Operations by index: `numbers` are computed once, and then `loop` at each time."""

    numbers: tuple[int, ...]
    loop: tuple[int, ...]


def varying(graph: Graph) -> list[bool]:
    """Which operations are processes."""
    found: list[bool] = []
    for name, args, _ in graph:
        inherits = name not in TOTALS and any(found[arg] for arg in args)
        found.append(inherits or name in ("x", "column", *RUNNING))
    return found


def passes(graph: Graph) -> list[Pass]:
    """The fewest passes over a path. The last has no loop, and ends with the result."""
    process = varying(graph)
    ready: list[int] = []  # the passes that must be over before an operation's value is known
    for name, args, _ in graph:
        ready.append(max((ready[arg] for arg in args), default=0) + (name in TOTALS))
    found = []
    for number in range(ready[-1] + 1):
        totals = {i for i, op in enumerate(graph) if op.name in TOTALS}
        loop = {i for i in totals if ready[i] == number + 1}
        for i in reversed(range(len(graph))):
            if i in loop:
                loop.update(arg for arg in graph[i].args if process[arg])
        plain = (i for i in range(len(graph)) if not process[i] and i not in totals)
        found.append(Pass(tuple(i for i in plain if ready[i] == number), tuple(sorted(loop))))
    return found


def brownian_walk(times: Floats, pinned: bool) -> Floats:
    """The steps of a Brownian motion, or of a bridge if it is `pinned` to 0 at t = 1."""
    widths, keep = np.diff(times), np.ones(times.size - 1)
    if pinned:
        np.divide(1 - times[1:], 1 - times[:-1], out=keep, where=widths > 0)
    return np.column_stack([keep, np.sqrt(keep * widths)])


def stable_walk(times: Floats, alpha: float, beta: float) -> tuple[StablePlan, Floats]:
    """The law of S and the steps of stable motion in the S1 form.

    Near alpha = 1 the location of S1 explodes. There S is in the S0 form, and the rest is drift.
    """
    widths, law = np.diff(times), stable_plan(alpha, beta, s0=True)
    scales = widths ** (1 / alpha)
    if alpha == 1:
        drifts = 2 / math.pi * beta * widths * np.log(np.where(widths > 0, widths, 1))
    else:
        drifts = scales * law.tau * law.expanded
    return stable_plan(alpha, beta, s0=law.expanded), np.column_stack([scales, drifts])
