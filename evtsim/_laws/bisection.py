"""Bisection of many brackets at once, for laws whose quantiles have no formula."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core.data import Floats


def bisected(
    short: Callable[[Floats], Any], low: Floats, high: Floats, halvings: int
) -> tuple[Floats, Floats]:
    """Narrower brackets around the points up to which `short` holds."""
    for _ in range(halvings):
        middle = (low + high) / 2
        below = short(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low, high
