"""Tabulated curves, and rows of a sample set against one. A GPU back end leaves these to Numba."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.jit import kernel


def cubics(coefficients: NDArray[np.float64], x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Row floor(x) of `coefficients` (constant first) at x's fractional part; NaN off the table."""
    out = np.empty(x.shape)
    _cubics(coefficients, np.ascontiguousarray(x).reshape(-1), out.reshape(-1))
    return out


def ratios(
    top: NDArray[np.float64],
    truth: NDArray[np.float64],
    low: NDArray[np.float64],
    high: NDArray[np.float64],
) -> NDArray[np.float64]:
    """For each descending row: the least rho / low, the greatest rho / high, and the first width.

    rho is M(X(i)) over `truth`, which belongs to the row's last ranks. Entry j of the envelopes is
    for j + 1 values strictly above, and the width is rho / low - rho / high. Points with none above
    are left out, and a row with no others is NaN.
    """
    out = np.full((len(top), 3), np.nan)
    _ratios(np.ascontiguousarray(top), np.ascontiguousarray(truth), 1 / low, 1 / high, out)
    return out


@kernel
def _cubics(coefficients: Any, x: Any, out: Any) -> None:
    for at in range(x.size):
        value = np.nan
        if 0.0 <= x[at] < len(coefficients):
            row = int(x[at])
            t, c = x[at] - row, coefficients[np.uint64(row)]
            value = c[0] + t * (c[1] + t * (c[2] + t * c[3]))
        out[at] = value


@kernel
def _ratios(top: Any, truth: Any, over_low: Any, over_high: Any, out: Any) -> None:
    skipped = top.shape[1] - truth.shape[1]
    for row in range(len(top)):
        above, excesses, least, greatest, opened = 0, 0.0, np.inf, 0.0, False
        for at in range(1, top.shape[1]):
            spacing = top[row, at - 1] - top[row, at]
            excesses += at * spacing
            above = at if spacing > 0.0 else above
            if at >= skipped and above > 0:
                rho = excesses / (above * truth[row, np.uint64(at - skipped)])
                entry = np.uint64(above - 1)
                upper, lower = rho * over_low[entry], rho * over_high[entry]
                least, greatest = min(least, upper), max(greatest, lower)
                if not opened:
                    out[row, 2], opened = upper - lower, True
        if opened:
            out[row, 0], out[row, 1] = least, greatest
