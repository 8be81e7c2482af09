"""Many searches in one dimension at once, each of which tries eight points at a time.

A function gets points with one more axis than the searches have, and gives a value for each. No
search's result depends on the others.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core.data import Floats

Function = Callable[[Floats], Floats]

_LADDER = np.append(np.cumsum(1.7 ** np.arange(23)), np.inf).reshape(3, 8)
_NINTHS = np.arange(1, 9) / 9
_FIFTHS = np.array([-4, -3, -2, -1, 1, 2, 3, 4]) / 5


def first_fall(function: Function, start: Floats, end: Floats, step: Any) -> Floats:
    """Where `function` first falls below zero on the way from `start` to `end`, or else `end`.

    Steps that grow from `step` bracket the place, and it is found to about 1e-9 of a step.
    """
    span = (end - start)[..., None]
    points = start[..., None]
    values = function(points)
    for rungs in _LADDER:
        reach = np.asarray(step)[..., None] * rungs
        more = np.where(
            reach < abs(span), start[..., None] + np.copysign(reach, span), end[..., None]
        )
        points, values = _joined(points, more), _joined(values, function(more))
        if ((values < 0).any(axis=-1) | (more[..., -1] == end)).all():
            break
    at_once, never = values[..., 0] < 0, ~(values < 0).any(axis=-1)
    for rounds_left in range(4, -1, -1):
        past = np.maximum((values < 0).argmax(axis=-1), 1)[..., None]
        (a, b), (fa, fb) = (
            [np.take_along_axis(array, at, axis=-1) for at in (past - 1, past)]
            for array in (points, values)
        )
        if rounds_left:
            between = a + (b - a) * _NINTHS
            points, values = _joined(a, between, b), _joined(fa, function(between), fb)
    with np.errstate(all="ignore"):
        root = (a + (b - a) * np.nan_to_num(fa / (fa - fb)))[..., 0]
    return np.where(at_once, start, np.where(never, end, root))


def highest(
    function: Function, points: Floats, values: Floats, rounds: int
) -> tuple[Floats, Floats]:
    """The place and height of the peak next to the highest of evenly spaced `points`.

    `values` are the function's there. Each round makes the spacing five times finer.
    """
    spacing = points[..., 1:2] - points[..., :1]
    for rounds_left in range(rounds, -1, -1):
        at = np.fmax(values, -np.inf).argmax(axis=-1)[..., None]
        place = np.take_along_axis(np.broadcast_to(points, values.shape), at, axis=-1)
        height = np.take_along_axis(values, at, axis=-1)
        if rounds_left:
            around, spacing = place + spacing * _FIFTHS, spacing / 5
            points, values = _joined(place, around), _joined(height, function(around))
    return place[..., 0], height[..., 0]


def _joined(*parts: Floats) -> Floats:
    return np.concatenate(parts, axis=-1)
