"""The integral of a survival function up to a threshold, for laws that go on as a GPD there."""

from collections.abc import Callable

import numpy as np
from scipy import special

from evtsim._core.data import Floats

_LOG_ODDS = np.arange(-40, 40, 0.25)  # of the quantiles that divide the integral into panels
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class BodyIntegral:
    """A function of u: the integral of `survival` from u to `threshold`, and 0 beyond that.

    ``quantile(p, q)`` gives the values with probability p below them and q = 1 - p above.
    """

    def __init__(
        self,
        survival: Callable[[Floats], Floats],
        quantile: Callable[[Floats, Floats], Floats],
        threshold: float,
    ) -> None:
        self._survival = survival
        edges = quantile(special.expit(_LOG_ODDS), special.expit(-_LOG_ODDS))
        self._edges = np.unique([*edges[np.isfinite(edges) & (edges < threshold)], threshold])
        pieces = np.append(self._gauss(self._edges[:-1], self._edges[1:]), 0.0)
        self._above = np.cumsum(pieces[::-1])[::-1]

    def __call__(self, u: Floats) -> Floats:
        u = np.minimum(u, self._edges[-1])
        inside = np.maximum(u, self._edges[0])
        index = np.searchsorted(self._edges, inside)
        return inside - u + self._gauss(inside, self._edges[index]) + self._above[index]

    def _gauss(self, left: Floats, right: Floats) -> Floats:
        half = (right - left) / 2
        heights = self._survival(left[..., None] + half[..., None] * (_NODES + 1))
        return half * (heights * _WEIGHTS).sum(-1)
