"""A graph's operations on whole arrays, in NumPy or in JAX."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths import matrices
from evtsim_kernels.paths.fold import Fold
from evtsim_kernels.paths.graph import Graph, Op


class ArrayFunctions:
    """The `xp` of folds and steps, made from ``numpy`` or ``jax.numpy``.

    `special` gives that library's error functions, which are slow to import.
    """

    def __init__(self, library: Any, special: Callable[[], Any]) -> None:
        self._library, self._special, self.select = library, special, library.where

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._special() if name in ops.ERROR_FUNCTIONS else self._library, name)
        setattr(self, name, function)  # folds ask at every time
        return function

    @staticmethod
    def fma(a: Any, b: Any, c: Any) -> Any:
        return a * b + c

    def apply(self, op: Op, args: Sequence[Any], zero: Any) -> Any:
        """An operation that does not look at the time. `zero` has the paths' number and type."""
        if op.name == "matrix":
            size = math.isqrt(len(args))
            return self.stack([arg + zero for arg in args]).reshape(size, size, -1)
        if op.name in ops.MATRIX_FUNCTIONS:
            return getattr(matrices, op.name)(self, args[0], *(arg + zero for arg in args[1:]))
        if op.name == "element":
            return args[0][op.slot]
        if op.name == "where":
            return self.select(args[0] != 0, args[1], args[2])
        return getattr(self, op.name)(*args).astype(zero.dtype, copy=False)

    def visit(self, fold: Fold, state: Any, terms: Sequence[Any], weights: Any) -> tuple[Any, Any]:
        """A fold's value at one time and its next state, with no branch."""
        given, counts = (self, state, terms, weights), weights[0] != 0
        value = self.select(counts, fold.value(*given), state)
        return value, self.select(counts, fold.step(*given), state)


class Evaluation(ABC):
    """A graph on stored paths `x`, by copy, time and path, in the precision of the arguments.

    A process is an array by time and path, and a number one by path. Either may be left to
    broadcast. `values` holds only those that later operations need.
    """

    xp: ArrayFunctions

    def __init__(self, graph: Graph, x: Any, columns: Any, constants: Any) -> None:
        self.graph, self.x, self.columns, self.constants = graph, x, columns, constants
        self.values: dict[int, Any] = {}
        self.inner_loops, self._times = ops.inner_loops(graph), ops.varying(graph)
        self._zero = self.xp.zeros(x.shape[-1], x.dtype)
        self._last_use = list(range(len(graph)))
        for place in reversed(range(len(graph))):
            used = self._last_use[place] if self._times[place] == 2 else place
            for arg in graph[place].args:
                self._last_use[arg] = max(self._last_use[arg], used)

    @abstractmethod
    def fold(self, fold: Fold, terms: Sequence[Any], weights: Any) -> Any:
        """A fold's result, from its terms and its weights by time."""

    @abstractmethod
    def repeat(self, count: int, turn: Callable[[Any, Any], Any], carried: Any) -> Any:
        """``carried = turn(i, carried)`` for each i below `count`."""

    def result(self) -> Any:
        for place in range(len(self.graph)):
            value = self.compute(place)
        return value + self._zero

    def compute(self, place: int) -> Any:
        """The next operation's value. One with a second time is left to its fold, and is None."""
        if self._times[place] == 2:
            return None
        value = self.values[place] = self._value(place)
        for i in (place, *self.inner_loops.get(place, ())):
            for arg in self.graph[i].args:
                if self._last_use[arg] == place:
                    self.values.pop(arg, None)
        return value

    def process(self, place: int) -> Any:
        """A value that is held, at every time and on every path."""
        return self.xp.broadcast_to(self.values[place], self.x.shape[1:])

    def terms_between(self, place: int, s: Any, t: Any) -> list[Any]:
        """The terms of a fold over a second time, at these rows or slices of the grid."""
        inner: dict[int, Any] = {}

        def value_of(i: int) -> Any:
            return inner[i] if i in inner else self.process(i)[t]

        for i in self.inner_loops[place]:
            op = self.graph[i]
            if op.name == "earlier":
                inner[i] = self.process(op.args[0])[s]
            else:
                inner[i] = self.xp.apply(op, list(map(value_of, op.args)), self._zero)
        return list(map(value_of, self.graph[place].args))

    def _value(self, place: int) -> Any:
        name, args, slot = op = self.graph[place]
        if name == "x":
            return self.x[slot]
        if name == "constant":
            return self.constants[slot]
        if name == "column":
            return self.columns[:, slot, None]
        if name == "shift":
            return self.process(args[0])[self.columns[:, slot].astype("int32")]
        if place in self.inner_loops:
            return self._over_earlier(place)
        if fold := ops.FOLDS.get(name):
            weights = self.columns[:, slot : slot + fold.weight_count]
            return self.fold(fold, list(map(self.process, args)), weights)
        return self.xp.apply(op, [self.values[arg] for arg in args], self._zero)

    def _over_earlier(self, place: int) -> Any:
        """All times t take their steps in s together, and each keeps the value at its last s."""
        name, _, slot = self.graph[place]
        fold, xp = ops.FOLDS[name], self.xp
        weights = self.columns[:, slot : slot + fold.weight_count]
        last = self.columns[:, slot + fold.weight_count, None]

        def turn(s: Any, carried: Any) -> Any:
            kept, state = carried
            terms = self.terms_between(place, s, slice(None))
            value, state = xp.visit(fold, state, terms, weights[s])
            return xp.select(last == s, value, kept), state

        empty = xp.full(self.x.shape[1:], fold.empty, self.x.dtype)
        return self.repeat(len(weights), turn, (empty, empty))[0]
