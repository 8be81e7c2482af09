"""Choosing the times of a functional's grid, and the precision of its arithmetic.

The grid is even unless there is a reason. It holds every break, and it is finer where a term moves
much faster than its result varies, as under a weight that explodes towards an end. Between two
breaks lie a multiple of `CELL` steps, so that the coarser grids hold the breaks too.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals import periodic
from evtsim._functionals.breaks import find_breaks, interval_ends, scan
from evtsim._functionals.program import CELL, Holes, Program, columns
from evtsim._functionals.survey import Survey, probe_paths, spread, survey
from evtsim._functionals.symbols import SAME_TIME
from evtsim._functionals.trace import Functional, Trace
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.plan import STRIDE
from evtsim_kernels.paths.process import Process
from evtsim_kernels.reference.functional import InNumPy

DEFAULT_STEPS = 512
MOST_STEPS = 2**18
_MOST_IN_A_GRID = 2**23
_MOST_WITH_A_SECOND_TIME = 2**14  # a path costs their square
_STEPS_FOR_A_ROW = 64  # of a matrix, which is all but singular on a grid with few steps a row
_SHIFT_SHARE = 1 / 8  # of the steps, at least, for the length of a shift or a gap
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


class TooManyStepsError(InputError):
    """A grid beyond the limit of its process or its functional."""


def checked_steps(steps: object, fewest: int = CELL) -> int | None:
    """None stands for the functional's own default."""
    return None if steps is None else checks.count("steps", steps, fewest, MOST_STEPS)


def fitted_program(functional: Functional, process: Process, steps: int | None) -> Program:
    """The functional on a grid that suits it, with no step longer than 1 / `steps`."""
    scanned = scan(functional)
    breaks = find_breaks(functional, scanned)
    surveyed = survey(functional, process, scanned, breaks)
    if surveyed.unsettled is not None:
        raise InputError(_divergence(functional, process, surveyed.unsettled))
    steps = steps or default_steps(scanned, process)
    mesh, effort = _effort(surveyed, process, steps)
    if shifts := periodic.shifts_of(scanned):
        effort = np.maximum(effort, np.diff(mesh) * _SHIFT_SHARE / shifts[0])

        def one_period(phases: Floats) -> Floats:
            return _spaced(phases, *periodic.folded(mesh, effort, phases), steps)

        times = periodic.repeated(breaks, periodic.period_of(shifts), one_period)
    else:
        times = np.append(_spaced(breaks, mesh, effort, steps), 1.0)
    return _program(functional, process, times, surveyed)


def default_steps(trace: Trace, process: Process) -> int:
    """The process's own, halved for a second time, and more for a large matrix."""
    graph = trace.graph
    rows = max(
        (ops.order(graph, i) for i, op in enumerate(graph) if op.name == "matrix"), default=0
    )
    steps = max(process.default_steps, _STEPS_FOR_A_ROW * rows)
    return steps // 2 if ops.inner_loops(graph) else steps


def _spaced(breaks: Floats, mesh: Floats, effort: Floats, steps: int) -> Floats:
    """Times up to the last break, with equal effort in the steps between each two breaks."""
    pieces, places = [], np.searchsorted(mesh, breaks)
    for low, high in pairwise(places):
        own = np.append(0, np.cumsum(effort[low:high]))
        count = CELL * max(1, math.ceil(own[-1] * steps / CELL - 1e-6))
        pieces.append(np.interp(np.arange(count) / count * own[-1], own, mesh[low : high + 1]))
    return np.concatenate(pieces)


