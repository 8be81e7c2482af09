"""Quantiles between the nodes of a user's table, where the law may not be smooth.

A kink, such as that of min(xi, 0), makes a cubic err by up to 16 times what its next term suggests.
So each gap is also approached from either side, as in essentially non-oscillatory interpolation.
A polynomial through the nodes on one side *misses* the node across the gap. If the law is smooth,
the miss shrinks as the degree grows. At a kink it does not, and it bounds the error.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evtsim._core.data import Floats
from evtsim._tables.interpolation import blend, resample, stencils, weights_and_doubt

_TINY = 1e-300  # so that 0/0 is 0
_SIDE = 4  # the most nodes on one side of a gap that are looked at


class _Grid(NamedTuple):
    """By the axes that are left. `error` allows for kinks, and `smooth_error` does not."""

    values: Floats
    se: Floats
    error: Floats
    smooth_error: Floats


class _Side(NamedTuple):
    """The view from one side of a gap."""

    values: Floats  # interpolated from this side's nodes and the one across the gap
    degree: Any  # of the polynomial through this side's nodes alone
    miss: Floats
    shrinkage: Floats  # the miss, over that of one degree less
    kink: Floats  # the part of the miss that noise does not explain


@np.errstate(over="ignore", invalid="ignore")
def interpolated(
    values: Floats, se: Floats, axes: Sequence[Floats], point: Sequence[float]
) -> tuple[Floats, Floats]:
    """Quantiles at `point` and their errors, from arrays by each axis and then by probability.

    They are interpolated on a linear and on a logarithmic scale, and the smoother one serves.
    """
    at = tuple(abs(nodes - x).argmin() for nodes, x in zip(axes, point, strict=True))
    nearest, zero = values[at], np.zeros(values.shape)
    unit = 1e-3 * (np.median(abs(nearest)) or 1)
    origin = np.arcsinh(nearest / unit)
    linear = _Grid(values - nearest, se, zero, zero)
    logs = _Grid(np.arcsinh(values / unit) - origin, se / np.hypot(values, unit), zero, zero)
    for nodes, x in zip(axes, point, strict=True):
        linear, logs = _along(linear, nodes, x), _along(logs, nodes, x)
    grown = np.where(logs.values == 0, nearest, unit * np.sinh(origin + logs.values))
    slope = np.hypot(grown, unit)
    scales = [
        (nearest + linear.values, linear.error, linear.smooth_error),
        (grown, np.expm1(logs.error) * slope, logs.smooth_error * slope),
    ]
    scales.sort(key=lambda scale: np.mean(scale[2] / (abs(nearest) + 1e3 * unit)))
    (chosen, error, _), (other, other_error, _) = scales
    apart = abs(chosen - other)
    # A kink may spoil the chosen scale alone, as where a quantile comes down to 0.
    spoilt = (error > 3 * other_error) & (apart > 5 * np.maximum(other_error, se[at]))
    # Two scales that look equally good are no better than their difference.
    error = np.maximum(error, apart * np.minimum(error / (other_error + _TINY), 1))
    return np.where(spoilt, other, chosen), np.where(spoilt, other_error, error)


def _along(grid: _Grid, nodes: Floats, x: float) -> _Grid:
    """Interpolate along the first axis, which then goes."""
    index, weights, doubt = weights_and_doubt(nodes, x)
    values, smooth_error = (blend(grid.values[index], row) for row in (weights, doubt))
    error, noise = abs(smooth_error), blend(grid.se[index], abs(weights))
    if nodes.size > 2:
        side, roughness, kink = _kink(grid, nodes, x, values, noise)
        # Between geometric nodes a power looks rough, but only a true kink stays so in ln x.
        if nodes[0] > 0 and _unevenness(np.log(nodes)) < _unevenness(nodes):
            kink = np.minimum(kink, _kink(grid, np.log(nodes), np.log(x), values, noise)[2])
        # If a long side is smooth right across the gap, the kink lies outside, and it is right.
        trouble = np.maximum(abs(values - side.values), error)
        one_sided = (side.degree > 1) & (roughness > 0.6) & (trouble > side.kink + 2 * noise)
        values = np.where(one_sided, side.values, values)
        error = np.where(one_sided, side.kink / 4, np.maximum(error, kink))
    se, earlier, earlier_smooth = (resample(part, nodes, x, 2) for part in grid[1:])
    return _Grid(values, se, np.hypot(earlier, error), np.hypot(earlier_smooth, smooth_error))


def _kink(
    grid: _Grid, nodes: Floats, x: float, values: Floats, noise: Floats
) -> tuple[_Side, Floats, Floats]:
    """The smoother side, a roughness from 0 to 1, and the error that a kink may give `values`."""
    gap = int(nodes.searchsorted(x)) - 1
    runs = np.arange(gap + 1, -1, -1), np.arange(gap, nodes.size)
    sides = [_side(grid, nodes, run[: _SIDE + 1], x) for run in runs if run.size > 2]
    left, right = sides[0], sides[-1]
    side = _Side(*np.where(left.miss <= right.miss, left, right))
    roughness = np.minimum(np.maximum(left.shrinkage, right.shrinkage), 1) ** 2
    share = (x - nodes[gap]) / (nodes[gap + 1] - nodes[gap])
    inside = side.kink * np.sqrt(share * (1 - share)) / 2
    return side, roughness, roughness * np.hypot(inside, _beyond(values - side.values, noise))


def _side(grid: _Grid, nodes: Floats, run: Any, x: float) -> _Side:
    """`run` has the index of the node across the gap, and then those of the side."""
    far, own, both = run[0], np.sort(run[1:]), np.sort(run)
    miss, lower_miss = (
        abs(resample(grid.values[own], nodes[own], nodes[far], size) - grid.values[far])
        for size in (own.size, own.size - 1)
    )
    weights = stencils(nodes[own], nodes[far])[1]
    noise = np.sqrt(grid.se[far] ** 2 + blend(grid.se[own] ** 2, weights**2))
    values, degree = resample(grid.values[both], nodes[both], x), np.full(miss.shape, own.size - 1)
    return _Side(values, degree, miss, miss / (lower_miss + _TINY), _beyond(miss, 2.5 * noise))


def _beyond(size: Floats, noise: Floats) -> Floats:
    return np.sqrt(np.maximum(size**2 - noise**2, 0))


def _unevenness(nodes: Floats) -> float:
    gaps = np.diff(nodes)
    return float(gaps.max() / gaps.min())
