"""Choosing the times of a functional's grid, and the precision of its arithmetic.

The grid is even unless there is a reason. It holds every break, and it is finer where a term moves
much faster than its result varies, as under a weight that explodes towards an end. Between two
breaks lie a multiple of `CELL` steps, so that the coarser grids hold the breaks too.
"""

import math
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.breaks import SAME_TIME, find_breaks, interval_ends, scan
from evtsim._functionals.program import CELL, Program, columns
from evtsim._functionals.survey import Survey, probe_paths, spread, survey, typical
from evtsim._functionals.trace import Functional, Trace
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.process import Process
from evtsim_kernels.reference.functional import evaluate

DEFAULT_STEPS = 512
MOST_STEPS = 2**18
_END_ZONE = 1 / 16  # within it, the times are cubes of even ones, counted from 0 or 1
_LEAST_SHARE = 1 / 4  # of the steps, for the shortest interval
_SUP_SHARE = 0.4  # of the steps, at least, for the times at which a supremum's term may peak
_SLIGHT = 1e-5  # of an integral's spread, from one octave of the distance to a pole
_MOST_REFINEMENT = 16
_MESH = 8  # pieces of a survey's cell, over which the density is smoothed
# A plain Brownian supremum or integral moves at about half of these rates, and keeps the even grid.
_SUP_RATE, _INTEGRAL_RATE = math.sqrt(32), 6.0
_ROUNDING = 2e-4  # the error of float32 that is accepted, in units of the result's spread
_HEADROOM = 1e24  # float32 ends at 3e38, and rarer paths go further than the probes


def checked_steps(steps: object, fewest: int = CELL) -> int:
    return DEFAULT_STEPS if steps is None else checks.count("steps", steps, fewest, MOST_STEPS)


def fitted_program(functional: Functional, process: Process, steps: int) -> Program:
    """The functional on a grid that suits it, with no step longer than 1 / `steps`."""
    scanned = scan(functional)
    breaks = find_breaks(functional, scanned)
    found = survey(functional, process, scanned, breaks)
    if found.unsettled is not None:
        raise InputError(_divergence(functional, process, found.unsettled))
    mesh, effort = _effort(found, process, steps)
    pieces = []
    for low, high in zip(
        *(np.searchsorted(mesh, e) for e in (breaks[:-1], breaks[1:])), strict=True
    ):
        own = np.append(0, np.cumsum(effort[low:high]))
        count = CELL * max(1, math.ceil(own[-1] * steps / CELL - 1e-6))
        pieces.append(np.interp(np.arange(count) / count * own[-1], own, mesh[low : high + 1]))
    return _program(functional, process, np.concatenate([*pieces, [1.0]]), found)


def even_program(
    functional: Functional, process: Process, steps: int
) -> tuple[Program, tuple[str, ...]]:
    """The functional at the times i / `steps` and at the ends of its intervals, with any notes."""
    scanned = scan(functional)
    found = survey(functional, process, scanned, find_breaks(functional, scanned))
    times, ends = np.arange(steps + 1) / steps, interval_ends(scanned)
    nearest = np.rint(ends * steps).astype(int)
    times = np.union1d(np.delete(times, nearest[abs(times[nearest] - ends) < SAME_TIME]), ends)
    times = np.append(times, np.ones(-(times.size - 1) % CELL))
    program = _program(functional, process, times, found)
    return program, () if found.unsettled is None else (
        _divergence(functional, process, found.unsettled),
    )


def _divergence(functional: Functional, process: Process, time: float) -> str:
    return (
        f"As the grid gets finer towards t = {time:.6g}, {functional.name} does not settle on "
        f"{process}: it diverges there, or converges too slowly for any grid. Use a weight "
        f"that grows more slowly, or an interval that stops short of {time:.6g}."
    )


