"""What a user's functional is called with: the path, and the methods that gather it over time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.symbols import SAME_TIME, WHOLE, Node, Span, Symbol, lifted, node, overlap
from evtsim_kernels.paths import graph as ops

_MOST_ROWS = 40


class Path:
    """An expression `e` is made of `t`, `x` and the methods.

    `t` is an ordinary array of the grid's times, so any function may be applied to it.
    """

    def __init__(self, times: Floats) -> None:
        self._times = times

    def __repr__(self) -> str:
        return "the path itself, whose process is path.x"

    @property
    def t(self) -> Floats:
        """The times, from 0 to 1."""
        return self._times.copy()

    @property
    def x(self) -> Symbol:
        """The process."""
        return node("x", data=0)

    def copies(self, q: int) -> tuple[Symbol, ...]:
        """`q` independent copies of the process. The first is `x`."""
        count = checks.count("The number of copies", q, 1, ops.MOST_COPIES)
        return tuple(node("x", data=copy) for copy in range(count))

    def sup(self, e: Any, interval: Any = None) -> Symbol:
        """The supremum of `e` over the interval, which by default is all of its range."""
        return _total("sup", [e], interval)

    def inf(self, e: Any, interval: Any = None) -> Symbol:
        """The infimum of `e` over the interval."""
        return -self.sup(-1.0 * e, interval)

    def integral(self, e: Any, interval: Any = None, *, d: Any = None) -> Symbol:
        """The integral of `e` dt, or Itô's dg with ``d=g``, or d[g, h] with ``d=(g, h)``."""
        name, terms = ("integral", [e]) if d is None else _stochastic(e, d)
        return _total(name, terms, interval)

    def at(self, e: Any, t: float) -> Symbol:
        """The value of `e` at time `t`."""
        return _total("at", [e], (checks.number("The time t of path.at", t, 0, 1),) * 2)

    def last(self, e: Any) -> Symbol:
        """The value of `e` at t = 1."""
        return self.at(e, 1)

    def cumulative(self, e: Any, *, d: Any = None, gap: float = 0) -> Symbol:
        """The process whose value at t is the integral of `e` from 0 to t − `gap`."""
        if d is None:
            return self._running("cumulative", [e], gap)
        name, terms = _stochastic(e, d)
        return self._running(f"running_{name}", terms, gap)

    def running_sup(self, e: Any, gap: float = 0) -> Symbol:
        """The process whose value at t is the supremum of `e` from 0 to t − `gap`."""
        return self._running("running_sup", [e], gap)

    def shift(self, e: Any, w: float) -> Symbol:
        """The process e(t + w), which exists where t + w is in the range of `e`."""
        if isinstance(w, Symbol) or np.ndim(w):
            raise InputError("The w of path.shift must be one finite number, fixed in advance.")
        term, w = _of_one_time(e, "path.shift"), checks.number("The w of path.shift", w, -1, 1)
        if w == 0:
            return Symbol(term)
        span = overlap([WHOLE, (term.span[0] - w, term.span[1] - w)])
        return Symbol(Node("shift", term, span=span, offset=w))

    def earlier(self, e: Any) -> Symbol:
        """`e` at a second time s <= t, which `running_sup` or `cumulative` then runs over."""
        term = _of_one_time(e, "path.earlier")
        return Symbol(_earlier(term))

    def solve(self, A: Any, b: Any) -> list[Symbol]:
        """The x with A x = b, for a symmetric, positive definite matrix of whole-path numbers."""
        matrix, size = _matrix(A)
        result = Node("solve", matrix, *_numbers(b, size, "b in path.solve"))
        return [node("element", result, data=i) for i in range(size)]

    def eigenvalues(self, A: Any) -> list[Symbol]:
        """The eigenvalues of a symmetric matrix of whole-path numbers, in ascending order."""
        matrix, size = _matrix(A)
        result = Node("eigenvalues", matrix)
        return [node("element", result, data=i) for i in range(size)]

    def __getattr__(self, name: str) -> Callable[..., Symbol]:
        """Any further public fold, by the name of its file."""
        if name not in ops.FOLDS or not ops.FOLDS[name].public:
            raise AttributeError(f"'Path' object has no attribute {name!r}")
        if ops.FOLDS[name].running:
            return lambda *terms, gap=0: self._running(name, terms, gap)
        return lambda *terms, interval=None: _total(name, terms, interval)

    def _running(self, name: str, given: Sequence[Any], gap: Any) -> Symbol:
        terms, gap = list(map(lifted, given)), checks.number("gap", gap, 0, 1, ends="[)")
        if any(term.times == 2 for term in terms):
            earlier = _nonempty(overlap(term.earlier_span for term in terms))
            span = overlap([(0.0, earlier[1] + gap), *(term.span for term in terms)])
            return node(name, *terms, data=earlier, offset=-gap, span=span)
        span = _nonempty(overlap(term.span for term in terms))
        result = node(name, *terms, data=span)
        if gap == 0:
            return result
        # With one time, that is the running fold as it was a gap ago.
        lagged = Node("shift", lifted(result), span=(0.0, min(span[1] + gap, 1.0)), offset=-gap)
        begun = self._times >= span[0] + gap - SAME_TIME
        return node("where", begun, lagged, ops.FOLDS[name].empty)


