"""From a user's data to an answer: what tail is this, and how sure is that?"""

import dataclasses
from typing import Any

import numpy as np

from evtsim._analysis import doubts
from evtsim._analysis.auto import auto_k
from evtsim._analysis.estimates import all_estimates
from evtsim._analysis.path import Around, Path
from evtsim._analysis.result import Analysis
from evtsim._analysis.risk import Asked
from evtsim._analysis.verdict import judge
from evtsim._bands.band import METHODS, exact_band, mean_excess_band
from evtsim._bands.result import Band
from evtsim._core import checks
from evtsim._core.data import Series, as_series, largest
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note, code_of
from evtsim._core.samples import censoring_flags
from evtsim._core.sides import side_of, upper_tail
from evtsim._risk.doubts import NEGATED
from evtsim._risk.record import Record
from evtsim._risk.time_doubts import prices, volatility
from evtsim._series.autoregression import fit_ar
from evtsim._series.seasonal import fill_gaps, scale_by_season
from evtsim._series.time import with_dates
from evtsim._tail.dependence import LEAST_EXCESSES, Timed, in_time_order
from evtsim._tail.doubts import capped
from evtsim._tail.figures import (
    Endpoint,
    Exceedance,
    Premium,
    Quantile,
    ReturnLevel,
    ReturnPeriod,
    Shortfall,
)
from evtsim._tail.prepare import Choice, Tail, checked_tail, choose_above, choose_tail, default_k
from evtsim._tail.straightness import straightness

# What these notes say, the account says too, and they ask nothing of the user.
_IN_THE_ACCOUNT = ("dependence_allowed_for", "rounding_allowed_for", "band_open", "band_late")
_AT_THE_BOUND = Note(
    "at_bound",
    "The likelihood has no interior maximum, so its estimate stops at the bound xi = -1. The "
    "spacings estimate (mps) can go below that.",
)


def analyze(
    x: Any,
    k: int | str | None = None,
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
    quantiles: Any = (),
    shortfalls: Any = (),
    layers: Any = (),
    values: Any = (),
    endpoint: bool = False,
    interval: str = "profile",
    censored: Any = None,
    per_year: float | None = None,
    run: int | str | None = None,
    by: str = "observations",
    dates: Any = None,
    seed: int = 0,
    nan_policy: str = "raise",
) -> Analysis:
    """Say which tail the data have and how sure that is, and give the risk figures asked for.

    The verdict, the test and the figures rest on one generalised Pareto fit, which allows for
    rounding, censoring and dependence.

    Parameters
    ----------
    x
        The data.
    k, threshold
        The tail is the k largest values (by default n^(2/3), and at least 20), or those above
        `threshold`. With k="auto" it is chosen from the data.
    eps, method, xi
        For the band, as in `mean_excess_band`.
    level
        The confidence level of every interval, the band and the test.
    dependence
        "auto" adjusts for clusters of large values if the data have dates, "adjust" always does,
        and "ignore" never.
    tail
        "minima" analyses the small values, in the data's own sign: a quantile's probability is then
        small. "lower" analyses the negated values, and all arguments and figures refer to those.
    seasonal
        Fill the gaps of a daily series, scale it by season, and analyse an AR model's residuals.
    return_periods, per_year
        Return levels for these numbers of years. `per_year` counts observations, and comes from
        the dates if left out.
    quantiles, shortfalls
        Quantiles (values at risk) and expected shortfalls at these probabilities, such as 0.99.
    layers
        Premiums for these retentions, or pairs (retention, limit).
    values, endpoint
        The return period and the probability of each of these values, and where the tail ends.
    interval
        "profile" gives the figures profile likelihood intervals. "robust" gives wider ones, which
        allow for a tail that is not yet generalised Pareto.
    censored
        A boolean for each value: true where it is only a lower bound, as at a policy limit.
    run, by
        Decluster the fit behind the risk figures: see `decluster`. `run` may be "auto".
    dates
        One date for each value, in place of the data's own.
    seed
        For the few steps that draw random numbers.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    Analysis
        With the `verdict`, the `band`, and the figures, such as `return_levels`, `quantiles` and
        `periods`. Printing it gives an account in words.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 4.
    Das and Ghosh (2016), Detecting tail behavior: mean excess plots with confidence bounds.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).random(2000) ** -0.5
    >>> result = evtsim.analyze(x, quantiles=[0.999])
    >>> result.verdict.domains
    ['frechet']
    >>> result.quantiles[0].lower < 0.001**-0.5 < result.quantiles[0].upper
    True
    """
    eps, level, seed = checks.eps(eps), checks.level(level), checks.seed(seed)
    checks.choice("method", method, METHODS)
    side, dated = side_of(tail), with_dates(x, dates)
    threshold = None if threshold is None else side.flip(checks.number("threshold", threshold))
    asked = Asked.of(
        return_periods=return_periods,
        quantiles=quantiles,
        shortfalls=shortfalls,
        layers=layers,
        values=values,
        endpoint=endpoint,
        dated=dated.dates is not None,
        per_year=per_year,
        level=level,
        interval=interval,
    )
    if seasonal and (asked.calls or censored is not None):
        raise InputError(
            "The seasonal option analyses residuals, whose risk figures and censoring are not the "
            "data's. Leave it out, and decluster with run (--run) instead."
        )
    series = data = as_series(dated, nan_policy, least=LEAST_EXCESSES + 1)
    flags, ar_order = censoring_flags(censored, x), None
    if seasonal:
        model = fit_ar(scale_by_season(fill_gaps(dated)))
        series, ar_order = model.residuals, model.order
    series = upper_tail(series, tail)

    timed = in_time_order(series)
    try:
        choice = _choose(series, timed, k, threshold, dependence, tail)
        around = Around.of(series, choice, timed, dependence)
        options: dict[str, Any] = {"tail": tail, "run": run, "by": by, "seed": seed}
        record = Record.of(series, around.top[-1], censored=flags, **options)
        chosen = checked_tail(choice, record.top.censored)
    except InputError as error:  # what is odd about the data may be why they have no tail to fit
        at_the_maximum = int(np.count_nonzero(series.values == series.values.max()))
        top = largest(series.values, max(default_k(len(series)), at_the_maximum))
        odd = [] if flags is not None else capped(top, side, inner=False)
        for note in (timed and prices(timed.values)) or odd:
            error.add_note(note)
        raise
    path = Path(chosen=chosen, around=around, record=record)
    band = _band(series, chosen, eps, level, method, xi, dependence, seed)
    verdict, test = judge(chosen, level, len(series)), straightness(chosen, level, seed)
    estimates = all_estimates(chosen, verdict)
    fit = path.fit(chosen, threshold) if asked.calls or run is not None else None
    figures = asked.figures(fit) if fit else []

    shared = [] if timed is None else prices(timed.values)
    if not shared:  # for prices, every other doubt is beside the point
        shared = doubts.about_the_data(series, flags, path, asked, threshold)
        shared += doubts.about_time(timed, path, asked, dependence)
    peaks = fit._straightness(level, seed) if fit and figures and run is not None else None
    if (peaks or test).rejected:
        shared.append(doubts.rejection(path, asked, seed, peaks))
    at_risk = asked.has("quantile_interval", "shortfall_interval")
    in_a_crash = volatility(timed.values) if timed and at_risk else []
    for at, one in enumerate(figures):
        own = [*one.notes, *in_a_crash] if isinstance(one, Quantile | Shortfall) else one.notes
        figures[at] = dataclasses.replace(one, notes=(*shared, *own))
    notes = [*record.notes, *doubts.about_the_question(asked, tail), *shared]
    notes += [note for figure in figures for note in figure.notes]
    notes += [*chosen.notes, *band.notes, *(fit.notes if fit else ())]
    if chosen.xi == -1 and "no_interval" not in map(code_of, notes):
        notes.append(_AT_THE_BOUND)
    if not band.xi_estimated and not verdict.xi_lower <= max(band.xi, -1) <= verdict.xi_upper:
        text = (
            f"The band takes xi = {band.xi:g} as known, but the data's interval for xi leaves that "
            "value out. Without xi, the exact band estimates it."
        )
        notes.append(Note("wrong_xi", text))
    notes = [note for note in dict.fromkeys(notes) if code_of(note) not in _IN_THE_ACCOUNT]
    warn(note for note in notes if note not in series.notes)

    def of_kind(kind: type) -> tuple[Any, ...]:
        return tuple(figure for figure in figures if isinstance(figure, kind))

    return Analysis(
        name=data.name,
        n=len(data),
        missing=data.missing,
        tail=tail,
        ar_order=ar_order,
        k=chosen.k,
        threshold=side.flip(chosen.threshold),
        exceedances=chosen.m,
        censored=chosen.censored,
        step=chosen.step,
        tau=chosen.tau,
        adjusted=chosen.divisor > 1,
        interval=interval,
        verdict=verdict,
        straightness=test,
        estimates=estimates,
        band=band._turned(side),
        fit=fit,
        return_levels=of_kind(ReturnLevel),
        quantiles=of_kind(Quantile),
        shortfalls=of_kind(Shortfall),
        premiums=of_kind(Premium),
        periods=of_kind(ReturnPeriod),
        probabilities=of_kind(Exceedance),
        endpoint=next(iter(of_kind(Endpoint)), None),
        notes=tuple(dict.fromkeys([*series.notes, *notes])),
        _figures=figures,
        _path=path,
        _asked=asked,
        _given_threshold=threshold,
    )


