"""Fitting the generalised Pareto law to the excesses over a threshold."""

import math
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, as_series
from evtsim._core.errors import InputError, warn
from evtsim._laws.gpd import hazard_at
from evtsim._risk.gpd_fit import GpdFit
from evtsim._series.declustering import decluster
from evtsim._series.rate import observations_a_year
from evtsim._series.time import with_dates
from evtsim._tail.likelihood import NO_INTERIOR_MAXIMUM, NO_STANDARD_ERROR, likelihood_rows
from evtsim._tail.spacings import fit_spacings

_LEAST, _FEW = 3, 15


def fit_gpd(
    x: Any,
    *,
    threshold: float | None = None,
    k: int | None = None,
    method: str = "mle",
    run: int | None = None,
    by: str = "observations",
    dates: Any = None,
    nan_policy: str = "raise",
) -> GpdFit:
    """Fit the generalised Pareto law to the values strictly above `threshold`, or above X(k + 1).

    `method` "mle" finds the global maximum of the likelihood with xi >= -1, and "mps" maximises
    the product of spacings, for any xi. With `run`, only the peaks of clusters are fitted: see
    `decluster`, also for `by`. The values are otherwise taken as given.
    """
    checks.choice("method", method, ("mle", "mps"))
    if checks.choice("by", by, ("observations", "days")) == "days" and run is None:
        raise InputError("by='days' says how to decluster, so it needs run, a number of days.")
    series = as_series(with_dates(x, dates), nan_policy, least=_LEAST)
    threshold = _threshold(series.values, threshold, k)
    notes: list[str] = []
    if run is None:
        above = series.values[series.values > threshold]
    else:
        clusters = decluster(series, threshold=threshold, run=run, by=by)
        above, run = clusters.peaks.values, clusters.run
        notes = [note for note in clusters.notes if note not in series.notes]
    _check_enough(above, threshold, "value(s)" if run is None else "cluster peak(s)")

    excesses = above - threshold
    rows = likelihood_rows(excesses[None])
    xi, sigma = peak = float(rows.xi[0]), float(rows.sigma[0])
    xi_se, sigma_se = float(rows.xi_se[0]), float(rows.sigma_se[0])
    log_likelihood = float(rows.log_likelihood[0])
    m = excesses.size
    if method == "mps":
        xi, sigma = fit_spacings(excesses, xi, sigma)
        growth = 1 + xi if xi > -0.5 else math.nan  # Smith's (1984) expected information
        xi_se, sigma_se = growth / math.sqrt(m), sigma * math.sqrt(2 * growth / m)
        hazards = float(hazard_at(excesses / sigma, xi).sum())
        log_likelihood = -m * math.log(sigma) - (1 + xi) * hazards
    if math.isnan(xi):
        cause = "Ties at the maximum" if method == "mps" else "Excesses of wildly different sizes"
        raise InputError(
            f"The {method} fit to the {m} values above {threshold:.7g} did not converge to a "
            f"maximum. {cause} can do this. Try another threshold or method."
        )
    doubts = _doubts(xi, m, method)
    warn(doubts)
    per_year, rate_notes = observations_a_year(series)
    return GpdFit(
        xi=xi,
        sigma=sigma,
        xi_se=xi_se,
        sigma_se=sigma_se,
        threshold=threshold,
        exceedances=m,
        n=len(series),
        log_likelihood=log_likelihood,
        method=method,
        run=run,
        per_year=per_year,
        notes=(*notes, *doubts),
        _rate_notes=rate_notes,
        _excesses=excesses,
        _likelihood_peak=peak,
    )


def _threshold(values: Floats, threshold: object, k: object) -> float:
    if (threshold is None) == (k is None):
        raise InputError(
            "Give either threshold or k (the number of values above the threshold), "
            f"not {'neither' if k is None else 'both'}."
        )
    if k is not None:
        below = values.size - 1 - checks.count("k", k, _LEAST, values.size - 1)
        return float(np.partition(values, below)[below])
    given = checks.number("threshold", threshold)
    if given >= values.max():
        raise InputError(
            f"No value lies above the threshold {given:.10g}: the sample's maximum is "
            f"{values.max():.7g}. Choose a lower threshold."
        )
    return given


def _check_enough(above: Floats, threshold: float, what: str) -> None:
    remedy = "Choose a lower threshold or a larger k."
    if above.size < _LEAST:
        raise InputError(
            f"Only {above.size} {what} lie strictly above the threshold {threshold:.7g}, and a fit "
            f"needs at least {_LEAST}. {remedy}"
        )
    if above.min() == above.max():
        raise InputError(
            f"All {above.size} {what} above the threshold {threshold:.7g} equal {above[0]:g}, so "
            f"they have no shape to fit. {remedy}"
        )


def _doubts(xi: float, m: int, method: str) -> list[str]:
    notes = []
    if method == "mle" and xi == -1:
        notes.append(NO_INTERIOR_MAXIMUM)
    elif xi <= -0.5:
        notes.append(NO_STANDARD_ERROR)
    elif xi >= 1:
        notes.append(
            f"With xi = {xi:.4g} >= 1 the fitted tail has no mean, so expected shortfalls and the "
            "premiums of unlimited layers are infinite."
        )
    if m < _FEW:
        notes.append(f"The fit rests on only {m} values, too few to trust it or its errors.")
    return notes
