"""Notes on maxima that are few, tied, stray, or not alike."""

import numpy as np

from evtsim._core.data import Floats, Series
from evtsim._risk.time_doubts import centred_ranks, trend
from evtsim._series.blocks import month_for_one_a_year
from evtsim._series.maxima import BlockMaxima
from evtsim._series.record import Wholes
from evtsim._tail.gev.fits import GevFits

_FEW = 20
_HEAP = 0.2  # of the maxima: harmless rounding, to half of sigma, puts that many on one value
_STRAY = 1e-4  # the fitted chance of a sample with so large a value
_SEASON_SCORE = 3.0  # standard errors


def of_the_maxima(series: Series, blocks: BlockMaxima | None, y: Floats, method: str) -> list[str]:
    """The doubts about checked maxima, which `y` has in ascending order and in any units."""
    notes, values, dates = [], series.values, series.dates
    if (n := len(series)) < _FEW:
        advice = " A fit by L-moments is steadier: method 'lmom' (--method lmom)."
        notes.append(
            f"{n} maxima are few for a law of three parameters: xi and the long return levels are "
            "barely determined." + advice * (method == "mle")
        )
    notes += _ties(y)
    if blocks is None and dates is not None:
        values = values[np.argsort(dates, kind="stable")]
    elif blocks is not None and blocks.per_year is None:
        what = "value" if blocks.as_given else f"block of {blocks.block} values"
        advice = (
            " If they are single observations, give the number in a block (--block 365), or name "
            "their dates (--date-column)."
        )
        notes.append(
            f"The data have no dates, so each {what} counts as a year." + advice * blocks.as_given
        )
    elif blocks is not None and dates is not None and (blocks.per_year or 1) > 1.5:
        notes += _seasons(values, dates.astype("datetime64[M]").view(np.int64) % 12)
    steps = values[1:] - values[:-1]
    by_size = dates is None and (steps.min() >= 0 or steps.max() <= 0)
    return notes if by_size else notes + trend(values)


def not_yearly(series: Series) -> list[str]:
    """Whether values that were given as yearly maxima have several dates in one year."""
    if series.dates is None or month_for_one_a_year(series.dates):
        return []
    return [
        "Each value is taken as a year's maximum, but the dates put several into one year. Take "
        "the maxima first: fit_gev(block_maxima(x))."
    ]


def stray(fits: GevFits) -> list[str]:
    """Whether the largest value of a batch of one lies far beyond what its own fit allows."""
    (xi,), (largest,) = fits.xi, fits.origin + fits.unit
    base = 1 + xi * (largest - fits.mu[0]) / fits.sigma[0]
    if xi <= 0 or not base ** (-1 / xi) * fits.y.size < _STRAY:
        return []
    return [
        f"The largest value, {largest:.7g}, lies far beyond the rest, even for the fitted law, "
        "and it raises xi. Check that it is no error, and no code for a missing value (--missing)."
    ]


def _ties(y: Floats) -> list[str]:
    if (y[2:] > y[:-2]).all():
        return []
    counts = np.unique(y, return_counts=True)[1]
    if counts[-1] >= 3 and counts[-1] > counts[:-1].max():
        return [
            f"The largest value occurs {counts[-1]} times, more often than any other, as at a "
            "gauge's ceiling or a policy limit. The fit takes it as exact, so the return levels "
            "are too low. Fit above a threshold, with those values censored (evtsim analyze --cap)."
        ]
    if counts.max() > _HEAP * y.size + 3 * (_HEAP * (1 - _HEAP) * y.size) ** 0.5:
        return [
            f"{counts.max()} of the {y.size} maxima are equal. The fit takes them as exact values "
            "of a continuous law, so it may be biased. Use less coarse data if there are any."
        ]
    return []


def _seasons(values: Floats, months: Wholes) -> list[str]:
    """Whether the maxima differ between the calendar's months: Kruskal and Wallis's test."""
    ranks, counts = centred_ranks(values), np.bincount(months)
    if (free := np.count_nonzero(counts) - 1) < 1:
        return []
    between = (np.bincount(months, ranks) ** 2 / counts.clip(1)).sum()
    ratio, variance = (values.size - 1) * between / (ranks @ ranks) / free, 2 / (9 * free)
    if ratio ** (1 / 3) - 1 + variance <= _SEASON_SCORE * variance**0.5:  # Wilson and Hilferty
        return []
    return [
        "The maxima differ from season to season, so no one law fits them, and the return levels "
        "may be far off. Use blocks of a year."
    ]
