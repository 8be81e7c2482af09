"""Doubts about a chosen k on a user's sample that do not depend on the rule that chose it."""

import math
from collections.abc import Iterator

import numpy as np

from evtsim._core.data import Floats
from evtsim._tail.likelihood import likelihood_rows

FEW = 10
_MANY_REPEATS = 0.4
_ONE_PERCENT = 2.33  # standard errors


def of_the_data(top: Floats, k: int) -> Iterator[str]:
    """Too few values in the tail, or ties among them."""
    if k < FEW:
        yield f"A tail of only {k} values gives an erratic xi. Compare other methods."
    count = _telling(k, top.size) + 1
    repeats = int(np.count_nonzero(top[1:count] == top[: count - 1]))
    if repeats > _MANY_REPEATS * count:
        yield (
            f"{repeats} of the top {count} values repeat another. The rule assumes continuous "
            "data, so ties may have decided its choice."
        )
    if (maxima := int(np.count_nonzero(top == top[0]))) > 2:
        yield (
            f"The maximum, {top[0]:g}, occurs {maxima} times. If the data are capped there, the "
            "fitted tail is too light."
        )


def of_a_heavy_tail(top: Floats, k: int) -> Iterator[str]:
    """Whether the likelihood's xi is near or below 0, and significantly below Hill's."""
    k = _telling(k, int(np.count_nonzero(top > 0)))
    hill = float(np.log(top[:k]).mean() - np.log(top[k]))
    xi = float(likelihood_rows(top[None, :k] - top[k]).xi[0])
    # For a Pareto tail the two estimates differ with variance (1 + 2 xi) / k.
    apart = hill - xi > _ONE_PERCENT * math.sqrt((1 + 2 * hill) / k)
    if apart and xi < 1 / math.sqrt(k):
        yield (
            f"The rule assumes a heavy tail, and this one may be light: on the top {k} values "
            f"the likelihood gives xi = {xi:.2f}, and Hill's estimator {hill:.2f}. Use method "
            "'eqd', which holds for any tail."
        )


def _telling(k: int, n: int) -> int:
    """k, or enough values to judge a tail by if that is more."""
    return min(max(k, int(n ** (2 / 3))), n - 1)
