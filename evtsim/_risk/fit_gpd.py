"""Fitting the generalised Pareto law to the excesses over a threshold."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, largest
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.samples import Samples, censoring_flags
from evtsim._core.sides import side_of, upper_tail
from evtsim._laws.gpd import hazard_at
from evtsim._methods.catalogue import estimator
from evtsim._methods.doubts import with_sorted_tail
from evtsim._methods.estimator import Estimator
from evtsim._methods.estimators.pwm import ENDPOINT_TOO_LOW
from evtsim._methods.method import Method
from evtsim._risk import doubts, time_doubts
from evtsim._risk.gpd_fit import GpdFit
from evtsim._risk.record import Record
from evtsim._series.axis import in_time_order
from evtsim._series.time import with_dates
from evtsim._tail.likelihood import LEAST_OBSERVED
from evtsim._tail.rounding import rounding_rows


def fit_gpd(
    x: Any,
    *,
    threshold: float | None = None,
    k: int | None = None,
    method: str = "mle",
    run: int | str | None = None,
    by: str = "observations",
    censored: Any = None,
    tail: str = "upper",
    dates: Any = None,
    nan_policy: str = "raise",
    **options: Any,
) -> GpdFit:
    """Fit the generalised Pareto law to the values strictly above a threshold.

    The values are taken as exact and independent, as other packages take them, and a note says
    when they do not look so. `analyze` allows for rounding and dependence.

    Parameters
    ----------
    x
        The data.
    threshold, k
        The threshold, or the number of values above it, which makes it X(k + 1). Give one.
    method
        "mle" finds the global maximum of the likelihood with xi >= -1. "mps" maximises the product
        of spacings, for any xi. Any other method of `tail_index` whose tail is generalised Pareto
        serves too, such as "pwm", "moment" or "hill".
    run, by
        With `run`, a number or "auto", only the peaks of clusters are fitted: see `decluster`.
    censored
        A boolean for each value: true where it is only a lower bound, as at a policy limit.
    tail
        "minima" fits the values below the threshold, and keeps the data's sign. "lower" fits the
        negated values, and `threshold`, `censored` and all figures then refer to those.
    dates
        One date for each value, in place of the data's own.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.
    options
        The method's own, such as ``trim`` for "trimmed-hill".

    Returns
    -------
    GpdFit
        With `xi` and `sigma`, and methods for quantiles, shortfalls, premiums and return levels.

    References
    ----------
    Davison and Smith (1990), Models for exceedances over high thresholds, JRSS B 52, 393-442.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).exponential(size=5000)
    >>> far = evtsim.fit_gpd(x, threshold=2).quantile_interval(0.999)
    >>> far.lower < -np.log(0.001).item() < far.upper
    True
    """
    chosen = _checked_estimator(method, options, censored=censored is not None)
    given = with_dates(x, dates)
    series = upper_tail(as_series(given, nan_policy, least=LEAST_OBSERVED), tail)
    flags = censoring_flags(censored, x)
    threshold = _threshold(series.values, threshold, k, tail)
    record = Record.of(series, threshold, censored=flags, tail=tail, run=run, by=by)
    fit = record.fit(threshold)
    if method != "mle":
        fit = _refitted(fit, method, chosen, series.values)
    step = float(rounding_rows(record.top.values[None])[1][0])
    notes = [
        *doubts.wrong_sign(series.values, threshold if k is None else None, tail),
        *fit.notes,
        *doubts.of_the_shape(fit),
        *doubts.coarse_rounding(fit, record.top.values[-1], step),
        *doubts.unmarked_caps(record.top, fit._side, flagged=flags is not None),
        *doubts.censored_below(series.values, flags, threshold),
        *time_doubts.yearly_maxima(series),
    ]
    if (timed := in_time_order(series)) is not None:
        values, _ = timed
        clusters = [] if run is not None else time_doubts.clusters(values, threshold)
        notes += time_doubts.prices(values) or time_doubts.trend(values, fit._side) or clusters
    notes = list(dict.fromkeys(notes))
    warn(notes)
    return dataclasses.replace(fit, notes=tuple(notes))


def _checked_estimator(method: str, options: dict[str, Any], *, censored: bool) -> Estimator:
    if "interval" in options:
        raise InputError("interval is an argument of each figure, such as return_level.")
    chosen = estimator(method, **options)
    if type(chosen).tails is not Method.tails:
        raise InputError(
            f"The {chosen.title} estimator's tail is not generalised Pareto. Use it with "
            "tail_index, or choose another method."
        )
    if censored and not chosen.censoring:
        raise InputError(f"The {chosen.title} fit cannot allow for censoring. Use method 'mle'.")
    return chosen


def _refitted(fit: GpdFit, name: str, method: Estimator, values: Floats) -> GpdFit:
    """The likelihood's `fit`, with another estimator's estimates from the same values."""
    peaks, m, threshold = fit._observed, fit.exceedances, fit._tails.threshold
    # The threshold stands for X(m + 1). Some estimators also look at the value after that.
    top = np.append(peaks.values, threshold)
    if method.needs(fit.n, m) > m + 1:
        top = np.append(top, largest(values[values <= threshold], 2)[1:])
    flags = np.pad(peaks.censored, (0, top.size - m))[None] if fit.censored else None
    samples = Samples(top=top[None], n=fit.n, censored=flags)
    fits = method.estimate(samples, m)
    notes = method.explain(samples, fits)
    if math.isnan(xi := float(fits.xi[0])):
        raise InputError(notes[0])
    if method.assumes:
        notes += method.doubts(with_sorted_tail(values, m), m)
    sigma, xi_se = float(method.tails(fits).sigma[0]), float(fits.xi_se[0])
    log_sigma_se = xi_se / xi if fits.sigma is None else np.sqrt(method.scale_moments(fits)[0] / m)
    hazards = hazard_at((peaks.values - threshold) / sigma, xi)
    if xi < 0 and peaks.values[0] - threshold > -sigma / xi * (1 + 1e-9):
        notes.append(Note("endpoint_too_low", ENDPOINT_TOO_LOW))
    log_terms = np.where(peaks.censored, -hazards, -math.log(sigma) - (1 + xi) * hazards)
    return dataclasses.replace(
        fit,
        xi=xi,
        sigma=sigma,
        xi_se=xi_se,
        sigma_se=sigma * float(np.ravel(log_sigma_se)[0]),
        log_likelihood=float(log_terms.sum()) if np.isfinite(hazards).all() else -math.inf,
        method=name,
        notes=(*fit.notes, *notes),
        _delta=None if name == "mps" else functools.partial(method.intervals, samples, fits),
    )


def _threshold(values: Floats, threshold: object, k: object, tail: str) -> float:
    if (threshold is None) == (k is None):
        raise InputError(
            "Give either threshold or k (the number of values above the threshold), "
            f"not {'neither' if k is None else 'both'}."
        )
    if k is not None:
        below = values.size - 1 - checks.count("k", k, LEAST_OBSERVED, values.size - 1)
        return float(np.partition(values, below)[below])
    side, given = side_of(tail), checks.number("threshold", threshold)
    if side.flip(given) >= values.max():
        raise InputError(
            f"No value lies {side.above} the threshold {given:.10g}: the sample's {side.maximum} "
            f"is {side.flip(values.max()):.7g}. Choose another threshold."
            + (doubts.NEGATED if tail == "lower" else "")
        )
    return float(side.flip(given))
