"""Fitting the generalised extreme value law to block maxima or minima."""

import dataclasses
import math
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, Series, as_series
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note, code_of
from evtsim._core.sides import side_of, upper_tail
from evtsim._methods.estimators.gev import BlockMaximaFit
from evtsim._risk import gev_doubts
from evtsim._risk.covariates import checked_matrix, columns_of, usual_point
from evtsim._risk.gev import GevFit
from evtsim._risk.gev_check import misfit
from evtsim._series.axis import sorted_by_size
from evtsim._series.maxima import BlockMaxima
from evtsim._series.time import with_dates
from evtsim._tail.gev.covariates import CovariateFit
from evtsim._tail.gev.fits import GevFits
from evtsim_kernels.streams import stream_key

_METHODS = {name: BlockMaximaFit(method=name) for name in ("mle", "lmom")}  # type: ignore[arg-type]
_RESAMPLES = 3999
_EXPLAIN_A_MISFIT = {"capped", "ties", "stray", "seasons", "not_yearly", "out_of_range"}


def fit_gev(
    x: Any,
    method: str = "mle",
    *,
    tail: str | None = None,
    trend: bool = False,
    covariates: Any = None,
    per_year: float | None = None,
    seed: int = 0,
    nan_policy: str = "raise",
) -> GevFit:
    """Fit the generalised extreme value law to maxima, one for each block.

    The maxima are taken as exact, independent and, but for any covariates, alike. A note says when
    they do not look so, or when the fitted law does not describe them.

    Parameters
    ----------
    x
        The result of `block_maxima`, or at least five values that are each a year's maximum.
    method
        "mle" finds the likelihood's maximum with xi >= -1, and gives profile intervals. "lmom"
        matches the first three L-moments, which is steadier for few maxima but needs xi < 1.
    tail
        "minima" takes the values as minima, and keeps their sign. "lower" fits the negated values.
        By default it is that of `block_maxima`, or else "upper".
    trend
        Let the location be linear in time, as the covariate "year". Without dates, the values are
        the years 1, 2 and so on.
    covariates
        A mapping from names to sequences, which have a number for each maximum. The location is
        linear in them.
    per_year
        The blocks in a year, such as 0.2 for maxima of five years. By default that of
        `block_maxima`, or else 1.
    seed
        Of the simulations that check the fit, and that give the intervals of "lmom".
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    GevFit
        With `mu`, `sigma`, `xi` and any `slopes`, and methods such as `return_level` and
        `return_period`.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapters 3 and 6.
    Hosking, Wallis and Wood (1985), Estimation of the generalized extreme-value distribution by the
    method of probability-weighted moments, Technometrics 27, 251-261.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> fit = evtsim.fit_gev(np.random.default_rng(0).gumbel(100, 20, size=80))
    >>> century = fit.return_level(100)
    >>> century.lower < 192 < century.upper
    True
    """
    estimator, seed = _METHODS[checks.choice("method", method, _METHODS)], checks.seed(seed)
    blocks = x if isinstance(x, BlockMaxima) else None
    if blocks is not None and len(blocks) < estimator.least_k:
        raise InputError(
            f"There are only {len(blocks)} block(s), and the fit needs the maxima of at least "
            f"{estimator.least_k}. Use shorter blocks, or fit above a threshold (evtsim analyze)."
        )
    given = with_dates(x, None) if blocks is None else blocks
    usual = (blocks.per_year if blocks is not None else None) or 1.0
    rate = checks.number("per_year", usual if per_year is None else per_year, 0, ends="()")
    columns = columns_of(covariates, trend, given, rate)
    if columns and method != "mle":
        raise InputError("A fit with a trend or covariates needs method 'mle'.")
    kept, notes = _complete_rows(given, columns, nan_policy)
    columns = {name: column[kept] for name, column in columns.items()}
    series = Series(values=np.where(kept, given.values, np.nan), dates=given.dates)
    series, tail = _upper_tail(as_series(series, nan_policy, least=estimator.least_k), tail, blocks)
    side, n = side_of(tail), len(series)
    if trend and series.dates is None and sorted_by_size(series.values):
        raise InputError("The values have no dates and are sorted by size, so they show no trend.")
    if per_year is None:
        notes += gev_doubts.of_the_blocks(series, blocks)

    # `alike` fits one law to all the maxima. With covariates, it serves only for tests and notes.
    recorded = series.values
    alike = estimator.fit(recorded[None], key=stream_key(seed, "method"), resamples=_RESAMPLES)
    fits: GevFits | CovariateFit = alike
    point, slopes, slope_se, p_value = usual_point(columns), {}, {}, math.nan
    if columns and not alike.tied[0]:
        from scipy import special

        matrix = checked_matrix(columns)
        fits = CovariateFit(recorded, matrix)
        gain = max(2 * (fits.log_likelihood - alike.log_likelihood).item(), 0)
        p_value = float(special.chdtrc(len(columns), gain))
        slopes = dict(zip(columns, side.flip(fits.slopes).tolist(), strict=True))
        slope_se = dict(zip(columns, fits.slope_errors.tolist(), strict=True))
        # Moved to one point, the maxima should be alike, and the checks below take those.
        moved = recorded + (list(point.values()) - matrix) @ fits.slopes
        series, alike = dataclasses.replace(series, values=moved), estimator.fit(moved[None])
    raised = [name for name, rows in estimator.flags(alike).items() if rows[0]]
    own = [Note(name, estimator.notes[name].format(k=n), "see the notes") for name in raised]
    if math.isnan(fits.xi[0]):  # values that are no maxima are the likeliest cause
        raise InputError(next((one for one in notes if one.code == "not_yearly"), own[0]))
    notes = [
        *own,
        *notes,
        *gev_doubts.of_the_values(recorded, side, advise_moments=method == "mle" and not columns),
        *gev_doubts.of_their_order(series, blocks, side),
        *gev_doubts.stray(alike, side),
    ]
    if _EXPLAIN_A_MISFIT.isdisjoint(map(code_of, notes)):
        notes += misfit(alike, method, side, seed)
    warn(notes)
    mu_se, sigma_se, xi_se = fits.errors[0].tolist()
    return GevFit(
        mu=float(side.flip(fits.mu[0])),
        sigma=float(fits.sigma[0]),
        xi=float(fits.xi[0]),
        mu_se=mu_se,
        sigma_se=sigma_se,
        xi_se=xi_se,
        slopes=slopes,
        slope_se=slope_se,
        p_value=p_value,
        at=point,
        n=n,
        per_year=rate,
        log_likelihood=float(fits.log_likelihood[0]),
        method=method,
        tail=tail,
        notes=tuple(notes),
        _maxima=recorded.copy(),
        _covariates=columns,
        _fits=fits,
    )


def _complete_rows(
    given: Series, columns: dict[str, Floats], nan_policy: str
) -> tuple[Any, list[Note]]:
    """Which maxima are present and have every covariate, and a note on any that lack one."""
    kept, notes = ~np.isnan(given.values), []
    for name, column in columns.items():
        if lacking := np.count_nonzero(kept & np.isnan(column)):
            text = f"{lacking} of the blocks have no value of the covariate {name!r}."
            if nan_policy != "omit":
                raise InputError(f"{text} Pass nan_policy='omit' to leave them out.")
            notes.append(Note("no_covariate", f"{text} They are left out."))
            kept &= ~np.isnan(column)
    return kept, notes


def _upper_tail(series: Series, tail: str | None, blocks: BlockMaxima | None) -> tuple[Series, str]:
    """The values to fit as maxima, and which tail they stand for."""
    taken = "upper" if blocks is None else blocks.tail
    tail = taken if tail is None else tail
    if blocks is not None and tail != taken and not (blocks.as_given and taken == "upper"):
        raise InputError(
            f"These blocks were taken with tail={taken!r}. Give tail={tail!r} to block_maxima."
        )
    return (series if taken == "lower" else upper_tail(series, tail)), tail
