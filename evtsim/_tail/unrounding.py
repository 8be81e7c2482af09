"""Spreading rounded excesses over their cells, as the fitted law would place them.

Leaving each at its cell's middle biases xi downwards. That hardly moves a band, but with a coarse
step and thousands of excesses it makes an exponential tail read as bounded. Spreading and
refitting in turn is the EM algorithm for grouped data (Dempster, Laird and Rubin, 1977), with
evenly spaced conditional quantiles in place of the expectation.
"""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._laws.gpd import excess_at, hazard_at
from evtsim._tail.likelihood import likelihood_rows

_ROUNDS = 4  # each gains a factor of about (step / sigma)^2 / 4
_TELLING = 3  # so many values that all end in a further zero are no accident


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
        excesses = spread(middles, (step / 2, step / 2), xi, sigma, shares)
        fit = likelihood_rows(excesses[None])
        xi, sigma = float(fit.xi[0]), float(fit.sigma[0])
    return excesses, xi, sigma


def spread(
    middles: Floats, halves: tuple[Any, Any], xi: float, sigma: float, shares: Floats
) -> Floats:
    """Each excess at the quantile `shares` of the fitted law within its own cell.

    The cell reaches down and up from its recorded value by `halves`.
    """
    edges = np.maximum(middles - halves[0], 0), middles + halves[1]
    low, high = (hazard_at(edge / sigma, xi) for edge in edges)
    return sigma * excess_at(low - np.log1p(shares * np.expm1(low - high)), xi)


def cell_halves(values: Floats, step: float) -> tuple[Any, Any]:
    """How far the cell of each recorded value reaches down and up.

    That is half a step, unless the values have a fixed number of significant digits, as river
    flows do. Then the step grows tenfold at each power of ten.
    """
    if values.min() > 0:
        logs = np.log10(values) + 1e-9
        decades = np.floor(logs) - np.floor(logs.min())
        steps = step * 10**decades
        on_grid = np.abs(values / steps - np.rint(values / steps)) < 0.02
        if on_grid.all() and np.count_nonzero(decades) >= _TELLING:
            return np.where(logs % 1 < 2e-9, steps / 20, steps / 2), steps / 2
    return step / 2, step / 2
