"""Choosing the threshold from the data."""

import dataclasses
from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, largest
from evtsim._core.errors import InputError, warn
from evtsim._laws.bulks import BULKS
from evtsim._methods.selectors import guillou_hall
from evtsim._methods.selectors.extended_gpd import fit_above
from evtsim._methods.selectors.guillou_hall import GuillouHall
from evtsim._threshold_model.fit import LEAST_K, fit_model
from evtsim._threshold_model.result import ThresholdFit
from evtsim._threshold_model.sample import Sample, prepare
from evtsim._threshold_model.search import Integers, candidates

METHODS = ("mps", "guillou-hall")
_LEAST_BULK = 10  # values, at or below the threshold
_LEAST_DISTINCT = 4  # in the bulk, which has up to three parameters
_WIDEST = 1e300


@overload
def select_threshold(x: Any, *, method: Literal["mps"] = ..., **options: Any) -> ThresholdFit: ...
@overload
def select_threshold(x: Any, *, method: Literal["guillou-hall"], **options: Any) -> GuillouHall: ...
@overload
def select_threshold(x: Any, *, method: str, **options: Any) -> ThresholdFit | GuillouHall: ...
def select_threshold(  # type: ignore[misc]
    x: Any,
    *,
    method: str = "mps",
    bulk: str = "weibull",
    location: float | None = None,
    k: int | None = None,
    min_k: int | None = None,
    max_k: int | None = None,
    critical: float | None = None,
    nan_policy: str = "raise",
) -> ThresholdFit | GuillouHall:
    """Choose the threshold X(k + 1) above which the tail begins, and estimate xi there.

    Method "mps" fits Wong and Li's (2010) model to all the data by maximum product of spacings: a
    `bulk` law up to the threshold and a generalised Pareto law above. The bulk is "weibull",
    "exponential", "gamma", "normal", "t", "burr12" or "burr3"; "all" fits each and returns the
    best by Moran's test, with a `ranking`. `location` fixes the bulk's location. The search runs
    from `min_k` (10) to `max_k` (n/4), unless `k` is given.

    Method "guillou-hall" takes the first k at which Guillou and Hall's (2001) test finds Hill's
    estimator biased, at the value `critical` (1.25).
    """
    checks.choice("method", method, METHODS)
    checks.choice("bulk", bulk, [*BULKS, "all"])
    series = as_series(x, nan_policy, least=4)
    result: ThresholdFit | GuillouHall
    if method == "guillou-hall":
        chosen = None if bulk == "weibull" else bulk
        _unused("method 'mps'", bulk=chosen, location=location, k=k, min_k=min_k, max_k=max_k)
        critical = guillou_hall.CRITICAL if critical is None else critical
        critical = checks.number("critical", critical, 0, ends="()")
        result = guillou_hall.choose(largest(series.values), critical)
    else:
        _unused("method 'guillou-hall'", critical=critical)
        result = _by_spacings(series.values, bulk, location, k, min_k, max_k)
    warn(result.notes)
    return result


def _by_spacings(
    values: Floats,
    bulk: str,
    location: float | None = None,
    k: int | None = None,
    min_k: int | None = None,
    max_k: int | None = None,
    backend: str = "numba",
) -> ThresholdFit:
    location = None if location is None else checks.number("location", location)
    if not (extent := float(np.abs(values).max())) < _WIDEST:
        raise InputError(f"The data reach {extent:g}, too near overflow. Use larger units.")
    sample = prepare(values)
    ks = _candidates(sample, k, min_k, max_k)
    if bulk != "all":
        return fit_model(sample, bulk, ks, location, backend)
    fits, refusals = [], []
    for name in BULKS:
        try:
            fits.append(fit_model(sample, name, ks, location, backend))
        except InputError as error:
            refusals.append((name, error))
    if not fits:
        raise refusals[0][1]
    fits.sort(key=lambda fit: fit.moran)
    left_out = [f"The ranking leaves out {name}. {error}" for name, error in refusals]
    return dataclasses.replace(fits[0], ranking=tuple(fits), notes=(*fits[0].notes, *left_out))


def _candidates(sample: Sample, k: int | None, min_k: int | None, max_k: int | None) -> Integers:
    x, n = sample.values, sample.values.size
    if n < _LEAST_BULK + 2:
        raise InputError(
            f"The data have only {n} values; the threshold model needs at least {4 * LEAST_K}."
        )
    if k is not None:
        _unused("a search, and k is given", min_k=min_k, max_k=max_k)
        least = most = checks.count("k", k, 2, n - _LEAST_BULK)
    else:
        least = LEAST_K if min_k is None else checks.count("min_k", min_k, 2, n - _LEAST_BULK)
        most = n // 4 if max_k is None else checks.count("max_k", max_k, 2, n - _LEAST_BULK)
        if most < least:
            cap = f"n/4 = {most}" if max_k is None else f"max_k = {most}"
            raise InputError(
                f"There is no k from min_k = {least} to {cap}, with {n} values. The defaults "
                f"need at least {4 * LEAST_K} values. Lower min_k, or raise max_k."
            )
    ks = candidates(sample, least, most)
    if k is not None and not ks.size:
        above = int((x > x[n - least - 1]).sum())
        raise InputError(
            f"No threshold has exactly k = {least} values above it: X({least}) and X({least + 1}) "
            f"are both {x[n - least]:g}, and {above} values exceed that. Choose another k."
        )
    distinct = np.cumsum(sample.gaps > 0) + 1
    below = distinct[n - ks - 1]
    ks = ks[(below >= _LEAST_DISTINCT) & (distinct[-1] - below >= 2)]
    if not ks.size:
        raise InputError(
            f"The data take only {distinct[-1]} distinct values, and no k from {least} to {most} "
            f"leaves {_LEAST_DISTINCT} of them in the bulk and 2 in the tail. The threshold "
            "model needs data that are nearly continuous."
        )
    return ks


def _unused(owner: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} applies only to {owner}. Leave it out.")


def _model(bulk: str) -> Callable[[Floats, str], ThresholdFit]:
    return lambda top, backend: _by_spacings(top, bulk, backend=backend)


SELECTORS: dict[str, Callable[[Floats, str], Any]] = {
    "threshold-model": _model("weibull"),
    **{f"threshold-model-{bulk}": _model(bulk) for bulk in [*BULKS, "all"]},
    "guillou-hall": lambda top, _: guillou_hall.choose(top),
    "extended-gpd": lambda top, _: fit_above(top, float(top[-1])),
}
"""The methods of estimator studies that choose their own k. ``f(top, backend)`` takes all n values
in descending order, and gives a result without warning of its notes, or raises `InputError`."""
