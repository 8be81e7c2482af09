"""Tabulated curves, and rows of a sample set against one."""

import numpy as np
from numpy.typing import NDArray


def cubics(coefficients: NDArray[np.float64], x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Row floor(x) of `coefficients` (constant first) at x's fractional part; NaN off the table."""
    inside = (x >= 0) & (x < len(coefficients))
    fraction, whole = np.modf(np.where(inside, x, 0))
    terms = np.moveaxis(coefficients[whole.astype(np.intp)], -1, 0)
    return np.where(inside, np.polynomial.polynomial.polyval(fraction, terms, False), np.nan)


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
    gaps, before = -np.diff(top, axis=1), np.arange(1, top.shape[1])
    above = np.maximum.accumulate(np.where(gaps > 0, before, 0), axis=1)[:, -truth.shape[1] :]
    with np.errstate(all="ignore"):
        rho = np.cumsum(before * gaps, axis=1)[:, -truth.shape[1] :] / above / truth
        upper, lower = rho / low[above - 1], rho / high[above - 1]
        width = (upper - lower)[np.arange(len(top)), np.argmax(above > 0, axis=1)]
    return np.column_stack([np.fmin.reduce(upper, axis=1), np.fmax.reduce(lower, axis=1), width])
