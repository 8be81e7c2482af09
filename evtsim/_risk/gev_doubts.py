"""Notes on maxima that are few, tied, stray, or not alike."""

import numpy as np

from evtsim._core.data import Floats, Series
from evtsim._core.notes import Note
from evtsim._core.sides import Side
from evtsim._risk.time_doubts import trend
from evtsim._series.axis import sorted_by_size
from evtsim._series.blocks import month_for_one_a_year
from evtsim._series.maxima import BlockMaxima
from evtsim._series.record import Wholes
from evtsim._series.time import decimal_years
from evtsim._tail.doubts import capped
from evtsim._tail.gev.fits import GevFits

_LONGEST_RECORD = 250  # years: more rows than that are probably single observations
_LONG_BLOCK = 1.8  # years between maxima, on average
_FEW = 20
_HEAP = 0.2  # of the maxima: harmless rounding, to half of sigma, puts that many on one value
_STRAY = 1e-4  # the fitted chance of a sample with so large a value
_SEASON_CHANCE = 0.00135  # that of three standard errors


def of_the_blocks(series: Series, blocks: BlockMaxima | None) -> list[Note]:
    """Whether each value is a year's maximum, where that is only assumed."""
    if blocks is not None and not blocks.as_given:
        text = f"The data have no dates, so each block of {blocks.block} values counts as a year."
        return [Note("undated", text)] if blocks.per_year is None else []
    if series.dates is None:
        text = (
            f"The {len(series)} values have no dates, and each is taken as a year's maximum. If "
            "they are single observations, the figures mean nothing: give the number in a year "
            "(--block 365), or name the dates (--date-column)."
        )
        too_many = blocks is not None and len(series) > _LONGEST_RECORD
        return [Note("not_yearly", text, "only if each row is a year")] if too_many else []
    if not month_for_one_a_year(series.dates):
        text = (
            "Each value is taken as a year's maximum, but the dates put several into one year. "
            "Take the maxima first: fit_gev(block_maxima(x))."
        )
        return [Note("not_yearly", text, "not yearly maxima")]
    years = np.sort(decimal_years(series.dates))
    if (gap := np.diff(years).mean()) < _LONG_BLOCK or np.median(np.diff(years)) < 1.5:
        return []
    text = (
        f"Each value is taken as one year's maximum, but they are about {gap:.0f} years apart. If "
        f"each is the maximum of {gap:.0f} years, give per_year={1 / round(gap):.3g} (--per-year)."
    )
    return [Note("long_blocks", text, "only if each row is a year")]


def of_the_values(values: Floats, side: Side, *, advise_moments: bool) -> list[Note]:
    """Whether the maxima are few, capped or tied."""
    notes = []
    if values.size < _FEW:
        text = (
            f"{values.size} {side.maxima} are few for a law of three parameters: xi and the long "
            "return levels are barely determined."
        )
        if advise_moments:
            text += " A fit by L-moments is steadier: method 'lmom' (--method lmom)."
        notes.append(Note("few", text))
    return notes + (capped(np.sort(values)[::-1], side, inner=False) or _ties(values, side))


def of_their_order(series: Series, blocks: BlockMaxima | None, side: Side) -> list[Note]:
    """Whether the maxima differ between the seasons, or have a trend."""
    if (dates := series.dates) is None:
        return [] if sorted_by_size(series.values) else trend(series.values, side)
    notes = []
    if blocks is not None and (blocks.per_year or 1) > 1.5:
        notes += _seasons(series.values, dates.astype("datetime64[M]").view(np.int64) % 12, side)
    return notes + trend(series.values[np.argsort(dates, kind="stable")], side)


def stray(fits: GevFits, side: Side) -> list[Note]:
    """Whether the largest value of a batch of one lies far beyond what its own fit allows."""
    (xi,), (largest,) = fits.xi, fits.origin + fits.unit
    base = 1 + xi * (largest - fits.mu[0]) / fits.sigma[0]
    if xi <= 0 or not base ** (-1 / xi) * fits.y.size < _STRAY:
        return []
    text = (
        f"The {side.maximum}, {side.flip(largest):.7g}, lies far beyond the rest, even for the "
        "fitted law, and it raises xi. Check that it is no error, and no code for a missing value "
        "(--missing)."
    )
    return [Note("stray", text, f"check the {side.maximum}")]


def _ties(values: Floats, side: Side) -> list[Note]:
    most, n = np.unique(values, return_counts=True)[1].max(), values.size
    if most <= _HEAP * n + 3 * (_HEAP * (1 - _HEAP) * n) ** 0.5:
        return []
    text = (
        f"{most} of the {n} {side.maxima} are equal. The fit takes them as exact values of a "
        "continuous law, so it may be biased. Use less coarse data if there are any."
    )
    return [Note("ties", text, "many ties")]


def _seasons(values: Floats, months: Wholes, side: Side) -> list[Note]:
    """Whether the maxima differ between the calendar's months: Kruskal and Wallis's test."""
    from scipy import stats

    by_month = [values[months == month] for month in np.unique(months)]
    if len(by_month) < 2 or stats.kruskal(*by_month).pvalue >= _SEASON_CHANCE:
        return []
    text = (
        f"The {side.maxima} differ from season to season, so no one law fits them, and the return "
        "levels may be far off. Use blocks of a year."
    )
    return [Note("seasons", text, "ignores seasons")]
