"""The arguments and values of a fitted law's functions: one number, or an array of them."""

import math
from typing import Any

import numpy as np

from evtsim import _checks
from evtsim._data import Floats
from evtsim._errors import InputError


def numbers(name: str, given: Any, low: float = -math.inf, high: float = math.inf) -> Floats:
    """An argument of a fitted law: one number or an array of them, each from `low` to `high`."""
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be a number or an array of numbers, not {given!r:.60}.")
    if (bad := ~((array >= low) & (array <= high))).any():
        _checks.number(name, float(array[bad][0]), low, high)
    return array.astype(np.float64)


def like_given(values: Floats) -> Any:
    """A float for one number, and the array for many."""
    return float(values) if np.ndim(values) == 0 else values