def _choose(
    series: Series,
    timed: Timed | None,
    k: int | str | None,
    threshold: float | None,
    dependence: str,
    tail: str,
) -> Choice:
    """The tail that `k` or `threshold` asks for."""
    if threshold is not None:
        if k is not None:
            raise InputError("Give either k or threshold, not both.")
        if (count := int(np.count_nonzero(series.values > threshold))) < LEAST_EXCESSES:
            side = side_of(tail)
            low, high = np.sort(side.flip(np.array([series.values.min(), series.values.max()])))
            raise InputError(
                f"{count} of the {len(series)} values lie {side.above} the threshold "
                f"{side.flip(threshold):.10g}. At least {LEAST_EXCESSES} must: the values range "
                f"from {low:.7g} to {high:.7g}.{NEGATED if tail == 'lower' else ''}"
            )
        return choose_above(series, threshold, dependence, timed)
    if not isinstance(k, str):
        return choose_tail(series, k, dependence, estimating=True, timed=timed)
    if k != "auto":
        raise InputError(f"k must be a whole number or 'auto', not {k!r}.")
    k, reason = auto_k(series)
    k = min(max(k, LEAST_EXCESSES), len(series) - 1)
    chosen = choose_tail(series, k, dependence, estimating=True, flexible=True, timed=timed)
    return dataclasses.replace(chosen, notes=(Note("auto_k", reason), *chosen.notes))


def _band(
    series: Series,
    tail: Tail,
    eps: float,
    level: float,
    method: str,
    xi: float | str | None,
    dependence: str,
    seed: int,
) -> Band:
    if method == "exact" and not isinstance(xi, str):
        return exact_band(tail, eps, level, xi, seed=seed)
    options: dict[str, Any] = {"method": method, "xi": xi, "dependence": dependence, "seed": seed}
    return mean_excess_band(series, min(tail.k, len(series) - 1), eps=eps, level=level, **options)
