"""A method's outcomes on a batch of replicates: xi and every target, from one fit each."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._kinds.replicates import Batch, Columns, Replicates, messages
from evtsim._laws.law import Law
from evtsim._methods.estimator import ranked
from evtsim._methods.hypothesis import Hypothesis
from evtsim._methods.method import Fits, Method
from evtsim._methods.selector import Choices, Selector
from evtsim._methods.target import Target


def built_in(replicates: Replicates, method: Method, targets: Mapping[str, Target]) -> Batch:
    """The outcomes of an estimator or a selector from the registries."""
    k: Any = replicates.settings.get("k")
    level = replicates.settings["level"]
    adjusts, name = replicates.adjusts, (type(method), repr(method), k)

    def batch(start: int, count: int) -> Columns:
        if isinstance(method, Selector):
            samples, choices = _choices(replicates, method, start, count)
            fits = method.estimate_at(samples, choices)
            return columns(method, samples, fits, targets, level) | _tail(samples, fits.threshold)
        needs = method.needs(replicates.size(start, count), k)
        samples = replicates.draw(start, count, needs, timed=method.timed or adjusts)
        fits = replicates.shared.once((name, start, count), lambda: method.estimate(samples, k))
        if adjusts:
            fits = dataclasses.replace(fits, tau=replicates.divisors(samples, k))
        return columns(method, samples, fits, targets, level)

    return batch


def choice_alone(replicates: Replicates, selector: Selector) -> Batch:
    """The outcomes of a selector that a user's function follows."""

    def batch(start: int, count: int) -> Columns:
        samples, choices = _choices(replicates, selector, start, count)
        k, nothing = choices.k, np.full(count, np.nan)
        if (threshold := choices.threshold) is None:
            threshold = ranked(samples, k[:, None] + 1)[:, 0]
        unfitted = Fits(
            k=k,
            threshold=threshold,
            share=k / samples.n,
            xi=nothing,
            xi_se=nothing,
            flags=choices.flags,
            more=choices.more,
        )
        errors = messages(
            k == 0, lambda row: _why(Method.explain(selector, samples, unfitted, row))
        )
        notes = {f"note.{name}": rows for name, rows in choices.flags.items()}
        return _tail(samples, threshold) | notes | {"error": errors}

    return batch


def _choices(
    replicates: Replicates, selector: Selector, start: int, count: int
) -> tuple[Samples, Choices]:
    """The samples and their k. A selector chooses once, whatever fits follow it."""
    needs = selector.needs(replicates.size(start, count), None)
    samples = replicates.draw(start, count, needs, timed=selector.timed)
    name = type(selector), repr([option for option in selector if option[0] != "fit"]), start, count
    return samples, replicates.shared.once(name, lambda: selector.choose(samples))


def _tail(samples: Samples, threshold: Floats) -> Columns:
    above = np.count_nonzero(samples.top > threshold[:, None], axis=1)
    return {"k_hat": above, "threshold": threshold}


def lower_end(law: Law) -> float:
    """Where the law's values start. Not finite if they have no least, or it is not known."""
    return float(law.upper_quantile(1.0)) if law.family.has_quantiles else math.nan


def built_in_test(replicates: Replicates, test: Hypothesis) -> Batch:
    """The p-values of a test from the registry."""
    k: Any = replicates.settings["k"] if test.least_k else None
    name = type(test), repr(test), k

    def p_values(start: int, count: int) -> Floats:
        n = replicates.size(start, count)
        samples = replicates.draw(start, count, k + 1 if k and k != n else n)
        if k == n:  # All the values are excesses, over the law's lower end.
            ends = np.full((count, 1), lower_end(replicates.law))
            samples = dataclasses.replace(samples, top=np.hstack([samples.top, ends]))
        with np.errstate(all="ignore"):
            return test.p_values(samples, k)

    def batch(start: int, count: int) -> Columns:
        p = replicates.shared.once((name, start, count), lambda: p_values(start, count))
        return {"p_value": p, "error": messages(np.isnan(p), lambda _: test.no_test)}

    return batch


def columns(
    method: Method, samples: Samples, fits: Fits, targets: Mapping[str, Target], level: float
) -> Columns:
    """The estimates and intervals, a flag for each kind of note, and the failures' messages."""
    outcomes: Columns = {"xi_hat": fits.xi, "xi_se": fits.xi_se * np.sqrt(fits.tau)}
    outcomes["xi_lower"], outcomes["xi_upper"] = method.xi_interval(samples, fits, level)
    figures = {name: functools.partial(one.estimate, n=samples.n) for name, one in targets.items()}
    with np.errstate(all="ignore"):
        tails = method.tails(fits) if targets else None
        outcomes |= {f"{name}_hat": figure(tails) for name, figure in figures.items()}  # type: ignore[arg-type]
    if far := [name for name, target in targets.items() if target.extrapolated]:
        ends = method.intervals(samples, fits, [figures[name] for name in far], level)
        for name, (lower, upper) in zip(far, ends, strict=True):
            outcomes |= {f"{name}_lower": lower, f"{name}_upper": upper}
        inside = [targets[name].upper(samples.n) > fits.share for name in far]
        outcomes["note.target_below_threshold"] = np.any(inside, axis=0)
    outcomes |= {f"note.{name}": rows for name, rows in fits.flags.items()}
    errors = messages(np.isnan(fits.xi), lambda row: _why(method.explain(samples, fits, row)))
    return outcomes | {"error": errors}


def _why(notes: list[str]) -> str:
    return str(notes[0]) if notes else "The method gave no estimate."
