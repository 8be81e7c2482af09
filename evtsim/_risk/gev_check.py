"""Does a fitted generalised extreme value law describe its maxima? Two checks, by simulation.

Anderson and Darling's statistic finds a law of the wrong shape. It can miss a law that suits most
of the maxima but has far too heavy a tail, so the second check asks how likely a record as low as
the observed one is. Samples from the fitted law, rounded like the data and refitted, give each
statistic its p-value.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.notes import Note
from evtsim._core.sides import Side
from evtsim._laws.gpd import excess_at, hazard_at, sorted_sample
from evtsim._methods.estimators.gev import BlockMaximaFit
from evtsim._tail.gev.fits import GevFits
from evtsim._tail.rounding import rounding_rows
from evtsim_kernels.streams import stream_key

_SIZE = 0.02  # of each check, so that together they reject under 5% of true laws
_BATCHES, _BATCH, _LONGEST = 9, 111, 1000  # at most so many samples, of at most so many maxima
_CLEAR = 1.5  # standard errors of a simulated p-value from `_SIZE`
# Short of these a statistic is no cause for doubt, so most fits need no simulation.
_NOTABLE_DISTANCE, _NOTABLE_CHANCE = 0.5, 0.2


def misfit(fit: GevFits, method: str, side: Side, seed: int) -> list[Note]:
    """The note on a fit to one sample that either check rejects."""
    (distance,), (chance,) = _statistics(fit)
    # A long record's chance is nearly its p-value, which shorter samples would put too low.
    notable_chance = _NOTABLE_CHANCE if fit.y.size <= _LONGEST else _SIZE
    notable = np.array([distance > _NOTABLE_DISTANCE, chance < notable_chance])
    if not (notable.any() and fit.xi[0] > -1):
        return []
    shape_p, record_p = _p_values(fit, notable, method, seed)
    if record_p <= _SIZE:
        text = (
            f"The fitted tail is too heavy for these {side.maxima}: it gives {fit.y.size} blocks a "
            f"chance of only {chance:.2g} to have so mild a record (p = {record_p:.2g}). The long "
            "return levels may be far too extreme. Compare them with the other method (--method), "
            "or with a fit to the peaks (evtsim analyze)."
        )
    elif shape_p <= _SIZE:
        text = (
            f"The fitted law does not describe these {side.maxima} (Anderson-Darling p = "
            f"{shape_p:.2g}), so treat its figures with care. Look for an odd block in the plots "
            "(--out), or compare with a fit to the peaks (evtsim analyze)."
        )
    else:
        return []
    return [Note("fit_rejected", text, "fit rejected")]


def _statistics(fits: GevFits) -> Floats:
    """For each row: A², and the fitted chance that a sample's record is no higher than its own."""
    n, values = fits.y.shape[1], fits.origin[:, None] + fits.unit[:, None] * fits.y
    reduced = hazard_at((values - fits.mu[:, None]) / fits.sigma[:, None], fits.xi[:, None])
    minus_log_cdf = np.exp(-np.clip(reduced, -6, 50))  # a value may lie outside the fitted range
    logs = np.log(-np.expm1(-minus_log_cdf))[:, ::-1] - minus_log_cdf
    return np.array([-n - logs @ (2 * np.arange(n) + 1) / n, np.exp(-n * minus_log_cdf[:, -1])])


def _p_values(fit: GevFits, notable: NDArray[np.bool_], method: str, seed: int) -> Floats:
    """Of each statistic that is notable. The simulation stops once the verdict is clear."""
    n = min(fit.y.size, _LONGEST)
    # What rounding adds to A² goes as n step², so a shorter sample gets a coarser step.
    step = rounding_rows(fit.y[:, ::-1])[1] * fit.unit / fit.sigma * math.sqrt(fit.y.size / n)
    # The statistics' laws change slowly with xi and the step, so similar fits share their samples.
    law = max(round(fit.xi.item(), 1), -0.9), round(step.item() * 20) / 20
    distance, chance = _statistics(fit)
    as_extreme, count = np.zeros(2), 0
    for batch in range(_BATCHES):
        distances, chances = _simulated(method, n, *law, seed, batch)
        as_extreme += (distances >= distance).sum(), (chances <= chance).sum()
        count += distances.size
        expected = _SIZE * count
        if abs(as_extreme[notable].min() - expected) > _CLEAR * math.sqrt(expected):
            break
    return np.where(notable, (as_extreme + 1) / (count + 1), 1)


@functools.lru_cache(2048)
def _simulated(method: Any, n: int, xi: float, step: float, seed: int, batch: int) -> Floats:
    """The statistics of a batch of refitted samples with sigma = 1, rounded to `step`."""
    key = stream_key(seed, "fit check")
    samples = excess_at(-np.log(sorted_sample(key, batch * _BATCH, _BATCH, n, 0.0, "numpy")), xi)
    if step:  # each sample meets the grid at another place
        samples = np.round(samples / step + np.arange(_BATCH)[:, None] / _BATCH)
    fits = BlockMaximaFit(method=method).fit(samples)
    return _statistics(fits)[:, fits.xi > -1]
