"""Widening float32 and float16 values to the decimals that they show.

A plain cast turns the float32 1.1 into 1.10000002, which lies above a threshold of 1.1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

NARROW = (np.float32, np.float16)
_PIECE = 1 << 14
_EXACT = 22  # the highest power of ten that a float64 holds exactly
_PLACES = range(-_EXACT, _EXACT + 1)
_UP = np.array([float(10 ** max(places, 0)) for places in _PLACES])
_DOWN = _UP[::-1].copy()


def as_float64(array: NDArray[Any]) -> NDArray[np.float64]:
    """Real numbers as float64. A narrower float becomes the shortest decimal that stands for it."""
    if array.dtype.type not in NARROW:
        return array.astype(np.float64, copy=False)
    flat = array.ravel().astype(array.dtype.type, copy=False)
    if array.dtype.type is np.float16:
        bits, table = flat.view(np.uint16), np.zeros(1 << 16)
        seen = np.flatnonzero(np.bincount(bits)).astype(np.uint16)
        table[seen] = _by_text(seen.view(np.float16))
        return table[bits].reshape(array.shape)
    wide = np.empty(flat.size)
    with np.errstate(all="ignore"):
        for at in range(0, flat.size, _PIECE):
            wide[at : at + _PIECE] = _by_rounding(flat[at : at + _PIECE])
    return wide.reshape(array.shape)


def _by_text(narrow: NDArray[Any]) -> NDArray[np.float64]:
    return narrow.astype(str).astype(np.float64)


def _by_rounding(narrow: NDArray[np.float32]) -> NDArray[np.float64]:
    """Round to 6, 7, 8 and 9 digits until the float32 comes back. Six also finds all shorter."""
    wide = narrow.astype(np.float64)
    exponent = np.floor(np.log10(np.abs(wide)))
    exact = (exponent >= 8 - _EXACT) & (exponent <= _EXACT)
    if (extreme := ~exact & np.isfinite(exponent)).any():
        wide[extreme] = _by_text(narrow[extreme])
    left = np.flatnonzero(exact)
    places = (5 + _EXACT - exponent[left]).astype(np.intp)
    while left.size:
        up, down = _UP[places], _DOWN[places]
        rounded = np.rint(wide[left] * up / down) * down / up
        same = rounded.astype(np.float32) == narrow[left]
        found, others = np.flatnonzero(same), np.flatnonzero(~same)
        wide[left[found]] = rounded[found]
        left, places = left[others], places[others] + 1
    return wide
