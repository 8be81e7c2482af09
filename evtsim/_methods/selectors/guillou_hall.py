"""Guillou and Hall's (2001) choice of k for Hill's estimator."""

import math
from dataclasses import dataclass

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.results import Result
from evtsim._core.words import with_error
from evtsim._tail.excess import log_ratio
from evtsim._tail.goodness import expected_values, scaled_error

CRITICAL = 1.25
_TINY_K = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GuillouHall(Result):
    """The first `k` at which the bias statistic reaches `critical`, and Hill's estimate there.

    `statistic[j - 1]` is Q at k = j. `asae_tail` is the average scaled absolute error of the k
    values under the fitted Pareto law.
    """

    method: str = "guillou-hall"
    n: int
    k: int
    threshold: float
    xi: float
    xi_se: float
    critical: float
    asae_tail: float
    statistic: Floats
    notes: tuple[str, ...] = ()
    _observed: Floats
    _expected: Floats

    def _describe(self) -> str:
        return (
            f"Threshold {self.threshold:.7g}, with k = {self.k} of {self.n} values above it, by "
            f"Guillou and Hall's rule at the critical value {self.critical:g}.\n"
            f"Hill's estimate there: xi = {with_error(self.xi, self.xi_se)}."
        )


def choose(top: Floats, critical: float = CRITICAL) -> GuillouHall:
    """Apply the rule to all values, in descending order. Only the positive ones take part."""
    positive = top[top > 0]
    if positive.size < 4:
        raise InputError(
            "Guillou and Hall's rule takes logarithms, so it needs at least 4 positive values, "
            f"and the data have {positive.size}. Use method 'mps'."
        )
    ranks = np.arange(1.0, positive.size)
    spacings = ranks * log_ratio(positive[:-1], positive[1:])
    sums = np.cumsum(spacings)
    statistic = _root_mean_square(spacings, sums, ranks)
    crossed = (statistic >= critical) & (sums[: statistic.size] > 0)
    if not crossed.any():
        raise InputError(
            f"Guillou and Hall's statistic never reaches {critical:g}: its largest value is "
            f"{statistic.max():.3g}. The rule sees no bias at any k, as with an exact Pareto law. "
            "Lower critical, or use method 'mps'."
        )
    k = int(crossed.argmax()) + 1
    threshold, xi = float(top[k]), float(sums[k - 1] / k)
    with np.errstate(over="ignore"):
        observed, expected = top[:k][::-1], expected_values(lambda q: threshold * q**-xi, k)
    notes = []
    if k < _TINY_K:
        notes.append(
            f"The rule stopped at k = {k}, too few values for a useful estimate. Try a larger "
            "critical value (its authors suggest 1.25 to 1.5), or method 'mps'."
        )
    if tied := int((spacings[:k] == 0).sum()):
        notes.append(
            f"{tied} of the top {k + 1} values repeat another; ties can stop the rule early."
        )
    return GuillouHall(
        n=top.size,
        k=k,
        threshold=threshold,
        xi=xi,
        xi_se=xi / math.sqrt(k),
        critical=critical,
        asae_tail=scaled_error(observed, expected),
        statistic=statistic,
        notes=tuple(notes),
        _observed=observed,
        _expected=expected,
    )


def _root_mean_square(spacings: Floats, sums: Floats, ranks: Floats) -> Floats:
    """Q at k = 1, 2, ..., as far as its window from k - k // 2 to k + k // 2 fits."""
    contrasts = (ranks + 1) * sums - 2 * np.cumsum(ranks * spacings)
    t = np.sqrt(3 / ranks) * contrasts / np.where(sums > 0, sums, 1.0)
    squares = np.append(0.0, np.cumsum(t * t))
    k = np.arange(1, ranks.size + 1)
    k = k[k + k // 2 <= ranks.size]
    half = k // 2
    return np.sqrt((squares[k + half] - squares[k - half - 1]) / (2 * half + 1))
