"""Tables of the box bands' critical values: look-up and listing.

A table holds one method on one side of xi = 1/2. The published values at xi = 0 are not the limit
of their neighbours, and have a table of their own. Arrays are by xi, eps and level.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._tables.catalogue import candidates
from evtsim._tables.format import Table
from evtsim._tables.interpolation import blend, stencils, weights_and_doubt

KIND = "critical_table"
AXES = ("xi", "eps", "level")
NAMES = ("c", "d", "d_lower", "d_upper")
_TOLERANCE = 0.003  # a table whose nodes are too far apart for this does not reach between them
_LISTED = {"eps": (0.05, 0.1, 0.2, 0.3, 0.5), "level": (0.9, 0.95, 0.99)}


def family(method: str, xi: float) -> str:
    """The name of the shipped table for this method and xi."""
    if xi > 0.5:
        return f"{method}-heavy"
    return "published-gumbel" if method == "published" and xi == 0 else method


def look_up(xi: float, eps: float, level: float, method: str) -> dict[str, Any] | None:
    """The fields of `CriticalValues` from the first table that reaches this point, if any."""
    name = family(method, xi)
    for table in candidates(KIND, name):
        if _family_of(table) == name and (found := entry(table, xi, eps, level)):
            return found | {"paths": table.paths, "steps": table.steps, "seed": table.seed}
    return None


def columns(table: Table, selection: Mapping[str, Sequence[float]]) -> dict[str, list[Any]]:
    """The entries at the selected xi, eps and level, as columns.

    An axis left out gives its nodes, or its usual values if it has many.
    """
    rows = []
    for point in product(*(selection.get(axis) or _listed(table, axis) for axis in AXES)):
        where = dict(zip(AXES, point, strict=True))
        name = family(table.config["method"], where["xi"])
        if name != _family_of(table):
            raise InputError(
                f"The table does not reach xi = {where['xi']:g}, where the band has other "
                f"formulas. Those values are in the table {name}."
            )
        if (found := entry(table, *point)) is None:
            shown = ", ".join(f"{axis} = {value:g}" for axis, value in where.items())
            inside = all(map(table.holds, AXES, point))
            cause = "its nodes are too far apart there" if inside else f"it has {table.reach()}"
            raise InputError(
                f"The table does not reach {shown}: {cause}. `evtsim critical` serves any point."
            )
        rows.append({"method": table.config["method"], **where, **found})
    return {name: [row[name] for row in rows] for name in rows[0]}


def _family_of(table: Table) -> str:
    return family(table.config["method"], float(table.axes["xi"][0]))


def quantities(table: Table) -> list[str]:
    return [name for name in NAMES if name in table.arrays]


def _listed(table: Table, axis: str) -> list[float]:
    nodes = table.axes[axis].tolist()
    usual = [x for x in _LISTED.get(axis, ()) if nodes[0] <= x <= nodes[-1]]
    return usual if usual and len(nodes) > 8 else nodes


def _coordinates(xi: Any, eps: Any, level: Any, heavy: bool) -> tuple[Any, Any, Any]:
    """Ascending coordinates in which the values are smooth, up to the poles at 1/2 and 1."""
    stretched = np.log((xi - 0.5) / (1 - xi)) if heavy else -np.sqrt(1 - 2 * xi)
    return stretched, np.log(eps), np.sqrt(-np.log1p(-level))


def _singular_factor(name: str, quantity: str, xi: Any) -> Any:
    """The part of a value that no polynomial in xi can follow."""
    if name.endswith("heavy"):
        return 1.0 if quantity == "c" else 1 / ((1 - xi) * np.sqrt(2 * xi - 1))
    factor = abs(xi) if name == "published" else 1.0
    return factor / np.sqrt(1 - 2 * xi) if quantity == "d" else factor


@functools.lru_cache(maxsize=16)
def _smoothed(table: Table) -> tuple[list[list[float]], Any, Any]:
    """A table's coordinates, and its values and errors on the scale that is interpolated.

    c and d are taken in logarithms. The quantiles of S and T, which can cross zero, are not.
    """
    name, (xi, eps, level) = _family_of(table), (table.axes[axis] for axis in AXES)
    values, errors = [], []
    for quantity in quantities(table):
        value, error = (table.arrays[quantity + end].astype(np.float64) for end in ("", "_se"))
        factor = _singular_factor(name, quantity, xi[:, None, None])
        positive = quantity in ("c", "d")
        values.append(np.log(value / factor) if positive else value / factor)
        errors.append(error / (value if positive else factor))
    axes = [axis.tolist() for axis in _coordinates(xi, eps, level, name.endswith("heavy"))]
    return axes, np.array(values), np.array(errors)


def entry(table: Table, xi: float, eps: float, level: float) -> dict[str, float] | None:
    """The interpolated values and their standard errors, or None out of the table's reach."""
    if not all(map(table.holds, AXES, (xi, eps, level))):
        return None
    name, (axes, values, errors) = _family_of(table), _smoothed(table)
    point = _coordinates(xi, eps, level, name.endswith("heavy"))
    (i, by_xi), (j, by_eps), (m, by_level) = map(weights_and_doubt, axes, map(float, point))
    sums = np.einsum("ai,qibc->qabc", by_xi, by_eps @ values[:, i, j, m] @ by_level.T)
    doubts = np.sqrt(sums[:, 1, 0, 0] ** 2 + sums[:, 0, 1, 0] ** 2 + sums[:, 0, 0, 1] ** 2)
    # Nodes in xi have independent paths, while those in eps and level share theirs.
    variances = (by_eps[0] @ errors[:, i, j, m] @ by_level[0]) ** 2 @ by_xi[0] ** 2
    centres, spreads = sums[:, 0, 0, 0].tolist(), np.sqrt(variances + doubts**2).tolist()
    found = {}
    for index, quantity in enumerate(quantities(table)):
        factor, positive = float(_singular_factor(name, quantity, xi)), quantity in ("c", "d")
        size = 1.0 if positive else centres[-1] - centres[-2]
        if doubts[index] > _TOLERANCE * size + math.sqrt(variances[index]):
            return None
        value = factor * (math.exp(centres[index]) if positive else centres[index])
        found[quantity] = value
        found[f"{quantity}_se"] = spreads[index] * (value if positive else factor)
    return found


