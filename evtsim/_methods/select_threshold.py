"""Choosing the threshold from the data."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Literal, overload

from evtsim._core import checks
from evtsim._core.data import Series, as_series
from evtsim._core.errors import InputError, warn
from evtsim._core.samples import Samples
from evtsim._methods import doubts
from evtsim._methods.choice import ThresholdChoice
from evtsim._methods.comparison import ComparedChoice, ThresholdComparison, grouped_notes
from evtsim._methods.method import build
from evtsim._methods.selector import SELECTORS, Selector, name_of
from evtsim._methods.selectors.extended_gpd import ExtendedGpd
from evtsim._methods.selectors.guillou_hall import GuillouHall
from evtsim._threshold_model.result import ThresholdFit

DEFAULT = "threshold-model"  # which "mps" also names

_Model = Literal["mps", "threshold-model"]
_Rule = Literal[
    "amse", "clauset", "double-bootstrap", "drees-kaufmann", "eqd", "quantile-distance", "samsee",
    "score-test", "stability", "trimmed-variance",
]  # fmt: skip
_OwnResult = Literal[_Model, "guillou-hall", "extended-gpd"]  # unless another `fit` is given
_AnyResult = ThresholdFit | ThresholdChoice | GuillouHall | ExtendedGpd | ThresholdComparison


@overload
def select_threshold(
    x: Any, *, method: _Model = ..., fit: None = ..., **options: Any
) -> ThresholdFit: ...
@overload
def select_threshold(
    x: Any, *, method: Literal["guillou-hall"], fit: None = ..., **options: Any
) -> GuillouHall: ...
@overload
def select_threshold(
    x: Any, *, method: Literal["extended-gpd"], fit: None = ..., **options: Any
) -> ExtendedGpd: ...
@overload
def select_threshold(
    x: Any, *, method: _OwnResult = ..., fit: str | Mapping[str, Any], **options: Any
) -> ThresholdChoice: ...
@overload
def select_threshold(x: Any, *, method: _Rule, **options: Any) -> ThresholdChoice: ...
@overload
def select_threshold(x: Any, *, method: Literal["all"], **options: Any) -> ThresholdComparison: ...
@overload
def select_threshold(x: Any, *, method: str = ..., **options: Any) -> _AnyResult: ...
def select_threshold(
    x: Any,
    *,
    method: str = "mps",
    bulk: str = "weibull",
    location: float | None = None,
    k: int | None = None,
    min_k: int | None = None,
    max_k: int | None = None,
    critical: float | None = None,
    crossing: str | None = None,
    nan_policy: str = "raise",
    fit: Any = None,
    seed: int = 0,
    **options: Any,
) -> _AnyResult:
    """Choose the threshold above which the tail begins, and estimate xi there.

    Parameters
    ----------
    x
        The data, which are taken as independent.
    method
        For any tail: "eqd", "score-test", or "mps", the threshold model, which fits a bulk and a
        tail to all the data by maximum product of spacings. For a heavy tail: "samsee",
        "trimmed-variance", "amse", "drees-kaufmann", "double-bootstrap", "clauset", "stability",
        "quantile-distance" or "guillou-hall". "all" compares them.
    bulk
        The threshold model's law below the threshold: "weibull", "exponential", "gamma", "normal",
        "t", "burr12" or "burr3". "all" returns the best by Moran's test, with a `ranking`.
    location
        Fixes the location of the threshold model's bulk.
    k
        Fits the threshold model at this number of exceedances alone.
    min_k, max_k
        The range of the search, for the methods that take one. The threshold model's is from 10
        to n/4.
    critical
        The critical value of "guillou-hall", 1.25 by default.
    crossing
        Where "guillou-hall" stops: at the "first" k whose statistic reaches the critical value,
        which is the default, or at the least k from which that is "sustained".
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.
    fit
        The estimator to use at the chosen threshold, in place of the method's own: a `method` of
        `tail_index`, or a mapping with that as "name" and its options.
    seed
        The seed of "eqd" and "double-bootstrap", which resample the data.
    **options
        The method's other options, such as `candidates` (a list of probabilities) for "eqd" and
        "score-test", or `resamples`. With "all", each method gets the options that it has.

    Returns
    -------
    ThresholdChoice, ThresholdFit or GuillouHall
        Each has `k`, `threshold`, `xi`, `xi_se` and `notes`, and `plots.threshold_profile` shows
        what it was chosen by. "all" gives a `ThresholdComparison`, with a row for each method.

    References
    ----------
    Wong and Li (2010), for the threshold model; Murphy, Tawn and Varty (2024), for "eqd". The
    manual's page on thresholds has the source of each method.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.abs(np.random.default_rng(1).standard_t(2, 2000))
    >>> choice = evtsim.select_threshold(x, method="amse")
    >>> 50 < choice.k < 400, round(choice.xi, 1)
    (True, 0.5)
    """
    checks.choice("method", method, dict.fromkeys(["mps", "guillou-hall", *SELECTORS, "all"]))
    options |= {"location": location, "k": k, "min_k": min_k, "max_k": max_k, "critical": critical}
    options |= {"crossing": crossing, "fit": fit}
    options |= {"bulk": None if isinstance(bulk, str) and bulk == "weibull" else bulk}
    given = {key: value for key, value in options.items() if value is not None}
    selectors = _built(DEFAULT if method == "mps" else method, given)
    series = as_series(x, nan_policy, least=4)
    samples = Samples.of(series.values, seed=checks.seed(seed))
    result: _AnyResult
    if method == "all":
        result = _compared(selectors, series, samples)
    else:
        result = _result(selectors[0], series, samples)
    warn(result.notes)
    return result


def _built(method: str, options: Mapping[str, Any]) -> list[Selector]:
    """The one selector, or all of them, with their options checked."""
    names = [method]
    if method == "all":  # but for a model that is given its threshold, and chooses none
        names = [name for name in SELECTORS if "threshold" not in SELECTORS[name].model_fields]
    for key in options:
        if not any(key in SELECTORS[name].model_fields for name in names):
            if owners := [repr(name) for name in SELECTORS if key in SELECTORS[name].model_fields]:
                raise InputError(
                    f"{key} applies only to method {' or '.join(owners)}. Leave it out."
                )
            if method == "all":
                raise InputError(f"No method has the option {key!r}.")
            build(SELECTORS, method, options)  # it refuses the key, and lists those that it takes
    return [
        build(
            SELECTORS, name, {k: v for k, v in options.items() if k in SELECTORS[name].model_fields}
        )
        for name in names
    ]


def _result(selector: Selector, series: Series, samples: Samples) -> Any:
    # A model's own result describes its own fit, so another estimator's gets the common form.
    result = Selector.result(selector, samples) if selector.fit else selector.result(samples)
    options = dict(selector)
    notes = list(result.notes)
    if name_of(selector) == DEFAULT and options["k"] is None:
        notes += doubts.of_the_model(series, result.k)
    elif "candidates" in options:
        notes += doubts.of_the_fit(series, result.k)
    return dataclasses.replace(result, notes=tuple(notes))


def _compared(selectors: list[Selector], series: Series, samples: Samples) -> ThresholdComparison:
    n, rows, results = samples.n, [], {}
    upper = 1 / (10 * n)
    for selector in selectors:
        name = name_of(selector)
        try:
            result = results[name] = _result(selector, series, samples)
        except InputError as error:
            rows.append(ComparedChoice(method=name, refusal=str(error)))
            continue
        if hasattr(result, "quantile"):
            quantile = result.quantile(1 - upper)
        else:
            quantile = selector.tails(selector.estimate(samples)).quantile(upper).item()
        rows.append(
            ComparedChoice(
                method=name,
                **{key: getattr(result, key) for key in ("k", "threshold", "xi", "xi_se", "notes")},
                quantile=quantile,
                straight_p_value=doubts.straight_p_value(series, result.k),
            )
        )
    if not results:
        raise InputError(f"Every method refuses the data. {rows[0]}")
    rows.sort(key=lambda row: row.k or n)
    return ThresholdComparison(
        n=n,
        probability=1 - upper,
        rows=tuple(rows),
        notes=grouped_notes(rows),
        _results=results,
        _top=samples.top[0],
    )
