"""The threshold model's fit with one bulk, and the doubts that it deserves."""

import math
from typing import Any

import numpy as np

from evtsim._core.errors import InputError
from evtsim._laws.bulks import BULKS
from evtsim._laws.spliced import ThresholdModel
from evtsim._tail.goodness import expected_values, moran_test, scaled_error
from evtsim._tail.likelihood import NO_STANDARD_ERROR
from evtsim._threshold_model.coordinates import COORDINATES
from evtsim._threshold_model.result import ThresholdFit, ThresholdProfile
from evtsim._threshold_model.sample import Sample
from evtsim._threshold_model.search import Integers, Sweep, by_usual_rule, search

LEAST_K = 10
RIVAL = 1.92  # half the 95% point of chi-squared with one degree of freedom
_NEAR_CAP = 0.95
_MANY_TIES = 0.05

NOTES = {
    "some_not_converged": "The fit did not converge at {failed} of {tried} values of k, which were "
    "left out.{cause}",
    "coarse_search": "The search skipped {skipped:,} of the {candidates:,} candidates: it tried a "
    "grid of k, and then closed in on the best. To try them all, narrow min_k and max_k.",
    "flat_profile": "The profile in k is flat: k = {rival_k}, with xi = {rival_xi:.2f}, is only "
    "{behind:.2g} behind k = {k}, with xi = {model_xi:.2f}. The standard errors leave out this "
    "doubt about the threshold.",
    "k_at_cap": "k = {k} is at or near the largest candidate, {cap}, so that cap may decide the "
    "threshold. Raise max_k to see.",
    "k_at_floor": "k = {k} is the smallest candidate: the data may have no distinct tail.",
    "tiny_k": f"A tail of only {{k}} values gives an erratic xi. Require k >= {LEAST_K}.",
    "bulk_at_limit": "The {title} bulk has no best fit: it improves as {limit}, and was stopped at "
    "a cap.",
    "tied_minimum": "The minimum, {minimum:g}, occurs {minima} times, and with the density for "
    "each tie the objective is unbounded. These values share the first spacing instead.",
    "tied_maximum": "The maximum, {maximum:g}, occurs {maxima} times. If the data are capped "
    "there, the fitted tail is too light.",
    "no_standard_error": NO_STANDARD_ERROR,
    "many_ties": "{ties} of the {n} values repeat another, so Moran's test, which assumes "
    "continuous data, is not reliable.",
    "rejected": "Moran's test rejects the fitted law (p = {p_value:.2g}). Look at the QQ plot.",
}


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
    facts = _doubts(sweep, best, k, (1 + xi) / math.sqrt(information), sample, p_value)
    limit = chart.limit(sweep.points[best])
    facts |= {"bulk_at_limit": bool(limit), "limit": limit, "title": BULKS[bulk].title}
    notes = [text.format(n=n, k=chosen, **facts) for name, text in NOTES.items() if facts[name]]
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
        _facts=facts,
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


def _doubts(
    sweep: Sweep, best: int, k: Integers, xi_se: float, sample: Sample, p_value: float
) -> dict[str, Any]:
    """Whether the fit deserves each of the notes, and the figures in their texts."""
    x, chosen, xi = sample.values, sweep.k[best], sweep.xi[best]
    apart = np.abs(sweep.xi - xi) > (0.5 / math.sqrt(chosen) if math.isnan(xi_se) else xi_se)
    behind = np.where(apart & ~np.isnan(sweep.values), sweep.values[best] - sweep.values, np.inf)
    rival, at_cap = behind.argmin(), k.size > 1 and chosen >= _NEAR_CAP * k[-1]
    return {
        "some_not_converged": (failed := int(np.isnan(sweep.values).sum())) > 0,
        "coarse_search": (skipped := k.size - sweep.k.size) > 0,
        "flat_profile": behind[rival] < RIVAL,
        "k_at_cap": at_cap,
        "k_at_floor": k.size > 1 and chosen == k[0] and not at_cap,
        "tiny_k": chosen < LEAST_K,
        "tied_minimum": sweep.shared > 1,
        "tied_maximum": (maxima := int((x == x[-1]).sum())) > 2,
        "no_standard_error": xi <= -0.5,
        "many_ties": (tied := sample.ties > _MANY_TIES * x.size),
        "rejected": not tied and p_value < 0.01,
        "failed": failed,
        "tried": sweep.k.size,
        "skipped": skipped,
        "candidates": k.size,
        "rival_k": sweep.k[rival],
        "rival_xi": sweep.xi[rival],
        "behind": behind[rival],
        "minimum": x[0],
        "minima": sweep.shared,
        "maximum": x[-1],
        "maxima": maxima,
        "model_xi": xi,
        "cap": k[-1],
        "ties": sample.ties,
        "p_value": p_value,
        "cause": _likely_cause(sample) if failed else "",
    }
