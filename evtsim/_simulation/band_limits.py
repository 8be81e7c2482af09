"""Simulating the limit laws of the box bands, at many levels and openings at once."""

import math
from collections.abc import Sequence

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._simulation.quantiles import bridge_plan_quantiles, simulate_quantiles
from evtsim._tail.limits import stable_limit
from evtsim_kernels.bridge_plan import band_plan
from evtsim_kernels.quantiles import outside
from evtsim_kernels.stable_plan import stable_plan

HEAVY_COSTS = {"published": 64, "corrected": 512}  # of a draw, in bridge steps


def default_steps(eps: float) -> int:
    """Enough steps to keep the grid's bias under 0.05%."""
    return 128 * math.ceil(-math.log(eps) / 4)


def suprema_quantiles(
    engine: Engine,
    xi: float,
    method: str,
    times: Floats,
    tails: Floats,
    *,
    paths: int,
    start: int = 0,
    opens: Sequence[int] = (0,),
) -> tuple[Floats, Floats]:
    """Values and standard errors by opening, statistic (c, then d) and upper-tail probability."""
    plan = band_plan(xi, method, times, opens)
    return bridge_plan_quantiles(engine, plan, 1 - tails, paths=paths, start=start)


def heavy_quantiles(
    engine: Engine, xi: float, method: str, tails: Floats, *, paths: int, start: int = 0
) -> tuple[Floats, Floats]:
    """Values and standard errors of S (published) or T (corrected), by side and tail probability.

    The lower side comes first.
    """
    key, scale, corrected = engine.key("series"), 1.0, method == "corrected"
    kernels = engine.kernels("series" if corrected else "stable")
    if not corrected:
        alpha, scale, _ = stable_limit(xi)
        plan = stable_plan(alpha, 1)

    def draw(first: int, count: int, gaps: Floats) -> list[Floats]:
        if corrected:
            return kernels.series(xi, key, first, count, gaps)
        return outside(kernels.stable(plan, key, 0, 1, count, first), gaps)

    values, errors = simulate_quantiles(
        engine,
        draw,
        np.concatenate([tails, 1 - tails]),
        paths=paths,
        start=start,
        cost=HEAVY_COSTS[method],
        source=lambda: kernels.source(xi if corrected else plan, key),
    )
    return scale * values.reshape(2, -1), scale * errors.reshape(2, -1)
