"""A functional on its grid: all that is needed to simulate it, without the user's code."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.process import checked_process
from evtsim._functionals.trace import Trace
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.fold import Roughness, roughest
from evtsim_kernels.paths.graph import Op
from evtsim_kernels.paths.plan import STRIDE, FunctionalPlan
from evtsim_kernels.paths.process import Process

GRIDS = 3
CELL = STRIDE ** (GRIDS - 1)
"""The steps in one step of the coarsest grid."""

Holes = Mapping[int, Sequence[float]]
"""For each supremum or integral, the times left out since its argument is not finite there."""

_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Program:
    """`double` asks for float64 arithmetic. Repeats of 1 pad the times to a multiple of `CELL`."""

    name: str
    trace: Trace
    process: Process
    holes: Holes
    double: bool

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
        return low, high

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
        trace = Trace(graph=graph, intervals=intervals, **arrays)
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
    trace, width = program.trace, _width(program.trace)
    for place, (name, args, slot) in enumerate(trace.graph):
        further = ops.FOLDS[name].weight_count - 1 if name in ops.FOLDS else 0
        room = trace.constants.size if name == "constant" else width - further
        whole = all(type(number) is int for number in (slot, *args))
        earlier = all(0 <= arg < place for arg in args)
        if not (whole and earlier and len(args) == ops.ARITY[name] and 0 <= slot < room):
            return False
    shapes = trace.times.ndim, trace.constants.ndim, trace.columns.shape[:-1]
    return (
        shapes == (1, 1, trace.times.shape)
        and trace.times.size % CELL == 1
        and (program.double or not program.process.heavy_tailed)
        and not ops.varying(trace.graph)[-1]
    )


def _width(trace: Trace) -> int:
    folds = [ops.FOLDS[op.name] for op in trace.graph if op.name in ops.FOLDS]
    return trace.columns.shape[1] + sum(fold.weight_count for fold in folds)


def columns(trace: Trace, holes: Holes, every: int = 1) -> Floats:
    """The functions of time and the folds' weights, for the grid of each `every`-th time."""
    table = np.zeros((trace.times.size, _width(trace)))
    table[:, : trace.columns.shape[1]] = trace.columns
    t, kept = trace.times[::every], table[::every]
    for place, (low, high) in trace.intervals.items():
        name, _, slot = trace.graph[place]
        for i, weights in enumerate(ops.FOLDS[name].weights(t, (low <= t) & (t <= high))):
            kept[:, slot + i] = weights
        kept[np.isin(t, holes.get(place, ())), slot] = 0
    return table


def plan(programs: Sequence[Program], grids: int) -> FunctionalPlan:
    """The kernels' plan for programs that share their paths."""
    first = programs[0]
    real = np.float64 if first.double else np.float32
    tabulated = [
        [columns(p.trace, p.holes, STRIDE**grid) for grid in range(grids)] for p in programs
    ]
    with np.errstate(over="ignore"):
        return FunctionalPlan(
            first.trace.graph,
            first.process.walk(first.trace.times),
            np.array(tabulated, real),
            np.array([program.trace.constants for program in programs], real),
        )