def even_program(
    functional: Functional, process: Process, steps: int
) -> tuple[Program, tuple[str, ...]]:
    """The functional at the times i / `steps` and at the ends of its intervals, with any notes."""
    scanned = scan(functional)
    surveyed = survey(functional, process, scanned, find_breaks(functional, scanned))
    times, ends = np.arange(steps + 1) / steps, interval_ends(scanned)
    nearest = np.rint(ends * steps).astype(int)
    times = np.union1d(np.delete(times, nearest[abs(times[nearest] - ends) < SAME_TIME]), ends)
    notes = []
    if shifts := periodic.shifts_of(scanned):
        period = periodic.period_of(shifts)
        if periodic.is_multiple(period, 1 / steps):
            times = periodic.repeated(times, period, lambda phases: phases[:-1])
        else:
            times = periodic.repeated(ends, period, lambda phases: _subdivided(phases, steps))
            notes.append(
                f"A shift or a gap is not a whole number of steps of 1/{steps}, and a path is "
                f"never interpolated. So the grid repeats every {period:.6g}, and has "
                f"{times.size - 1} steps of at most 1/{steps}."
            )
    if surveyed.unsettled is not None:
        notes.append(_divergence(functional, process, surveyed.unsettled))
    times = np.append(times, np.ones(-(times.size - 1) % CELL))
    return _program(functional, process, times, surveyed), tuple(notes)


def _subdivided(ends: Floats, steps: int) -> Floats:
    """Times up to the last end, in even steps of at most 1 / `steps` between each two."""
    counts = np.maximum(np.ceil(np.diff(ends) * steps - 1e-6), 1).astype(int)
    pieces = zip(ends, ends[1:], counts, strict=False)
    return np.concatenate([np.linspace(a, b, count, endpoint=False) for a, b, count in pieces])


def _divergence(functional: Functional, process: Process, time: float) -> str:
    return (
        f"As the grid gets finer towards t = {time:.6g}, {functional.name} does not settle on "
        f"{process}: it diverges there, or converges too slowly for any grid. Use a weight "
        f"that grows more slowly, or an interval that stops short of {time:.6g}."
    )


def _effort(surveyed: Survey, process: Process, steps: int) -> tuple[Floats, Floats]:
    """A fine mesh, and the length of each of its pieces times the density of steps there."""
    times, trace = surveyed.trace.times, surveyed.trace
    density = np.ones(times.size - 1)
    for place, (low, high) in trace.intervals.items():
        # A fold with no bias of its own asks for nothing.
        if place in surveyed.terms and ops.FOLDS[trace.graph[place].name].bias([None] * 2, process):
            inside = (times[:-1] >= low) & (times[1:] <= high)
            wanted = _density(surveyed, place, inside, process.index, steps)
            density = np.maximum(density, np.maximum(wanted, inside * _LEAST_SHARE / (high - low)))
    places = np.arange(_MESH * density.size + 1) / _MESH
    mesh = np.interp(places, np.arange(times.size), times)
    middles = places[:-1] + 0.5 / _MESH
    smooth = np.exp(np.interp(middles, np.arange(density.size) + 0.5, np.log(density)))
    effort, even = smooth * np.diff(mesh), np.diff(mesh)
    if effort.sum() > _MOST_REFINEMENT:
        effort = np.maximum(even, effort * _MOST_REFINEMENT / effort.sum())
    # Low quantiles and indicators are decided near the ends, where the path is still small.
    # A periodic grid would repeat those steps in every period.
    compares = any(op.name in ops.COMPARISONS for op in trace.graph)
    if (steps >= DEFAULT_STEPS or compares) and not periodic.shifts_of(trace):
        roots = np.cbrt(mesh), -np.cbrt(1 - mesh)
        graded = 3 * _END_ZONE ** (2 / 3) * np.maximum(*map(np.diff, roots))
        effort = np.maximum(effort, graded)
    return mesh, effort


