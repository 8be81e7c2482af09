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


def max_autoregression(shocks: Rows, a: float) -> Rows:
    """ln X for X(t) = max(a X(t - 1), (1 - a) Z(t)), from the Gumbel `shocks` ln Z."""
    for at in range(1, shocks.shape[1]):
        shocks[:, at] = np.maximum(shocks[:, at - 1] + np.log(a), shocks[:, at] + np.log1p(-a))
    return shocks


def garch(shocks: Rows, omega: float, alpha: float, beta: float) -> Rows:
    """GARCH(1, 1) series from their least variance on."""
    variance = np.full(len(shocks), omega / (1 - beta))
    for column in shocks.T:
        column *= np.sqrt(variance)
        variance = omega + alpha * column**2 + beta * variance
    return shocks


def shuffled(values: Rows, times: Rows) -> Rows:
    """Each row of `values` in the order of its `times`."""
    return np.take_along_axis(values, np.argsort(times, axis=1), axis=1)
