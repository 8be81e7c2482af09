"""A method's outcomes on a batch of replicates: xi and every target, from one fit each."""

import dataclasses
import functools
from collections.abc import Mapping

import numpy as np

from evtsim._core.samples import Samples
from evtsim._kinds.replicates import Batch, Columns, Replicates, messages
from evtsim._methods.method import Fits, Method
from evtsim._methods.selector import Selector
from evtsim._methods.target import Target


def built_in(replicates: Replicates, method: Method, targets: Mapping[str, Target]) -> Batch:
    """The outcomes of an estimator or a selector from the registries."""
    n, k, level = (replicates.settings[key] for key in ("n", "k", "level"))
    chooses = isinstance(method, Selector)
    adjusts = replicates.adjusts and not chooses

    def batch(start: int, count: int) -> Columns:
        samples = replicates.draw(start, count, method.needs(n, k), timed=method.timed or adjusts)
        fits = method.estimate(samples, k)
        if adjusts:
            fits = dataclasses.replace(fits, tau=replicates.divisors(samples, k))
        found = columns(method, samples, fits, targets, level)
        if chooses:
            above = np.count_nonzero(samples.top > fits.threshold[:, None], axis=1)
            found |= {"k_hat": above, "threshold": fits.threshold}
        return found

    return batch


def columns(
    method: Method, samples: Samples, fits: Fits, targets: Mapping[str, Target], level: float
) -> Columns:
    """The estimates and intervals, a flag for each kind of note, and the failures' messages."""
    found: Columns = {"xi_hat": fits.xi, "xi_se": fits.xi_se * np.sqrt(fits.tau)}
    found["xi_lower"], found["xi_upper"] = method.xi_interval(samples, fits, level)
    figures = {name: functools.partial(one.estimate, n=samples.n) for name, one in targets.items()}
    with np.errstate(all="ignore"):
        tails = method.tails(fits) if targets else None
        found |= {f"{name}_hat": figure(tails) for name, figure in figures.items()}  # type: ignore[arg-type]
    if far := [name for name, target in targets.items() if target.extrapolated]:
        ends = method.intervals(samples, fits, [figures[name] for name in far], level)
        for name, (lower, upper) in zip(far, ends, strict=True):
            found |= {f"{name}_lower": lower, f"{name}_upper": upper}
        inside = [targets[name].upper(samples.n) > fits.share for name in far]
        found["note.target_below_threshold"] = np.any(inside, axis=0)
    found |= {f"note.{name}": rows for name, rows in fits.flags.items()}
    errors = messages(np.isnan(fits.xi), lambda row: _why(method.explain(samples, fits, row)))
    return found | {"error": errors}


def _why(notes: list[str]) -> str:
    return notes[0] if notes else "The method gave no estimate."
