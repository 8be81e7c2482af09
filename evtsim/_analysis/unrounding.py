"""Spreading rounded excesses over their cells, as the fitted law would place them.

Leaving each at its cell's middle biases xi downwards. That hardly moves a band, but with a coarse
step and thousands of excesses it makes an exponential tail read as bounded. Spreading and
refitting in turn is the EM algorithm for grouped data (Dempster, Laird and Rubin, 1977), with
evenly spaced conditional quantiles in place of the expectation.
"""

import numpy as np

from evtsim._data import Floats
from evtsim._tail.estimators import likelihood_rows
from evtsim._tail.gpd_law import excess_at, hazard_at

_ROUNDS = 4  # each gains a factor of about (step / sigma)^2 / 4


def unrounded_fit(
    middles: Floats, step: float, xi: float, sigma: float
) -> tuple[Floats, float, float]:
    """The spread excesses with their xi and sigma, from descending cell middles and their fit."""
    if not step:
        return middles, xi, sigma
    starts = np.flatnonzero(np.diff(middles, prepend=np.inf))
    counts = np.diff(starts, append=middles.size)
    shares = 1 - (np.arange(middles.size) - starts.repeat(counts) + 0.5) / counts.repeat(counts)
    for _ in range(_ROUNDS):
        excesses = spread(middles, step, xi, sigma, shares)
        fit = likelihood_rows(excesses[None])
        xi, sigma = float(fit.xi[0]), float(fit.sigma[0])
    return excesses, xi, sigma


def spread(middles: Floats, step: float, xi: float, sigma: float, shares: Floats) -> Floats:
    """Each excess at the quantile `shares` of the fitted law within its own cell."""
    half = np.minimum(step / 2, middles)
    low, high = (hazard_at((middles + side * half) / sigma, xi) for side in (-1, 1))
    return sigma * excess_at(low - np.log1p(shares * np.expm1(low - high)), xi)
