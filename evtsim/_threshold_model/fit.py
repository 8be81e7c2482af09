"""The threshold model's fit with one bulk, and the doubts that it deserves."""

import math
from collections.abc import Iterator

import numpy as np

from evtsim._core.errors import InputError
from evtsim._laws.bulks import BULKS
from evtsim._laws.spliced import ThresholdModel
from evtsim._tail.goodness import expected_values, moran_test, scaled_error
from evtsim._tail.likelihood import NO_STANDARD_ERROR
from evtsim._threshold_model.coordinates import COORDINATES, Coordinates
from evtsim._threshold_model.result import ThresholdFit, ThresholdProfile
from evtsim._threshold_model.sample import Sample
from evtsim._threshold_model.search import Integers, Sweep, by_usual_rule, search

LEAST_K = 10
RIVAL = 1.92  # half the 95% point of chi-squared with one degree of freedom
_NEAR_CAP = 0.95
_MANY_TIES = 0.05


def fit_model(
    sample: Sample, bulk: str, k: Integers, location: float | None = None, backend: str = "numba"
) -> ThresholdFit:
    """The best of the candidates `k`, by maximum product of spacings (Wong and Li, 2010)."""
    x, n = sample.values, sample.values.size
    check_support(bulk, float(x[0]), location)
    chart = COORDINATES[bulk](x, location)
    sweep = search(sample, chart, k, backend)
    if (best := sweep.best) is None:
        raise InputError(
            f"With the {BULKS[bulk].title} bulk, the fit converged at no k from {k[0]} to {k[-1]}."
            f"{_likely_cause(sample)} Try another bulk, or fit_gpd at a threshold of your choice."
        )
    chosen, xi, sigma = int(sweep.k[best]), float(sweep.xi[best]), float(sweep.sigma[best])
    model = ThresholdModel(
        bulk=bulk,
        parameters=chart.parameters(sweep.points[best]),
        threshold=float(x[n - chosen - 1]),
        xi=xi,
        sigma=sigma,
    )
    share = model.tail_probability
    information = n * share if xi > -0.5 and share > 0 else math.nan
    moran, p_value = moran_test(
        by_usual_rule(sample, chart, sweep, best, backend), n, chart.size + 2
    )
    objective = sweep.values - (sample.ties - sweep.shared + 1) * math.log(sample.resolution)
    expected = expected_values(lambda q: model.quantile(1 - q, q), n)
    in_tail = expected_values(lambda q: model.quantile(1 - share * q, share * q), chosen)
    notes = [
        *_search_doubts(sweep, best, k, (1 + xi) / math.sqrt(information), sample),
        *_model_doubts(sweep, best, chart, sample, bulk, p_value),
    ]
    return ThresholdFit(
        bulk=bulk,
        n=n,
        k=chosen,
        threshold=model.threshold,
        xi=xi,
        xi_se=(1 + xi) / math.sqrt(information),
        sigma=sigma,
        sigma_se=sigma * math.sqrt(2 * (1 + xi) / information),
        bulk_parameters=dict(model.parameters),
        tail_probability=share,
        log_spacings=float(objective[best]),
        moran=moran,
        p_value=p_value,
        ties=sample.ties,
        resolution=sample.resolution if sample.ties else math.nan,
        asae=scaled_error(x, expected),
        asae_tail=scaled_error(x[n - chosen :], in_tail),
        skipped=k.size - sweep.k.size,
        profile=ThresholdProfile(
            k=sweep.k, threshold=x[n - sweep.k - 1], xi=sweep.xi, log_spacings=objective
        ),
        notes=tuple(notes),
        _model=model,
        _observed=x,
        _expected=expected,
    )


