"""The generalised Pareto likelihood of many samples at once, and its maximum.

With theta = xi / sigma, the values ln(1 + theta y) / theta are exponential with mean sigma. So the
best sigma at a given theta has a closed form, also with censoring, and every search runs in one
dimension: s = ln(1 + theta max y). See Grimshaw (1993), and Davison and Smith (1990).
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._tail.search import highest
from evtsim_kernels.backends import host_kernels
from evtsim_kernels.gpd_fit import AT_BOUND, FAILED, HIGHEST, INTERIOR, GpdRows

NO_INTERIOR_MAXIMUM = (
    "The likelihood has no interior maximum above its value at the bound xi = -1, so the fit "
    "stops there. Use method 'mps', which also works for xi below -1."
)
NO_STANDARD_ERROR = "For xi <= -1/2 the fit has no standard errors."
LOWEST = -40.0  # the s of a law that ends at the largest excess, up to rounding
LEAST_OBSERVED = 3

Censored = NDArray[np.bool_] | None

_SERIES_BELOW = 1e-5
_SCAN = np.linspace(math.asinh(LOWEST), math.asinh(HIGHEST), 128)


class Likelihood:
    """The likelihood of each row of `excesses`, which may end in zeros that do not count.

    It works in units of each row's largest excess. Its methods take an array of s with a first
    axis for the rows. A height is a log-likelihood over `observed`, the number not `censored`.
    """

    def __init__(self, excesses: Floats, censored: Censored = None) -> None:
        self.unit = excesses.max(axis=1)
        self._y = y = np.ascontiguousarray(excesses / self.unit[:, None])
        self.m = np.count_nonzero(y, axis=1)
        self._weights = np.array(y > 0 if censored is None else (y > 0) & ~censored, float)
        self.observed = self._weights.sum(axis=1)
        self._exact = None if censored is None else y * self._weights
        self._sum, self._squares = y.sum(axis=1), (y * y).sum(axis=1)

    def best_scale(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """theta, the sigma that is best with it, and the observed values' mean ln(1 + theta y).

        The height at any sigma is then -ln sigma - best / sigma - mean.
        """
        from evtsim_kernels.cpu.gpd_sums import log_sums

        flat, count = s.reshape(len(s), -1), self.observed[:, None]
        theta, logs = np.expm1(flat), log_sums(self._y, self.m, flat)
        own = logs if self._exact is None else log_sums(self._exact, self.m, flat)
        if (near := np.abs(theta) < _SERIES_BELOW).any():
            series = self._sum[:, None] - theta * (self._squares[:, None] / 2)
            total = np.where(near, series, logs / np.where(near, 1, theta))
        else:
            total = logs / theta
        return (
            theta.reshape(s.shape),
            (total / count).reshape(s.shape),
            (own / count).reshape(s.shape),
        )

    def height_by_theta(self, s: Floats) -> Floats:
        """The greatest height at each s, subject to xi >= -1."""
        theta, best, mean = self.best_scale(s)
        sigma = best / np.maximum(-theta * best, 1)
        return -np.log(sigma) - best / sigma - mean

    def height_by_xi(self, s: Floats) -> tuple[Floats, Floats]:
        """The xi whose own best sigma has this s, and the height there: the profile for xi."""
        from evtsim_kernels.cpu.gpd_sums import score_sums

        theta, best, mean = self.best_scale(s)
        sigma = np.divide(*score_sums(self._y, self._weights, self.m, s.reshape(len(s), -1)))
        sigma = sigma.reshape(s.shape)
        return theta * sigma, -np.log(sigma) - best / sigma - mean

    def place_of(self, xi: Floats, sigma: Floats) -> Floats:
        """The s of each row's fit, whose sigma is in the data's units."""
        with np.errstate(all="ignore"):
            return np.clip(np.log1p(np.maximum(xi * (self.unit / sigma), -1)), LOWEST, HIGHEST)


def likelihood_rows(excesses: Floats, backend: str = "numba", censored: Censored = None) -> GpdRows:
    """The fit to each row's positive values. One that is `censored` is only a lower bound.

    With `censored`, a row's zeros must come last, and it needs three values that are not censored.
    """
    fits: GpdRows = host_kernels(backend, "gpd").fit_rows(excesses)
    if censored is None:
        return fits
    censored = censored & (excesses > 0)
    rows = censored.any(axis=1) & (fits.status != FAILED)
    few = rows & (fits.m - censored.sum(axis=1) < LEAST_OBSERVED)
    if (rows := rows & ~few).any():
        column: Any
        for column, found in zip(fits, _censored_fit(excesses[rows], censored[rows]), strict=True):
            column[rows] = found
    for column in (fits.xi, fits.sigma, fits.log_likelihood, fits.xi_se, fits.sigma_se):
        column[few] = np.nan
    fits.status[few] = FAILED
    return fits


def _censored_fit(excesses: Floats, censored: NDArray[np.bool_]) -> GpdRows:
    likelihood = Likelihood(excesses, censored)

    def height(t: Floats) -> Floats:
        return likelihood.height_by_theta(np.clip(np.sinh(t), LOWEST, HIGHEST))

    grid = np.tile(_SCAN, (len(excesses), 1))
    t, top = highest(height, grid, height(grid), 11)
    theta, best, _ = likelihood.best_scale(np.clip(np.sinh(t), LOWEST, HIGHEST))
    xi = np.where(t < _SCAN[-2], np.maximum(theta * best, -1), np.nan)
    sigma = likelihood.unit * best / np.maximum(-theta * best, 1)
    xi_se, relative_se = _standard_errors(excesses / sigma[:, None], ~censored, xi[:, None])
    return GpdRows(
        xi=xi,
        sigma=sigma,
        log_likelihood=likelihood.observed * (top - np.log(likelihood.unit)),
        m=likelihood.m,
        status=np.where(xi > -1, INTERIOR, np.where(xi == -1, AT_BOUND, FAILED)),
        xi_se=np.where(xi > -0.5, xi_se, np.nan),
        sigma_se=np.where(xi > -0.5, relative_se * sigma, np.nan),
    )


def _standard_errors(z: Floats, observed: NDArray[np.bool_], xi: Floats) -> tuple[Floats, Floats]:
    """Of xi and ln sigma, from the observed information of the excesses z = y / sigma."""
    j = np.arange(8)
    with np.errstate(all="ignore"):
        x, weight = xi * z, 1 + observed * xi
        v = z / (1 + x)
        series = -(z**3) * polyval(-x, (j + 1) * (j + 2) / (j + 3))
        direct = (2 * xi * v + (xi * v) ** 2 - 2 * np.log1p(x)) / xi**3
        shape = -np.sum(np.where(np.abs(x) < 0.01, series, direct) + observed * v * v, axis=1)
        cross = np.sum(weight * v * v - observed * v, axis=1)
        scale = np.sum(weight * v / (1 + x), axis=1)
        determinant = shape * scale - cross**2
        return np.sqrt(scale / determinant), np.sqrt(shape / determinant)
