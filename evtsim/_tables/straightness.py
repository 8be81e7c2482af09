"""Null quantiles of the Anderson-Darling statistic, by xi, number of excesses k and level.

They are quantiles among the samples that get a test, which are those with a fitted xi above -1/2.
"""

import math

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._tables.catalogue import candidates
from evtsim._tables.format import Table
from evtsim._tables.interpolation import resample
from evtsim._tables.reader import Columns, Point, Reader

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
    p = np.full(xi.size, np.nan)
    for table in candidates(KIND, "straightness"):
        p = np.where(np.isnan(p), _p_values(table, _at(table, "critical", xi, k), statistic), p)
    return p


class StraightnessReader(Reader):
    def usual(self) -> Columns:
        nodes = {axis: self.table.axes[axis].tolist() for axis in AXES}
        return nodes | {
            "level": [x for x in nodes["level"] if x in _USUAL_LEVELS] or nodes["level"]
        }

    def entry(self, point: Point) -> Point:
        value, se = self.quantile(point)
        return {
            **point,
            "k": checks.count("k", point["k"], 1),
            "critical": value,
            "critical_se": se,
        }

    def quantile(self, point: Point) -> tuple[float, float]:
        if (values := _entry(self.table, **point)) is None:
            raise self.out_of_reach(point)
        return values["critical"], values["critical_se"]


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
    reached = (xis[0] <= xi) & (xi <= xis[-1]) & (ks[0] <= k <= ks[-1])
    by_xi = resample(table.arrays[name].swapaxes(0, 1), -1 / ks, -1 / k, 2)
    between = resample(by_xi, np.log1p(xis), np.log1p(np.where(reached, xi, 0)), 2)
    return np.where(reached[:, None], between, np.nan)


def _p_values(table: Table, critical: Floats, statistic: Floats) -> Floats:
    rarity = -np.log1p(-table.axes["level"])
    passed = np.clip((statistic[:, None] - critical[:, :-1]) / np.diff(critical), 0, 1)
    return np.exp(-rarity[0] - (passed * np.diff(rarity)).sum(axis=1)).round(12)
