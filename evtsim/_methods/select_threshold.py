"""Choosing the threshold from the data."""

from collections.abc import Callable
from typing import Any, Literal, overload

from evtsim._core import checks
from evtsim._core.data import Floats, as_series
from evtsim._core.errors import InputError, warn
from evtsim._core.samples import Samples
from evtsim._laws.bulks import BULKS
from evtsim._methods.selectors.extended_gpd import ExtendedModel
from evtsim._methods.selectors.guillou_hall import CRITICAL, GuillouHall, GuillouHallRule
from evtsim._methods.selectors.threshold_model import BulkAndTail
from evtsim._threshold_model.result import ThresholdFit

METHODS = ("mps", "guillou-hall")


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
        critical = CRITICAL if critical is None else critical
        critical = checks.number("critical", critical, 0, ends="()")
        result = GuillouHallRule(critical=critical).result(Samples.of(series.values))
    else:
        _unused("method 'guillou-hall'", critical=critical)
        location = None if location is None else checks.number("location", location)
        counts = {
            name: checks.count(name, value, 2, max(len(series) - 10, 2))
            for name, value in (("k", k), ("min_k", min_k), ("max_k", max_k))
            if value is not None
        }
        model = BulkAndTail(bulk=bulk, location=location, **counts)
        result = model.result(Samples.of(series.values))
    warn(result.notes)
    return result


def _unused(owner: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} applies only to {owner}. Leave it out.")


def _one(selector: Any) -> Callable[[Floats, str], Any]:
    return lambda top, backend: selector.result(Samples.of_top(top, backend=backend))


SELECTORS: dict[str, Callable[[Floats, str], Any]] = {
    "threshold-model": _one(BulkAndTail()),
    **{f"threshold-model-{bulk}": _one(BulkAndTail(bulk=bulk)) for bulk in [*BULKS, "all"]},
    "guillou-hall": _one(GuillouHallRule()),
    "extended-gpd": _one(ExtendedModel()),
}
"""The methods of estimator studies that choose their own k. ``f(top, backend)`` takes all n values
in descending order, and gives a result without warning of its notes, or raises `InputError`."""
