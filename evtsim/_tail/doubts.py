"""The one rule for capped data, which estimators, selectors and fits share."""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.notes import Note
from evtsim._core.sides import MAXIMA, Side
from evtsim._tail.rounding import rounding_rows
from evtsim._tail.unrounding import cell_halves

_HEAP_AT_MAXIMUM, _HEAP = 3, 5  # equal values
_SHARE_OF_TAIL, _SHARE_OF_HIGHER = 0.02, 0.1
_CELLS_BELOW, _HEAP_SCORE = 3, 4.0


def capped(
    top: Floats, side: Side = MAXIMA, *, maximum: bool = True, inner: bool = True
) -> list[Note]:
    """Whether some of a tail's descending values are equal more often than rounding explains.

    One limit for all values leaves a heap at the `maximum`. A limit for only some of them leaves
    an `inner` heap, which bends the fit only if it is a fair share of the values from there up.
    """
    if not (top[_HEAP_AT_MAXIMUM - 1 :] == top[: 1 - _HEAP_AT_MAXIMUM]).any():
        return []
    values = top[::-1]
    levels, below, counts = np.unique(values, return_index=True, return_counts=True)
    least = np.maximum(_SHARE_OF_TAIL * top.size, _SHARE_OF_HIGHER * (top.size - below))
    heaped = inner & (counts >= np.maximum(least, _HEAP))
    heaped[-1] = maximum and counts[-1] >= _HEAP_AT_MAXIMUM
    if heaped.any() and (step := float(rounding_rows(top[None])[1][0])):
        # A tail's density falls, so no cell should hold more than those just below it.
        down, up = cell_halves(levels, step, levels[0] - step)
        start = np.maximum(levels - down - _CELLS_BELOW * (down + up), levels[0] - step / 2)
        total = counts + below - np.searchsorted(values, start)
        crowded = binomial_score(counts, total, (down + up) / (levels + up - start)) > _HEAP_SCORE
        crowded[-1] |= counts[-1] > counts[:-1].max(initial=0)
        heaped &= crowded
    if not heaped.any():
        return []
    worst = np.flatnonzero(heaped)[::-1][:3]
    heaps = [f"{side.flip(levels[j]):.13g} occurs {counts[j]} times" for j in worst]
    if heaped[-1]:
        heaps[0] = f"the {side.maximum} {heaps[0]}"
    text = (
        f"The tail has heaps of equal values: {', '.join(heaps)}. If the data are capped there, as "
        "at a policy limit or a gauge's end, the tail looks lighter than it is. Mark them with "
        "censored (evtsim analyze --censored-column or --cap)."
    )
    return [Note("capped", text, "values may be capped")]


def binomial_score(count: Any, total: Any, chance: Any) -> Floats:
    """How far a count lies above its binomial mean: the signed root of the likelihood ratio."""
    with np.errstate(all="ignore"):
        parts = ((count, total * chance), (total - count, total * (1 - chance)))
        deviance = 2 * sum(np.where(seen > 0, seen * np.log(seen / due), 0) for seen, due in parts)
        return np.sign(count - total * chance) * np.sqrt(np.maximum(deviance, 0))
