"""Tables of a weighted bridge statistic, by interval and probability."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, checked_probabilities
from evtsim._core.errors import InputError
from evtsim._tables.format import Table
from evtsim._tables.interpolation import weights_and_doubt
from evtsim._tables.look_up import Curve, curve_of, probabilities_of, scores

KIND = "bridge_quantiles"
AXES = ("probability",)
_PIECES = 32  # into which a curve cuts the gap between two probabilities


def columns(table: Table, selection: Mapping[str, Sequence[float]]) -> dict[str, list[Any]]:
    """The entries of every interval as columns, at the selected probabilities or the table's."""
    lows, highs, probabilities = (table.axes[axis] for axis in ("from", "to", "probability"))
    values, se = table.arrays["value"], table.arrays["value_se"]
    if "probability" in selection:
        probabilities = checked_probabilities(selection["probability"])
        curves = (curve(table, {"interval": ends}) for ends in zip(lows, highs, strict=True))
        found = np.array([one.at(probabilities) for one in curves])
        values, se = found[:, 1], found[:, 2]
    return {
        "from": np.repeat(lows, probabilities.size).tolist(),
        "to": np.repeat(highs, probabilities.size).tolist(),
        "probability": np.tile(probabilities, lows.size).tolist(),
        "value": values.ravel().tolist(),
        "value_se": se.ravel().tolist(),
    }


def parameters(table: Table) -> dict[str, Floats]:
    return {"interval": np.column_stack([table.axes["from"], table.axes["to"]])}


def curve(table: Table, params: Mapping[str, Any]) -> Curve:
    """The quantile function on one of the table's intervals, between its probabilities."""
    row, order = _row(table, params), np.argsort(table.axes["probability"])
    own = table.axes["probability"][order]
    values, se = (table.arrays[name][row, order] for name in ("value", "value_se"))
    nodes = scores(own)
    z = np.interp(np.arange(_PIECES * (own.size - 1) + 1) / _PIECES, np.arange(own.size), nodes)
    stencils = (weights_and_doubt(nodes.tolist(), x) for x in z.tolist())
    found, unsure = np.array([weights @ values[window] for window, weights in stencils]).T
    probabilities, nothing = probabilities_of(z), np.zeros(z.size)
    probabilities[::_PIECES] = own
    return curve_of(probabilities, found, np.interp(z, nodes, se), nothing, nothing, abs(unsure))


def _row(table: Table, params: Mapping[str, Any]) -> int:
    intervals = parameters(table)["interval"]
    listed = ", ".join(f"({low:g}, {high:g})" for low, high in intervals)
    if unknown := [name for name in params if name != "interval"]:
        raise InputError(f"The table has no parameter {unknown[0]!r}. Its interval is {listed}.")
    if "interval" not in params and len(intervals) == 1:
        return 0
    given = np.asarray(params.get("interval"), dtype=object)
    if given.shape == (2,):
        ends = [checks.number("Each end of interval", end) for end in given]
        if (found := np.flatnonzero(np.isclose(intervals, ends, 1e-12, 0).all(axis=1))).size:
            return int(found[0])
    raise InputError(f"Give interval as one of the table's: {listed}.")
