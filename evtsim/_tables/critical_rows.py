"""The look-up of `critical`, for many values of xi at once and without standard errors."""

import functools

import numpy as np

from evtsim._core.data import Floats
from evtsim._tables import critical
from evtsim._tables.catalogue import candidates
from evtsim._tables.envelope_scale import blend
from evtsim._tables.format import _ROUNDING, Table
from evtsim._tables.interpolation import weights_and_doubt

NAMES = ("c", "d", "d_lower", "d_upper")


def look_up_rows(xi: Floats, eps: float, level: float, method: str) -> Floats:
    """A row for each of `NAMES`, and a column for each xi. NaN where `look_up` has no value."""
    found = np.full((len(NAMES), xi.size), np.nan)
    for example, own in ((0.75, xi > 0.5), (0.0, xi == 0), (0.25, (xi < 0.5) & (xi != 0))):
        name = critical.family(method, example)
        for table in candidates(critical.KIND, name) if own.any() else ():
            fits = critical._family_of(table) == name and table.holds("eps", eps)
            if fits and table.holds("level", level):
                low, high = table.axes["xi"][[0, -1]]
                low, high = low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)
                open_ = np.flatnonzero(own & np.isnan(found[0]) & (low <= xi) & (xi <= high))
                rows = [NAMES.index(quantity) for quantity in critical.quantities(table)]
                found[np.array(rows)[:, None], open_] = _entries(table, xi[open_], eps, level)
    return found


def _entries(table: Table, xi: Floats, eps: float, level: float) -> Floats:
    name, (nodes, sums, errors) = critical._family_of(table), _along_xi(table, eps, level)
    x = critical._coordinates(xi, eps, level, name.endswith("heavy"))[0]
    highest = _stencil(nodes, x, 5)
    lower = _stencil(nodes, x, max(1, len(highest[0]) - 1))
    index, weights = lower if len(highest[0]) == 5 else highest
    centres, by_eps, by_level = (blend(part[index], weights).T for part in sums)
    by_xi = (blend(sums[0][lower[0]], lower[1]) - blend(sums[0][highest[0]], highest[1])).T
    doubts = np.sqrt(by_xi**2 + by_eps**2 + by_level**2)
    allowed = np.sqrt(blend(errors[index] ** 2, weights**2).T)
    values = np.empty(centres.shape)
    for row, quantity in enumerate(critical.quantities(table)):
        positive = quantity in ("c", "d")
        allowed[row] += critical._TOLERANCE * (1.0 if positive else centres[-1] - centres[-2])
        factor = critical._singular_factor(name, quantity, xi)
        values[row] = factor * (np.exp(centres[row]) if positive else centres[row])
    return np.where((doubts > allowed).any(axis=0), np.nan, values)


@functools.lru_cache(maxsize=64)
def _along_xi(table: Table, eps: float, level: float) -> tuple[Floats, list[Floats], Floats]:
    """The nodes in xi, and by node and quantity: the value and its two doubts, and its error."""
    (nodes, *axes), values, errors = critical._smoothed(table)
    point = map(float, critical._coordinates(0.0, eps, level, False)[1:])
    (j, by_eps), (m, by_level) = map(weights_and_doubt, axes, point)
    sums = (by_eps @ values[:, :, j, m] @ by_level.T).T
    spread = by_eps[0] @ errors[:, :, j, m] @ by_level[0]
    return np.array(nodes), [sums[0, 0], sums[0, 1], sums[1, 0]], spread.T


def _stencil(nodes: Floats, x: Floats, size: int) -> tuple[np.ndarray, Floats]:
    """`interpolation.stencil` for each x, with the nodes' indices and weights on a first axis."""
    size = min(size, len(nodes))
    first = np.clip(np.searchsorted(nodes, x, "right") - (size + 1) // 2, 0, len(nodes) - size)
    near = nodes[index := first + np.arange(size)[:, None]]
    weights = np.ones(near.shape)
    for turn in range(1, size):
        other = near[np.arange(turn - size, turn)]
        weights *= (x - other) / (near - other)
    return index, weights
