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


def p_values(xi: Floats, k: float, statistic: Floats) -> Floats:
    """The p-values of many samples of one size, or NaN where no table reaches."""
    found = np.full(xi.size, np.nan)
    for table in candidates(KIND, "straightness"):
        own = _p_values(table, _at(table, "critical", xi, k), statistic)
        found = np.where(np.isnan(found), own, found)
    return found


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
    levels = table.axes["level"]
    (values,), (errors,) = (
        _at(table, name, np.array([xi]), k) for name in ("critical", "critical_se")
    )
    if np.isnan(values[0]) or not levels[0] <= level <= levels[-1]:
        return None
    rarity, wanted = -np.log1p(-levels), -math.log1p(-level)  # quantiles are nearly linear in it
    return {
        "critical": float(np.interp(wanted, rarity, values)),
        "critical_se": float(np.interp(wanted, rarity, errors)),
        "p_value": float(_p_values(table, values[None], np.array([statistic]))[0]),
        "beyond": int(statistic > values[-1]) - int(statistic < values[0]),
    }


def _at(table: Table, name: str, xi: Floats, k: float) -> Floats:
    """An array's entries with a row for each xi and a column for each level; NaN out of reach."""
    xis, ks = table.axes["xi"], table.axes["k"]
    k = min(k, max(ks[-1], _SETTLED))
    j, by_k = stencil((-1 / ks).tolist(), -1 / k, 2)
    by_xi = np.einsum("j,ijl->il", by_k, table.arrays[name][:, j])
    reached = np.where((xis[0] <= xi) & (xi <= xis[-1]) & (ks[0] <= k <= ks[-1]), xi, np.nan)
    i = xis[1:].searchsorted(reached, "right")
    share = np.interp(np.log1p(reached), np.log1p(xis), np.arange(xis.size)) - i
    found = by_xi[i] + share[:, None] * (by_xi[np.minimum(i + 1, xis.size - 1)] - by_xi[i])
    return np.where(np.isnan(reached)[:, None], np.nan, found)


def _p_values(table: Table, critical: Floats, statistic: Floats) -> Floats:
    rarity = -np.log1p(-table.axes["level"])
    passed = np.clip((statistic[:, None] - critical[:, :-1]) / np.diff(critical), 0, 1)
    return np.exp(-rarity[0] - (passed * np.diff(rarity)).sum(axis=1)).round(12)
