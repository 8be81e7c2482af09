"""Null quantiles of the Anderson-Darling statistic, by xi, number of excesses k and level.

They are quantiles among the samples that get a test, which are those with a fitted xi above -1/2.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._tables.catalogue import candidates
from evtsim._tables.format import Table
from evtsim._tables.interpolation import stencil
from evtsim_kernels.quantiles import Quantiles
from evtsim_kernels.streams import Key, stream_key

KIND = "straightness_table"
AXES = ("xi", "k", "level")
_SETTLED = 1000  # with more excesses than this, the law has reached its limit
_USUAL_LEVELS = (0.9, 0.95, 0.99)


def look_up(xi: float, k: float, level: float, statistic: float) -> dict[str, float] | None:
    """The critical value and the p-value, from the first table that reaches this point."""
    entries = (_entry(table, xi, k, level, statistic) for table in candidates(KIND, "straightness"))
    return next(filter(None, entries), None)


def columns(table: Table, selection: Mapping[str, Sequence[float]]) -> dict[str, list[Any]]:
    """The critical values at the selected xi, k and level, as columns."""
    nodes = {axis: table.axes[axis].tolist() for axis in AXES}
    nodes["level"] = [x for x in nodes["level"] if x in _USUAL_LEVELS] or nodes["level"]
    rows = []
    for xi, k, level in product(*(selection.get(axis) or nodes[axis] for axis in AXES)):
        if (found := _entry(table, xi, k, level)) is None:
            raise InputError(
                f"The table does not reach xi = {xi:g}, k = {k:g}, level = {level:g}: it has "
                f"{table.reach()}."
            )
        where = {"xi": xi, "k": checks.count("k", k, 1), "level": level}
        rows.append(where | {name: found[name] for name in ("critical", "critical_se")})
    return {name: [row[name] for row in rows] for name in rows[0]}


def stream(seed: int, k: int) -> Key:
    """All values of xi share their draws, which keeps the table smooth in xi."""
    return stream_key(seed, f"straightness k={k}")


def quantiles(statistics: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Quantiles and their standard errors, over the samples that have a statistic."""
    tested = np.sort(statistics[~np.isnan(statistics)]).astype(np.float64)
    tracker = Quantiles(levels)
    tracker.add(tested, tested.size)
    return tracker.result()


def _entry(
    table: Table, xi: float, k: float, level: float, statistic: float = math.nan
) -> dict[str, float] | None:
    """`beyond` is 1 or -1 if the statistic lies above or below all quantiles, and else 0."""
    xis, ks, levels = (table.axes[axis] for axis in AXES)
    k = min(k, max(ks[-1], _SETTLED))
    if not (xis[0] <= xi <= xis[-1] and ks[0] <= k <= ks[-1] and levels[0] <= level <= levels[-1]):
        return None
    i, by_xi = stencil(np.log1p(xis).tolist(), math.log1p(xi), 2)
    j, by_k = stencil((-1 / ks).tolist(), -1 / k, 2)
    values, errors = (
        np.einsum("i,j,ijl->l", by_xi, by_k, table.arrays[name][i, j])
        for name in ("critical", "critical_se")
    )
    rarity, wanted = -np.log1p(-levels), -math.log1p(-level)  # quantiles are nearly linear in it
    return {
        "critical": float(np.interp(wanted, rarity, values)),
        "critical_se": float(np.interp(wanted, rarity, errors)),
        "p_value": round(math.exp(-np.interp(statistic, values, rarity)), 12),
        "beyond": int(statistic > values[-1]) - int(statistic < values[0]),
    }
