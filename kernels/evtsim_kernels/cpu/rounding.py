"""The step of the grid that the tied values of each descending row lie on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.jit import compiled_if_worthwhile, helper, kernel

_ON_GRID = 0.02  # of a step
_MOST_STEPS = 1e9  # beyond it, floats are too coarse to tell
_SHARE_ON_GRID = 0.9
_TELLING_LEVELS = 8  # so many that all end in a further zero are no accident
_EVEN_LEVELS, _EVEN_TIES, _EVEN_RATIO = 6, 3, 1.6


def merge_and_find_steps(top: NDArray[np.float64], tied: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Each row's step, or 0. In the rows of `top` that have one, tied values are made equal.

    `tied` says of each value but the last whether it counts as equal to the next.
    """
    steps, width = np.zeros(len(top)), top.shape[1]
    counts = np.empty(width, np.int64)
    find = compiled_if_worthwhile(_steps, top.size)
    find(top, np.ascontiguousarray(tied), np.empty(width), counts, np.empty(width), steps)
    return steps


@kernel
def _steps(top: Any, tied: Any, levels: Any, counts: Any, work: Any, steps: Any) -> None:
    for row in range(top.shape[0]):
        size = 0
        for i in range(top.shape[1]):
            if i == 0 or not tied[row, i - 1]:
                levels[size], counts[size] = top[row, i], 0
                size += 1
            counts[size - 1] += 1
        if size < 3 or size == top.shape[1]:
            continue
        step = _grid_step(levels, counts, size, work)
        step = step if step > 0 else _uneven_step(levels, counts, size)
        if step > 0:
            steps[row] = _step_at_threshold(levels, size, step)
            for i in range(1, top.shape[1]):
                if tied[row, i - 1]:
                    top[row, i] = top[row, i - 1]


@helper
def _grid_step(levels: Any, counts: Any, size: int, ratios: Any) -> float:
    """The widest even grid, of any origin, that holds nearly all values. A few may lie off it.

    The steps tried are the least gaps among the common levels, the tied ones, and all.
    """
    anchor, others = 0, 0
    for i in range(size):
        anchor = i if counts[i] > counts[anchor] else anchor
        others += counts[i]
    others -= counts[anchor]
    for least in (counts[anchor] // 4 if counts[anchor] > 8 else 2, 2, 1):
        step, above = np.inf, np.inf
        for i in range(size):
            if counts[i] >= least:
                step, above = above - levels[i] if above - levels[i] < step else step, levels[i]
        held, weight, points, last = 0, 0, 0, 0.0
        for i in range(size):
            distance = levels[i] - levels[anchor]
            multiple = np.rint(distance / step)
            if abs(distance / step - multiple) < _ON_GRID and 0 < abs(multiple) < _MOST_STEPS:
                ratios[held] = distance / multiple
                held, weight = held + 1, weight + counts[i]
                points, last = points + (multiple != last), multiple
        # Values that only crowd near one point of the grid are not on it.
        if weight >= _SHARE_ON_GRID * others and points > 1 and points > held // 4:
            return (_select(ratios, held, held // 2) + _select(ratios, held, (held - 1) // 2)) / 2
    return 0.0


@helper
def _step_at_threshold(levels: Any, size: int, step: float) -> float:
    """With significant digits, the grid is ten times finer below the next power of ten."""
    lowest, unit = levels[size - 1], 10 ** np.floor(np.log10(step) - 1e-6)
    power, above, finer = 10 ** (np.floor(np.log10(lowest) + 1e-9) + 1), 0, False
    digits = lowest > 0
    for i in range(size):
        higher = levels[i] > power - unit / 2
        above, finer = above + higher, finer or _off_grid(levels[i] / (10 * unit))
        digits = digits and not _off_grid(levels[i] / (10 * unit if higher else unit))
    if digits and finer and above >= _TELLING_LEVELS:
        return unit
    return step / 10 if abs(10 * (levels[size - 2] - lowest) / step - 1) < _ON_GRID else step


@helper
def _off_grid(multiple: float) -> bool:
    return abs(multiple - np.rint(multiple)) >= _ON_GRID


@helper
def _uneven_step(levels: Any, counts: Any, size: int) -> float:
    """The spacing at the threshold, for values that were converted or transformed once rounded."""
    if size < _EVEN_LEVELS:
        return 0.0
    least, most = np.inf, 0.0
    for i in range(size - _EVEN_LEVELS, size - 1):
        if counts[i] < _EVEN_TIES:
            return 0.0
        gap = levels[i] - levels[i + 1]
        least, most = gap if gap < least else least, gap if gap > most else most
    mean = (levels[size - _EVEN_LEVELS] - levels[size - 1]) / (_EVEN_LEVELS - 1)
    return mean if most <= _EVEN_RATIO * least else 0.0


@helper
def _select(values: Any, size: int, rank: int) -> float:
    """The value at `rank` if the first `size` were sorted, by Hoare's method. It reorders them."""
    low, high = 0, size - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    return values[rank]
