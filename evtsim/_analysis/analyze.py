"""From a user's data to an answer: what tail is this, and how sure is that?"""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._analysis.estimates import all_estimates, reasons
from evtsim._analysis.result import Analysis
from evtsim._analysis.risk import layers_of, listed, premium
from evtsim._analysis.straightness import straightness
from evtsim._analysis.verdict import judge
from evtsim._bands.band import METHODS, exact_band, mean_excess_band
from evtsim._core import checks
from evtsim._core.data import Floats, Series, as_series, largest
from evtsim._core.errors import InputError, warn
from evtsim._risk.fit_gpd import fit_gpd
from evtsim._series.autoregression import fit_ar
from evtsim._series.seasonal import fill_gaps, scale_by_season
from evtsim._series.time import with_dates
from evtsim._tail.dependence import (
    LEAST_EXCESSES,
    NOTABLE_TAU,
    divisor,
    in_time_order,
    suspect,
    tau_path,
)
from evtsim._tail.prepare import Tail, prepare_tail

_PATH_FACTORS = 2 ** (np.arange(-16, 9) / 4)
_AT_THE_BOUND = (
    "The likelihood has no interior maximum, so its estimate stops at the bound xi = -1. The "
    "spacings estimate (mps) can go below that."
)


def analyze(
    x: Any,
    k: int | None = None,
    *,
    threshold: float | None = None,
    eps: float = 0.2,
    level: float = 0.95,
    method: str = "exact",
    xi: float | str | None = None,
    dependence: str = "auto",
    tail: str = "upper",
    seasonal: bool = False,
    return_periods: Any = (),
    layers: Any = (),
    per_year: float | None = None,
    run: int | None = None,
    by: str = "observations",
    dates: Any = None,
    seed: int = 0,
    nan_policy: str = "raise",
) -> Analysis:
    """Estimate xi in every way, draw up the mean excess band, and say which tail the data have.

    Parameters
    ----------
    k, threshold
        The tail is the k largest values (by default n^(2/3), and at least 20), or those above
        `threshold`.
    eps, level, method, xi, dependence
        As for `mean_excess_band`. `level` and `dependence` also hold for the verdict, the
        estimates and the straight-line test.
    tail
        "lower" analyses the negated values; `threshold`, `layers` and all figures refer to those.
    seasonal
        Fill the gaps of a daily series, scale it by season, and analyse an AR model's residuals.
    return_periods, layers, per_year
        Return levels for these numbers of years, and premiums for these retentions or pairs
        (retention, limit). `per_year` counts observations, and comes from the dates if left out.
    run, by
        Decluster the fit behind the return levels and premiums: see `decluster`.
    seed
        For the test on rounded data, and for whatever no table holds.
    """
    eps, level, seed = checks.eps(eps), checks.level(level), checks.seed(seed)
    checks.choice("method", method, METHODS)
    checks.choice("tail", tail, ("upper", "lower"))
    if per_year is not None:
        per_year = checks.number("per_year", per_year, 0, ends="()")
    return_periods, layers = listed("return_periods", return_periods), layers_of(layers)
    if seasonal and (return_periods or layers):
        raise InputError(
            "The seasonal option analyses residuals, whose return levels and premiums are not the "
            "data's. Leave it out, and decluster with run (--run) instead."
        )
    dated = with_dates(x, dates)
    series = data = as_series(dated, nan_policy, least=LEAST_EXCESSES + 1)
    ar_order = None
    if seasonal:
        model = fit_ar(scale_by_season(fill_gaps(dated)))
        series, ar_order = model.residuals, model.order
    if tail == "lower":
        series = dataclasses.replace(series, values=0.0 - series.values)

    chosen = prepare_tail(series, _count_above(series, k, threshold, tail), dependence)
    if method == "exact" and not isinstance(xi, str):
        band = exact_band(chosen, eps, level, xi, seed=seed)
        doubts = list(band.notes)
    else:
        options: dict[str, Any] = {"method": method, "xi": xi, "dependence": dependence}
        band = mean_excess_band(series, chosen.k, eps=eps, level=level, seed=seed, **options)
        doubts = [note for note in chosen.notes if note not in band.notes]
    verdict = judge(
        chosen.excesses, chosen.xi, chosen.sigma, step=chosen.step, tau=chosen.divisor, level=level
    )
    test, estimates = straightness(chosen, level, seed), all_estimates(chosen, verdict)
    doubts += [*reasons(chosen, estimates), *_doubts(chosen, test.rejected)]
    if not band.xi_estimated and not verdict.xi_lower <= max(band.xi, -1) <= verdict.xi_upper:
        doubts.append(
            f"The band takes xi = {band.xi:g} as known, but the data's interval for xi leaves that "
            "value out. Without xi, the exact band estimates it."
        )

    fit = None
    if return_periods or layers or run is not None or by != "observations":
        above = chosen.threshold if threshold is None else threshold
        fit = fit_gpd(series, threshold=above, run=run, by=by)
    clustered = chosen.divisor > NOTABLE_TAU or suspect(chosen.tau, len(series))
    if return_periods and run is None and clustered:
        doubts.append(
            "The return levels treat clustered values as separate events, so they are biased and "
            "their intervals too narrow. Decluster with run (--run), the gap that ends an event."
        )
    levels = tuple(fit.return_level(t, per_year, level) for t in return_periods) if fit else ()
    premiums = tuple(premium(fit, layer, per_year) for layer in layers) if fit else ()
    if fit and premiums and not levels and per_year is None:
        doubts += fit._rate_notes

    warn(doubts)  # the functions called above have warned of their own notes
    parts = (series, band, fit, *levels)
    notes = [note for part in parts if part is not None for note in part.notes]
    top, path_k, path_divisors = _around(series, chosen, dependence)
    return Analysis(
        name=data.name,
        n=len(data),
        missing=data.missing,
        tail=tail,
        ar_order=ar_order,
        k=chosen.k,
        threshold=chosen.threshold,
        exceedances=chosen.m,
        step=chosen.step,
        tau=chosen.tau,
        adjusted=chosen.divisor > 1,
        verdict=verdict,
        straightness=test,
        estimates=estimates,
        band=band,
        fit=fit,
        return_levels=levels,
        premiums=premiums,
        notes=tuple(dict.fromkeys([*notes, *doubts])),
        _top=top,
        _path_k=path_k,
        _path_divisors=path_divisors,
        _seed=seed,
        _given_threshold=threshold,
    )


