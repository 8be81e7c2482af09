"""Which functionals the cascade can take, and their nested grids, with the suprema corrected."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._functionals.cascade.correction import Corrected, shifts
from evtsim._functionals.program import Program, columns
from evtsim._functionals.richardson import richardson
from evtsim_kernels import cascade_plan
from evtsim_kernels.cascade_plan import Grids
from evtsim_kernels.paths.graph import Graph
from evtsim_kernels.paths.plan import STRIDE

_ROOT_STEPS = 20  # the root is the first grid with no more, unless the functional names more times
_MOST_ROOT_VALUES = 150
_FEWEST_LEVELS = 3
_TIMES_FOR_THREE_GRIDS = 32  # a coarser grid is too far from the limit to extrapolate from

# A coarse value says little about a functional that jumps with the path, and its errors were then
# found too small. So only operations that are known to be continuous are listed. Itô's sums are
# not: they settle so slowly on a path that the cascade gains little.
_CONTINUOUS = (
    *("sup", "running_sup", "integral", "at", "cumulative"),
    *("matrix", "solve", "eigenvalues", "element"),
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
        sizes = self.grids.sizes // self.grids.copies
        weights = richardson((1, 2) if sizes[-3] >= _TIMES_FOR_THREE_GRIDS else (1,))
        return np.append(np.zeros(sizes.size - weights.size), weights[::-1])

    @property
    def costs(self) -> Floats:
        """Of a path on each level, in steps of a plain path: round figures, and never timings."""
        costs = self.grids.sizes * (0.35 + 0.02 * len(self.graph) / self.grids.copies) + 10
        costs[0] += self.factor.shape[1] * (0.8 + 0.03 * len(self.factor))
        return costs


def levels_of(program: Program) -> Levels | None:
    """The program as the cascade runs it, or None if it cannot."""
    trace, copies = program.trace, program.copies
    if program.process.name not in ("bridge", "motion") or not _is_continuous(trace.graph):
        return None
    times = trace.times[: program.steps + 1]
    kept = _nested(times, np.isin(times, [0, 1]) | np.isin(times, list(trace.intervals.values())))
    if len(kept) < _FEWEST_LEVELS or copies * kept[0].size > _MOST_ROOT_VALUES:
        return None
    traces = [replace(trace, times=times[rows], columns=trace.columns[rows]) for rows in kept]
    tables = [columns(level, program.holes) for level in traces]
    corrected = Corrected(trace.graph, tables[0].shape[1])
    real = np.float64 if program.double else np.float32
    table = np.zeros((1, len(kept), times.size, tables[0].shape[1] + len(corrected.suprema)))
    gaps = np.zeros((len(kept), copies * times.size), np.uint32)
    filling = np.zeros((*gaps.shape, 4), real)
    for level, t in enumerate(level.times for level in traces):
        more = [shifts(t, *trace.intervals[place]) for place in corrected.suprema]
        table[0, level, : t.size] = np.column_stack([tables[level], *more])
        if level:
            starts, rows = cascade_plan.filling(traces[level - 1].times, t, copies)
            gaps[level, : starts.size], filling[level, : len(rows)] = starts, rows
    sizes = np.array([copies * rows.size for rows in kept], np.int64)
    with np.errstate(over="ignore"):
        table, constants = table.astype(real), trace.constants[None].astype(real)
    pinned = program.process.name == "bridge"
    return Levels(
        graph=corrected.graph,
        grids=Grids(copies, sizes, gaps, filling, table, constants),
        factor=cascade_plan.principal_components(traces[0].times, pinned, copies),
    )


def _is_continuous(graph: Graph) -> bool:
    """Whether all that is done to the path is on the lists."""
    random: list[bool] = []
    for name, args, _ in graph:
        inherits = any(random[arg] for arg in args)
        chosen_by_time = name == "where" and not random[args[0]]
        if inherits and not (name in _CONTINUOUS or chosen_by_time):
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
