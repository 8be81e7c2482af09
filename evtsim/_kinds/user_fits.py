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
from evtsim._kinds.replicates import Batch, Columns, Replicates, messages
from evtsim._kinds.user_method import UserMethod
from evtsim._kinds.user_results import own_columns, users_numbers
from evtsim._methods.catalogue import with_interval
from evtsim._methods.estimator import ClosedForm, ranked
from evtsim._methods.method import Fits, Integers, Method, build
from evtsim._methods.selector import Choices, Selector
from evtsim._methods.target import Target

_OF_XI = ("xi", "xi_se", "xi_lower", "xi_upper")
_OF_K = ("k", "k_hat", "threshold")
_NO_XI = 10  # a whole number from here up is hardly an estimate of xi


class _OwnFit(Method):
    """Fits that a user's function made, with any interval of its own in `Fits.more`."""

    def xi_interval(self, samples: Samples, fits: Fits, level: float) -> tuple[Floats, Floats]:
        normal = super().xi_interval(samples, fits, level)
        return _ends(fits.more["xi_lower"], fits.more["xi_upper"], normal)

    def explain(self, samples: Samples, fits: Fits, row: int = 0) -> list[str]:
        return [f"The method returned the estimate {fits.more['xi'][row]}, which is not finite."]


class _OwnChoice(Selector):
    usual_fit = "mle"


class NoFit(ClosedForm):
    """The `fit` of a selector whose choice alone is wanted."""

    least_k = 1

    def formula(self, samples: Samples, k: Integers) -> Floats:
        return np.zeros(k.shape)

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        return np.zeros(k.shape)


def following(method: UserMethod) -> Selector:
    """What estimates at the k that a user's selector chose."""
    return build({"selector": _OwnChoice}, "selector", with_interval(_OwnChoice, method.fit))


def after_selector(selector: Batch, estimator: Callable[..., Columns]) -> Batch:
    """The outcomes of a user's estimator at each k that a selector with `NoFit` chose."""

    def batch(start: int, count: int) -> Columns:
        chosen = selector(start, count)
        if (failed := chosen["error"].astype(bool)).all():
            return chosen
        k = np.where(failed, chosen["k_hat"][~failed][0], chosen["k_hat"]).astype(np.int64)
        found = chosen | estimator(start, count, k)
        return found | {"error": np.where(failed, chosen["error"], found["error"])}

    return batch


def users(
    replicates: Replicates, method: UserMethod, targets: Mapping[str, Target]
) -> Callable[..., Columns]:
    """A `Batch` of a user's function. Its third argument, each row's k, replaces the cell's."""
    after, level = following(method), replicates.settings["level"]
    theirs = [name + end for name in targets for end in ("", "_lower", "_upper")]
    known = (*_OF_XI, "sigma", *_OF_K, *theirs)

    def batch(start: int, count: int, asked: Any = replicates.settings["k"]) -> Columns:
        bare = "xi" if method.takes_k else "k"
        samples, returned, errors = users_numbers(
            replicates, method, start, count, bare, known, k=asked
        )
        given = {name: returned.get(name, np.full(count, math.nan)) for name in known}
        given["k"] = np.fmax(given["k"], given["k_hat"])
        k, threshold = _tail(samples, given, 0 if asked is None else asked)
        found = columns(_OwnFit(), samples, _own_fits(samples, given, k, threshold), targets, level)
        if not method.takes_k:
            handed = np.isnan(given["xi"]) | bool(method.fit)
            why = messages(k == 0, lambda row: _no_choice(given, row, samples.n))
            if (handed & (k > 0)).any():
                fits = after.estimate_at(samples, Choices(k=k * handed, threshold=threshold))
                fitted = columns(after, samples, fits, targets, level)
                found = {n: np.where(handed, v, found.get(n, False)) for n, v in fitted.items()}
            found["error"] = np.where(handed & (k == 0), why, found["error"])
        crossed = found["xi_lower"] > found["xi_upper"]
        for name in targets:
            own, ends = ~np.isnan(given[name]), [f"{name}_lower", f"{name}_upper"]
            found[f"{name}_hat"] = np.where(own, given[name], found[f"{name}_hat"])
            ours = [np.where(own, math.nan, found.get(end, math.nan)) for end in ends]
            found[ends[0]], found[ends[1]] = _ends(given[ends[0]], given[ends[1]], ours)
            found["error"] = np.where(own, None, found["error"])  # a target alone will do
            crossed |= found[ends[0]] > found[ends[1]]
        found["error"][crossed] = (
            "The method returned a negative xi_se, or a lower end above its upper end."
        )
        if not method.takes_k or returned.keys() & _OF_K:
            stated = (k > 0) & ~np.isnan(np.fmax(given["k"], given["threshold"]))
            found["k_hat"], found["threshold"] = np.where(stated, [k, threshold], math.nan)
            if method.takes_k:
                found["note.chose_another_k"] = np.abs(given["k"] - asked) > 0
        counts = (given["xi"] >= _NO_XI) & (given["xi"] == np.rint(given["xi"]))
        if counts.any():  # a selector that has an argument k is taken for an estimator
            found["note.xi_looks_like_k"] = counts
        others = {name: v for name, v in returned.items() if name == "sigma" or name not in known}
        found |= own_columns(others, found)
        return found | {"error": np.where(errors.astype(bool), errors, found["error"])}

    return batch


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


def _own_fits(samples: Samples, given: Columns, k: Integers, threshold: Floats) -> Fits:
    """With no sigma the tail is Pareto's, which needs a positive xi and threshold."""
    xi = np.where(np.isfinite(given["xi"]), given["xi"], math.nan)
    sigma = np.where(np.isnan(given["sigma"]) & (xi > 0), xi * threshold, given["sigma"])
    return Fits(
        k=k,
        threshold=threshold,
        share=k / samples.n,
        xi=xi,
        xi_se=given["xi_se"],
        sigma=np.where(sigma > 0, sigma, math.nan),
        more=given,
    )


def _ends(lower: Floats, upper: Floats, otherwise: Any) -> tuple[Floats, Floats]:
    """A user's interval, and `otherwise` where there is none."""
    absent = np.isnan(lower) & np.isnan(upper)
    return np.where(absent, otherwise[0], lower), np.where(absent, otherwise[1], upper)


def _no_choice(given: Columns, row: int, n: int) -> str:
    name = "k" if np.isnan(given["threshold"][row]) else "threshold"
    return (
        f"The selector returned {name} = {given[name][row]:g}, and k must be a whole number from 1 "
        f"to {n - 1}. A function with no argument k is a selector, and returns k or a threshold."
    )
