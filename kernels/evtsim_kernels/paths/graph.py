"""A functional of a path as a graph of operations, which every back end runs.

An operation names earlier ones as its arguments. Its value has no time (one number for the whole
path), one time t (a process), or two times s <= t. The leaves are

- ``x``, copy `slot` of the path;
- ``column``, a function of time, tabulated in column `slot`;
- ``constant``, the number in place `slot` of the constants.

A fold, from `folds/`, gathers its arguments over time, with the weights in the columns from `slot`
on. Two operations read a process at another time, so it is stored in an earlier pass:

- ``shift`` reads the row of the grid whose number stands in column `slot`;
- ``earlier`` reads the second time s. A running fold of such values starts afresh at each t. It
  runs over s, and gives its value at the row whose number stands in the column after its weights.

``matrix`` makes a square matrix of numbers, row by row. The functions in `matrices.py` take it, and
``element`` gives entry `slot` of their result.

All other operations act on each value alone, as the NumPy function of their name does. A condition
is a float, 1 or 0. Tables store their graphs, so an operation never changes its meaning.
"""

import math
from collections.abc import Iterable, Sequence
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
LOOKUPS = ("shift", "earlier")
MATRIX_FUNCTIONS = {"solve": 1, "eigenvalues": 0}  # with the vectors that they take
MOST_COPIES = 100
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
    **dict.fromkeys((*UNARY, *LOOKUPS, "element"), 1),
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
    """Operations by index: `numbers` are computed once, and then `loop` at each time.

    The loop completes the folds in `totals`, and keeps the processes in `stored` for later passes.
    """

    numbers: tuple[int, ...]
    loop: tuple[int, ...]
    totals: tuple[int, ...]
    stored: tuple[int, ...]


def check(graph: Graph) -> None:
    """Raise ValueError unless each operation is known and fits its arguments.

    Every driver calls this, so that no name passes for another operation.
    """
    times: list[int] = []
    for place, (name, args, slot) in enumerate(graph):
        if name not in ARITY and name not in ("matrix", *MATRIX_FUNCTIONS):
            raise ValueError(f"{name!r} is not an operation")
        whole = all(type(number) is int and number >= 0 for number in (slot, *args))
        if not (whole and all(arg < place for arg in args) and _fits(graph, place, times)):
            raise ValueError(f"{name!r} does not fit its arguments")
        times.append(times_of(name, [times[arg] for arg in args]))
    if times[-1] or graph[-1].name in ("matrix", *MATRIX_FUNCTIONS):
        raise ValueError("the result is not a number")


def _fits(graph: Graph, place: int, times: Sequence[int]) -> bool:
    name, args, slot = graph[place]
    given = [graph[arg].name for arg in args]
    if name == "element":
        return len(args) == 1 and given[0] in MATRIX_FUNCTIONS and slot < order(graph, args[0])
    if name in MATRIX_FUNCTIONS:
        if given[:1] != ["matrix"]:
            return False
        count, given = 1 + MATRIX_FUNCTIONS[name] * order(graph, place), given[1:]
    else:
        count = max(order(graph, place), 1) ** 2 if name == "matrix" else ARITY[name]
    most_times = 0 if name not in ARITY else 1 if name in (*TOTALS, *LOOKUPS) else 2
    return (
        len(args) == count
        and all(times[arg] <= most_times for arg in args)
        and not {"matrix", *MATRIX_FUNCTIONS}.intersection(given)
        and (name != "x" or slot < MOST_COPIES)
    )


def order(graph: Graph, place: int) -> int:
    """The number of rows in a matrix, or in the one that a matrix function takes."""
    op = graph[place]
    return math.isqrt(len(op.args)) if op.name == "matrix" else order(graph, op.args[0])


def copies(graph: Graph) -> int:
    return 1 + max((op.slot for op in graph if op.name == "x"), default=0)


def times_of(name: str, arguments: Iterable[int]) -> int:
    """How many times an operation's value depends on, given that for its arguments."""
    if name in TOTALS:
        return 0
    if name in ("x", "column", "shift", *RUNNING):
        return 1
    return 2 if name == "earlier" else max(arguments, default=0)


def varying(graph: Graph) -> list[int]:
    """For each operation, 0 if it is a number, 1 if a process, and 2 if it has a second time."""
    times: list[int] = []
    for name, args, _ in graph:
        times.append(times_of(name, (times[arg] for arg in args)))
    return times


def inner_loops(graph: Graph) -> dict[int, tuple[int, ...]]:
    """Each fold over a second time, with the operations that it computes at each s."""
    times, loops = varying(graph), {}
    for place, op in enumerate(graph):
        if op.name in RUNNING and any(times[arg] == 2 for arg in op.args):
            loops[place] = tuple(i for i in _needed(graph, op.args, times, 2) if times[i] == 2)
    return loops


def column_counts(graph: Graph) -> dict[int, int]:
    """The folds and shifts, each with the number of columns that it has from its slot on."""
    inner = inner_loops(graph)
    return {
        place: FOLDS[op.name].weight_count + (place in inner) if op.name in FOLDS else 1
        for place, op in enumerate(graph)
        if op.name in FOLDS or op.name == "shift"
    }


def passes(graph: Graph) -> list[Pass]:
    """The fewest passes over a path. The last has no loop, and ends with the result."""
    times = varying(graph)
    # The paths are there from the start. Any other process must be stored to be looked up.
    looked_up = {op.args[0] for op in graph if op.name in LOOKUPS}
    to_store = {i for i in looked_up if graph[i].name != "x"}
    ready: list[int] = []  # the passes that must be over before an operation's value is known
    for name, args, _ in graph:
        waits = name in TOTALS or (name in LOOKUPS and args[0] in to_store)
        ready.append(max((ready[arg] for arg in args), default=0) + waits)
    planned = []
    for number in range(ready[-1] + 1):
        totals = [i for i, op in enumerate(graph) if op.name in TOTALS and ready[i] == number + 1]
        stored = sorted(i for i in to_store if ready[i] == number)
        wanted = [*stored, *(arg for i in totals for arg in graph[i].args)]
        loop = sorted([*totals, *(i for i in _needed(graph, wanted, times, 1) if times[i] == 1)])
        plain = (i for i, op in enumerate(graph) if not times[i] and op.name not in TOTALS)
        numbers = tuple(i for i in plain if ready[i] == number)
        planned.append(Pass(numbers, tuple(loop), tuple(totals), tuple(stored)))
    return planned


def _needed(graph: Graph, wanted: Iterable[int], times: Sequence[int], least: int) -> list[int]:
    """`wanted`, and all that they are made of at the same time, through values of `least` times."""
    needed = set(wanted)
    for i in reversed(range(len(graph))):
        if i in needed and times[i] >= least and graph[i].name not in LOOKUPS:
            needed.update(graph[i].args)
    return sorted(needed)