def look_up_rows(xi: Floats, eps: float, level: float, method: str) -> Floats:
    """`look_up` for many xi, without errors: a row for each of `NAMES`, and NaN out of reach."""
    found = np.full((len(NAMES), xi.size), np.nan)
    for example, own in ((0.75, xi > 0.5), (0.0, xi == 0), (0.25, (xi < 0.5) & (xi != 0))):
        name = family(method, example)
        for table in candidates(KIND, name) if own.any() else ():
            fits = _family_of(table) == name and table.holds("eps", eps)
            if fits and table.holds("level", level):
                open_ = np.flatnonzero(own & np.isnan(found[0]) & table.holds("xi", xi))
                rows = [NAMES.index(quantity) for quantity in quantities(table)]
                found[np.array(rows)[:, None], open_] = _entries(table, xi[open_], eps, level)
    return found


def _entries(table: Table, xi: Floats, eps: float, level: float) -> Floats:
    name, (nodes, sums, errors) = _family_of(table), _along_xi(table, eps, level)
    x = _coordinates(xi, eps, level, name.endswith("heavy"))[0]
    highest = stencils(nodes, x, 5)
    lower = stencils(nodes, x, max(1, len(highest[0]) - 1))
    index, weights = lower if len(highest[0]) == 5 else highest
    centres, by_eps, by_level = (blend(part[index], weights).T for part in sums)
    by_xi = (blend(sums[0][lower[0]], lower[1]) - blend(sums[0][highest[0]], highest[1])).T
    doubts = np.sqrt(by_xi**2 + by_eps**2 + by_level**2)
    allowed = np.sqrt(blend(errors[index] ** 2, weights**2).T)
    values = np.empty(centres.shape)
    for row, quantity in enumerate(quantities(table)):
        positive = quantity in ("c", "d")
        allowed[row] += _TOLERANCE * (1.0 if positive else centres[-1] - centres[-2])
        factor = _singular_factor(name, quantity, xi)
        values[row] = factor * (np.exp(centres[row]) if positive else centres[row])
    return np.where((doubts > allowed).any(axis=0), np.nan, values)


@functools.lru_cache(maxsize=64)
def _along_xi(table: Table, eps: float, level: float) -> tuple[Floats, list[Floats], Floats]:
    """The nodes in xi, and by node and quantity: the value and its two doubts, and its error."""
    (nodes, *axes), values, errors = _smoothed(table)
    point = map(float, _coordinates(0.0, eps, level, False)[1:])
    (j, by_eps), (m, by_level) = map(weights_and_doubt, axes, point)
    sums = (by_eps @ values[:, :, j, m] @ by_level.T).T
    spread = by_eps[0] @ errors[:, :, j, m] @ by_level[0]
    return np.array(nodes), [sums[0, 0], sums[0, 1], sums[1, 0]], spread.T
