"""The source code that evaluates a graph on one grid, for one vector of paths.

Operation i has the value vi, and a running fold the state si. The paths lie in `x`. The array
`spare` holds, `WIDTH` lanes to an entry, two arguments of a scalar function, then the matrices, and
then the stored processes.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import matrices
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, SINGLES
from evtsim_kernels.cpu.source import FUNCTIONS, ON_LANES, Source, defined
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.graph import Graph, Pass
from evtsim_kernels.paths.plan import STRIDE

_CACHE_LINE = 64
_MANY_FOLDS = 12
_MOST_TESTS = 24  # Numba is very slow to compile many branches, so more tests become selections


def compile_with(template: str, graph: Graph, real: Any, names: dict[str, Any]) -> Any:
    """The kernel in `template`, with the graph's evaluation at ``{body}`` and its ``{result}``.

    The template may use `names`, and defines the variables that the one in `functional` does.
    """
    ops.check(graph)
    (indent,) = re.findall(r"\n *(?={body})", template)
    source = template.format(body=indent.join(Listing(graph).lines()), result=f"v{len(graph) - 1}")
    width = SINGLES if real is np.float32 else DOUBLES
    if sum(op.name in ops.FOLDS for op in graph) > _MANY_FOLDS:
        width //= 4  # one register to a value, so that more of their states stay in registers
    known = {"STRIDE": STRIDE, "WIDTH": width, **matrices.on_lanes(width), **names}
    return kernel(defined(source, real, known))


def aligned(size: int, real: Any) -> NDArray[Any]:
    """An empty array that starts on a cache line."""
    room = np.empty(size + _CACHE_LINE, real)
    return room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][:size]


class Listing:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.copies = graph, ops.copies(graph)
        self._passes, self._inner_loops = ops.passes(graph), ops.inner_loops(graph)
        self._stored = [i for one_pass in self._passes for i in one_pass.stored]
        self._blocks: dict[int, int] = {}  # where each matrix, or its function's result, starts
        self._first_stored = 2
        for i, op in enumerate(graph):
            if op.name == "matrix" or op.name in ops.MATRIX_FUNCTIONS:
                size = ops.order(graph, i)
                self._blocks[i] = self._first_stored
                self._first_stored += size + size**2

    def spare_entries(self, times: int) -> int:
        return self._first_stored + len(self._stored) * times

    def lines(self) -> Iterator[str]:
        for one_pass in self._passes:
            yield from self._statements(one_pass.numbers)
            if one_pass.loop or one_pass.stored:
                for i in one_pass.loop:
                    if self.graph[i].name in ops.FOLDS and i not in self._inner_loops:
                        yield self._emptied(i)
                yield "for time in range(0, columns.shape[2], stride):"
                yield "    row = np.uint64(time)"  # unsigned, so that indexing checks no sign
                yield from _indented(self._at_one_time(one_pass))

    def _at_one_time(self, one_pass: Pass) -> Iterator[str]:
        """Totals with the same weights share a test, with all that only they need inside it."""
        graph, always = self.graph, -1
        users = {i: {graph[i].slot} for i in one_pass.totals} | {
            i: {always} for i in one_pass.stored
        }
        for i in reversed(one_pass.loop):
            if graph[i].name in ops.RUNNING and i not in self._inner_loops:
                users[i] = {always}
            for part in (i, *self._inner_loops.get(i, ())):
                for arg in graph[part].args:
                    users.setdefault(arg, set()).update(users[i])
        groups: dict[int, list[int]] = {always: []}
        for i in one_pass.loop:
            groups.setdefault(min(users[i]) if len(users[i]) == 1 else always, []).append(i)
        yield from self._statements(groups.pop(always))
        for i in one_pass.stored:
            yield f"store(spare, {self._stored_at(i, 'time')}, v{i})"
        for slot, group in groups.items():
            if len(groups) <= _MOST_TESTS:
                yield f"if {_column(slot)} != 0:"
                yield from _indented(self._statements(group))
                continue
            totals = [i for i in group if i in one_pass.totals]
            yield from (f"s{i} = v{i}" for i in totals)
            yield from self._statements(group)
            skipped = f"splat({_column(slot)}, WIDTH) == 0"
            yield from (f"v{i} = select({skipped}, s{i}, v{i})" for i in totals)

    def _statements(self, places: Iterable[int]) -> Iterator[str]:
        for i in places:
            if i in self._inner_loops:
                yield from self._over_earlier(i)
            elif self.graph[i].name in ops.FOLDS:
                yield from self._fold_step(i, "row")
            elif i in self._blocks:
                yield from self._matrix(i)
            elif expression := self._expression(i):
                yield f"v{i} = {expression}"
            else:
                yield from self._lane_by_lane(i)

    def _expression(self, i: int) -> str | None:
        name, args, slot = self.graph[i]
        if name == "x":
            return self._looked_up(i, "time")
        if name == "column":
            return f"splat({_column(slot)}, WIDTH)"
        if name == "constant":
            return f"splat(constants[variant, {slot}], WIDTH)"
        if name == "shift":
            return self._looked_up(args[0], f"int({_column(slot)}) * stride")
        if name == "earlier":
            return self._looked_up(args[0], "before")
        if name == "element":
            return f"load(spare, {self._blocks[args[0]] + slot} * WIDTH, WIDTH, 0)"
        if name == "power" and self.graph[args[0]].name == "absolute":
            return "power({}, {})".format(*_values(args))
        return ON_LANES[name].format(*_values(args)) if name in ON_LANES else None

    def _looked_up(self, i: int, time: str) -> str:
        name, _, copy = self.graph[i]
        if name == "x":
            row = f"({copy} * columns.shape[2] + {time})" if copy else time
            return f"load(x, {row} * SINGLES + lane, WIDTH, 0)"
        return f"load(spare, {self._stored_at(i, time)}, WIDTH, 0)"

    def _stored_at(self, i: int, time: str) -> str:
        start = f"{self._first_stored} + {self._stored.index(i)} * columns.shape[2]"
        return f"({start} + {time}) * WIDTH"

    def _emptied(self, i: int) -> str:
        fold = ops.FOLDS[self.graph[i].name]
        return f"{'s' if fold.running else 'v'}{i} = splat(real({fold.empty}), WIDTH)"

    def _fold_step(self, i: int, row: str) -> list[str]:
        name, args, slot = self.graph[i]
        fold, slots = ops.FOLDS[name], range(slot, slot + ops.FOLDS[name].weight_count)
        weights = [Source(f"splat({_column(k, row)}, WIDTH)") for k in slots]
        given = FUNCTIONS, Source(f"{'s' if fold.running else 'v'}{i}"), _values(args), weights
        if not fold.running:
            return [f"v{i} = {fold.step(*given)}"]
        value, step = fold.value(*given), fold.step(*given)
        update = f"v{i} = s{i} = {step}" if value == step else f"v{i}, s{i} = {value}, {step}"
        return [f"v{i} = s{i}", f"if {_column(slot, row)} != 0:", f"    {update}"]

    def _over_earlier(self, i: int) -> Iterator[str]:
        name, _, slot = self.graph[i]
        last = _column(slot + ops.FOLDS[name].weight_count)
        yield f"v{i} = {self._emptied(i)}"
        yield f"for before in range(0, int({last}) * stride + 1, stride):"
        yield from _indented(self._statements(self._inner_loops[i]))
        yield from _indented(self._fold_step(i, "np.uint64(before)"))

    def _matrix(self, i: int) -> Iterator[str]:
        (name, args, _), block = self.graph[i], self._blocks[i]
        numbers = args if name == "matrix" else args[1:]
        for k, value in enumerate(_values(numbers)):
            yield f"store(spare, {block + k} * WIDTH, {value})"
        if name != "matrix":
            places = ops.order(self.graph, i), self._blocks[args[0]], block
            # As literals, the numbers would have Numba compile the function for each call.
            yield f"{name}(spare, {', '.join(f'np.int64({place})' for place in places)})"

    def _lane_by_lane(self, i: int) -> Iterator[str]:
        name, args, _ = self.graph[i]
        scalars = ", ".join(f"spare[{k} * WIDTH + k]" for k in range(len(args)))
        for k, value in enumerate(_values(args)):
            yield f"store(spare, {k} * WIDTH, {value})"
        yield "for k in range(WIDTH):"
        yield f"    spare[k] = {'math' if name in ops.ERROR_FUNCTIONS else 'np'}.{name}({scalars})"
        yield f"v{i} = load(spare, 0, WIDTH, 0)"


def _values(places: Sequence[int]) -> list[Source]:
    return [Source(f"v{i}") for i in places]


def _column(slot: int, row: str = "row") -> str:
    return f"columns[variant, grid, {row}, {slot}]"


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"    {line}" for line in lines)