def _count_above(series: Series, k: int | None, threshold: float | None, tail: str) -> int | None:
    if threshold is None:
        return k
    if k is not None:
        raise InputError("Give either k or threshold, not both.")
    count = int(np.count_nonzero(series.values > checks.number("threshold", threshold)))
    if not LEAST_EXCESSES <= count < len(series):
        raise InputError(
            f"{count} of the {len(series)} values lie above the threshold {threshold:.10g}. At "
            f"least {LEAST_EXCESSES} must, and not all: the values range from "
            f"{series.values.min():.7g} to {series.values.max():.7g}."
            + " They were negated for the lower tail: negate the threshold too."
            * (tail == "lower")
        )
    return count


def _doubts(tail: Tail, bends: bool | None) -> list[str]:
    notes = [_AT_THE_BOUND] if tail.xi == -1 else []
    at_maximum = int(np.count_nonzero(tail.top == tail.top[0]))
    if at_maximum > 2 and not tail.step:
        notes.append(
            f"The maximum, {tail.top[0]:g}, occurs {at_maximum} times. If values were capped or "
            "repeated, the tail looks lighter than it is."
        )
    if bends:
        notes.append(
            "The straight-line test rejects a generalised Pareto tail above this threshold. The "
            "band and the verdict assume one, so treat them with care, and try a smaller k."
        )
    return notes


def _around(
    series: Series, tail: Tail, dependence: str
) -> tuple[Floats, NDArray[np.int64], Floats]:
    """What the verdict's path needs of the data: the top values, each k, and its divisor."""
    ks = np.rint(tail.k * _PATH_FACTORS).astype(np.int64)
    ks = np.unique(np.clip(ks, LEAST_EXCESSES, max(len(series) // 2, tail.k)))
    top, divisors = largest(series.values, int(ks[-1]) + 1), np.ones(ks.size)
    dated = series.dates is not None
    may_adjust = dependence == "adjust" or (dependence == "auto" and dated)
    if may_adjust and (timed := in_time_order(series)) is not None:
        divisors = divisor(tau_path(timed, top, ks), dependence, dated=dated)
    divisors[ks == tail.k] = tail.divisor
    return top, ks, divisors
