"""Reading a table of any kind: a law for each point of some axes.

A kind subclasses `Reader`. It says what its entry at one point is, on the scale that suits it, and
gets the listing, the checks of a user's parameters, and all that `evtsim.load_table` offers.
"""

import functools
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._tables.format import Table
from evtsim._tables.look_up import Curve, curve_of, refined

Point = Mapping[str, Any]
Selection = Mapping[str, Sequence[Any]]
Columns = dict[str, list[Any]]


class Reader:
    """A table with the methods of its kind. `probability` names its axis of probabilities."""

    probability = "level"

    def __init__(self, table: Table) -> None:
        self.table = table

    def usual(self) -> Columns:
        """The axes that a listing runs over, each with the values that it shows by default."""
        raise NotImplementedError

    def entry(self, point: Point) -> Mapping[str, Any]:
        """A listing's row at one value of each axis. Where some are arrays, it has several rows."""
        raise NotImplementedError

    def quantile(self, point: Point) -> tuple[float, float]:
        """The quantile at a point that has a probability, and its standard error."""
        raise NotImplementedError

    def parameters(self) -> dict[str, NDArray[Any]]:
        """The nodes of each parameter of the law."""
        return {name: axis for name, axis in self.table.axes.items() if name != self.probability}

    def curve_at(self, point: Point) -> Curve:
        """The quantile function at a checked point."""
        probabilities = refined(self.table.axes[self.probability])
        quantiles = [self.quantile({**point, self.probability: p}) for p in probabilities.tolist()]
        return curve_of(probabilities, *np.transpose(quantiles))

    def notes(self, params: Point) -> list[str]:
        """Doubts about the law at a user's parameters, which its standard errors do not show."""
        return []

    def curve(self, params: Point) -> Curve:
        """The quantile function at a user's parameters."""
        return _cached_curve(self, tuple(self.checked_point(params).items()))

    def columns(self, selection: Selection) -> Columns:
        """The entries at the selected values of the axes, and at the usual ones of the others."""
        axes = {**self.usual(), **selection}
        columns: Columns = {}
        for values in product(*axes.values()):
            entry = self.entry(dict(zip(axes, values, strict=True)))
            for name, rows in zip(entry, np.broadcast_arrays(*entry.values()), strict=True):
                columns.setdefault(name, []).extend(rows.ravel().tolist())
        return columns

    def checked_point(self, params: Point) -> Point:
        """A value within the nodes for each parameter. One with a single node may be left out."""
        axes, fixed = self.parameters(), self.table.config.get("params", {})
        for name, value in params.items():
            if name not in axes and name not in fixed:
                raise InputError(
                    f"The table has no parameter {name!r}. It has {', '.join(axes) or 'none'}."
                    + checks.near_miss(name, list(axes))
                )
            if name not in axes and value != fixed[name]:
                raise InputError(f"The table has only {name} = {fixed[name]!r}, not {value!r}.")
        return {name: self._checked(name, nodes, params) for name, nodes in axes.items()}

    def _checked(self, name: str, nodes: NDArray[Any], params: Point) -> Any:
        if name in self.table.discrete or nodes.dtype.kind == "U":
            value = params.get(name, nodes[0] if nodes.size == 1 else None)
            if (place := place_of(value, nodes)) is None:
                listed = ", ".join(map(repr, nodes.tolist()))
                raise InputError(
                    f"Give {name} as one of {listed}: the table does not interpolate in it."
                    + (f" It has no {value!r:.80}." if name in params else "")
                )
            return nodes[place].item()
        reach = f"{nodes[0]:g} to {nodes[-1]:g}" if nodes.size > 1 else f"only {nodes[0]:g}"
        if name not in params and nodes.size > 1:
            raise InputError(f"Give {name}, which runs from {reach} in this table.")
        value = checks.number(name, params.get(name, nodes[0]))
        if not self.table.holds(name, value):
            raise InputError(
                f"The table does not reach {name} = {value:g}: it has {reach}, and does not "
                "extrapolate. Build one with more nodes."
            )
        return value

    def out_of_reach(self, point: Point, cause: str = "") -> InputError:
        shown = ", ".join(f"{axis} = {point[axis]:g}" for axis in self.usual())
        cause = cause or f"it has {self.table.reach()}."
        return InputError(f"The table does not reach {shown}: {cause}")


def place_of(value: Any, nodes: NDArray[Any]) -> int | None:
    """The index of the node that `value` is, up to rounding, if there is one."""
    if isinstance(value, float) and nodes.dtype.kind == "f":
        hits = abs(nodes - value) <= 1e-12 * abs(nodes)
    else:
        hits = np.array([np.ndim(value) == 0 and node == value for node in nodes.tolist()])
    return int(hits.argmax()) if hits.any() else None


@functools.lru_cache(maxsize=8)
def _cached_curve(reader: Reader, point: tuple[tuple[str, Any], ...]) -> Curve:
    return reader.curve_at(dict(point))
