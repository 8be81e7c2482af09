"""Finding the step to which a tail was rounded, and the excesses that a fit should then see."""

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats

_SAME = 1e-10  # of the tail's scale: 0.1 + 0.2 and 0.3 are one recorded value
_ON_GRID = 0.02  # of a step
_MOST_STEPS = 1e9  # beyond it, floats are too coarse to tell
_SHARE_ON_GRID = 0.9
_EVEN_LEVELS, _EVEN_TIES, _EVEN_RATIO = 6, 3, 1.6


def rounding_rows(top: Floats) -> tuple[Floats, Floats]:
    """For descending rows: the values, and each row's step, which is 0 if none is found.

    Rounding matters only through ties, so a row without ties has no step. In a row with a step,
    values that differ by floating-point error alone come back equal.
    """
    scale = top[:, top.shape[1] // 2] - top[:, -1]
    scale = np.where(scale > _SAME * abs(top[:, -1]), scale, top[:, 0] - top[:, -1])
    tied = top[:, :-1] - top[:, 1:] <= _SAME * scale[:, None]
    step, rows = np.zeros(len(top)), np.flatnonzero(tied.any(axis=1))
    top = top.copy() if rows.size else top
    for row in rows:
        starts = np.flatnonzero(np.concatenate([[True], ~tied[row]]))
        levels, counts = top[row, starts], np.diff(starts, append=top.shape[1])
        step[row] = _grid_step(levels, counts) or _uneven_step(levels, counts)
        if step[row]:
            # With significant digits, the grid is finer at a threshold just below a power of ten.
            if abs(10 * (levels[-2] - levels[-1]) / step[row] - 1) < _ON_GRID:
                step[row] /= 10
            top[row] = np.repeat(levels, counts)
    return top, step


def unrounded_excesses(top: Floats, step: Floats) -> Floats:
    """The excesses of each row over its last value, with zeros for those that are not strict.

    A value that was recorded above the threshold lay above it by at least half a step, so the
    threshold moves up by that much.
    """
    excesses = top[:, :-1] - top[:, -1:]
    return np.maximum(excesses - step[:, None] / 2, 0) if step.any() else excesses


def _grid_step(levels: Floats, counts: NDArray[np.intp]) -> float:
    """The widest even grid, of any origin, that holds nearly all values. A few may lie off it."""
    if len(levels) < 3:
        return 0.0
    anchor = int(np.argmax(counts))
    distances, weights = np.delete(levels - levels[anchor], anchor), np.delete(counts, anchor)
    gaps = (-np.diff(levels[counts >= least]) for least in {1, 2, max(2, counts[anchor] // 4)})
    for step in sorted({float(some.min()) for some in gaps if some.size}, reverse=True):
        multiples = np.rint(distances / step)
        held = (abs(distances / step - multiples) < _ON_GRID) & (multiples != 0)
        held &= abs(multiples) < _MOST_STEPS
        points = np.unique(multiples[held]).size  # values that only crowd near one are not on it
        enough = weights[held].sum() >= _SHARE_ON_GRID * weights.sum()
        if enough and points > max(1, held.sum() // 4):
            return float(np.median(distances[held] / multiples[held]))
    return 0.0


def _uneven_step(levels: Floats, counts: NDArray[np.intp]) -> float:
    """The spacing at the threshold, for values that were converted or transformed once rounded."""
    gaps = -np.diff(levels[-_EVEN_LEVELS:])
    tied = len(levels) >= _EVEN_LEVELS and counts[-_EVEN_LEVELS:-1].min() >= _EVEN_TIES
    return float(gaps.mean()) if tied and gaps.max() <= _EVEN_RATIO * gaps.min() else 0.0