def check_support(bulk: str, least: float, location: float | None) -> None:
    """Refuse a bulk that cannot reach down to the data's `least` value."""
    title = BULKS[bulk].title
    if "location" not in BULKS[bulk].parameters:
        if location not in (None, 0):
            raise InputError(
                f"The {title} bulk starts at 0, so it cannot have location {location:g}."
            )
        if least <= 0:
            raise InputError(
                f"The {title} bulk needs positive data, but the minimum is {least:g}. "
                "Use a bulk with a location, such as weibull."
            )
    elif location is not None and bulk not in ("normal", "t") and location >= least:
        raise InputError(
            f"The {title} bulk's location must be below the data's minimum, {least:g}, not "
            f"{location:g}. Lower it, or leave it out to have it fitted."
        )


def _likely_cause(sample: Sample) -> str:
    values, counts = np.unique(sample.values, return_counts=True)
    index = -1 if counts[-1] > 1 else counts.argmax()
    if counts[index] == 1:
        return ""
    return (
        f" The value {values[index]:g} occurs {counts[index]} times, and ties can make the "
        "product of spacings unbounded."
    )


def _search_doubts(
    sweep: Sweep, best: int, k: Integers, xi_se: float, sample: Sample
) -> Iterator[str]:
    chosen, xi = sweep.k[best], sweep.xi[best]
    if failed := int(np.isnan(sweep.values).sum()):
        yield (
            f"The fit did not converge at {failed} of {sweep.k.size} values of k, which were "
            f"left out.{_likely_cause(sample)}"
        )
    if skipped := k.size - sweep.k.size:
        yield (
            f"The search skipped {skipped:,} of the {k.size:,} candidates: it tried a grid of k, "
            "and then closed in on the best. To try them all, narrow min_k and max_k."
        )
    behind = sweep.values[best] - sweep.values
    apart = np.abs(sweep.xi - xi) > (0.5 / math.sqrt(chosen) if math.isnan(xi_se) else xi_se)
    if (rivals := np.flatnonzero(apart & (behind < RIVAL))).size:
        rival = rivals[behind[rivals].argmin()]
        yield (
            f"The profile in k is flat: k = {sweep.k[rival]}, with xi = {sweep.xi[rival]:.2f}, is "
            f"only {behind[rival]:.2g} behind k = {chosen}, with xi = {xi:.2f}. The standard "
            "errors leave out this doubt about the threshold."
        )
    if k.size > 1 and chosen >= _NEAR_CAP * k[-1]:
        yield (
            f"k = {chosen} is at or near the largest candidate, {k[-1]}, so that cap may decide "
            "the threshold. Raise max_k to see."
        )
    elif k.size > 1 and chosen == k[0]:
        yield f"k = {chosen} is the smallest candidate: the data may have no distinct tail."
    if chosen < LEAST_K:
        yield f"A tail of only {chosen} values gives an erratic xi. Require k >= {LEAST_K}."


def _model_doubts(
    sweep: Sweep, best: int, chart: Coordinates, sample: Sample, bulk: str, p_value: float
) -> Iterator[str]:
    x, title = sample.values, BULKS[bulk].title
    if limit := chart.limit(sweep.points[best]):
        yield f"The {title} bulk has no best fit: it improves as {limit}, and was stopped at a cap."
    if sweep.shared > 1:
        yield (
            f"The minimum, {x[0]:g}, occurs {sweep.shared} times, and with the density for each "
            "tie the objective is unbounded. These values share the first spacing instead."
        )
    if (maxima := int((x == x[-1]).sum())) > 2:
        yield (
            f"The maximum, {x[-1]:g}, occurs {maxima} times. If the data are capped there, the "
            "fitted tail is too light."
        )
    if sweep.xi[best] <= -0.5:
        yield NO_STANDARD_ERROR
    if sample.ties > _MANY_TIES * x.size:
        yield (
            f"{sample.ties} of the {x.size} values repeat another, so Moran's test, which assumes "
            "continuous data, is not reliable."
        )
    elif p_value < 0.01:
        yield f"Moran's test rejects the fitted law (p = {p_value:.2g}). Look at the QQ plot."
