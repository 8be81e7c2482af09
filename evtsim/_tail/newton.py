"""Many small maximisations at once, by Newton's method in a trust region.

Derivatives are central differences along the Hessian's own axes, a fixed share of a standard
error long, so that their accuracy depends neither on n nor on how the problem is conditioned.
Bounds are the caller's business: `opened` and `closed` turn a bound into a smooth maximum.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats

Objective = Callable[[Floats, NDArray[np.intp]], Floats]
"""The value at each row of points, given which problem each row belongs to."""

ITERATIONS = 120
_DIFFERENCE = 4e-3  # in standard errors
_GAIN = 1e-5  # a fit has converged once one more step promises less than this
_NOISE = 1e-7  # a fall in the objective that rounding may explain
_FLAT = 1e-3  # a curvature that rounding may explain
_LONGEST = 4.0


class Maxima(NamedTuple):
    """One row for each problem. The rows of each `axes` are about one standard error long."""

    points: Floats
    values: Floats
    converged: NDArray[np.bool_]
    axes: Floats


def maximise(objective: Objective, starts: Floats) -> Maxima:
    """The local maximum that each row of `starts` leads to."""
    count, size = starts.shape
    stencil, to_slope, to_curvature = _stencil(size)
    points, values = starts.copy(), np.full(count, -np.inf)
    steps, radii = np.zeros_like(starts), np.full(count, 0.5)
    turns, lengths = np.tile(np.eye(size), (count, 1, 1)), np.full((count, size), 0.05)
    converged, active = np.zeros(count, dtype=bool), np.arange(count)
    with np.errstate(all="ignore"):
        for _ in range(ITERATIONS):
            if not active.size:
                break
            trial = points[active] + steps[active]
            around = trial[:, None] + stencil @ (lengths[active, :, None] * turns[active])
            found = objective(around.reshape(-1, size), active.repeat(len(stencil)))
            found = found.reshape(active.size, -1)
            good = np.isfinite(found.sum(axis=1)) & (found[:, 0] >= values[active] - _NOISE)
            failed, moved, found = active[~good], active[good], found[good]
            if failed.size:
                failed = failed[np.isfinite(values[failed])]
                steps[failed] *= 0.25
                radii[failed] = np.maximum(np.abs(steps[failed]).max(axis=1), 1e-9)
            points[moved], values[moved] = trial[good], found[:, 0]
            found = found - found[:, :1]
            inverse = turns[moved] / lengths[moved, :, None]
            curvature = (found @ to_curvature).reshape(-1, size, size)
            bends, vectors = np.linalg.eigh(inverse.mT @ curvature @ inverse)
            slopes = ((found @ to_slope)[:, None] @ inverse @ vectors)[:, 0]
            turns[moved], lengths[moved] = vectors.mT, np.maximum(np.abs(bends), 1.0) ** -0.5
            radii[moved] = np.minimum(2 * radii[moved], _LONGEST)
            bends = np.where(bends < -_FLAT, bends, np.abs(bends))
            along = _along(slopes, bends, 1.0)
            gain = (along * (slopes - 0.5 * bends * along)).sum(axis=1)
            along = _along(slopes, bends, radii[moved, None])
            steps[moved] = (vectors @ along[..., None])[..., 0]
            converged[moved] = done = gain < _GAIN
            active = np.concatenate([failed, moved[~done]])
        last = np.flatnonzero(converged)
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


def _along(slopes: Floats, bends: Floats, radius: Any) -> Floats:
    """The best step on each axis within the radius. At a saddle it is the whole radius."""
    return np.copysign(np.fmin(np.abs(slopes) / np.maximum(bends, 0), radius), slopes)


@functools.cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Offsets, and the matrices that turn differences there into the gradient and -Hessian."""
    unit = np.eye(size)
    pairs = list(itertools.combinations(range(size), 2))
    offsets = np.vstack([np.zeros(size), unit, -unit, *(unit[i] + unit[j] for i, j in pairs)])
    slope, curvature = np.zeros((len(offsets), size)), np.zeros((len(offsets), size, size))
    for i in range(size):
        slope[[1 + i, 1 + size + i], i] = 0.5, -0.5
        curvature[[1 + i, 1 + size + i], i, i] = -1
    for row, (i, j) in enumerate(pairs, start=1 + 2 * size):
        curvature[[row, 1 + i, 1 + j], i, j] = curvature[[row, 1 + i, 1 + j], j, i] = -1, 1, 1
    flat = curvature.reshape(len(offsets), -1)
    return offsets * _DIFFERENCE, slope / _DIFFERENCE, flat / _DIFFERENCE**2
