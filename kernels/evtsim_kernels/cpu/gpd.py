"""The generalised Pareto likelihood fit, one for each row. `gpd_fit` describes the search."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.elementary import expm1, log_unchecked
from evtsim_kernels.cpu.jit import helper, inline, kernel_in_place
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    convert,
    fma,
    iota,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
    total,
)
from evtsim_kernels.gpd_fit import (
    AT_BOUND,
    HIGHEST,
    INTERIOR,
    SERIES_BELOW,
    STEP,
    GpdRows,
    failed_rows,
)

_GRID_ROOM = int((HIGHEST + 100) / STEP) + 2 * DOUBLES


def fit_rows(excesses: NDArray[np.float64]) -> GpdRows:
    """The global maximum subject to xi >= -1, for each row. Zeros are left out; order is free."""
    fits = failed_rows(len(excesses))
    work = np.empty(excesses.shape[1] + DOUBLES)
    _fit_rows(np.require(excesses, np.float64, ["C", "W"]), work, np.empty(_GRID_ROOM), *fits)
    return fits


@inline
def _larger(a: Any, b: Any) -> Any:
    """With the built-in max, min or int in it, loading this kernel would import SciPy's BLAS."""
    return b if b > a else a


@kernel_in_place
def _fit_rows(
    excesses: Any,
    work: Any,
    heights: Any,
    xi: Any,
    sigma: Any,
    log_likelihood: Any,
    counts: Any,
    status: Any,
    xi_se: Any,
    sigma_se: Any,
) -> None:
    for row in range(excesses.shape[0]):
        m, largest, sound = _positive(excesses[row], work)
        counts[row] = m
        if m < 2 or not sound or largest == np.inf:
            continue
        reciprocals = splat(0.0, DOUBLES)
        store(work, m, reciprocals)  # zeros add nothing to any sum below
        for at in range(0, m, DOUBLES):
            y = load(work, at, DOUBLES, 0.0) / largest
            store(work, at, y)
            reciprocals += select(iota(at, DOUBLES) < m, 1.0 / y, 0.0)

        first = -STEP * (math.ceil((2 * math.log(m) + 1) / STEP) + 0.5)  # never on theta = 0
        size = _scan(work, m, total(reciprocals) / m, first, heights)
        best = (0.0, -1.0, 1.0, np.nan, np.nan)
        sound = total(reciprocals) < np.inf and heights[size - 1] < heights[size - 2]
        for j in range(1, size - 1):
            before, here, after = heights[j - 1], heights[j], heights[j + 1]
            if before < here >= after:
                shift = 0.5 * (after - before) / (2 * here - before - after)
                peak = _climb(work, m, first + STEP * j, shift)
                sound &= not math.isnan(peak[0])
                if peak[0] > best[0] and peak[1] > -1:
                    best = peak
        if sound:
            xi[row], sigma[row] = best[1], best[2] * largest
            log_likelihood[row] = m * (best[0] - math.log(largest))
            status[row] = INTERIOR if best[1] > -1 else AT_BOUND
            if best[1] > -0.5:
                xi_se[row], sigma_se[row] = best[3], best[4] * sigma[row]


@helper
def _positive(values: Any, work: Any) -> tuple[int, float, bool]:
    """Copy the positive values to `work`. Gives their count, their largest, and whether all the
    others are zero."""
    highest = others = splat(0.0, DOUBLES)
    for at in range(0, values.size, DOUBLES):
        y = load(values, at, DOUBLES, 0.0)
        highest = maximum(y, highest)
        others += select(y > 0.0, 0.0, 1.0)
        store(work, at, y)
    store(work, values.size, highest)
    largest = 0.0
    for value in work[values.size :]:
        largest = _larger(largest, value)
    if total(others) == -values.size % DOUBLES:  # only the last lanes' filling
        return values.size, largest, True
    m, sound = 0, True
    for value in values:
        work[m] = value
        m += value > 0
        sound &= value >= 0
    return m, largest, sound


