"""Which functionals the cascade can take, and their nested grids, with the suprema corrected."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._functionals.program import Program, columns
from evtsim._functionals.richardson import richardson
from evtsim_kernels import cascade_plan
from evtsim_kernels.bridge_plan import END_SHIFT, SHIFT
from evtsim_kernels.cascade_plan import Grids
from evtsim_kernels.paths.graph import Graph, Op
from evtsim_kernels.paths.plan import STRIDE

_ROOT_STEPS = 20  # the root is the first grid with no more, unless the functional names more times
_MOST_ROOT_TIMES = 64
_FEWEST_LEVELS = 3
_TIMES_FOR_THREE_GRIDS = 32  # a coarser grid is too far from the limit to extrapolate from

# A coarse value says little about a functional that jumps with the path, and its errors were then
# found too small. So only operations that are known to be continuous are listed.
_SUPREMA = ("sup", "running_sup")
_FOLDS = (*_SUPREMA, "integral", "at", "cumulative")
_CONTINUOUS = (
    *("add", "subtract", "multiply", "divide", "power", "negative", "absolute", "sqrt", "cbrt"),
    *("maximum", "minimum", "fmax", "fmin", "hypot", "logaddexp", "exp", "expm1", "log", "log1p"),
    *("sin", "cos", "arcsin", "arccos", "arctan", "erf", "erfc"),
    *("sinh", "cosh", "arcsinh", "arccosh", "arctanh"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Levels:
    """A functional on its nested grids. `factor` makes the root's values from normals."""

    graph: Graph
    grids: Grids
    factor: Floats

    @property
    def weights(self) -> Floats:
        """Of each level's quantile. They take out the step and its square from the grid's bias."""
        sizes = self.grids.sizes
        weights = richardson((1, 2) if sizes[-3] >= _TIMES_FOR_THREE_GRIDS else (1,))
        return np.append(np.zeros(sizes.size - weights.size), weights[::-1])

    @property
    def costs(self) -> Floats:
        """Of a path on each level, in steps of a plain path: round figures, and never timings."""
        costs = self.grids.sizes * (0.35 + 0.02 * len(self.graph)) + 10
        costs[0] += self.factor.shape[1] * (0.8 + 0.03 * len(self.factor))
        return costs


def levels_of(program: Program) -> Levels | None:
    """The program as the cascade runs it, or None if it cannot."""
    trace = program.trace
    if program.process.name not in ("bridge", "motion") or not _is_continuous(trace.graph):
        return None
    if program.copies > 1:
        return None
    times = trace.times[: program.steps + 1]
    kept = _nested(times, np.isin(times, [0, 1]) | np.isin(times, list(trace.intervals.values())))
    if len(kept) < _FEWEST_LEVELS or kept[0].size > _MOST_ROOT_TIMES:
        return None
    tables = [
        columns(replace(trace, times=times[rows], columns=trace.columns[rows]), program.holes)
        for rows in kept
    ]
    graph, suprema = _corrected(trace.graph, tables[0].shape[1])
    real = np.float64 if program.double else np.float32
    table = np.zeros((len(kept), times.size, tables[0].shape[1] + len(suprema)))
    gaps, filling = np.zeros(table.shape[:2], np.uint32), np.zeros((*table.shape[:2], 4), real)
    for level, rows in enumerate(kept):
        shifts = [_shifts(times[rows], *trace.intervals[place]) for place in suprema]
        table[level, : rows.size] = np.column_stack([tables[level], *shifts])
        if level:
            coarse = times[kept[level - 1]]
            between = cascade_plan.filling(coarse, times[rows])
            gaps[level, : coarse.size], filling[level, : rows.size] = between
    sizes = np.array([rows.size for rows in kept], np.int64)
    with np.errstate(over="ignore"):
        grids = Grids(
            sizes, gaps, filling, table[None].astype(real), trace.constants[None].astype(real)
        )
    factor = cascade_plan.principal_components(times[kept[0]], program.process.name == "bridge")
    return Levels(graph=graph, grids=grids, factor=factor)


def _is_continuous(graph: Graph) -> bool:
    """Whether all that is done to the path is on the lists."""
    random: list[bool] = []
    for name, args, _ in graph:
        inherits = any(random[arg] for arg in args)
        chosen_by_time = name == "where" and not random[args[0]]
        if inherits and not (name in _CONTINUOUS or name in _FOLDS or chosen_by_time):
            return False
        random.append(inherits or name == "x")
    return True


def _nested(times: Floats, named: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """The places of each level's times, from the root on. All have the `named` times."""
    kept = [np.arange(times.size)]
    while kept[0].size > _ROOT_STEPS + 1:
        rows = kept[0]
        places = [
            np.linspace(low, high, max(1, round((high - low) / STRIDE)) + 1).round()
            for low, high in pairwise(np.flatnonzero(named[rows]))
        ]
        coarser = rows[np.unique(np.concatenate(places)).astype(int)]
        if 2 * coarser.size > rows.size:
            break
        kept.insert(0, coarser)
    return kept


def _corrected(graph: Graph, free_slot: int) -> tuple[Graph, list[int]]:
    """A graph whose suprema make up for what a grid misses, and the places that they had.

    Around a time of the grid, a Brownian path goes a little higher and a little lower. So each term
    is taken at both x + s and x - s, with that supremum's s in a new column. The bias is then of
    the order of the step, and not of its square root.
    """
    new: list[Op] = []
    places: list[int] = []  # in the new graph
    sources: list[set[int]] = []  # the operations by which each follows the path's present value
    suprema: list[int] = []

    def append(op: Op) -> int:
        new.append(op)
        return len(new) - 1

    def shifted(term: int, how: str, column: int) -> int:
        copies: dict[int, int] = {}
        for at in sorted(sources[term]):
            op = graph[at]
            args = tuple(copies.get(arg, places[arg]) for arg in op.args)
            copies[at] = append(
                Op(how, (places[at], column)) if op.name == "x" else op._replace(args=args)
            )
        return copies[term]

    for place, op in enumerate(graph):
        args = tuple(places[arg] for arg in op.args)
        if op.name in _SUPREMA and sources[op.args[0]]:
            column = append(Op("column", (), free_slot + len(suprema)))
            both = tuple(shifted(op.args[0], how, column) for how in ("add", "subtract"))
            args = (append(Op("maximum", both)),)
            suprema.append(place)
        places.append(append(op._replace(args=args)))
        inherited = set().union(*(sources[arg] for arg in op.args if op.name not in _FOLDS))
        sources.append(inherited | {place} if inherited or op.name == "x" else set())
    return tuple(new), suprema


def _shifts(times: Floats, low: float, high: float) -> Floats:
    """How far the path is taken to go from its value at each time, within an interval."""
    sds = np.sqrt(np.diff(times)) * ((times[:-1] >= low) & (times[1:] <= high))
    before, after = np.append(0, sds), np.append(sds, 0)
    return (before + after) * np.where((before > 0) & (after > 0), SHIFT / 2, END_SHIFT)
