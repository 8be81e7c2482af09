"""Exact quantiles of a long stream of values, in memory that grows as its square root.

Around each wanted quantile a window holds the values seen so far, and those below it are only
counted. The windows narrow as the stream grows. The result is the order statistic of the whole
stream, so it does not depend on how the stream was cut.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_WINDOW_SDS = 8.0  # the chance that a quantile ever leaves its window is about 1e-13
_SPAN_SDS = 3.0  # the half-width over which the density behind a standard error is taken


def outside(rows: Iterable[NDArray[Any]], gaps: Floats) -> list[NDArray[Any]]:
    """Each row without the values strictly inside its gap (low, high): what a kernel returns."""
    kept = []
    for row, (low, high) in zip(rows, gaps.tolist(), strict=False):
        wanted = row >= high if low == -np.inf else (row >= high) | (row <= low)
        kept.append(row.ravel().compress(wanted.ravel()))
    return kept


def window_margins(probabilities: Floats, seen: int) -> Floats:
    """How many of `seen` values a window must reach to each side of its quantile."""
    return _WINDOW_SDS * _rank_sd(probabilities, seen) + 32  # the constant covers a tail's skew


def spanning_ranks(probabilities: Floats, seen: int) -> Floats:
    """For each quantile, fractional ranks from 0: one below it, its own, and one above it.

    Its own is median-unbiased: type 8 of Hyndman and Fan (1996).
    """
    centres, sd = probabilities * (seen + 1 / 3) - 2 / 3, _rank_sd(probabilities, seen)
    return np.clip(centres[:, None] + _SPAN_SDS * sd[:, None] * np.array([-1, 0, 1]), 0, seen - 1)


def estimates(probabilities: Floats, seen: int, values: Floats) -> tuple[Floats, Floats]:
    """The quantiles and their standard errors, from the `values` at the `spanning_ranks`."""
    ranks = spanning_ranks(probabilities, seen)
    slopes = (values[..., 2] - values[..., 0]) / (ranks[:, 2] - ranks[:, 0])
    return values[..., 1], slopes * _rank_sd(probabilities, seen)


def _rank_sd(probabilities: Floats, seen: int) -> Floats:
    return np.sqrt(seen * probabilities * (1 - probabilities))


class Quantiles:
    """Tracks the quantiles at ascending `probabilities` of independent values."""

    def __init__(self, probabilities: Floats) -> None:
        self._p = probabilities
        self._low = np.full(probabilities.size, -np.inf)
        self._high = np.full(probabilities.size, np.inf)
        self._below = np.zeros(probabilities.size, dtype=np.int64)
        self._kept: list[list[NDArray[Any]]] = [[] for _ in probabilities]
        self._seen, self._narrow_at = 0, 1
        # The widest stretch of probability that holds no quantile lies before this window.
        self._after_gap = int(np.argmax(np.diff(probabilities, prepend=0, append=1)))
        self.gap = (0.0, 0.0)
        """Values strictly inside this interval are not needed, now or later."""

    def add(self, ascending: NDArray[Any], count: int) -> None:
        """Take in `count` values, given those of them outside some earlier `gap`."""
        # Bounds of the values' own type, since a search would otherwise convert all the values.
        begins = np.searchsorted(ascending, self._low.astype(ascending.dtype), side="left")
        ends = np.searchsorted(ascending, self._high.astype(ascending.dtype), side="right")
        for kept, begin, end in zip(self._kept, begins.tolist(), ends.tolist(), strict=True):
            kept.append(ascending[begin:end].copy())
        self._below += begins
        self._below[self._after_gap :] += count - ascending.size
        self._seen += count
        if self._seen >= self._narrow_at:
            self._narrow()

    def result(self) -> tuple[Floats, Floats]:
        """The quantiles, and their standard errors from the order statistics around them."""
        values = spanning_ranks(self._p, self._seen)
        for index, ranks in enumerate(values):
            window, places = self._merged(index), ranks - self._below[index]
            if places[0] < 0 or places[-1] > window.size - 1:
                raise RuntimeError("A quantile left its window: the values are not independent.")
            values[index] = np.interp(places, np.arange(window.size), window)
        return estimates(self._p, self._seen, values)

    def _merged(self, index: int) -> NDArray[Any]:
        return np.sort(np.concatenate(self._kept[index]))

    def _narrow(self) -> None:
        centres = self._p * self._seen - self._below
        margins = window_margins(self._p, self._seen)
        for index, (centre, margin) in enumerate(zip(centres, margins, strict=True)):
            window = self._merged(index)
            begin, end = 0, window.size
            if 0 <= centre - margin < window.size:
                self._low[index] = low = window[int(centre - margin)]
                begin = int(np.searchsorted(window, low, side="left"))
            if 0 <= centre + margin < window.size:
                self._high[index] = high = window[int(centre + margin)]
                end = int(np.searchsorted(window, high, side="right"))
            self._kept[index] = [window[begin:end].copy()]
            self._below[index] += begin
        self._narrow_at = 4 * self._seen
        self.gap = (
            float(self._high[: self._after_gap].max(initial=-np.inf)),
            float(self._low[self._after_gap :].min(initial=np.inf)),
        )
