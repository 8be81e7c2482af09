"""Tables of the box bands' critical values: look-up and listing.

A table holds one method on one side of xi = 1/2. The published values at xi = 0 are not the limit
of their neighbours, and have a table of their own. Arrays are by xi, eps and level.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._tables.catalogue import candidates
from evtsim._tables.format import Table
from evtsim._tables.interpolation import blend, weights_and_doubt
from evtsim._tables.reader import Columns, Point, Reader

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
        if _family_of(table) == name and (values := entry(table, xi, eps, level)):
            return values | {"paths": table.paths, "steps": table.steps, "seed": table.seed}
    return None


class CriticalReader(Reader):
    """The probability is the band's level, and the parameter `quantity` picks c or d."""

    def parameters(self) -> dict[str, NDArray[Any]]:
        positive = [name for name in ("c", "d") if name in self.table.arrays]
        return super().parameters() | {"quantity": np.array(positive)}

    def usual(self) -> Columns:
        return {axis: _listed(self.table, axis) for axis in AXES}

    def entry(self, point: Point) -> Point:
        table, where = self.table, {axis: point[axis] for axis in AXES}
        name = family(table.config["method"], where["xi"])
        if name != _family_of(table):
            raise InputError(
                f"The table does not reach xi = {where['xi']:g}, where the band has other "
                f"formulas. Those values are in the table {name}."
            )
        if (values := entry(table, **where)) is None:
            inside = all(map(table.holds, AXES, where.values()))
            cause = "its nodes are too far apart there" if inside else f"it has {table.reach()}"
            raise self.out_of_reach(point, f"{cause}. `evtsim critical` serves any point.")
        return {"method": table.config["method"], **where, **values}

    def quantile(self, point: Point) -> tuple[float, float]:
        values = self.entry(point)
        return values[point["quantity"]], values[f"{point['quantity']}_se"]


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
def _smoothed(table: Table) -> tuple[tuple[Floats, ...], Floats, Floats]:
    """A table's coordinates, and its values and errors on the scale that is interpolated.

    c and d are taken in logarithms. The quantiles of S and T, which can cross zero, are not. The
    arrays are by eps, level, xi and quantity.
    """
    name, (xi, eps, level) = _family_of(table), (table.axes[axis] for axis in AXES)
    values, errors = [], []
    for quantity in quantities(table):
        value, error = (table.arrays[quantity + end].astype(np.float64) for end in ("", "_se"))
        factor = _singular_factor(name, quantity, xi[:, None, None])
        positive = quantity in ("c", "d")
        values.append(np.log(value / factor) if positive else value / factor)
        errors.append(error / (value if positive else factor))
    by_eps, errors_by_eps = (np.transpose(part, (2, 3, 1, 0)).copy() for part in (values, errors))
    return _coordinates(xi, eps, level, name.endswith("heavy")), by_eps, errors_by_eps


def entry(table: Table, xi: float, eps: float, level: float) -> dict[str, float] | None:
    """The interpolated values and their standard errors, or None out of the table's reach."""
    if not all(map(table.holds, AXES, (xi, eps, level))):
        return None
    values, errors = _entries(table, xi, eps, level)
    names = [name + end for name in quantities(table) for end in ("", "_se")]
    pairs = np.column_stack([values, errors]).ravel().tolist()
    return None if np.isnan(values[0]) else dict(zip(names, pairs, strict=True))


def look_up_rows(xi: Floats, eps: float, level: float, method: str) -> Floats:
    """`look_up` for many xi, without errors: a row for each of `NAMES`, and NaN out of reach."""
    values = np.full((len(NAMES), xi.size), np.nan)
    for example, own in ((0.75, xi > 0.5), (0.0, xi == 0), (0.25, (xi < 0.5) & (xi != 0))):
        name = family(method, example)
        for table in candidates(KIND, name) if own.any() else ():
            fits = _family_of(table) == name and table.holds("eps", eps)
            if fits and table.holds("level", level):
                open_ = np.flatnonzero(own & np.isnan(values[0]) & table.holds("xi", xi))
                rows = [NAMES.index(quantity) for quantity in quantities(table)]
                values[np.array(rows)[:, None], open_] = _entries(table, xi[open_], eps, level)[0]
    return values


def _entries(table: Table, xi: Any, eps: float, level: float) -> tuple[Floats, Floats]:
    """Values and standard errors, by quantity and xi. A value is NaN between far nodes."""
    name, (nodes, sums, errors) = _family_of(table), _along_xi(table, eps, level)
    x = _coordinates(xi, eps, level, name.endswith("heavy"))[0]
    index, weights, doubt = weights_and_doubt(nodes, x)
    centres, by_eps, by_level = blend(sums[index], weights).T.swapaxes(0, 1)
    doubts = np.sqrt(blend(sums[index, 0], doubt).T ** 2 + by_eps**2 + by_level**2)
    # Nodes in xi have independent paths, while those in eps and level share theirs.
    noise = np.sqrt(blend(errors[index] ** 2, weights**2).T)
    values, se, allowed = np.empty(centres.shape), np.hypot(noise, doubts), noise
    for row, quantity in enumerate(quantities(table)):
        factor, positive = _singular_factor(name, quantity, xi), quantity in ("c", "d")
        allowed[row] += _TOLERANCE * (1.0 if positive else centres[-1] - centres[-2])
        values[row] = factor * (np.exp(centres[row]) if positive else centres[row])
        se[row] *= values[row] if positive else factor
    return np.where((doubts > allowed).any(axis=0), np.nan, values), se


@functools.lru_cache(maxsize=64)
def _along_xi(table: Table, eps: float, level: float) -> tuple[Floats, Floats, Floats]:
    """The nodes in xi, and at each of them: the value with its two doubts, and its error."""
    (nodes, *axes), values, errors = _smoothed(table)
    point = _coordinates(0.0, eps, level, False)[1:]
    (j, by_eps, eps_doubt), (m, by_level, level_doubt) = map(weights_and_doubt, axes, point)
    pairs = (by_eps, by_level), (eps_doubt, by_level), (by_eps, level_doubt)
    weights = np.array([np.outer(*pair) for pair in pairs])
    sums = np.einsum("sjm,jmiq->isq", weights, values[j[:, None], m])
    return nodes, sums, np.einsum("jm,jmiq->iq", weights[0], errors[j[:, None], m])
