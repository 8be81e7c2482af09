"""Notes on maxima that are few, tied, stray, or not alike."""

import numpy as np

from evtsim._core.data import Floats, Series
from evtsim._core.notes import Note
from evtsim._risk.time_doubts import trend
from evtsim._series.blocks import month_for_one_a_year
from evtsim._series.maxima import BlockMaxima
from evtsim._series.record import Wholes
from evtsim._tail.doubts import capped
from evtsim._tail.gev.fits import GevFits

_FEW = 20
_HEAP = 0.2  # of the maxima: harmless rounding, to half of sigma, puts that many on one value
_STRAY = 1e-4  # the fitted chance of a sample with so large a value
_SEASON_CHANCE = 0.00135  # that of three standard errors


def of_the_maxima(series: Series, blocks: BlockMaxima | None, method: str) -> list[Note]:
    """The doubts about checked maxima."""
    notes, values, dates = [], series.values, series.dates
    if (n := len(series)) < _FEW:
        text = (
            f"{n} maxima are few for a law of three parameters: xi and the long return levels are "
            "barely determined."
        )
        if method == "mle":
            text += " A fit by L-moments is steadier: method 'lmom' (--method lmom)."
        notes.append(Note("few", text))
    notes += capped(np.sort(values)[::-1], inner=False) or _ties(values)
    if blocks is None and dates is not None:
        values = values[np.argsort(dates, kind="stable")]
    elif blocks is not None and blocks.per_year is None:
        what = "value" if blocks.as_given else f"block of {blocks.block} values"
        text = f"The data have no dates, so each {what} counts as a year."
        if blocks.as_given:
            text += (
                " If they are single observations, give the number in a block (--block 365), or "
                "name their dates (--date-column)."
            )
        notes.append(Note("undated", text))
    elif blocks is not None and dates is not None and (blocks.per_year or 1) > 1.5:
        notes += _seasons(values, dates.astype("datetime64[M]").view(np.int64) % 12)
    steps = values[1:] - values[:-1]
    by_size = dates is None and (steps.min() >= 0 or steps.max() <= 0)
    return notes if by_size else notes + trend(values)


def not_yearly(series: Series) -> list[Note]:
    """Whether values that were given as yearly maxima have several dates in one year."""
    if series.dates is None or month_for_one_a_year(series.dates):
        return []
    text = (
        "Each value is taken as a year's maximum, but the dates put several into one year. Take "
        "the maxima first: fit_gev(block_maxima(x))."
    )
    return [Note("not_yearly", text, "not yearly maxima")]


def stray(fits: GevFits) -> list[Note]:
    """Whether the largest value of a batch of one lies far beyond what its own fit allows."""
    (xi,), (largest,) = fits.xi, fits.origin + fits.unit
    base = 1 + xi * (largest - fits.mu[0]) / fits.sigma[0]
    if xi <= 0 or not base ** (-1 / xi) * fits.y.size < _STRAY:
        return []
    text = (
        f"The largest value, {largest:.7g}, lies far beyond the rest, even for the fitted law, "
        "and it raises xi. Check that it is no error, and no code for a missing value (--missing)."
    )
    return [Note("stray", text, "check the largest value")]


def _ties(values: Floats) -> list[Note]:
    most, n = np.unique(values, return_counts=True)[1].max(), values.size
    if most <= _HEAP * n + 3 * (_HEAP * (1 - _HEAP) * n) ** 0.5:
        return []
    text = (
        f"{most} of the {n} maxima are equal. The fit takes them as exact values of a continuous "
        "law, so it may be biased. Use less coarse data if there are any."
    )
    return [Note("ties", text, "many ties")]


def _seasons(values: Floats, months: Wholes) -> list[Note]:
    """Whether the maxima differ between the calendar's months: Kruskal and Wallis's test."""
    from scipy import stats

    by_month = [values[months == month] for month in np.unique(months)]
    if len(by_month) < 2 or stats.kruskal(*by_month).pvalue >= _SEASON_CHANCE:
        return []
    text = (
        "The maxima differ from season to season, so no one law fits them, and the return levels "
        "may be far off. Use blocks of a year."
    )
    return [Note("seasons", text, "ignores seasons")]
