"""Rows of values in time order, made from rows of draws. A GPU back end leaves these to Numba."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.elementary import log_unchecked
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import DOUBLES, load, minimum, polynomial, select, sqrt, store

Rows = NDArray[np.float64]

# The normal quantile as three ratios of polynomials: Wichura (1988), algorithm AS 241.
_CENTRE = (
    (3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946,
     45921.95393154987, 67265.7709270087, 33430.57558358813, 2509.0809287301227),
    (1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751, 21213.794301586597,
     39307.89580009271, 28729.085735721943, 5226.495278852854),
)  # fmt: skip
_TAIL = (
    (1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
     1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414),
    (1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851, 0.14810397642748008,
     0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09),
)  # fmt: skip
_FAR = (
    (6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
     0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-05,
     2.0103343992922881e-07),
    (1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615, 0.0007868691311456133,
     1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15),
)  # fmt: skip


def normal_scores(chances: Rows) -> Rows:
    """The standard normal values that are exceeded with these probabilities."""
    out = np.empty(chances.shape)
    _normal_scores(np.ascontiguousarray(chances).reshape(-1), out.reshape(-1))
    return out


def autoregression(shocks: Rows, a: float) -> Rows:
    """Stationary AR(1) series with unit variance, written over standard normal `shocks`."""
    _autoregression(shocks, float(a))
    return shocks


def max_autoregression(shocks: Rows, a: float) -> Rows:
    """ln X for X(t) = max(a X(t - 1), (1 - a) Z(t)), written over the Gumbel `shocks` ln Z."""
    _max_autoregression(shocks, float(a))
    return shocks


def garch(shocks: Rows, omega: float, alpha: float, beta: float) -> Rows:
    """GARCH(1, 1) series from their least variance on, written over `shocks`."""
    _garch(shocks, float(omega), float(alpha), float(beta))
    return shocks


def shuffled(values: Rows, times: Rows) -> Rows:
    """Each row of `values` in the order of its `times`, which are uniform on (0, 1)."""
    out, n = np.empty(values.shape), values.shape[1]
    rows = np.ascontiguousarray(values), np.ascontiguousarray(times)
    _shuffled(*rows, np.empty(4 * n + 1, np.uint32), np.empty(n), out)
    return out


@inline
def _ratio(x: Any, coefficients: Any) -> Any:
    return polynomial(x, coefficients[0]) / polynomial(x, coefficients[1])


@kernel
def _normal_scores(chances: Any, out: Any) -> None:
    for at in range(0, chances.size, DOUBLES):
        p = load(chances, at, DOUBLES, 0.5)
        q, smaller = 0.5 - p, minimum(p, 1.0 - p)
        r = sqrt(-log_unchecked(smaller))
        size = select(r <= 5.0, _ratio(r - 1.6, _TAIL), _ratio(r - 5.0, _FAR))
        centre = q * _ratio(0.180625 - q * q, _CENTRE)
        store(out, at, select(smaller >= 0.075, centre, select(q < 0.0, -size, size)))


@kernel
def _autoregression(rows: Any, a: float) -> None:
    scale = np.sqrt(1 - a * a)
    for row in rows:
        value = row[0]
        for at in range(1, row.size):
            value = a * value + scale * row[at]
            row[at] = value


@kernel
def _max_autoregression(rows: Any, a: float) -> None:
    decay, scale = np.log(a), np.log1p(-a)
    for row in rows:
        value = row[0]
        for at in range(1, row.size):
            value = max(value + decay, row[at] + scale)
            row[at] = value


@kernel
def _garch(rows: Any, omega: float, alpha: float, beta: float) -> None:
    for row in rows:
        variance = omega / (1 - beta)
        for at in range(row.size):
            shock = row[at]
            row[at] = shock * np.sqrt(variance)
            variance = omega + (alpha * shock * shock + beta) * variance


@kernel
def _shuffled(values: Any, times: Any, places: Any, placed: Any, out: Any) -> None:
    """A counting sort into four bins a value, and then an insertion sort of the few that share."""
    n, bins = values.shape[1], places.size - 1
    for row in range(len(values)):
        for at in range(places.size):
            places[at] = 0
        for at in range(n):
            places[np.uint32(times[row, at] * bins)] += 1
        before = 0
        for at in range(places.size):
            places[at], before = before, before + places[at]
        for at in range(n):
            held = np.uint32(times[row, at] * bins)
            to = places[held]
            places[held], placed[to], out[row, to] = to + 1, times[row, at], values[row, at]
        for at in range(1, n):
            low = at
            while placed[low - 1] > placed[low] and low > 0:
                placed[low - 1], placed[low] = placed[low], placed[low - 1]
                out[row, low - 1], out[row, low] = out[row, low], out[row, low - 1]
                low -= 1