def _effort(found: Survey, process: Process, steps: int) -> tuple[Floats, Floats]:
    """A fine mesh, and the length of each of its pieces times the density of steps there."""
    times, trace = found.trace.times, found.trace
    density = np.ones(times.size - 1)
    for place, (low, high) in trace.intervals.items():
        if low < high:
            inside = (times[:-1] >= low) & (times[1:] <= high)
            wanted = _density(found, place, inside, process.index, steps)
            density = np.maximum(density, np.maximum(wanted, inside * _LEAST_SHARE / (high - low)))
    places = np.arange(_MESH * density.size + 1) / _MESH
    mesh = np.interp(places, np.arange(times.size), times)
    middles = places[:-1] + 0.5 / _MESH
    smooth = np.exp(np.interp(middles, np.arange(density.size) + 0.5, np.log(density)))
    effort, even = smooth * np.diff(mesh), np.diff(mesh)
    if effort.sum() > _MOST_REFINEMENT:
        effort = np.maximum(even, effort * _MOST_REFINEMENT / effort.sum())
    # Low quantiles and indicators are decided near the ends, where the path is still small.
    if steps >= DEFAULT_STEPS or any(op.name in ops.COMPARISONS for op in trace.graph):
        roots = np.cbrt(mesh), -np.cbrt(1 - mesh)
        graded = 3 * _END_ZONE ** (2 / 3) * np.maximum(*map(np.diff, roots))
        effort = np.maximum(effort, graded)
    return mesh, effort


@np.errstate(all="ignore")
def _density(found: Survey, place: int, inside: Any, alpha: float, steps: int) -> Floats:
    """How many times finer than the even grid one fold wants each cell `inside` its interval."""
    name, (arg, *_), _ = found.trace.graph[place]
    fold = ops.FOLDS[name]
    result = found.values[place][-1] if fold.running else found.values[place]
    term = np.broadcast_to(found.values[arg], (found.distances.size, result.size))
    widths, unit = np.diff(found.trace.times), spread(result)
    distances = np.minimum(found.distances[1:], found.distances[:-1])
    moves = typical(abs(np.diff(term, axis=0))) / unit
    counted = inside & (distances > 0) & np.isfinite(moves)
    moves[~counted] = 0
    if fold.extreme:
        # Steps go where the term may peak, in proportion to how much it moves there.
        low, middle = np.sort(result)[[result.size // 10, result.size // 2]]
        reach = np.fmax.reduce(term, axis=1)
        contends = np.fmax(reach[1:], reach[:-1]) >= low - (middle - low + unit) / 2
        effort = contends * (moves / _SUP_RATE) ** alpha
        return effort / widths / np.clip(effort.sum() / _SUP_SHARE, 1e-3, 1)
    density = (moves * widths) ** (2 / 3) / widths / _INTEGRAL_RATE
    sizes = typical(abs(term))
    share = np.where(counted, np.minimum(sizes[1:], sizes[:-1]) * distances / unit, 0)
    # The trapezoid rule fails at a pole if a step spans many octaves, of which each has its share.
    steep = np.isin(
        found.nearest[1:], found.nearest[1:][(distances < 2.0**-24) & (share > _SLIGHT)]
    )
    octaves = np.minimum(CELL / steps / (distances * math.log(4)), 1 / widths)
    return np.where(share > _SLIGHT, np.maximum(density, steep * octaves), 0)


def _program(functional: Functional, process: Process, times: Floats, found: Survey) -> Program:
    trace = functional.trace(times, found.trace)
    double = process.heavy_tailed or _needs_double(trace, process, found)
    return Program(
        name=functional.name, trace=trace, process=process, holes=found.holes, double=double
    )


@np.errstate(all="ignore")
def _needs_double(trace: Trace, process: Process, found: Survey) -> bool:
    """Whether float32 changes the result on some probes, or comes near its limits."""
    if trace.times[1] < 1e-20:
        return True
    every = 1 if trace.times.size < 2048 else CELL
    x = probe_paths(process, trace.times[::every], 64)
    given = x, columns(trace, found.holes, every)[::every], trace.constants
    exact = evaluate(trace.graph, *given)
    rounded = evaluate(trace.graph, *(part.astype(np.float32) for part in given))[-1]
    agrees = np.isclose(rounded, exact[-1], rtol=0, atol=_ROUNDING * _range(exact[-1]))
    computed = (value for op, value in zip(trace.graph, exact, strict=True) if op.args)
    huge = any(np.any((abs(value) > _HEADROOM) & np.isfinite(value)) for value in computed)
    return huge or bool(agrees.mean() < 0.95)


def _range(values: Floats) -> float:
    """The interquartile range, or the whole range if most values are the same."""
    ordered = np.sort(values)
    return float(ordered[3 * ordered.size // 4] - ordered[ordered.size // 4] or np.ptp(ordered))
