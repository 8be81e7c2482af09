"""The bands' critical values and weighted bridge statistics to within `rtol`.

Their own kernels take the fewest steps, and are fastest for a rough answer. For a sharp one each
statistic is written as a functional, and goes through the cascade.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from evtsim._core import accuracy
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.errors import InputError
from evtsim._functionals.process import checked_process
from evtsim._functionals.program import CELL, Program
from evtsim._functionals.routes import Outcome, by_cascade, first_paths, programs_for
from evtsim._functionals.trace import bound
from evtsim._simulation.band_limits import default_steps
from evtsim._simulation.weighted_grid import Weight, evaluate
from evtsim_kernels import bridge_plan as column
from evtsim_kernels.bridge_plan import band_plan, band_terms, band_times

_MOST_PLAIN_PATHS = 400_000  # so many take about as long as the cascade's shortest run
_REFINEMENTS = (4, 16)  # of the steps that the bands' own kernel takes


def plain(
    engine: Engine,
    quantiles: Callable[..., tuple[Floats, Floats]],
    tail: float,
    cost: int,
    rtol: float,
) -> tuple[Floats, Floats, int]:
    """Values, standard errors and paths, from ``quantiles(paths=, start=)`` on further batches."""
    sums: Any = [0.0, 0.0]

    def extend(start: int, count: int) -> tuple[tuple[Floats, Floats], float]:
        values, errors = quantiles(paths=count, start=start)
        sums[:] = sums[0] + count * values, sums[1] + (count * errors) ** 2
        values, errors = sums[0] / (start + count), np.sqrt(sums[1]) / (start + count)
        spread = errors * math.sqrt(start + count)
        return (values, errors), accuracy.shortfall(values, errors, rtol, spread)

    result, paths = accuracy.run_until(
        engine, extend, first=first_paths(tail), cost=cost, rtol=rtol
    )
    return *result, paths


def _is_sharp(tail: float, rtol: float) -> bool:
    """Whether the cascade is the faster route. The plain paths are as Kolmogorov's law needs."""
    return max(0.025 / tail / rtol / rtol, first_paths(tail)) > _MOST_PLAIN_PATHS


def weighted_by_cascade(
    engine: Engine,
    statistic: str,
    weight: Weight | None,
    interval: tuple[float, float],
    p: Floats,
    rtol: float,
) -> Outcome | None:
    """Quantiles of a weighted bridge statistic, or None where the cascade is no gain."""
    if not _is_sharp(np.minimum(p, 1 - p).min(), rtol):
        return None

    def weighted_bridge(path: Any) -> Any:
        t, weights = path.t, np.zeros(path.t.size)
        inside = (interval[0] <= t) & (t <= interval[1]) & (t > 0) & (t < 1)
        if inside.any():
            weights[inside] = evaluate(weight, t[inside])
        term = weights * path.x
        if statistic == "integral_square":
            return path.integral(term**2, interval)
        return path.sup(abs(term) if statistic == "sup_abs" else term, interval)

    programs = programs_for(bound(weighted_bridge, None), checked_process("bridge"), None)
    try:
        outcome = by_cascade(engine, programs, p, rtol)
    except accuracy.TooLongError:
        raise
    except InputError:  # a weight that only the statistic's own grid can follow
        return None
    return None if outcome is None or outcome.estimate.doubt.any() else outcome


def band(
    engine: Engine,
    xi: float,
    eps: float,
    method: str,
    names: Sequence[str],
    tail: float,
    rtol: float,
) -> dict[str, Any] | None:
    """The fields of `CriticalValues` for these `names`, or None if the cascade is no gain."""
    if not _is_sharp(tail, rtol):
        return None
    fields: dict[str, Any] = {"paths": 0, "steps": 0, "route": "cascade"}
    for name in names:
        programs = _band_programs(xi, eps, method, name)
        outcome = by_cascade(engine.apart(name), programs, np.array([1 - tail]), rtol)
        if outcome is None or outcome.estimate.doubt.any():
            return None
        fields[name], fields[f"{name}_se"] = (part.item() for part in outcome.estimate[:2])
        fields["paths"] += outcome.paths
        fields["steps"] = max(fields["steps"], outcome.steps)
    return fields


def _band_programs(xi: float, eps: float, method: str, name: str) -> Iterator[Program]:
    """The supremum of `evtsim_kernels.bridge_plan` as a functional, on ever finer grids."""
    plan = band_plan(xi, method, band_times(xi, eps, 2))
    anchor = band_terms(xi, method, np.array([eps]))[1]
    early = min(anchor or eps, eps)
    pull, noise, on_r, on_z1, on_z2 = plan.start.tolist()

    def supremum(path: Any) -> Any:
        t, x = np.maximum(path.t, eps), path.x
        terms, _, scale = band_terms(xi, method, t)
        r = path.at(x, anchor) / math.sqrt(anchor * (1 - anchor)) if anchor else 0.0
        if name == "c":
            term = terms[:, column.U_B] * x + terms[:, column.U_R] * r
        else:
            # The integral up to eps has its exact law. Its own normal is the path's distance from
            # a chord before eps, which is independent of all that comes later.
            z1 = (path.at(x, eps) - pull * r) / noise if noise else 0.0
            z2 = (2 * path.at(x, early / 2) - path.at(x, early)) / math.sqrt(early)
            area = path.cumulative((path.t >= eps) * terms[:, column.U_B] * x)
            area = area + (on_r * r + on_z1 * z1 + on_z2 * z2 - path.at(area, eps))
            term = area / t + terms[:, column.V_R] * r
            if terms[:, column.V_B].any():
                term = term + terms[:, column.V_B] * x
        return scale * path.sup(abs(term) if plan.statistic == "sup_abs" else term, (eps, 1))

    bridge = checked_process("bridge")
    for factor in _REFINEMENTS:
        steps = factor * default_steps(eps)
        times = _through(band_times(xi, eps, steps), anchor)
        trace = bound(supremum, None).trace(np.union1d([0, early / 2, early], times))
        yield Program(name=name, trace=trace, process=bridge, holes={}, double=False)


def _through(times: Floats, anchor: float) -> Floats:
    """Much the same times, with the anchor among them, and even pieces on every coarser grid."""
    if anchor <= times[0]:
        return times
    places = np.arange(times.size)
    place, cell = np.interp(anchor, times, places), 4 * CELL
    before, after = (cell * max(1, round(part / cell)) for part in (place, places[-1] - place))
    pieces = np.linspace(0, place, before + 1)[:-1], np.linspace(place, places[-1], after + 1)[1:]
    return np.union1d(np.interp(np.concatenate(pieces), places, times), [anchor])
