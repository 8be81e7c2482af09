"""A costly smooth function as quick cubic pieces, each of which is checked against it."""

from collections.abc import Callable

import numpy as np

from evtsim._core.data import Floats
from evtsim_kernels.backends import host_kernels

Function = Callable[[Floats], Floats]

_PIECES_PER_UNIT = 128
_NODES = np.array([0, 0.25, 0.75, 1])  # Chebyshev's, with both ends, so that the pieces join
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TOLERANCE = 1e-11  # of the function's size, at the middle of a piece, where the error is largest


class Curve:
    """`function` as cubics in v = `warp(x)` from `low` to `high`. `unwarp` undoes `warp`.

    Outside that range, and in any piece that fails its check, `function` itself is called. So a
    kink or an endpoint costs time and no accuracy.
    """

    def __init__(
        self, function: Function, warp: Function, unwarp: Function, low: float, high: float
    ) -> None:
        self._function, self._warp, self._low = function, warp, low
        quarters = np.arange(4 * int((high - low) * _PIECES_PER_UNIT) + 1)
        values = function(unwarp(low + quarters / (4 * _PIECES_PER_UNIT)))
        start, middle = values[:-1:4], values[2::4]
        rises = [values[quarter::4] - start for quarter in (1, 3, 4)]
        table = (np.transpose(rises)[:, None] * _TO_COEFFICIENTS[:, 1:]).sum(axis=2)
        table[:, 0] = start
        error = np.abs((table * 0.5 ** np.arange(4)).sum(axis=1) - middle)
        # An error that is small beside a large offset may still be large beside the piece's rise.
        allowed = np.minimum(_TOLERANCE * np.abs(middle), 1e-7 * np.abs(rises[-1]))
        table[~(error < allowed + 4 * np.spacing(np.abs(middle)))] = np.nan
        self._table = table

    def __call__(self, x: Floats, backend: str) -> Floats:
        position = self._warp(x)
        position -= self._low
        position *= _PIECES_PER_UNIT
        values = host_kernels(backend, "curves").cubics(self._table, position)
        if (elsewhere := np.isnan(values)).any():
            values[elsewhere] = self._function(x[elsewhere])
        return values
