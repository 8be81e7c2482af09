"""Rows of values in time order, made from rows of draws."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special

Rows = NDArray[np.float64]


def normal_scores(chances: Rows) -> Rows:
    """The standard normal values that are exceeded with these probabilities."""
    return -special.ndtri(chances)


def autoregression(shocks: Rows, a: float) -> Rows:
    """Stationary AR(1) series with unit variance, from standard normal `shocks`."""
    shocks[:, 1:] *= np.sqrt(1 - a * a)
    return signal.lfilter([1.0], [1.0, -a], shocks, axis=1)


def shuffled(values: Rows, times: Rows) -> Rows:
    """Each row of `values` in the order of its `times`."""
    return np.take_along_axis(values, np.argsort(times, axis=1), axis=1)
