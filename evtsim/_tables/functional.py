"""Tables of a functional or of a user's draws, by its parameters and by probability.

The axes are the parameters, and then ``probability``. The arrays `value`, `value_se`, `bias` and
`doubt` (the grid bias that has not settled) have those axes. `programs` is JSON text with each
node's graph and grid, from which the table can be verified without the user's code. A table of
draws has none, and nor has a shipped one, whose functional is part of the package.
"""

from dataclasses import replace

import numpy as np

from evtsim._core.data import Floats, checked_probabilities
from evtsim._core.errors import warn
from evtsim._tables.format import Table
from evtsim._tables.interpolation import blend, stencils
from evtsim._tables.kinks import interpolated
from evtsim._tables.look_up import Curve, curve_of
from evtsim._tables.reader import Columns, Point, Reader, Selection, place_of

KIND = "functional_table"
USUAL = (0.01, 0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975, 0.99)
_DOUBTED = "in doubt"  # a column that becomes a note
ARRAYS = ("value", "value_se", "bias", "doubt")
RESERVED = ("probability", "value", "value_se", "bias", "table", "fresh", "se", "z")
"""Columns of a listing, which no parameter may be named like."""


class FunctionalReader(Reader):
    probability = "probability"

    def usual(self) -> Columns:
        axes = {name: nodes.tolist() for name, nodes in self.table.axes.items()}
        usual = [p for p in USUAL if self.table.holds("probability", p)]
        return axes | {"probability": usual or axes["probability"]}

    def entry(self, point: Point) -> Point:
        params = {name: point[name] for name in self.parameters()}
        at = self.curve(params).at(checked_probabilities(point["probability"]))
        doubted = (at.unsettled + at.unsure > 0) | bool(self.notes(params))
        return {**point, "value": at.values, "value_se": at.se, "bias": at.bias, _DOUBTED: doubted}

    def columns(self, selection: Selection) -> Columns:
        columns = super().columns(selection)
        if doubted := sum(columns.pop(_DOUBTED)):
            warn(
                [
                    f"The error of {doubted} of these entries is mostly that of a grid with too "
                    "few steps, or of nodes that are far apart or too few. Their standard errors "
                    "allow for it, except on an axis of only two nodes."
                ]
            )
        return columns

    def between(self, point: Point) -> dict[str, Floats]:
        """The axes on which the point lies between two nodes."""
        axes = self.parameters()
        return {name: axes[name] for name in axes if place_of(point[name], axes[name]) is None}

    def curve_at(self, point: Point) -> Curve:
        between = self.between(point)
        places = (place_of(point[name], nodes) for name, nodes in self.parameters().items())
        kept = tuple(slice(None) if place is None else place for place in places)
        values, se, bias, doubt = (self.table.arrays[name][kept].astype(float) for name in ARRAYS)
        where = [point[name] for name in between]
        values, unsure = interpolated(values, se, list(between.values()), where)
        if between:  # Interpolated quantiles may cross, and the curve then sorts them.
            unsure = np.maximum(unsure, abs(np.sort(values) - values))
        for nodes, x in zip(between.values(), where, strict=True):
            # Nodes share their paths, so their errors move together.
            index, weights = stencils(nodes, x)
            se = np.clip(blend(se[index], weights), se[index].min(axis=0), se[index].max(axis=0))
            bias, doubt = blend(bias[index], weights), blend(doubt[index], abs(weights))
        return curve_of(self.table.axes["probability"], values, se, bias, doubt, unsure)

    def notes(self, params: Point) -> list[str]:
        between = self.between(self.checked_point(params))
        return [
            f"The table's two nodes in {name} are too few to tell how far the law bends between "
            "them, and the standard error does not cover that. Build one with four nodes or more."
            for name, nodes in between.items()
            if nodes.size == 2
        ]


def compacted(table: Table) -> Table:
    """A table as it is shipped: a functional's in float32, and without its programs."""
    if table.kind != KIND:
        return table
    return replace(table, arrays={name: table.arrays[name].astype(np.float32) for name in ARRAYS})
