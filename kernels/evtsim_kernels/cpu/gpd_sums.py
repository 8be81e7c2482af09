"""The sums over a row of excesses that the generalised Pareto likelihood needs, at many shapes.

The excesses y lie from 0 to 1, and only a row's first `counts` are read. A shape is given as
s = ln(1 + theta), with |s| <= 700. Then 1 + theta y = (1 - y) + e^s y, which is sound at the
endpoint. Each lane is one s.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.elementary import log_unchecked
from evtsim_kernels.cpu.jit import kernel_in_place
from evtsim_kernels.cpu.lanes import DOUBLES, fma, load, splat, store

_Floats = NDArray[np.float64]
_PAIR = 2 * DOUBLES  # two registers, so that one multiplies while the other waits


def log_sums(y: _Floats, counts: NDArray[np.int64], s: _Floats) -> _Floats:
    """The sum of ln(1 + theta y) at each s of each row."""
    out = np.exp(s, order="C")
    runs = (700 / np.maximum(np.abs(s).max(axis=1), 1e-3)).astype(np.int64)
    _log_sums(y, counts, np.maximum(runs, 1), out)
    return out


def score_sums(
    y: _Floats, weights: _Floats, counts: NDArray[np.int64], s: _Floats
) -> tuple[_Floats, _Floats]:
    """The sums of y / (1 + theta y) and of weight / (1 + theta y), at each s of each row."""
    first, second = np.exp(s, order="C"), np.empty(s.shape)
    _score_sums(y, weights, counts, first, second)
    return first, second


@kernel_in_place
def _log_sums(y: Any, counts: Any, runs: Any, points: Any) -> None:
    """One logarithm serves as long a product as cannot overflow."""
    for row in range(y.shape[0]):
        values, run = y[row][: counts[row]], runs[row]
        for at in range(0, points.shape[1], _PAIR):
            growth = load(points[row], at, _PAIR, 1.0)
            logs = splat(0.0, _PAIR)
            for start in range(0, values.size, run):
                product = splat(1.0, _PAIR)
                for value in values[start : start + run]:
                    product *= fma(growth, value, 1.0 - value)
                logs += log_unchecked(product)
            store(points[row], at, logs)


@kernel_in_place
def _score_sums(y: Any, weights: Any, counts: Any, points: Any, out: Any) -> None:
    for row in range(y.shape[0]):
        for at in range(0, points.shape[1], DOUBLES):
            growth = load(points[row], at, DOUBLES, 1.0)
            first = second = splat(0.0, DOUBLES)
            for i in range(counts[row]):
                inverse = 1.0 / fma(growth, y[row, i], 1.0 - y[row, i])
                first, second = (
                    fma(inverse, y[row, i], first),
                    fma(inverse, weights[row, i], second),
                )
            store(points[row], at, first)
            store(out[row], at, second)
