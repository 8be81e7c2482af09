"""From what a user's estimator or selector returns to a study's outcomes.

Its own values count first. What it leaves out follows from its k, xi and sigma, and a selector
that gives no xi is followed by an estimator.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._kinds.fitting import columns
from evtsim._kinds.replicates import Batch, Columns, Replicates, first_errors, messages
from evtsim._kinds.user_calls import Call, Reader, own_columns
from evtsim._kinds.user_method import UserMethod
from evtsim._methods.catalogue import with_interval
from evtsim._methods.estimator import ranked
from evtsim._methods.method import Fits, Integers, Method, build
from evtsim._methods.selector import Choices, Selector
from evtsim._methods.target import Target

_OF_XI = ("xi", "xi_se", "xi_lower", "xi_upper")
_OF_K = ("k", "k_hat", "threshold")
_NO_XI = 10  # a whole number from here up is hardly an estimate of xi
CROSSED = "The method returned a negative standard error, or a lower end above its upper end."


def following(method: UserMethod) -> Selector:
    """What estimates at the k that a user's selector chose."""
    options = with_interval(Selector, {**method.fit, "fit": method.fit.get("fit") or "mle"})
    return build({"selector": Selector}, "selector", options)


def offered(replicates: Replicates) -> dict[str, Any]:
    """The settings that a preset has for a user's method."""
    return {"eps": 0.2, "dependence": "ignore", **replicates.settings}


def reader(method: UserMethod, targets: Mapping[str, Target]) -> Reader:
    theirs = [name + end for name in targets for end in ("", "_lower", "_upper")]
    strict = (*_OF_XI, *theirs) if method.takes_k else ("k", "k_hat", *theirs)
    return Reader("xi" if method.takes_k else "k", (*_OF_XI, "sigma", *_OF_K, *theirs), strict)


def after_selector(selector: Batch, estimator: Callable[..., Columns]) -> Batch:
    """The outcomes of a user's estimator at each k that a selector chose."""

    def batch(start: int, count: int) -> Columns:
        chosen = selector(start, count)
        failed = chosen["error"].astype(bool)
        places = first_errors(chosen.get("raised_at"), np.where(failed, "", None))  # type: ignore[call-overload]
        if failed.all():
            return chosen | {"raised_at": places}
        # A row that has failed gets another row's k, and its result is erased.
        k = np.where(failed, chosen["k_hat"][~failed][0], chosen["k_hat"]).astype(np.int64)
        fitted = estimator(start, count, k)
        errors = first_errors(chosen["error"], fitted.get("error"))
        raised_at = np.where(failed, places, fitted.get("raised_at"))  # type: ignore[arg-type]
        return chosen | fitted | {"error": errors, "raised_at": raised_at}

    return batch


def choice_alone(replicates: Replicates, method: UserMethod) -> Batch:
    """The outcomes of a user's selector that another function of theirs follows."""
    read = reader(method, {})
    call = Call(replicates, method, offered(replicates), read)

    def batch(start: int, count: int) -> Columns:
        numbers, texts = call(start, count)
        samples = replicates.whole_samples(start, count, method.order)
        given = _given(numbers, read, count)
        k, threshold = _tail(samples, given, 0)
        outcomes = {"k_hat": k, "threshold": threshold}
        errors = first_errors(texts.get("error"), _no_choices(given, k == 0, samples.n))
        return outcomes | _others(numbers, read, outcomes) | texts | {"error": errors}

    return batch


def users(
    replicates: Replicates, method: UserMethod, targets: Mapping[str, Target]
) -> Callable[..., Columns]:
    """A `Batch` of a user's function. Its third argument, each row's k, replaces the cell's."""
    after, level, read = following(method), replicates.settings["level"], reader(method, targets)
    call = Call(replicates, method, offered(replicates), read)

    def batch(start: int, count: int, each_k: Any = None) -> Columns:
        numbers, texts = call(start, count, each_k)
        samples = replicates.whole_samples(start, count, method.order)
        given = _given(numbers, read, count)
        asked = replicates.settings["k"] if each_k is None else each_k
        k, threshold = _tail(samples, given, 0 if asked is None else asked)
        outcomes = _own_fit(samples, given, k, threshold, targets, level)
        if not method.takes_k:
            handed = np.isnan(given["xi"]) | bool(method.fit)
            if (handed & (k > 0)).any():
                fits = after.estimate_at(samples, Choices(k=k * handed, threshold=threshold))
                fitted = columns(after, samples, fits, targets, level)
                outcomes = {
                    n: np.where(handed, v, outcomes.get(n, False)) for n, v in fitted.items()
                }
            outcomes["error"] = first_errors(
                _no_choices(given, handed & (k == 0), samples.n), outcomes["error"]
            )
        _prefer_own_targets(outcomes, given, targets, k / samples.n, samples.n)
        if not method.takes_k or numbers.keys() & _OF_K:
            stated = (k > 0) & ~np.isnan(np.fmax(given["k"], given["threshold"]))
            outcomes["k_hat"], outcomes["threshold"] = np.where(stated, [k, threshold], math.nan)
            if method.takes_k:
                outcomes["note.chose_another_k"] = np.abs(given["k"] - asked) > 0
        counts = (given["xi"] >= _NO_XI) & (given["xi"] == np.rint(given["xi"]))
        if counts.any():  # a selector that has an argument k is taken for an estimator
            outcomes["note.xi_looks_like_k"] = counts
        errors = first_errors(texts.get("error"), outcomes["error"])
        return outcomes | _others(numbers, read, outcomes) | texts | {"error": errors}

    return batch


