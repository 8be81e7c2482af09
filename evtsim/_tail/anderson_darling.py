"""The Anderson-Darling statistic of a generalised Pareto fit: Choulakian and Stephens (2001)."""

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._laws.gpd import hazard_at, sorted_sample
from evtsim._tail.likelihood import likelihood_rows
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import Key

LOWEST_XI = -0.5  # at and below it the fit is irregular, and there is no test
_BLOCK_VALUES = 2**14


def statistic_rows(ascending: Floats, backend: str = "numba") -> tuple[Floats, Floats]:
    """A² and the fitted xi for rows of positive excesses. A² is NaN where there is no test."""
    m = ascending.shape[1]
    fits = likelihood_rows(ascending, backend)
    hazard = hazard_at(ascending / fits.sigma[:, None], fits.xi[:, None])
    weight = 2 * np.arange(m) + 1.0
    with np.errstate(all="ignore"):
        terms = weight[::-1] * hazard - weight * np.log(-np.expm1(-hazard))
    return np.where(fits.xi > LOWEST_XI, terms.sum(axis=1) / m - m, np.nan), fits.xi


def simulate_statistic(
    key: Key, start: int, count: int, xi: float, m: int, backend: str = "numba"
) -> Floats:
    """A² of `count` generalised Pareto samples of size m, each with its own fit."""
    out = np.empty(count)
    for at, rows in spans(count, batch_rows(backend, m)):
        samples, found = sorted_sample(key, start + at, rows, m, xi, backend), out[at:]
        for row, few in spans(rows, max(1, _BLOCK_VALUES // m)):
            found[row : row + few] = statistic_rows(samples[row : row + few], backend)[0]
    return out
