"""What is kept of a functional's values: some order statistics on each grid, with their ranks.

The ranks are 2% apart, and include every one in the far tails. So a summary has a few thousand
numbers for any number of paths, and summaries add up with no bias from the size of a batch.
"""

import functools
import math
from collections.abc import Iterable
from itertools import combinations
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats

HUGE = 1e300
"""It stands for infinity, between which and a number one cannot interpolate."""

CHECKPOINTS = np.array([NormalDist().cdf(z / 2) for z in range(-6, 7)])
"""The probabilities at which the grids are compared path by path."""

_COMPARED_PATHS = 2**17
_DETAIL, _POOLED_DETAIL = 50, 400  # ranks are apart by the rank over this, or less


class Sketch(NamedTuple):
    """Ascending `values` of one grid, and how many paths lie `below` and `upto` each."""

    values: Floats
    below: Floats
    upto: Floats

    def distinct(self) -> "Sketch":
        first = np.append(True, self.values[1:] != self.values[:-1])
        return Sketch(self.values[first], self.below[first], self.upto[np.roll(first, -1)])

    def counts(self, at: Floats, paths: int) -> Floats:
        """The paths below and up to other values, in two rows. The values must be distinct."""
        after = np.searchsorted(self.values, at)
        high, low = np.minimum(after, self.values.size - 1), np.maximum(after - 1, 0)
        gap = self.values[high] - self.values[low]
        share = (at - self.values[low]) / np.where(gap > 0, gap, np.inf)
        between = self.upto[low] + share * (self.below[high] - self.upto[low])
        between = np.where(gap > 0, between, paths * (after > 0))
        return np.where(self.values[high] == at, [self.below[high], self.upto[high]], between)


class Summary(NamedTuple):
    """A sketch for each grid, from the finest on.

    Of `compared` paths, `apart` counts those that lie below a checkpoint's quantile on only one of
    two grids, by pair of grids and checkpoint.
    """

    paths: int
    sketches: tuple[Sketch, ...]
    compared: int
    apart: Floats


def sketched(values: NDArray[Any]) -> Sketch:
    """The sketch of one grid's values. A NaN comes last."""
    ordered = np.sort(values)
    kept = ordered[_ranks(ordered.size, _DETAIL)]
    below, upto = (np.searchsorted(ordered, kept, side).astype(float) for side in ("left", "right"))  # type: ignore[call-overload]
    return Sketch(np.clip(kept.astype(np.float64), -HUGE, HUGE), below, upto)


@np.errstate(over="ignore")
def summarised(values: NDArray[Any], sketches: Iterable[Sketch]) -> Summary:
    """The summary of values by grid and path, given each grid's sketch."""
    sketches, paths = tuple(sketches), values.shape[1]
    lower = []
    for row, sketch in zip(values[:, :_COMPARED_PATHS], sketches, strict=True):
        cuts = np.interp(CHECKPOINTS * paths, (sketch.below + sketch.upto) / 2, sketch.values)
        lower.append(np.packbits(row <= cuts.astype(row.dtype)[:, None], axis=1))
    apart = [np.bitwise_count(a ^ b).sum(axis=1) for a, b in combinations(lower, 2)]
    return Summary(paths, sketches, min(paths, _COMPARED_PATHS), np.array(apart, float))


class Pool:
    """Adds summaries up in pairs, as a binary counter does, so that few errors accumulate."""

    def __init__(self) -> None:
        self._waiting: list[Summary] = []

    def add(self, summary: Summary) -> None:
        while self._waiting and self._waiting[-1].paths <= summary.paths:
            summary = _joined(self._waiting.pop(), summary)
        self._waiting.append(summary)

    def total(self) -> Summary:
        return functools.reduce(_joined, reversed(self._waiting))


def _joined(a: Summary, b: Summary) -> Summary:
    paths, sketches = a.paths + b.paths, []
    for ours, theirs in zip(a.sketches, b.sketches, strict=True):
        values = np.union1d(ours.values, theirs.values)
        counts = ours.distinct().counts(values, a.paths) + theirs.distinct().counts(values, b.paths)
        kept = np.unique(np.searchsorted(counts[1], _ranks(paths, _POOLED_DETAIL) + 0.5))
        sketches.append(Sketch(values[kept], *counts[:, kept]))
    return Summary(paths, tuple(sketches), a.compared + b.compared, a.apart + b.apart)


@functools.lru_cache(maxsize=8)
def _ranks(paths: int, detail: int) -> NDArray[np.int64]:
    """Ranks from 0: all of the first few, then a geometric series, and even ones in the middle."""
    bend = max(paths / 8, detail)
    growing = np.geomspace(detail, bend, 1 + math.ceil(detail * math.log(bend / detail)))
    half = np.concatenate([np.arange(detail), growing, np.linspace(bend, paths / 2, 3 * detail)])
    half = half[half < paths].astype(np.int64)
    return np.union1d(half, paths - 1 - half)
