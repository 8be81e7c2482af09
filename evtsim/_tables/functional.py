"""Tables of a user's functional, by its parameters and by probability.

The axes are the parameters, and then ``probability``. The arrays `value`, `value_se`, `bias` and
`doubt` (the grid bias that has not settled) have those axes. `programs` is JSON text with each
node's graph and grid, from which the table can be verified without the user's code.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, checked_probabilities
from evtsim._core.errors import InputError, warn
from evtsim._tables.format import Table
from evtsim._tables.interpolation import weights_and_doubt
from evtsim._tables.look_up import Curve, curve_of

KIND = "functional_table"
USUAL = (0.01, 0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975, 0.99)
RESERVED = ("probability", "value", "value_se", "bias", "table", "fresh", "se", "z")
"""Columns of a listing, which no parameter may be named like."""


def parameters(table: Table) -> dict[str, Floats]:
    return {name: nodes for name, nodes in table.axes.items() if name != "probability"}


def curve(table: Table, params: Mapping[str, Any]) -> Curve:
    """The quantile function at any point within the nodes."""
    stencils = [
        weights_and_doubt(table.axes[name].tolist(), x) for name, x in _point(table, params).items()
    ]
    window = tuple(nodes for nodes, _ in stencils)
    values, se, bias, doubt = (
        table.arrays[name][window].reshape(-1, table.axes["probability"].size)
        for name in ("value", "value_se", "bias", "doubt")
    )
    # The first row interpolates. Each other row estimates the error that one parameter adds.
    weights = np.ones((1 + len(stencils), 1))
    for axis, (_, rows) in enumerate(stencils):
        chosen = rows[(np.arange(len(weights)) == 1 + axis).astype(int)]
        weights = (weights[:, :, None] * chosen[:, None, :]).reshape(len(weights), -1)
    found, unsure = _interpolated(weights, values)
    # Nodes share their paths, so their errors move together.
    se = np.clip(weights[0] @ se, se.min(axis=0), se.max(axis=0))
    rest = weights[0] @ bias, abs(weights[0]) @ doubt, unsure
    return curve_of(table.axes["probability"], found, se, *rest)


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


def _point(table: Table, params: Mapping[str, Any]) -> dict[str, float]:
    """A checked value for every parameter. One with a single value may be left out."""
    axes, fixed = parameters(table), table.config["params"]
    for name, value in params.items():
        if name not in axes and name not in fixed:
            raise InputError(
                f"The table has no parameter {name!r}. It has {', '.join(axes) or 'none'}."
                + checks.near_miss(name, list(axes))
            )
        if name not in axes and value != fixed[name]:
            raise InputError(f"The table has only {name} = {fixed[name]!r}, not {value!r}.")
    point = {}
    for name, nodes in axes.items():
        reach = f"{nodes[0]:g} to {nodes[-1]:g}" if nodes.size > 1 else f"only {nodes[0]:g}"
        if name not in params and nodes.size > 1:
            raise InputError(f"Give {name}, which runs from {reach} in this table.")
        point[name] = checks.number(name, params.get(name, nodes[0]))
        if not table.holds(name, point[name]):
            raise InputError(
                f"The table does not reach {name} = {point[name]:g}: it has {reach}, and does not "
                "extrapolate. Build one with more nodes, or call evtsim.functional_quantiles."
            )
    return point


def columns(table: Table, selection: Mapping[str, Sequence[float]]) -> dict[str, list[Any]]:
    """The entries at the selected parameters and probabilities, as columns.

    A parameter left out gives its nodes, and the probability its usual values.
    """
    axes = parameters(table)
    usual = [p for p in USUAL if table.holds("probability", p)]
    wanted = checked_probabilities(
        selection.get("probability") or usual or table.axes["probability"]
    )
    listed: dict[str, list[Any]] = {name: [] for name in (*axes, *RESERVED[:4])}
    doubted = 0
    for point in product(*(selection.get(name) or nodes.tolist() for name, nodes in axes.items())):
        found = curve(table, dict(zip(axes, point, strict=True))).at(wanted)
        doubted += int(np.count_nonzero(found.unsettled + found.unsure))
        for column, values in zip(listed.values(), (*point, *found[:4]), strict=True):
            column += np.broadcast_to(values, wanted.shape).tolist()
    if doubted:
        warn(
            [
                f"The error of {doubted} of these entries is mostly that of a grid with too few "
                "steps, or of nodes that are far apart. Their standard errors allow for it."
            ]
        )
    return listed
