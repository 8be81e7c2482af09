"""Calling a user's function on a symbolic path, and keeping the graph of what it does."""

import inspect
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.user_code import describe
from evtsim._functionals.path import Path
from evtsim._functionals.symbols import Node, Symbol, lifted
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.graph import Graph, Op

_MOST_OPERATIONS = 10_000
_PLAIN = "Write a plain Python function with NumPy's functions: evtsim compiles it."
# The remedy for each sign in the message of an error that Python or a library raises.
_HINTS = {
    "truth value": "path.t holds all times at once: use np.where for if, and np.maximum for max.",
    "to Python scalars": "path.t holds all times at once: use NumPy's functions, such as np.sqrt.",
    "be broadcast": "A parameter takes one value here. For a list of them, use evtsim.tabulate.",
    "nopython": _PLAIN,
    "jax.jit": _PLAIN,
    "Path": (
        "A path has the time t, the process x, and the methods sup(e), inf(e) and integral(e), "
        "each with an optional interval=(a, b), last(e), at(e, t), cumulative(e), "
        "running_sup(e), copies(q), shift(e, w), earlier(e), solve(A, b) and eigenvalues(A)."
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """A functional at the `times` of one grid.

    By the operation, `intervals` has each fold's, and `offsets` each shift, or minus each gap.
    """

    graph: Graph
    times: Floats
    columns: Floats  # by time and slot: the functions of time, which the folds' weights follow
    constants: Floats
    intervals: Mapping[int, tuple[float, float]]
    offsets: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Functional:
    """A user's function with the values of its parameters. Make one with `bound`."""

    function: Callable[..., Any]
    params: Mapping[str, Any]

    @property
    def name(self) -> str:
        """The function's name with its parameters, for a message."""
        given = ", ".join(
            f"{name} = {repr(value) if isinstance(value, str) else value}"
            for name, value in self.params.items()
        )
        return name_of(self.function) + (f" ({given:.200})" if given else "")

    def trace(self, times: Floats, earlier: Trace | None = None) -> Trace:
        """The functional at these times. It must be the same as in an `earlier` trace."""
        try:
            with np.errstate(all="ignore"):
                result = self.function(Path(times), **self.params)
        except InputError:
            raise
        except Exception as error:
            hint = next((f" {hint}" for sign, hint in _HINTS.items() if sign in str(error)), "")
            raise InputError(
                f"Calling {self.name} failed with {describe(error).rstrip('.')}.{hint}"
            ) from error
        if not isinstance(result, Symbol):
            raise InputError(_not_a_number(self.name, f"a value of type {type(result).__name__}"))
        if lifted(result).times:
            raise InputError(_not_a_number(self.name, "a process, with a value at every time"))
        trace = _flattened(lifted(result), times)
        if not trace.intervals:
            raise InputError(_not_a_number(self.name, "a constant"))
        if earlier is not None and not _same(earlier, trace):
            raise InputError(
                f"Two calls of {self.name} do not agree. It must draw no random numbers, and take "
                "no length, index, sum or mean of path.t, which depend on the grid. For a sum over "
                "time, use path.integral(e) or path.cumulative(e)."
            )
        return trace


def _same(a: Trace, b: Trace) -> bool:
    """Whether two traces agree, at the times that they share."""
    first, second = ((c.graph, c.intervals, c.offsets, c.constants.tobytes()) for c in (a, b))
    if first != second:
        return False
    _, ours, theirs = np.intersect1d(a.times, b.times, return_indices=True)
    return np.allclose(a.columns[ours], b.columns[theirs], 1e-6, 1e-12, equal_nan=True)


def name_of(function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", "")
    return name if name.isidentifier() else "the functional"


def parameter_names(function: Any) -> list[str]:
    """The named arguments after the path."""
    if not callable(function):
        raise InputError(
            f"f must be a function of a path, such as lambda path: path.sup(path.x), not "
            f"{function!r:.80}."
        )
    later = list(inspect.signature(function).parameters.values())[1:]
    return [p.name for p in later if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]


def checked_params(params: Any) -> dict[str, Any]:
    if params is None:
        return {}
    if not (isinstance(params, Mapping) and all(isinstance(name, str) for name in params)):
        raise InputError(
            f"params must map names to values, as {{'gamma': 0.1}}, not {params!r:.80}."
        )
    return dict(params)


def bound(function: Any, params: Any) -> Functional:
    """Check that `function` takes these parameters."""
    names, params = parameter_names(function), checked_params(params)
    try:
        inspect.signature(function).bind(None, **params)
    except TypeError as error:
        takes = f"the parameters {', '.join(names)}" if names else "no parameters"
        raise InputError(
            f"params does not fit {name_of(function)}, which takes a path and {takes}: {error}."
        ) from None
    for name, value in params.items():
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            # As NumPy's float it is told from a literal, whose value may shape the graph.
            params[name] = np.float64(checks.number(f"The parameter {name}", value))
    return Functional(function, params)


def _not_a_number(name: str, what: str) -> str:
    return (
        f"A functional must return one number for each path, and {name} returned {what}. Return "
        "path.sup(e), path.inf(e), path.integral(e) or path.last(e), or arithmetic on those."
    )


def _flattened(result: Node, times: Floats) -> Trace:
    """The graph of the nodes that `result` needs, with its slots filled."""
    nodes, arguments = _merged(result)
    if len(nodes) > _MOST_OPERATIONS:
        raise InputError(
            f"The functional has {len(nodes)} operations, and the limit is {_MOST_OPERATIONS}. "
            "Write loops over time with path.integral, path.cumulative or path.sup."
        )
    leaves: dict[str, list[Any]] = {"column": [], "constant": []}
    graph = []
    for node, args in zip(nodes, arguments, strict=True):
        slot = node.data if node.name in ("x", "element") else 0
        if node.name in leaves:
            slot = len(leaves[node.name])
            leaves[node.name].append(node.data)
        graph.append(Op(node.name, args, slot))
    for column in leaves["column"]:
        if column.shape != times.shape:
            raise InputError(
                f"A path met an array of shape {column.shape}. It combines only with single "
                "numbers and with functions of path.t."
            )
    offsets = {place: node.offset for place, node in enumerate(nodes) if node.offset is not None}
    intervals = {place: node.data for place, node in enumerate(nodes) if node.name in ops.FOLDS}
    if any(offsets.values()):  # so that 1 - 0.3 and 0.7 are one time of a periodic grid
        intervals = {place: (round(a, 12), round(b, 12)) for place, (a, b) in intervals.items()}
    return Trace(
        graph=with_own_columns(tuple(graph), len(leaves["column"])),
        times=times,
        columns=np.reshape(leaves["column"], (-1, times.size)).T,
        constants=np.array(leaves["constant"], float),
        intervals=intervals,
        offsets=offsets,
    )


def with_own_columns(graph: Graph, first_free: int) -> Graph:
    """The graph in which each fold and shift has columns of its own, in turn."""
    placed = list(graph)
    for place, count in ops.column_counts(graph).items():
        placed[place] = graph[place]._replace(slot=first_free)
        first_free += count
    return tuple(placed)


def _merged(result: Node) -> tuple[list[Node], list[tuple[int, ...]]]:
    """The nodes that `result` needs, each operation once, with the places of their arguments."""
    needed, waiting = {}, [result]
    while waiting:
        if (node := waiting.pop()).serial not in needed:
            needed[node.serial] = node
            waiting += node.args
    nodes: list[Node] = []
    arguments = []
    by_serial: dict[int, int] = {}
    by_meaning: dict[Any, int] = {}
    for serial, node in sorted(needed.items()):
        args = tuple(by_serial[arg.serial] for arg in node.args)
        by_serial[serial] = by_meaning.setdefault(_meaning(node, args), len(nodes))
        if by_serial[serial] == len(nodes):
            nodes.append(node)
            arguments.append(args)
    return nodes, arguments


def _meaning(node: Node, args: tuple[int, ...]) -> Any:
    """What is equal for two nodes that may be merged.

    A parameter or a function of time merges only with itself. Were it merged with whatever has the
    same values, the graph would change with the parameters and with the grid.
    """
    if node.name in ("constant", "column"):
        literal = type(node.source) in (int, float, bool)
        return node.data.tobytes() if literal else (id(node.source), node.data.tobytes())
    commutes = node.name in ("add", "multiply")
    return node.name, tuple(sorted(args)) if commutes else args, node.data, node.offset
