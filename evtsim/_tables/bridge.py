"""Tables of a weighted bridge statistic, by interval and probability."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import checked_probabilities
from evtsim._core.errors import InputError
from evtsim._tables.interpolation import blend, resample, weights_and_doubt
from evtsim._tables.look_up import Curve, curve_of, refined, scores
from evtsim._tables.reader import Columns, Point, Reader


class BridgeReader(Reader):
    """The axes ``from`` and ``to`` hold the two ends of each interval."""

    def parameters(self) -> dict[str, NDArray[Any]]:
        return {"interval": np.column_stack([self.table.axes["from"], self.table.axes["to"]])}

    def usual(self) -> Columns:
        intervals = self.parameters()["interval"].tolist()
        return {"interval": intervals, "probability": self.table.axes["probability"].tolist()}

    def entry(self, point: Point) -> Point:
        curve, (low, high) = self.curve({"interval": point["interval"]}), point["interval"]
        p, value, se, *_ = curve.at(checked_probabilities(point["probability"]))
        return {"from": low, "to": high, "probability": p, "value": value, "value_se": se}

    def curve_at(self, point: Point) -> Curve:
        order = np.argsort(self.table.axes["probability"])
        own = self.table.axes["probability"][order]
        values, se = (
            self.table.arrays[name][point["row"], order] for name in ("value", "value_se")
        )
        probabilities = refined(own)
        nodes, z = scores(own), scores(probabilities)
        index, weights, doubt = weights_and_doubt(nodes, z)
        between, unsure = blend(values[index], weights), abs(blend(values[index], doubt))
        return curve_of(probabilities, between, resample(se, nodes, z, 2), unsure=unsure)

    def checked_point(self, params: Point) -> Point:
        intervals = self.parameters()["interval"]
        listed = ", ".join(f"({low:g}, {high:g})" for low, high in intervals)
        if unknown := [name for name in params if name != "interval"]:
            raise InputError(
                f"The table has no parameter {unknown[0]!r}. Its interval is {listed}."
            )
        if "interval" not in params and len(intervals) == 1:
            return {"row": 0}
        given = np.asarray(params.get("interval"), dtype=object)
        if given.shape == (2,):
            ends = [checks.number("Each end of interval", end) for end in given]
            if (rows := np.flatnonzero(np.isclose(intervals, ends, 1e-12, 0).all(axis=1))).size:
                return {"row": int(rows[0])}
        raise InputError(f"Give interval as one of the table's: {listed}.")
