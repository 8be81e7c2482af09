"""Calling a user's function on a symbolic path, and keeping the graph of what it does."""

import inspect
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.user_code import describe
from evtsim._functionals.symbols import Symbol, node
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.graph import Graph, Op

_MOST_OPERATIONS = 2000
_WHOLE = (0.0, 1.0)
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
        "each with an optional interval=(a, b), last(e), at(e, t), cumulative(e) and "
        "running_sup(e)."
    ),
}


class Path:
    """What a functional is called with. An expression `e` is made of `t`, `x` and the methods.

    `t` is an ordinary array of the grid's times, so any function may be applied to it.
    """

    def __init__(self, times: Floats) -> None:
        self._times, self.x = times, Symbol("x")

    def __repr__(self) -> str:
        return "the path itself, whose process is path.x"

    @property
    def t(self) -> Floats:
        """The times, from 0 to 1."""
        return self._times.copy()

    def sup(self, e: Any, interval: Any = _WHOLE) -> Symbol:
        """The supremum of `e` over the interval."""
        return node("sup", e, data=_checked_interval(interval))

    def inf(self, e: Any, interval: Any = _WHOLE) -> Symbol:
        """The infimum of `e` over the interval."""
        return -self.sup(-1.0 * e, interval)

    def integral(self, e: Any, interval: Any = _WHOLE) -> Symbol:
        """The integral of `e` over time, on the interval."""
        return node("integral", e, data=_checked_interval(interval))

    def at(self, e: Any, t: float) -> Symbol:
        """The value of `e` at time `t`."""
        return node("at", e, data=(checks.number("The time t of path.at", t, 0, 1),) * 2)

    def last(self, e: Any) -> Symbol:
        """The value of `e` at t = 1."""
        return self.at(e, 1)

    def cumulative(self, e: Any) -> Symbol:
        """The process whose value at t is the integral of `e` from 0 to t."""
        return node("cumulative", e, data=_WHOLE)

    def running_sup(self, e: Any) -> Symbol:
        """The process whose value at t is the supremum of `e` from 0 to t."""
        return node("running_sup", e, data=_WHOLE)


def _checked_interval(interval: Any) -> tuple[float, float]:
    if interval is None:
        return _WHOLE
    if not isinstance(interval, tuple | list | np.ndarray) or len(interval) != 2:
        raise InputError(f"interval must be a pair such as (0.1, 0.9), not {interval!r:.80}.")
    low, high = (checks.number("Each end of an interval", end, 0, 1) for end in interval)
    if low > high:
        raise InputError(f"An interval runs from low to high, not from {low:g} to {high:g}.")
    return low, high


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """A functional at the `times` of one grid. `intervals` has each fold's, by its operation."""

    graph: Graph
    times: Floats
    columns: Floats  # by time and slot: the functions of time, which the folds' weights follow
    constants: Floats
    intervals: Mapping[int, tuple[float, float]]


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
        found = _flattened(result, times)
        if ops.varying(found.graph)[-1]:
            raise InputError(_not_a_number(self.name, "a process, with a value at every time"))
        if not found.intervals:
            raise InputError(_not_a_number(self.name, "a constant"))
        if earlier is not None and not _same(earlier, found):
            raise InputError(
                f"Two calls of {self.name} do not agree. It must draw no random numbers, and take "
                "no length, index, sum or mean of path.t, which depend on the grid. For a sum over "
                "time, use path.integral(e) or path.cumulative(e)."
            )
        return found


def _same(a: Trace, b: Trace) -> bool:
    """Whether two traces agree, at the times that they share."""
    if (a.graph, a.intervals, a.constants.tobytes()) != (
        b.graph,
        b.intervals,
        b.constants.tobytes(),
    ):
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


def _flattened(result: Symbol, times: Floats) -> Trace:
    """The symbols that `result` needs, in the order in which they were made."""
    needed, waiting = {}, [result]
    while waiting:
        if (symbol := waiting.pop())._serial not in needed:
            needed[symbol._serial] = symbol
            waiting += symbol._args
    if len(needed) > _MOST_OPERATIONS:
        raise InputError(
            f"The functional has {len(needed)} operations, and the limit is {_MOST_OPERATIONS}. "
            "Write loops over time with path.integral, path.cumulative or path.sup."
        )
    symbols = [needed[serial] for serial in sorted(needed)]
    places = {symbol._serial: place for place, symbol in enumerate(symbols)}
    columns = np.empty((times.size, sum(symbol._name == "column" for symbol in symbols)))
    constants: list[float] = []
    graph, intervals = [], {}
    filled, free = 0, columns.shape[1]
    for place, symbol in enumerate(symbols):
        slot = 0
        if symbol._name == "constant":
            slot = len(constants)
            constants.append(float(symbol._data))
        elif symbol._name == "column":
            if symbol._data.shape != times.shape:
                raise InputError(
                    f"A path met an array of shape {symbol._data.shape}. It combines only with "
                    "single numbers and with functions of path.t."
                )
            slot, filled = filled, filled + 1
            columns[:, slot] = symbol._data
        elif symbol._name in ops.FOLDS:
            slot, free = free, free + ops.FOLDS[symbol._name].weight_count
            intervals[place] = symbol._data
        graph.append(Op(symbol._name, tuple(places[arg._serial] for arg in symbol._args), slot))
    return Trace(
        graph=tuple(graph),
        times=times,
        columns=columns,
        constants=np.array(constants),
        intervals=intervals,
    )
