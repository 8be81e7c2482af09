"""Notes on a series that is not independent draws from one law.

The values are in time order. docs/validation.md has each note's rate of false alarms.
"""

import math

import numpy as np

from evtsim._core.data import Floats, Series
from evtsim._core.notes import Note
from evtsim._core.sides import MAXIMA, Side
from evtsim._series.blocks import month_for_one_a_year
from evtsim._tail.doubts import binomial_score

YEARLY_MAXIMA = Note(
    "yearly_maxima",
    "The data have one row a year. If each is its year's maximum, fit them all with fit_gev "
    "(evtsim maxima): a fit above a threshold wastes most of them, and its return levels mislead.",
    "not for yearly maxima",
)

_CLUSTER_SCORE, _TREND_SCORE = 3.2, 2.9  # standard errors
_CLUSTERED_SHARE = 0.1
_LEAST_BLOCKS, _BLOCKS = 15, 50
_LEAST_WALK, _WALK_LIMIT = 50, 30.0
_LEAST_RETURNS, _MOST_RETURNS, _LAGS, _NOTABLE_MEMORY = 100, 50_000, range(1, 11), 0.02
_LEAST_YEARS, _MOST_YEARS = 10, 10_000


def clusters(values: Floats, threshold: float) -> list[Note]:
    """Whether notably many exceedances follow another sooner than independent ones would."""
    gaps = np.diff(np.flatnonzero(values > threshold))
    share = (gaps.size + 1) / values.size
    if gaps.size < 10 or share > 0.5:
        return []
    soon = max(1, round(0.1 / share))
    count, chance = np.count_nonzero(gaps <= soon), 1 - (1 - share) ** soon
    notable = count / gaps.size - chance > _CLUSTERED_SHARE * (1 - chance)
    if not notable or binomial_score(*np.array([count, gaps.size, chance])) <= _CLUSTER_SCORE:
        return []
    when = "directly follow" if soon == 1 else f"come within {soon} observations of"
    text = (
        f"The values in the tail come in clusters: {count / gaps.size:.0%} {when} another, "
        f"where independent ones would give {chance:.0%}. Return levels and premiums count each as "
        "an event of its own. Decluster with run='auto' (--run auto) to count each cluster once."
    )
    return [Note("clusters", text, "not declustered")]


def prices(values: Floats) -> list[Note]:
    """Whether the series is like a random walk: no pull to its mean, and uncorrelated steps.

    For a random walk, n times one less the lag-one correlation is below 30 in all but 0.1% of
    samples (Dickey and Fuller, 1979). For independent values it is about n.
    """
    if (n := values.size) < _LEAST_WALK or _lag_one(values[:2000]) < 0.5:
        return []
    levels = np.log(np.abs(values)) if values.min() > 0 or values.max() < 0 else values
    if n * (1 - (memory := _lag_one(levels))) > min(_WALK_LIMIT, 0.15 * n):
        return []
    if abs(_lag_one(np.diff(levels))) > 0.2 + 2 / math.sqrt(n):
        return []
    text = (
        f"The values wander like prices: each is close to the one before (correlation "
        f"{memory:.4f}), and they keep to no level. Such a series has no tail of its own. If they "
        "are prices, analyse their returns, such as the differences of their logarithms."
    )
    return [Note("prices", text, "data look like prices")]


def volatility(values: Floats) -> list[Note]:
    """Whether the series is like daily returns: its sizes cluster, though its signs do not."""
    if values.size < _LEAST_RETURNS or not 0.25 < np.mean(values < 0) < 0.75:
        return []
    values = values[-_MOST_RETURNS:]
    sizes = _centred_ranks(np.abs(values))
    memory = np.mean([sizes[lag:] @ sizes[:-lag] for lag in _LAGS]) / (sizes @ sizes or math.inf)
    by_chance = _CLUSTER_SCORE / math.sqrt(values.size * len(_LAGS))
    if memory <= max(by_chance, _NOTABLE_MEMORY) or abs(_lag_one(values)) > 0.25:
        return []
    text = (
        "The sizes of the values come in clusters, as those of returns do. A quantile or shortfall "
        "is for a time picked at random: in a crash the risk is far higher, and in a calm lower. "
        "For tomorrow's risk, fit a volatility model (the package arch) and analyse its residuals."
    )
    return [Note("volatility", text, "unconditional: higher in a crash")]


def trend(values: Floats, side: Side = MAXIMA) -> list[Note]:
    """Whether the maxima of 50 to 100 stretches of the series rise or fall: Spearman's test.

    Its variance is raised for any lag-one correlation beyond chance that the trend leaves.
    """
    length = max(1, values.size // _BLOCKS)
    if (count := values.size // length) < _LEAST_BLOCKS:
        return []
    maxima = values[: count * length].reshape(count, length).max(axis=1)
    ranks, time = _centred_ranks(maxima), np.arange(count) - (count - 1) / 2
    if not ranks.any():
        return []
    correlation = ranks @ time / math.sqrt((ranks @ ranks) * (time @ time))
    if (score := abs(correlation) * math.sqrt(count - 1)) <= _TREND_SCORE:
        return []
    left = _lag_one(ranks - time * (ranks @ time) / (time @ time))
    left = max(1.5 * (left - 2.5 / math.sqrt(count)), 0)
    if score * math.sqrt(max(1 - left, 0.1) / (1 + left)) <= _TREND_SCORE:
        return []
    correlation = side.flip(correlation)
    text = (
        f"The {side.large} values have a trend: they {'rise' if correlation > 0 else 'fall'} "
        f"through the series (rank correlation {correlation:.2f} with their order). If that order "
        "is time, a fit to all of it describes its average, and not its end. Fit the trend (evtsim "
        "maxima --trend, or trend=True in fit_gev), or use only the recent part."
    )
    return [Note("trend", text, "ignores a trend")]


def yearly_maxima(series: Series) -> list[Note]:
    """Whether most years have one row and none has more, for some first month of the year."""
    if (dates := series.dates) is None or not _LEAST_YEARS <= len(series) <= _MOST_YEARS:
        return []
    most = np.ptp(dates.astype("datetime64[M]").view(np.int64)) <= 24 * len(series)
    return [YEARLY_MAXIMA] if most and month_for_one_a_year(dates) else []


def _centred_ranks(values: Floats) -> Floats:
    """Each value's rank less the mean rank. Tied values share theirs.

    Every fit runs this, and to import SciPy's ranks would take longer than a whole analysis.
    """
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right") - values.size) / 2


def _lag_one(x: Floats) -> float:
    """One less half the steps' share of the sum of squares: the lag-one correlation, nearly."""
    centred = x - x.mean()
    if not (size := np.abs(centred).max()):
        return 0.0
    steps = np.diff(centred := centred / size)
    return float(1 - steps @ steps / (2 * centred @ centred))
