"""Doubts about a tail of k values in a user's sample, which many methods share."""

import math

import numpy as np

from evtsim._core.data import Floats, Series
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._tail.doubts import capped
from evtsim._tail.likelihood import likelihood_rows
from evtsim._tail.prepare import BULK, bulk_size, prepare_tail
from evtsim._tail.straightness import straightness

_FEW = 10
_MANY_REPEATS = 0.4
_ONE_PERCENT = 2.33  # standard errors


def of_the_data(top: Floats, k: int, *, censored: bool = False) -> list[Note]:
    """Too few values in the tail, ties among them, or a cap that is not marked as `censored`."""
    notes, tail = [], top[: _telling(k, top.size) + 1]
    if k < _FEW:
        text = f"A tail of fewer than {_FEW} values gives an erratic xi. Compare other methods."
        notes.append(Note("few", text))
    if np.count_nonzero(tail[1:] == tail[:-1]) > _MANY_REPEATS * tail.size:
        text = (
            f"Over {_MANY_REPEATS:.0%} of the largest values repeat another. The method assumes "
            "continuous data, so ties may have distorted its result."
        )
        notes.append(Note("ties", text))
    if censored:
        return notes
    return notes + capped(top[top == top[0]] if tail[-1] == top[0] else tail)


def of_a_heavy_tail(top: Floats, k: int, remedy: str) -> list[Note]:
    """Whether the likelihood's xi is near or below 0, and significantly below Hill's."""
    positive = int(np.count_nonzero(top > 0))
    for m in sorted({_telling(0, positive), _telling(k, positive)}):
        hill = float(np.log(top[:m]).mean() - np.log(top[m]))
        xi = float(likelihood_rows(top[None, :m] - top[m]).xi[0])
        # For a Pareto tail the two estimates differ with variance (1 + 2 xi) / m.
        if hill - xi > _ONE_PERCENT * math.sqrt((1 + 2 * abs(hill)) / m) and xi < m**-0.5:
            text = (
                f"The method assumes a heavy tail, and this one may be light: on the top {m} "
                f"values the likelihood gives xi = {xi:.2f}, and Hill's estimator {hill:.2f}. "
                f"Use {remedy}, which holds for any tail."
            )
            return [Note("light_tail", text)]
    return []


def of_the_model(series: Series, k: int) -> list[Note]:
    """A threshold of the threshold model that lies in the bulk, or fails the straight-line test."""
    least, count, findings = series.values.min(), bulk_size(series.values), []
    if k > BULK * count:
        values = "values" if count == len(series) else f"values other than {least:g}"
        findings.append(f"lies in the bulk, with {k / count:.0%} of the {values} above it")
    if findings := findings + _not_straight(series, k, 0.05):
        text = (
            f"The threshold {', and '.join(findings)}, so far quantiles may be badly biased. "
            "Prefer method 'eqd' with candidates from 0.8 up (--method eqd --option "
            "candidates=0.8,0.85,0.9,0.95,0.98), or 'score-test', which look at the tail alone. "
            "Method 'all' compares every rule."
        )
        return [Note("fit_rejected", text)]
    return []


def of_the_fit(series: Series, k: int) -> list[Note]:
    """A threshold that clearly fails the straight-line test."""
    if findings := _not_straight(series, k, 0.01):
        text = (
            f"The threshold {findings[0]}, so far quantiles may be biased. Give higher "
            "candidates, or compare the other rules with method 'all'."
        )
        return [Note("fit_rejected", text)]
    return []


def _not_straight(series: Series, k: int, size: float) -> list[str]:
    p_value = straight_p_value(series, k)
    shown = f"= {p_value:.2g}" if p_value > 0.001 else "< 0.001"
    return [f"fails the straight-line test (Anderson-Darling p {shown})"] if p_value < size else []


def straight_p_value(series: Series, k: int) -> float:
    """The p-value of `analyze`'s straight-line test at k, or NaN where it has none."""
    dependence = "ignore" if series.dates is None else "auto"  # which adjusts only with dates
    try:
        return straightness(prepare_tail(series, k, dependence), 0.95, 0).p_value
    except InputError:
        return math.nan


def with_sorted_tail(values: Floats, k: int) -> Floats:
    """All the values, in descending order as far down as any rule for a tail of k looks."""
    first = max(values.size - 4 * _telling(k, values.size) - 2, 0)
    parted = np.partition(values, first)
    parted[first:].sort()
    return parted[::-1]


def _telling(k: int, n: int) -> int:
    """k, or enough values to judge a tail by if that is more."""
    return min(max(k, int(n ** (2 / 3))), n - 1)