def _given(numbers: Columns, read: Reader, count: int) -> Columns:
    given = {name: numbers.get(name, np.full(count, math.nan)) for name in read.known}
    return given | {"k": np.fmax(given["k"], given["k_hat"])}


def _others(numbers: Columns, read: Reader, outcomes: Columns) -> Columns:
    others = {name: v for name, v in numbers.items() if name == "sigma" or name not in read.known}
    return own_columns(others, [*outcomes, "xi_hat"])


def _prefer_own_targets(
    outcomes: Columns, given: Columns, targets: Mapping[str, Target], share: Floats, n: int
) -> None:
    """Put the function's own estimates and intervals in place of those from its fitted tail."""
    crossed, inside = outcomes["xi_lower"] > outcomes["xi_upper"], False
    for name, target in targets.items():
        own, lower, upper = ~np.isnan(given[name]), f"{name}_lower", f"{name}_upper"
        outcomes[f"{name}_hat"] = np.where(own, given[name], outcomes[f"{name}_hat"])
        ours = [np.where(own, math.nan, outcomes.get(end, math.nan)) for end in (lower, upper)]
        outcomes[lower], outcomes[upper] = _ends(given[lower], given[upper], ours)
        outcomes["error"] = np.where(own, None, outcomes["error"])  # type: ignore[call-overload]
        crossed |= outcomes[lower] > outcomes[upper]
        inside |= ~own & (target.upper(n) > share)
    if "note.target_below_threshold" in outcomes:
        outcomes["note.target_below_threshold"] = outcomes["note.target_below_threshold"] & inside
    outcomes["error"][crossed] = CROSSED


def _tail(samples: Samples, given: Columns, k: Any) -> tuple[Integers, Floats]:
    """Each row's k and threshold: the function's own, else the cell's. 0 and NaN if unusable."""
    threshold = given["threshold"]
    above = np.count_nonzero(samples.top > threshold[:, None], axis=1)
    counts = np.where(np.isnan(given["k"]), k, given["k"])
    counts = np.where(np.isnan(threshold), counts, above)
    usable = (counts > 0) & (counts < samples.n) & (counts == np.rint(counts))
    counts = np.where(usable, counts, 0).astype(np.int64)
    threshold = np.where(np.isnan(threshold), ranked(samples, counts[:, None] + 1)[:, 0], threshold)
    return counts, np.where(usable, threshold, math.nan)


def _own_fit(
    samples: Samples,
    given: Columns,
    k: Integers,
    threshold: Floats,
    targets: Mapping[str, Target],
    level: float,
) -> Columns:
    """The outcomes of its own xi. With no sigma the tail is Pareto's, if xi is positive."""
    xi = np.where(np.isfinite(given["xi"]), given["xi"], math.nan)
    sigma = np.where(np.isnan(given["sigma"]) & (xi > 0), xi * threshold, given["sigma"])
    fits = Fits(
        k=k,
        threshold=threshold,
        share=k / samples.n,
        xi=xi,
        xi_se=given["xi_se"],
        sigma=np.where(sigma > 0, sigma, math.nan),
    )
    outcomes = columns(Method(), samples, fits, targets, level)
    normal = outcomes["xi_lower"], outcomes["xi_upper"]
    outcomes["xi_lower"], outcomes["xi_upper"] = _ends(given["xi_lower"], given["xi_upper"], normal)
    outcomes["error"] = messages(
        np.isnan(xi),
        lambda row: f"The method returned the estimate {given['xi'][row]}, which is not finite.",
    )
    return outcomes


def _ends(lower: Floats, upper: Floats, otherwise: Any) -> tuple[Floats, Floats]:
    """A user's interval, and `otherwise` where there is none."""
    absent = np.isnan(lower) & np.isnan(upper)
    return np.where(absent, otherwise[0], lower), np.where(absent, otherwise[1], upper)


def _no_choices(given: Columns, failed: Any, n: int) -> Any:
    def explain(row: int) -> str:
        name = "k" if np.isnan(given["threshold"][row]) else "threshold"
        return (
            f"The selector returned {name} = {given[name][row]:g}, and k must be a whole number "
            f"from 1 to {n - 1}. A function with no argument k is a selector, and returns k or a "
            "threshold."
        )

    return messages(failed, explain)