def _total(name: str, given: Sequence[Any], interval: Any) -> Symbol:
    """A fold over an interval, on which its terms must exist."""
    terms = [_of_one_time(term, "path.sup, inf, integral, at or last") for term in given]
    start, end = _nonempty(overlap(term.span for term in terms))
    if interval is None:
        return node(name, *terms, data=(start, end))
    if not isinstance(interval, tuple | list | np.ndarray) or len(interval) != 2:
        raise InputError(f"interval must be a pair such as (0.1, 0.9), not {interval!r:.80}.")
    low, high = (checks.number("Each end of an interval", end, 0, 1) for end in interval)
    if low > high:
        raise InputError(f"An interval runs from low to high, not from {low:g} to {high:g}.")
    if low < start - SAME_TIME or high > end + SAME_TIME:
        asked = f"at {low:g}" if low == high else f"on the interval from {low:g} to {high:g}"
        raise InputError(
            f"Since it is shifted, the expression exists only for t from {start:g} to {end:g}, "
            f"and not {asked}. Keep within that range."
        )
    return node(name, *terms, data=(low, high))


def _nonempty(span: Span) -> Span:
    if span[0] > span[1] + SAME_TIME:
        raise InputError("The shifts leave no time at which the whole expression exists.")
    return min(span), span[1]


def _of_one_time(e: Any, user: str) -> Node:
    if (term := lifted(e)).times == 2:
        raise InputError(
            f"{user} cannot take an expression that has path.earlier in it. First run over the "
            "second time, with path.running_sup(e) or path.cumulative(e)."
        )
    return term


def _earlier(term: Node) -> Node:
    return Node("earlier", term, span=WHOLE, earlier_span=term.span)


def _stochastic(e: Any, d: Any) -> tuple[str, list[Node]]:
    """The fold and the terms of a sum of e times the increments of `d`."""
    integrators = list(map(lifted, d if isinstance(d, tuple | list) else [d]))
    if len(integrators) not in (1, 2) or not all(g.times for g in integrators):
        raise InputError(
            "d must be a process, such as path.x, or a pair of processes for their covariation."
        )
    integrand = lifted(e)
    over_earlier = any(term.times == 2 for term in (integrand, *integrators))
    if over_earlier:  # the sum runs over s, so that is the time of a plain integrator
        integrators = [g if g.times == 2 else _earlier(g) for g in integrators]
    moving = 2 if over_earlier else 1
    rebuilt: dict[int, Node] = {}

    def a_step_ago(term: Node) -> Node:
        if term.times < moving:
            return term
        if term.times == 1:
            return Node("previous", term, data=_nonempty(term.span))
        if term.serial not in rebuilt:
            if term.name == "earlier":
                (process,) = term.args
                rebuilt[term.serial] = _earlier(Node("previous", process, data=process.span))
            else:
                rebuilt[term.serial] = Node(term.name, *map(a_step_ago, term.args))
        return rebuilt[term.serial]

    increments = [Node("subtract", g, a_step_ago(g)) for g in integrators]
    return "ito" if len(increments) == 1 else "covariation", [a_step_ago(integrand), *increments]


def _matrix(rows: Any) -> tuple[Node, int]:
    size = len(rows) if _is_list(rows) else 0
    if not 1 <= size <= _MOST_ROWS:
        raise InputError(f"A matrix is a list of 1 to {_MOST_ROWS} rows, not {rows!r:.80}.")
    entries = [entry for row in rows for entry in _numbers(row, size, "Each row of the matrix")]
    return Node("matrix", *entries), size


def _numbers(given: Any, size: int, what: str) -> list[Node]:
    if not _is_list(given) or len(given) != size:
        raise InputError(f"{what} must be a list of {size} numbers, as the matrix has {size} rows.")
    numbers = list(map(lifted, given))
    if any(number.times for number in numbers):
        raise InputError(
            f"{what} must hold whole-path numbers, such as path.integral(e), and not processes."
        )
    return numbers


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
