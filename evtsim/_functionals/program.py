"""A functional on its grid: all that is needed to simulate it, without the user's code."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.process import checked_process
from evtsim._functionals.symbols import SAME_TIME
from evtsim._functionals.trace import Trace, with_own_columns
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.fold import Roughness, roughest
from evtsim_kernels.paths.graph import Graph, Op
from evtsim_kernels.paths.plan import STRIDE, FunctionalPlan
from evtsim_kernels.paths.process import Process

GRIDS = 3
CELL = STRIDE ** (GRIDS - 1)
"""The steps in one step of the coarsest grid."""

Holes = Mapping[int, Sequence[float]]
"""For each supremum or integral, the times left out since its argument is not finite there."""

DIAGONAL = -1.0
"""Among the holes of a fold over a second time, it stands for s = t."""

_VERSION = 1
_LEAST_ORDER = 0.05  # extrapolating a lower power would multiply the noise by hundreds
_PATHS, _PATHS_WITH_A_SECOND_TIME = 10**6, 10**5


@dataclass(frozen=True, kw_only=True, eq=False)
class Program:
    """`double` asks for float64 arithmetic. Repeats of 1 pad the times to a multiple of `CELL`.

    A `scale_free` functional looks at arbitrarily short increments as at long ones.
    """

    name: str
    trace: Trace
    process: Process
    holes: Holes
    double: bool
    scale_free: bool = False
    notes: tuple[str, ...] = ()

    @property
    def copies(self) -> int:
        return ops.copies(self.trace.graph)

    @property
    def default_paths(self) -> int:
        return _PATHS_WITH_A_SECOND_TIME if ops.inner_loops(self.trace.graph) else _PATHS

    @property
    def steps(self) -> int:
        return int(np.argmax(self.trace.times == 1))

    @property
    def orders(self) -> tuple[float, float]:
        """The two lowest powers of the step in the grid's bias, of those that the folds state.

        A power that one fold states twice stands for its product with the step's logarithm.
        """
        powers: Counter[float] = Counter((1, 2))
        rough: list[Roughness] = []
        for name, args, _ in self.trace.graph:
            terms = [rough[arg] for arg in args]
            if fold := ops.FOLDS.get(name):
                powers |= Counter(fold.bias(terms, self.process))
                rough.append(fold.roughness(terms) if fold.running else None)
            else:
                rough.append(1 / self.process.index if name == "x" else roughest(terms))
        low, high, *_ = sorted(powers.elements())
        if self.scale_free:
            why = (
                "it takes a supremum over increments however short, with no gap, and that "
                "converges at no clean power of the step, or not at all. Give running_sup a gap"
            )
        elif low < _LEAST_ORDER:
            why = (
                f"on {self.process} it converges too slowly or not at all, as Itô's sums do with a "
                "Hurst index that is not well above 1/2. Use a smoother process"
            )
        else:
            return low, high
        raise InputError(
            f"The grid's bias cannot be taken out of {self.name}: {why}, or get its law on one "
            "grid from sample_functional with steps."
        )

    def shares_paths_with(self, other: "Program") -> bool:
        """Whether the two can be variants of one plan."""
        ours, theirs = ((p.trace.graph, p.process, p.double) for p in (self, other))
        return ours == theirs and np.array_equal(self.trace.times, other.trace.times)

    def to_json(self) -> dict[str, Any]:
        trace = self.trace
        return {
            "version": _VERSION,
            "name": self.name,
            "graph": trace.graph,
            **{name: getattr(trace, name).tolist() for name in ("times", "columns", "constants")},
            "intervals": list(trace.intervals.items()),
            **({"offsets": list(trace.offsets.items())} if trace.offsets else {}),
            "process": self.process.settings(),
            "holes": list(self.holes.items()),
            "double": self.double,
        }


def from_json(stored: Any) -> Program:
    """A stored program. It is checked, since its graph becomes code that indexes its arrays."""
    try:
        if stored["version"] != _VERSION:
            raise InputError("The table's functional is in a later format. Upgrade evtsim.")
        graph = tuple(Op(name, tuple(args), slot) for name, args, slot in stored["graph"])
        arrays = {name: np.array(stored[name], float) for name in ("times", "columns", "constants")}
        intervals = {place: (low, high) for place, (low, high) in stored["intervals"]}
        offsets = {place: float(offset) for place, offset in stored.get("offsets", ())}
        trace = Trace(graph=graph, intervals=intervals, offsets=offsets, **arrays)
        program = Program(
            name=str(stored["name"]),
            trace=trace,
            process=checked_process(stored["process"]),
            holes=dict(stored["holes"]),
            double=bool(stored["double"]),
        )
        sound = _is_sound(program)
    except (KeyError, IndexError, TypeError) as error:
        raise InputError(f"The table's functional is damaged ({error!r}). Rebuild it.") from None
    if not sound:
        raise InputError("The table's functional is damaged. Rebuild the table.")
    return program


def _is_sound(program: Program) -> bool:
    trace, graph = program.trace, program.trace.graph
    try:
        ops.check(graph)
    except ValueError:
        return False
    room = {"constant": trace.constants.size, "column": trace.columns.shape[1]}
    shifts = {place for place, op in enumerate(graph) if op.name == "shift"}
    shapes = trace.times.ndim, trace.constants.ndim, trace.columns.shape[:-1]
    return (
        all(op.slot < room[op.name] for op in graph if op.name in room)
        and graph == with_own_columns(graph, room["column"])
        and set(trace.intervals) == set(ops.column_counts(graph)) - shifts
        and set(trace.offsets) == shifts | set(ops.inner_loops(graph))
        and shapes == (1, 1, trace.times.shape)
        and trace.times.size % CELL == 1
        and (program.double or not program.process.heavy_tailed)
    )


def columns(trace: Trace, holes: Holes, every: int = 1, real: Any = np.float64) -> Floats:
    """The functions of time, the weights and the rows to look up, on each `every`-th time."""
    counts, own = ops.column_counts(trace.graph), trace.columns.shape[1]
    table = np.zeros((trace.times.size, own + sum(counts.values())), real)
    t, kept = trace.times[::every], table[::every]
    kept[:, :own] = trace.columns[::every]
    for place, (low, high) in trace.intervals.items():
        name, _, slot = trace.graph[place]
        for i, weights in enumerate(ops.FOLDS[name].weights(t, (low <= t) & (t <= high))):
            kept[:, slot + i] = weights
        if left_out := holes.get(place):
            kept[np.isin(t, left_out), slot] = 0
    for place, offset in trace.offsets.items():
        rows = _rows_at(t, offset)
        if place in trace.intervals:  # the last s of a fold over a second time, or -1 for none
            rows = np.where(t + offset < -SAME_TIME, -1, rows - (DIAGONAL in holes.get(place, ())))
        kept[:, trace.graph[place].slot + counts[place] - 1] = rows
    return table


def _rows_at(t: Floats, offset: float) -> Any:
    """The row of each time plus `offset`.

    A survey's grid is not periodic. There it is the nearest row, other than the time's own.
    """
    after = np.searchsorted(t, t + offset).clip(1, t.size - 1)
    rows = after - (t + offset - t[after - 1] <= t[after] - (t + offset))
    return (rows + int(np.sign(offset)) * (rows == np.arange(t.size))).clip(0, t.size - 1)


@np.errstate(over="ignore")
def plan(programs: Sequence[Program], grids: int) -> FunctionalPlan:
    """The kernels' plan for programs that share their paths."""
    first = programs[0]
    real = np.float64 if first.double else np.float32
    walk = first.process.walk(first.trace.times)
    tabulated = [
        [columns(p.trace, p.holes, STRIDE**grid, real) for grid in range(grids)] for p in programs
    ]
    return FunctionalPlan(
        _with_shared_weights(programs),
        walk if walk.mixing is None else walk._replace(mixing=walk.mixing.astype(real)),
        np.array(tabulated),
        np.array([program.trace.constants for program in programs], real),
    )


def _with_shared_weights(programs: Sequence[Program]) -> Graph:
    """The graph in which folds with equal weights read the same columns, and so share a test."""
    graph = list(programs[0].trace.graph)
    slots: dict[Any, int] = {}
    for place in programs[0].trace.intervals:
        name, _, slot = graph[place]
        settings = tuple(
            (p.trace.intervals[place], p.trace.offsets.get(place), *p.holes.get(place, ()))
            for p in programs
        )
        graph[place] = graph[place]._replace(slot=slots.setdefault((name, settings), slot))
    return tuple(graph)
