"""The generalised Pareto likelihood fit, one for each row. `gpd_fit` describes the search."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy.optimize import brentq

from evtsim_kernels.gpd_fit import AT_BOUND, HIGHEST, INTERIOR, STEP, GpdRows, failed_rows

_Floats = NDArray[np.float64]
_TERMS = np.arange(12)


def fit_rows(excesses: _Floats) -> GpdRows:
    """The global maximum subject to xi >= -1, for each row. Zeros are left out; order is free."""
    fits = failed_rows(len(excesses))
    for index, row in enumerate(np.asarray(excesses, dtype=np.float64)):
        y = row[row > 0]
        fits.m[index] = y.size
        if y.size < 2 or not (np.isfinite(row) & (row >= 0)).all():
            continue
        unit = y.max()
        with np.errstate(all="ignore"):
            found = _fit(y / unit)
        if found is None:
            continue
        height, xi, sigma = found
        fits.xi[index], fits.sigma[index] = xi, sigma * unit
        fits.log_likelihood[index] = y.size * (height - math.log(unit))
        fits.status[index] = INTERIOR if xi > -1 else AT_BOUND
        if xi > -0.5:
            xi_se, relative_se = _standard_errors(y / unit / sigma, xi)
            fits.xi_se[index], fits.sigma_se[index] = xi_se, relative_se * sigma * unit
    return fits


def _fit(y: _Floats) -> tuple[float, float, float] | None:
    """The mean log-likelihood, xi and sigma at the best of the score's roots and the bound."""
    reciprocal = np.mean(1 / y)
    if not np.isfinite(reciprocal):
        return None
    highest = min(math.log(reciprocal) + math.log(2 * math.log(reciprocal) + 4) + 1, HIGHEST)
    grid = np.arange(-2 * math.log(y.size) - 1, highest + STEP, STEP)
    rising = np.array([_score(s, y) > 0 for s in grid])
    if rising[-1]:
        return None
    best = (0.0, -1.0, 1.0)
    for j in np.flatnonzero(rising[:-1] & ~rising[1:]):
        theta = math.expm1(brentq(_score, grid[j], grid[j + 1], args=(y,), xtol=1e-14))
        xi = float(np.log1p(theta * y).mean())
        sigma = xi / theta if theta else float(y.mean())
        if xi > -1:
            best = max(best, (-math.log(sigma) - xi - 1, xi, sigma))
    return best


def _score(s: float, y: _Floats) -> float:
    """The slope of the profile in s."""
    theta = math.expm1(s)
    x = theta * y
    if abs(theta) < 1e-3:
        sigma = y @ polyval(-x, 1 / (_TERMS + 1))
        fall = (y * y) @ polyval(-x, (_TERMS + 1) / (_TERMS + 2))
        return float((1 + theta) * (fall / sigma - np.mean(y / (1 + x))))
    share = np.mean(x / (1 + x))
    return float((1 + theta) / theta * (1 - share / np.log1p(x).mean() - share))


def _standard_errors(z: _Floats, xi: float) -> tuple[float, float]:
    """Of xi and ln sigma, from the observed information of the excesses z = y / sigma."""
    x, v = xi * z, z / (1 + xi * z)
    with np.errstate(all="ignore"):
        series = -(z**3) * polyval(-x, (_TERMS + 1) * (_TERMS + 2) / (_TERMS + 3))
        direct = (2 * xi * v + (xi * v) ** 2 - 2 * np.log1p(x)) / np.float64(xi) ** 3
    shape = -np.sum(np.where(np.abs(x) < 0.01, series, direct) + v * v)
    cross = np.sum((1 + xi) * v * v - v)
    scale = (1 + xi) * np.sum(v / (1 + x))
    determinant = shape * scale - cross**2
    return math.sqrt(scale / determinant), math.sqrt(shape / determinant)
