"""Many small maximisations at once, by Newton's method in a trust region.

Derivatives are central differences along the Hessian's own axes, a fixed share of a standard
error long, so that their accuracy depends neither on n nor on how the problem is conditioned.
There are no bounds: a caller maps the real line onto its range with `opened` or `closed`.

The steps are compiled. Python only hands each round's points, for all problems, to the objective.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim_kernels.cpu.jit import helper, inline, kernel

Objective = Callable[[Floats, NDArray[np.intp]], Floats]
"""The value at each row of points, given which problem each row belongs to."""

ITERATIONS = 120
_DIFFERENCE = 4e-3  # in standard errors
_GAIN = 1e-5  # a fit has converged once one more step promises less than this
_NOISE = 1e-7  # a fall in the objective that rounding may explain
_FLAT = 1e-3  # a curvature that rounding may explain
_LONGEST = 4.0
_ACTIVE, _CONVERGED, _LOST = range(3)


class Maxima(NamedTuple):
    """One row for each problem. The rows of each `axes` are about one standard error long."""

    points: Floats
    values: Floats
    converged: NDArray[np.bool_]
    axes: Floats


def maximise(objective: Objective, starts: Floats) -> Maxima:
    """The local maximum that each row of `starts` leads to."""
    count, size = starts.shape
    unit, pairs = np.eye(size), np.triu_indices(size, 1)
    stencil = _DIFFERENCE * np.vstack([0 * unit[0], unit, -unit, unit[pairs[0]] + unit[pairs[1]]])
    points, values, status = np.array(starts, order="C"), np.full(count, -np.inf), np.zeros(count)
    steps, radii, active = np.zeros((count, size)), np.full(count, 0.5), np.arange(count)
    turns, lengths = np.tile(unit, (count, 1, 1)), np.full((count, size), 0.05)
    with np.errstate(all="ignore"):
        for _ in range(ITERATIONS):
            if not active.size:
                break
            axes = lengths[active, :, None] * turns[active]
            around = (points[active] + steps[active])[:, None] + stencil @ axes
            found = objective(around.reshape(-1, size), active.repeat(len(stencil)))
            found = np.ascontiguousarray(found).reshape(active.size, -1)
            state = points, values, steps, radii, turns, lengths, status
            _advance(active, found, np.empty((size + 1, size)), *state)
            active = active[status[active] == _ACTIVE]
        last = np.flatnonzero(converged := status == _CONVERGED)
        found = objective(points[last] + steps[last], last)
    better = found > values[last]
    points[last[better]] += steps[last[better]]
    values[last[better]] = found[better]
    return Maxima(points, values, converged, lengths[:, :, None] * turns)


def opened(z: Any, least: float) -> Any:
    """A number of at least `least`, reached at z = 0. Far from there, z is its log scale."""
    return least + np.sinh(z) ** 2


def closed(z: Any, least: float, most: float) -> Any:
    """A number from about `least`, at z = 0, to about `most`, at z = pi/2."""
    return (np.sin(z) ** 2 + least) / (np.cos(z) ** 2 + 1 / most)


@kernel
def _advance(
    active: Any,
    found: Any,
    work: Any,
    points: Any,
    values: Any,
    steps: Any,
    radii: Any,
    turns: Any,
    lengths: Any,
    status: Any,
) -> None:
    """Take or shorten each active problem's step, given the objective around its end."""
    size = points.shape[1]
    bends, slopes = work, work[size]
    for at in range(active.size):
        row, f, total = active[at], found[at], 0.0
        step, turn, length = steps[row], turns[row], lengths[row]
        for value in f:
            total += value
        if not (math.isfinite(total) and f[0] >= values[row] - _NOISE):
            radii[row], status[row] = 1e-9, _ACTIVE if math.isfinite(values[row]) else _LOST
            for i in range(size):
                step[i] *= 0.25
                radii[row] = abs(step[i]) if abs(step[i]) > radii[row] else radii[row]
            continue
        values[row], pair, gain = f[0], 2 * size, 0.0
        radii[row] = 2 * radii[row] if 2 * radii[row] < _LONGEST else _LONGEST
        for i in range(size):
            points[row, i], step[i] = points[row, i] + step[i], 0.0
            up, down, h = f[1 + i] - f[0], f[1 + size + i] - f[0], _DIFFERENCE * length[i]
            slopes[i], bends[i, i] = (up - down) / (2 * h), -(up + down) / (h * h)
            for j in range(i + 1, size):
                pair += 1
                bend = (up + (f[1 + j] - f[pair])) / (h * _DIFFERENCE * length[j])
                bends[i, j] = bends[j, i] = bend
        _diagonalise(bends, slopes, turn)
        for i in range(size):
            bend = bends[i, i] if bends[i, i] < -_FLAT else abs(bends[i, i])
            length[i] = 1 / math.sqrt(abs(bend)) if abs(bend) > 1 else 1.0
            along = _along(slopes[i], bend, 1.0)
            gain += along * (slopes[i] - 0.5 * bend * along)
            for j in range(size):
                step[j] += turn[i, j] * _along(slopes[i], bend, radii[row])
        status[row] = _CONVERGED if gain < _GAIN else _ACTIVE


@inline
def _along(slope: float, bend: float, radius: float) -> float:
    """The best step on one axis within the radius. At a saddle it is the whole radius."""
    return slope / bend if abs(slope) < radius * bend else math.copysign(radius, slope)


@helper
def _diagonalise(bends: Any, slopes: Any, turn: Any) -> None:
    """Jacobi's rotations of the axes `turn`, and so of the slopes, until `bends` is diagonal."""
    size = slopes.size
    for _ in range(6):
        for i in range(size):
            for j in range(i + 1, size):
                if bends[i, j] ** 2 > 1e-30 * abs(bends[i, i] * bends[j, j]):
                    angle = 0.5 * math.atan(2 * bends[i, j] / (bends[i, i] - bends[j, j]))
                    c, s = math.cos(angle), math.sin(angle)
                    slopes[i], slopes[j] = _rotated(slopes[i], slopes[j], c, s)
                    for m in range(size):
                        turn[i, m], turn[j, m] = _rotated(turn[i, m], turn[j, m], c, s)
                        bends[i, m], bends[j, m] = _rotated(bends[i, m], bends[j, m], c, s)
                    for m in range(size):
                        bends[m, i], bends[m, j] = _rotated(bends[m, i], bends[m, j], c, s)
                    bends[i, j] = bends[j, i] = 0.0


@inline
def _rotated(a: float, b: float, c: float, s: float) -> tuple[float, float]:
    return c * a + s * b, c * b - s * a