@np.errstate(all="ignore")
def _density(surveyed: Survey, place: int, inside: Any, alpha: float, steps: int) -> Floats:
    """How many times finer than the even grid one fold wants each cell `inside` its interval."""
    term, widths = surveyed.terms[place], np.diff(surveyed.trace.times)
    distances = np.minimum(surveyed.distances[1:], surveyed.distances[:-1])
    unit = spread(term.results)
    moves = term.moves / unit
    counted = inside & (distances > 0) & np.isfinite(moves)
    moves[~counted] = 0
    if ops.FOLDS[surveyed.trace.graph[place].name].extreme:
        # Steps go where the term may peak, in proportion to how much it moves there.
        low, middle = term.results[[term.results.size // 10, term.results.size // 2]]
        contends = np.fmax(term.highest[1:], term.highest[:-1]) >= low - (middle - low + unit) / 2
        effort = contends * (moves / _SUP_RATE) ** alpha
        return effort / widths / np.clip(effort.sum() / _SUP_SHARE, 1e-3, 1)
    sizes = np.minimum(term.sizes[1:], term.sizes[:-1])
    if term.increments is None:
        density = (moves * widths) ** (2 / 3) / widths / _INTEGRAL_RATE
        share = np.where(counted, sizes * distances / unit, 0)
    else:  # the cells of Itô's sums add up as variances do
        density = (moves * term.increments) ** (alpha / 2) / widths / _INTEGRAL_RATE
        share = np.where(counted, sizes * term.increments / unit, 0) ** alpha
    # A sum fails at a pole if a step spans many octaves, of which each has its share.
    nearest = surveyed.nearest[1:]
    steep = np.isin(nearest, nearest[(distances < 2.0**-24) & (share > _SLIGHT)])
    octaves = np.minimum(CELL / steps / (distances * math.log(4)), 1 / widths)
    return np.where(share > _SLIGHT, np.maximum(density, steep * octaves), 0)


def _program(functional: Functional, process: Process, times: Floats, surveyed: Survey) -> Program:
    second_time = bool(ops.inner_loops(surveyed.trace.graph))
    most = min(process.most_steps, _MOST_WITH_A_SECOND_TIME if second_time else _MOST_IN_A_GRID)
    if times.size - 1 > most:
        raise TooManyStepsError(
            f"The grid of {functional.name} would have {times.size - 1:,} steps, and the limit on "
            f"{process}{' with a second time' if second_time else ''} is {most:,}. Lower steps, or "
            "lengthen the shortest shift, gap or interval."
        )
    trace = functional.trace(times, surveyed.trace)
    return Program(
        name=functional.name,
        trace=trace,
        process=process,
        holes=surveyed.holes,
        double=process.heavy_tailed or _needs_double(trace, process, surveyed.holes),
        scale_free=surveyed.scale_free,
        notes=_unseen_note(functional, surveyed),
    )


def _unseen_note(functional: Functional, surveyed: Survey) -> tuple[str, ...]:
    if surveyed.constant and not surveyed.trace.columns.any(axis=0).all():
        return (
            f"A function of time in {functional.name} is 0 wherever it was tried. If it is a very "
            "narrow window, the grid does not see it: give that window as an interval.",
        )
    return ()


@np.errstate(all="ignore")
def _needs_double(trace: Trace, process: Process, holes: Holes) -> bool:
    """Whether float32 changes the result on some probes, or comes near its limits."""
    if trace.times[1] < 1e-20:
        return True
    every = 1 if trace.times.size < 2048 else CELL
    if ops.inner_loops(trace.graph) and trace.times.size > 128:
        every = max(every, STRIDE)
    x = probe_paths(process, trace, every, 64)
    given = x, columns(trace, holes, every)[::every], trace.constants
    exact = InNumPy(trace.graph, *given)
    for place, op in enumerate(trace.graph):
        value = exact.compute(place)
        if op.args and value is not None and np.any((abs(value) > _HEADROOM) & np.isfinite(value)):
            return True
    rounded = InNumPy(trace.graph, *(part.astype(np.float32) for part in given)).result()
    value = np.broadcast_to(value, rounded.shape)
    return bool(np.isclose(rounded, value, rtol=0, atol=_ROUNDING * _range(value)).mean() < 0.95)


def _range(values: Floats) -> float:
    """The interquartile range, or the whole range if most values are the same."""
    ordered = np.sort(values)
    return float(ordered[3 * ordered.size // 4] - ordered[ordered.size // 4] or np.ptp(ordered))
