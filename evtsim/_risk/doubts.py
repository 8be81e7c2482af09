"""Notes on a fit above a threshold, and on how its values were recorded. Each gives a list."""

import math
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._risk.empirical import Observed
from evtsim._risk.gpd_fit import GpdFit
from evtsim._tail.likelihood import NO_INTERIOR_MAXIMUM, NO_STANDARD_ERROR, Censored
from evtsim._tail.unrounding import cell_halves

NEGATED = " The values were negated for the lower tail: negate the threshold too."

_NOTABLE_BIAS = 0.3  # standard errors of xi
_HEAP, _HEAP_AT_MAXIMUM, _HEAP_SHARE = 5, 3, 0.02
_CELLS_BELOW, _HEAP_SCORE = 3, 4.0


def of_the_shape(fit: GpdFit) -> list[str]:
    """Whether xi is too low for standard errors, or too high for a mean."""
    if fit.xi <= -0.5:
        return [NO_INTERIOR_MAXIMUM if (fit.method, fit.xi) == ("mle", -1) else NO_STANDARD_ERROR]
    return fit._no_mean("expected shortfall, like the premium of an unlimited layer,")


def wrong_sign(values: Floats, threshold: float | None, tail: str) -> list[str]:
    """Whether a lower tail's threshold seems to be in the data's sign. The `values` are negated."""
    if tail != "lower" or threshold is None or not 0 < -threshold < values.max():
        return []
    share = float(np.mean(values > threshold))
    note = f"{share:.0%} of the values lie beyond the threshold {threshold:.10g}.{NEGATED}"
    return [note] * (share > 0.5)


def coarse_rounding(fit: GpdFit, lowest: float, step: float) -> list[str]:
    """Whether a fit that takes rounded values as exact is biased. `lowest` is the least of them."""
    middle = lowest - step / 2
    offset, coarseness = min(abs(fit.threshold - middle), step / 2) / fit.sigma, step / fit.sigma
    if (offset + coarseness**2 / 12) * math.sqrt(fit.exceedances) <= _NOTABLE_BIAS:
        return []
    remedy = "Use analyze, which allows for the step"
    if offset > coarseness / 10:
        remedy += f", or a threshold halfway between two recorded values, such as {middle:.10g}"
    return [
        f"The values are rounded to steps of {step:.6g}, which is {coarseness:.2g} of the fitted "
        f"scale. Taking them as exact biases this fit and its risk figures. {remedy}."
    ]


def heaps(top: Observed, step: float, *, flagged: bool) -> list[str]:
    """Whether some values of the tail are equal more often than rounding to `step` explains.

    If the user has `flagged` the censored values, only the maximum is still in doubt.
    """
    values = top.values[~top.censored][::-1]
    if not (values[_HEAP_AT_MAXIMUM - 1 :] == values[: 1 - _HEAP_AT_MAXIMUM]).any():
        return []
    levels, below, counts = np.unique(values, return_index=True, return_counts=True)
    heaped = (counts >= max(_HEAP, _HEAP_SHARE * values.size)) & (not flagged)
    heaped[-1] = counts[-1] >= _HEAP_AT_MAXIMUM and levels[-1] == top.values[0]
    if step:  # a tail's density falls, so no cell should hold more than those just below it
        down, up = cell_halves(levels, step, levels[0] - step)
        start = np.maximum(levels - down - _CELLS_BELOW * (down + up), levels[0] - step / 2)
        total = counts + below - np.searchsorted(values, start)
        heaped &= binomial_score(counts, total, (down + up) / (levels + up - start)) > _HEAP_SCORE
    if not heaped.any():
        return []
    worst = np.flatnonzero(heaped)[::-1][:3]
    listed = ", ".join(f"{levels[j]:.13g} occurs {counts[j]} times" for j in worst)
    return [
        f"The tail has heaps of equal values: {'the maximum ' * bool(heaped[-1])}{listed}. If they "
        "were capped, as at a policy limit or a gauge's end, the tail looks lighter than it is. "
        "Mark them with censored (--censored-column or --cap)."
    ]


def censored_below(values: Floats, censored: Censored, threshold: float) -> list[str]:
    """Whether values that may truly exceed the threshold are counted as below it."""
    count = 0 if censored is None else np.count_nonzero(values[censored] <= threshold)
    if count <= 0.01 * np.count_nonzero(values > threshold):
        return []
    return [
        f"{count} censored value(s) lie at or below the threshold and count as not exceeding it. "
        "Some truly may, so the risk figures err on the low side. A lower threshold leaves fewer."
    ]


def binomial_score(count: Any, total: Any, chance: Any) -> Floats:
    """How far a count lies above its binomial mean: the signed root of the likelihood ratio."""
    with np.errstate(all="ignore"):
        parts = ((count, total * chance), (total - count, total * (1 - chance)))
        deviance = 2 * sum(np.where(seen > 0, seen * np.log(seen / due), 0) for seen, due in parts)
        return np.sign(count - total * chance) * np.sqrt(np.maximum(deviance, 0))
