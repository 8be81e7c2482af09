"""One batch of a table of critical values. Each path serves every eps and every level."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._simulation.band_limits import heavy_quantiles, suprema_quantiles
from evtsim._simulation.critical import tail_probability


def table_batch(
    engine: Engine, settings: Mapping[str, Any], batch: int
) -> dict[str, tuple[Floats, Floats]]:
    """The values and standard errors of each quantity, from the settings of a table's cell."""
    method, xi, paths = settings["method"], settings["xi"], settings["batch"]
    times, opens = _grid(settings["eps"], settings["steps"])
    tails = np.array([tail_probability(xi, level) for level in settings["level"]])
    values, errors = suprema_quantiles(
        engine, xi, method, times, tails, paths=paths, start=batch * paths, opens=opens
    )
    parts = [(values[:, index], errors[:, index]) for index in range(values.shape[1])]
    if xi > 0.5:
        more = paths * settings["heavy_factor"]
        sides = heavy_quantiles(engine, xi, method, tails, paths=more, start=batch * more)
        parts += zip(*sides, strict=True)
    return dict(zip(quantities(xi), parts, strict=True))


def _grid(eps: Sequence[float], steps: int) -> tuple[Floats, list[int]]:
    """A nearly geometric grid, and the even places at which it passes through each eps."""
    pieces, opens = [], [0]
    for low, high in pairwise([*eps, 1.0]):
        count = 2 * max(1, round(steps * math.log(low / high) / math.log(eps[0]) / 2))
        count = max(count, 32) if high == 1 else count
        pieces.append(np.geomspace(low, high, count + 1)[:-1])
        opens.append(opens[-1] + count)
    return np.concatenate([*pieces, [1.0]]), opens[:-1]


def quantities(xi: float) -> tuple[str, ...]:
    return ("c", "d_lower", "d_upper") if xi > 0.5 else ("c", "d")
