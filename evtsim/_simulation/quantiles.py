"""Simulating quantiles, with their standard errors, without storing the paths."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.progress import progress
from evtsim_kernels.bridge_plan import BridgePlan
from evtsim_kernels.quantiles import Quantiles

Draw = Callable[[int, int, Floats], Sequence[NDArray[Any]]]
"""(start, count, gaps) to each statistic's values on those paths, less those inside its gap."""

MOST_STEPS = 2**20
_PILOT_PATHS = 2**16  # all their values are kept, to find which of the later ones are needed


def simulate_quantiles(
    engine: Engine,
    draw: Draw,
    probabilities: Floats,
    *,
    paths: int,
    start: int = 0,
    cost: int,
    statistics: int = 1,
    values_per_path: int = 1,
    source: Callable[[], Any] | None = None,
) -> tuple[Floats, Floats]:
    """Quantiles and standard errors over `paths` paths, by statistic and probability.

    `source` gives the paths of `draw` as a `Source` of the JAX kernels. With it, a GPU selects the
    same order statistics itself where it can, and copies back only those.
    """
    ascending, order = np.unique(probabilities, return_inverse=True)
    label = f"{paths:,} paths"
    if source is not None and engine.on_card:
        with progress(label, paths) as advance:
            found = engine.kernels("selection").select(source(), ascending, start, paths, advance)
        if found is not None:
            return found[0][:, order], found[1][:, order]
    trackers = [Quantiles(ascending) for _ in range(statistics)]

    def work(offset: int, count: int) -> tuple[int, list[NDArray[Any]]]:
        gaps = np.array([tracker.gap for tracker in trackers])
        return count, [np.sort(row) for row in draw(start + offset, count, gaps)]

    for count, rows in engine.batches(work, paths, cost=cost, label=label, pilot=_PILOT_PATHS):
        for tracker, row in zip(trackers, rows, strict=True):
            tracker.add(row, count * values_per_path)
    values, errors = np.array([tracker.result() for tracker in trackers]).transpose(1, 0, 2)
    return values[:, order], errors[:, order]


def bridge_plan_quantiles(
    engine: Engine, plan: BridgePlan, probabilities: Floats, *, paths: int, start: int = 0
) -> tuple[Floats, Floats]:
    """Quantiles and standard errors of a plan's statistics, by opening, statistic and probability.

    A path and its mirror image count as independent. They rarely both reach a tail, so the error
    is then right in a tail and a little too large elsewhere.
    """
    bridge, key = engine.kernels("bridge"), engine.key("bridge")
    found = simulate_quantiles(
        engine,
        lambda first, count, gaps: bridge.functionals(plan, key, first, count, gaps),
        probabilities,
        paths=paths,
        start=start,
        # Many openings want longer batches, to spread the bookkeeping of their quantiles.
        cost=8 + len(plan.steps) // min(len(plan.openings), 4),
        statistics=len(plan.openings) * len(plan.scales),
        values_per_path=plan.values_per_path,
        source=lambda: bridge.source(plan, key),
    )
    shape = (len(plan.openings), len(plan.scales), -1)
    values, errors = (part.reshape(shape) * plan.scales[:, None] for part in found)
    return values, errors
