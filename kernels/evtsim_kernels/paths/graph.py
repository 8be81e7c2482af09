"""A functional of a path as a graph of operations, which every back end runs.

An operation names earlier ones as its arguments. Its value is either a process, with a value at
each time of the grid, or one number for the whole path. The leaves are

- ``x``, the path;
- ``column``, a function of time, tabulated in column `slot`;
- ``constant``, the number in place `slot` of the constants.

A fold, from `folds/`, gathers its arguments over time, with the weights in the columns from `slot`
on. All other operations act on each value alone, as the NumPy function of their name does. A
condition is a float, 1 or 0. Tables store their graphs, so an operation never changes its meaning.
"""

from typing import NamedTuple

from evtsim_kernels.paths.fold import Fold
from evtsim_kernels.registry import Registry

FOLDS: dict[str, Fold] = {
    name.replace("-", "_"): fold()
    for name, fold in Registry(f"{__package__}.folds", Fold).items()  # type: ignore[type-abstract]
}
TOTALS = tuple(name for name, fold in FOLDS.items() if not fold.running)
RUNNING = tuple(name for name, fold in FOLDS.items() if fold.running)
LEAVES = ("x", "column", "constant")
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
    **dict.fromkeys(UNARY, 1),
    **dict.fromkeys(BINARY, 2),
    "where": 3,
    **{name: fold.term_count for name, fold in FOLDS.items()},
}


class Op(NamedTuple):
    name: str
    args: tuple[int, ...] = ()
    slot: int = 0


Graph = tuple[Op, ...]
"""The last operation is the result."""


class Pass(NamedTuple):
    """Operations by index: `numbers` are computed once, and then `loop` at each time."""

    numbers: tuple[int, ...]
    loop: tuple[int, ...]


def refuse_unknown(graph: Graph) -> None:
    """Every driver calls this, so that no name passes for another operation."""
    for op in graph:
        if op.name not in ARITY:
            raise ValueError(f"{op.name!r} is not an operation")


def varying(graph: Graph) -> list[bool]:
    """Which operations are processes."""
    is_process: list[bool] = []
    for name, args, _ in graph:
        inherits = name not in TOTALS and any(is_process[arg] for arg in args)
        is_process.append(inherits or name in ("x", "column", *RUNNING))
    return is_process


def passes(graph: Graph) -> list[Pass]:
    """The fewest passes over a path. The last has no loop, and ends with the result."""
    process = varying(graph)
    ready: list[int] = []  # the passes that must be over before an operation's value is known
    for name, args, _ in graph:
        ready.append(max((ready[arg] for arg in args), default=0) + (name in TOTALS))
    totals = {i for i, op in enumerate(graph) if op.name in TOTALS}
    planned = []
    for number in range(ready[-1] + 1):
        loop = {i for i in totals if ready[i] == number + 1}
        for i in reversed(range(len(graph))):
            if i in loop:
                loop.update(arg for arg in graph[i].args if process[arg])
        plain = (i for i in range(len(graph)) if not process[i] and i not in totals)
        planned.append(Pass(tuple(i for i in plain if ready[i] == number), tuple(sorted(loop))))
    return planned
