"""The standard generalised Pareto law through its cumulative hazard H = -ln S, smooth at xi = 0."""

from typing import Any

import numpy as np

from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key


def excess_at(hazard: Any, xi: Any) -> Any:
    """The excess, in units of sigma, whose survival probability is exp(-hazard)."""
    with np.errstate(all="ignore"):
        return np.where(xi == 0, hazard, np.expm1(xi * hazard) / xi)


def hazard_at(excess: Any, xi: Any) -> Any:
    """-ln S of an excess in units of sigma. It is infinite from a bounded law's endpoint on."""
    with np.errstate(all="ignore"):
        return np.where(xi == 0, excess, np.log1p(np.maximum(xi * excess, -1.0)) / xi)


def mean_excess_at(excess: Any, xi: float, sigma: float) -> Any:
    """E(Y - y | Y > y) at y = `excess` for xi < 1, in the data's units. It is 0 past the end."""
    return np.maximum(sigma + xi * np.maximum(excess, 0), 0) / (1 - xi) - np.minimum(excess, 0)


def least_hazards(key: Key, start: int, count: int, n: Any, k: int, backend: str) -> Any:
    """Rows of the k least of n exponential values, drawn without sorting: Rényi (1953).

    `n` may be a column with each row's own. Entries past a row's n mean nothing.
    """
    draws = kernels(backend, "draws").exponentials(key, start, count, k)
    return np.cumsum(draws / np.maximum(n - np.arange(k), 1), axis=1)


def sorted_sample(key: Key, start: int, count: int, m: int, xi: Any, backend: str = "numba") -> Any:
    """Rows of m excesses in units of sigma, ascending."""
    return excess_at(least_hazards(key, start, count, m, m, backend), xi)


def layer_mean(start: Any, width: Any, xi: float, sigma: float) -> Any:
    """The integral of S from the excess `start` to `start` + `width`, in the data's units."""
    with np.errstate(all="ignore"):
        scale = np.add(sigma, xi * start)  # of the law of the excesses over `start`
        reached = np.exp(-hazard_at(start / sigma, xi))
        paid = reached * scale * excess_at(hazard_at(width / scale, xi), xi - 1)
        return np.where((reached > 0) & (scale > 0), paid, 0.0)
