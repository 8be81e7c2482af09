"""Samples as the product of spacings sees them: ascending, with their ties and resolution."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.data import Floats

_ROUNDING = 2e-14  # the relative gap that printing 15 digits can leave between equal values
_FINEST = 1000  # the most steps of the data's grid that are looked for within the smallest gap


@dataclass(frozen=True)
class Spaced:
    """Samples by row.

    Attributes
    ----------
    values
        In ascending order.
    lower
        The number of distinct values below each value.
    log_gaps
        The logarithm of the distance down to the value before. A tie counts as one `resolution`.
    ties
        The number of values that repeat another.
    resolution
        The step of the grid that the smallest gaps lie on, or else the smallest gap.
    """

    values: Floats
    lower: Any
    log_gaps: Floats
    ties: Any
    resolution: Floats


def prepare(top: Floats) -> Spaced:
    """Reverse descending rows, and make ties of the gaps that are rounding error."""
    x, n = top[:, ::-1], top.shape[1]
    gaps = np.diff(x, prepend=x[:, :1])
    zeros = np.count_nonzero(gaps == 0, axis=1, keepdims=True)
    middle = np.minimum((n + zeros - [0, 1]) // 2, n - 1)
    typical = np.take_along_axis(np.sort(gaps), middle, axis=1).mean(axis=1, keepdims=True)
    apart = gaps > np.minimum(_ROUNDING * np.abs(x), 1e-5 * typical)
    x = np.maximum.accumulate(np.where(apart, x, x[:, :1]), axis=1)
    gaps, lower = np.diff(x, prepend=x[:, :1]), np.cumsum(apart, axis=1)
    ties, smallest = n - 1 - lower[:, -1], np.sort(np.where(apart, gaps, np.inf))[:, :50]
    resolution, unknown = smallest[:, 0].copy(), np.flatnonzero(ties)
    for steps in np.arange(1, _FINEST + 1).reshape(-1, 50):
        multiples = steps[:, None] * (smallest[unknown] / smallest[unknown, :1])[:, None]
        on_grid = ~(np.abs(multiples - np.rint(multiples)) >= 0.01).any(axis=2)
        found = on_grid.any(axis=1)
        resolution[unknown[found]] /= steps[on_grid[found].argmax(axis=1)]
        if not (unknown := unknown[~found]).size:
            break
    return Spaced(x, lower, np.log(np.where(apart, gaps, resolution[:, None])), ties, resolution)
