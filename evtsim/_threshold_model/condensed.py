"""A bulk of thousands of values, condensed to about a hundred that give nearly the same objective.

Between close neighbours, a log spacing is the log of their gap plus the log density at its middle.
That density is smooth, so its sum over a block of gaps follows from Gauss's rule: two weighted
nodes with the same mean, variance and skewness as the gaps' middles. A node is written as a tie,
which the kernels take for a density. The lowest values are kept: the density may be steep there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from evtsim._core.data import Floats
from evtsim._threshold_model.coordinates import Coordinates

_KEPT = 23  # of the lowest values. With the blocks and the threshold, they fill whole vectors.


class Bulks(NamedTuple):
    """Ascending values by row, and the log width and the weight of the gap below each."""

    y: Floats
    log_gaps: Floats
    weights: Floats


class Condenser:
    """Condenses any bulk of the samples in `chart`, in a time that does not grow with its size."""

    def __init__(self, chart: Coordinates) -> None:
        y, n = chart.y, chart.y.shape[1]
        # The rule's error is about n / blocks^4, so it falls as n grows.
        self._chart, self._blocks = chart, 2 + 8 * round(math.sqrt(n) / 20)
        middles = y - np.diff(y, prepend=y[:, :1]) / 2
        self._sums = np.cumsum([chart.log_gaps, middles, middles**2, middles**2 * middles], axis=2)
        # Blocks are equally long on this scale, and so short wherever the values are sparse.
        logits = np.log(np.arange(1, n + 1) / np.arange(n, 0, -1))
        self._scale = logits + np.arcsinh((y - chart.middle) / (chart.high - chart.low))

    def __call__(self, rows: Any, start: Any, stop: Any) -> tuple[Bulks, Floats]:
        """The bulks ``y[row, start:stop]``, and what each leaves out of the sum of log spacings."""
        y, row, last = self._chart.y, rows[:, None], stop[:, None] - 1
        kept = np.minimum(start[:, None] + np.arange(_KEPT), last)
        edges = self._edges(rows, kept[:, -1], stop - 1)
        sizes, (log_gaps, *sums) = np.diff(edges), np.diff(self._sums[:, row, edges])
        nodes, shares = _gauss(*(np.array(sums) / np.maximum(sizes, 1)))
        nodes = np.clip(nodes, y[row, edges[:, :-1], None], y[row, edges[:, 1:], None])
        ties = nodes.reshape(rows.size, -1).repeat(2, axis=1)
        values = np.hstack([y[row, kept], ties, y[row, last]])
        bulks = Bulks(values, np.zeros_like(values), np.zeros_like(values))
        bulks.log_gaps[:, :_KEPT] = self._chart.log_gaps[row, kept]
        bulks.weights[:, 1:_KEPT] = np.diff(kept)
        bulks.weights[:, _KEPT + 1 :: 2] = (shares * sizes[..., None]).reshape(rows.size, -1)
        return bulks, log_gaps.sum(axis=1)

    def _edges(self, rows: Any, first: Any, last: Any) -> Any:
        """The positions of the values that bound each bulk's blocks. A block may be empty."""
        low, high = self._scale[rows, first, None], self._scale[rows, last, None]
        marks = low + (high - low) * np.linspace(0, 1, self._blocks + 1)
        edges = np.empty(marks.shape, np.intp)
        for row in np.unique(rows):
            edges[rows == row] = np.searchsorted(self._scale[row], marks[rows == row])
        edges[:, 0], edges[:, -1] = first, last
        return edges.clip(first[:, None], last[:, None])


def _gauss(mean: Floats, square: Floats, cube: Floats) -> tuple[Floats, Floats]:
    """The two nodes with these first three moments, and their shares, along a new last axis."""
    variance = np.maximum(square - mean**2, 1e-14 * square + 1e-100)
    lean = ((cube - mean * (3 * variance + mean**2)) / (2 * variance))[..., None]
    half = np.sqrt(lean**2 + variance[..., None]) * [-1, 1]
    return mean[..., None] + lean + half, (1 - lean / half) / 2