@helper
def _scan(y: Any, m: int, mean_reciprocal: float, first: float, heights: Any) -> int:
    """The profile on the grid from `first`, until it can only fall. Gives the number of points.

    Each lane is a grid point, and one logarithm serves as long a product as cannot overflow.
    """
    size = 0
    while True:
        start = first + STEP * size
        s = fma(convert(iota(0, DOUBLES), np.float64), STEP, start)
        theta = expm1(minimum(s, HIGHEST))
        run = _larger(1, math.floor(700 / _larger(-start, start + STEP * DOUBLES)))
        logs = splat(0.0, DOUBLES)
        for at in range(0, m, run):
            product = splat(1.0, DOUBLES)
            for value in y[:m][at : at + run]:
                product *= fma(theta, value, 1.0)
            logs += log_unchecked(product)
        xi = logs / m
        free = xi > -1.0
        height = select(free, -1.0 - xi, 0.0) + log_unchecked(theta / select(free, xi, -1.0))
        store(heights, size, height)
        # A stationary point has (1 + xi) mean 1 / (1 + theta y) = 1, which bounds theta.
        beyond = (theta > 0.0) & (theta > (xi + 1.0) * mean_reciprocal)
        passed = total(select(beyond, 1.0, 0.0))
        size += DOUBLES
        if passed >= 2 or first + STEP * size > HIGHEST:
            last = math.floor((HIGHEST - first) / STEP)
            return size if size < last else last


@helper
def _climb(y: Any, m: int, centre: float, shift: float) -> tuple[float, float, float, float, float]:
    """Newton's method, kept within a grid step of `centre`.

    Gives the height, xi, sigma, and the standard errors of xi and ln sigma.
    """
    low, high, s = centre - STEP, centre + STEP, centre + STEP * shift
    for _ in range(100):
        xi, sigma, xi_slope, scale_slope, bend = _profile(y, m, s)
        slope = -xi_slope - scale_slope
        step = -slope / (bend + slope)
        settled = bend + slope < 0 and abs(step) < 1e-7
        if settled or high - low < 1e-10:
            height = -math.log(sigma) - xi - 1
            if settled:
                xi, sigma = xi + xi_slope * step, sigma * (1 + scale_slope * step)
            xi_variance, scale_variance = xi**2 - xi_slope**2 / bend, 1 - scale_slope**2 / bend
            return height, xi, sigma, math.sqrt(xi_variance / m), math.sqrt(scale_variance / m)
        low, high = (s, high) if slope > 0 else (low, s)
        s = s + step if low < s + step < high else 0.5 * (low + high)
    return np.nan, np.nan, np.nan, np.nan, np.nan


@helper
def _profile(y: Any, m: int, s: float) -> tuple[float, float, float, float, float]:
    """xi and sigma at s, the slopes of xi and ln sigma in s, and the profile's curvature.

    The last is the second derivative in theta, times (1 + theta)^2.
    """
    theta = math.expm1(s)
    if abs(theta) < SERIES_BELOW:
        sigma = first = second = 0.0
        for v in y[:m]:
            x = theta * v
            sigma += v * (1 - x * (1 / 2 - x * (1 / 3 - x / 4))) / m
            first -= v * v * (1 / 2 - x * (2 / 3 - x * (3 / 4 - x * 4 / 5))) / m
            second += v * v * v * (2 / 3 - x * (3 / 2 - x * 12 / 5)) / m
        bend = (first / sigma) ** 2 - second / sigma - 2 * first - theta * second
        p = 1 + theta
        return theta * sigma, sigma, p * (sigma + theta * first), p * first / sigma, p * p * bend
    logs = shares = squares = splat(0.0, DOUBLES)
    # One logarithm serves a product, unless that would overflow or round away a small sum.
    run = DOUBLES * (1 if abs(s) < 0.1 else _larger(1, math.floor(700 / _larger(abs(s), 20.0))))
    for start in range(0, m, run):
        product = splat(1.0, DOUBLES)
        for at in range(start, m if m < start + run else start + run, DOUBLES):
            scaled = load(y, at, DOUBLES, 0.0) * theta
            u = scaled + 1.0
            inverse = 1.0 / u
            product *= u
            logs = fma(scaled - (u - 1.0), inverse, logs)
            share = scaled * inverse
            shares += share
            squares = fma(share, share, squares)
        logs += log_unchecked(product)
    xi, b, c = total(logs) / m, total(shares) / m, total(squares) / m
    p = (1 + theta) / theta
    return xi, xi / theta, p * b, p * (b / xi - 1), p * p * (c / xi + (b / xi) ** 2 + c - 1)
