"""Tables of a user's functional, by its parameters and by probability.

The axes are the parameters, and then ``probability``. The arrays `value`, `value_se`, `bias` and
`doubt` (the grid bias that has not settled) have those axes. `programs` is JSON text with each
node's graph and grid, from which the table can be verified without the user's code.
"""

import numpy as np

from evtsim._core.data import Floats, checked_probabilities
from evtsim._core.errors import warn
from evtsim._tables.interpolation import weights_and_doubt
from evtsim._tables.look_up import Curve, curve_of
from evtsim._tables.reader import Columns, Point, Reader, Selection

KIND = "functional_table"
USUAL = (0.01, 0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975, 0.99)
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
        errors = {"value_se": at.se, "bias": at.bias, "doubted entry": at.unsettled + at.unsure}
        return {**point, "value": at.values, **errors}

    def columns(self, selection: Selection) -> Columns:
        columns = super().columns(selection)
        if doubted := np.count_nonzero(columns.pop("doubted entry")):
            warn(
                [
                    f"The error of {doubted} of these entries is mostly that of a grid with too "
                    "few steps, or of nodes that are far apart. Their standard errors allow for it."
                ]
            )
        return columns

    def curve_at(self, point: Point) -> Curve:
        table = self.table
        stencils = [weights_and_doubt(table.axes[name], x) for name, x in point.items()]
        window = np.ix_(*(index for index, _, _ in stencils))
        values, se, bias, doubt = (
            table.arrays[name][window].reshape(-1, table.axes["probability"].size)
            for name in ("value", "value_se", "bias", "doubt")
        )
        # The first row interpolates. Each other row estimates the error that one parameter adds.
        weights = np.ones((1 + len(stencils), 1))
        for axis, (_, *rows) in enumerate(stencils):
            chosen = np.array(rows)[(np.arange(len(weights)) == 1 + axis).astype(int)]
            weights = (weights[:, :, None] * chosen[:, None, :]).reshape(len(weights), -1)
        between, unsure = _interpolated(weights, values)
        # Nodes share their paths, so their errors move together.
        se = np.clip(weights[0] @ se, se.min(axis=0), se.max(axis=0))
        rest = weights[0] @ bias, abs(weights[0]) @ doubt, unsure
        return curve_of(table.axes["probability"], between, se, *rest)


@np.errstate(over="ignore")
def _interpolated(weights: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Values and their errors, on a linear or a logarithmic scale: whichever has less error."""
    base = values[weights[0].argmax()]
    unit = 1e-3 * (np.median(abs(base)) or 1)
    linear, logs = (
        weights @ (part - part[weights[0].argmax()]) for part in (values, np.arcsinh(values / unit))
    )
    grown = np.where(logs[0] == 0, base, unit * np.sinh(np.arcsinh(base / unit) + logs[0]))
    candidates = [
        (base + linear[0], np.hypot.reduce(linear[1:], initial=0)),
        (grown, np.hypot.reduce(logs[1:], initial=0) * np.hypot(grown, unit)),
    ]
    return min(candidates, key=lambda found: np.mean(found[1] / (abs(base) + 1e3 * unit)))
