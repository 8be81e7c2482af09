"""What the twins of the generalised Pareto likelihood fit share: its result and its search grid.

With the excesses y divided by their maximum and theta = xi / sigma, the likelihood is greatest at
xi = mean ln(1 + theta y), which leaves a search in one dimension (Grimshaw, 1993). It runs over
s = ln(1 + theta), in which every term bends over a width of about 1, so a grid of `STEP` shows
each peak. In these units the bound xi = -1 has a log-likelihood of zero, and a peak that beats it
lies above s = -2 ln m - 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

INTERIOR, AT_BOUND, FAILED = 0, 1, 2

STEP = 0.5
HIGHEST = 690.0  # e^s must stay finite
SERIES_BELOW = 1e-4  # nearer to theta = 0, a Taylor series avoids cancellation


class GpdRows(NamedTuple):
    """One fit for each row. `m` counts the positive excesses, which are all that the fit uses.

    The standard errors come from the observed information, and are NaN for xi <= -1/2. At the
    bound, xi is -1 and sigma the largest excess. A row fails, and is NaN, if it has fewer than
    two positive excesses, a negative or non-finite one, or a peak beyond the range of floats.
    """

    xi: NDArray[np.float64]
    sigma: NDArray[np.float64]
    log_likelihood: NDArray[np.float64]
    m: NDArray[np.int64]
    status: NDArray[np.int8]
    xi_se: NDArray[np.float64]
    sigma_se: NDArray[np.float64]


def failed_rows(rows: int) -> GpdRows:
    """A result for a fit to fill in."""
    xi, sigma, log_likelihood, xi_se, sigma_se = np.full((5, rows), np.nan)
    m, status = np.zeros(rows, np.int64), np.full(rows, FAILED, np.int8)
    return GpdRows(xi, sigma, log_likelihood, m, status, xi_se, sigma_se)
