"""The survival and mean excess functions of a continuous law, from its quantile function."""

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._laws.gpd import hazard_at

_STEP = 1 / 32  # between nodes, in the log odds of the upper-tail probability
_BODY, _NEEDED, _DEEPEST = 18.0, -9.0, -56.0
_RESOLVED = 1e-10  # the least relative gap between nodes that float64 still resolves well


class TabulatedTail:
    """E(X - u; X > u) is the integral of Q(p) - u up to p = P(X > u), taken node by node.

    The nodes reach p = 1e-24, or as far as Q is finite, distinct and confirmed by `survival`.
    Past them the tail goes on as a generalised Pareto, with the shape that it has there.
    """

    def __init__(
        self,
        upper_quantile: Callable[[Floats], Floats],
        survival: Callable[[Floats], Floats] | None = None,
    ) -> None:
        odds, x = _nodes(upper_quantile, survival)
        p = special.expit(odds)
        span = round(1 / _STEP)
        self._xi = float(np.log((x[-1] - x[-1 - span]) / (x[-1 - span] - x[-1 - 2 * span])))
        self._scale = float((x[-1] - x[-1 - span]) / special.exprel(-self._xi))
        self._x, self._p = x, p
        self._odds = CubicSpline(x, odds)
        self.has_mean = self._xi < 1 - (1e-6 if survival is None else 1e-3)  # as far as it is known
        if self.has_mean:
            points, weights = np.polynomial.legendre.leggauss(2)
            inner = special.expit(odds[:-1, None] - _STEP * (points + 1) / 2)
            values = upper_quantile(inner.ravel()).reshape(inner.shape)
            within = ((values - x[:-1, None]) * inner * (1 - inner)) @ weights * (_STEP / 2)
            pieces = np.append(within + p[1:] * np.diff(x), p[-1] * self._scale / (1 - self._xi))
            self._log_excess = CubicSpline(x, np.log(np.cumsum(pieces[::-1])[::-1] / p))

    def survival(self, x: Floats) -> Floats:
        beyond = np.maximum(x - self._x[-1], 0) / self._scale
        share = np.exp(-hazard_at(beyond, self._xi))
        return share * special.expit(self._odds(np.clip(x, self._x[0], self._x[-1])))

    def mean_excess(self, u: Floats) -> Floats:
        if not self.has_mean:
            return np.full(np.shape(u), np.inf)
        inside = np.clip(u, self._x[0], self._x[-1])
        slope = np.where(u > inside, self._xi / (1 - self._xi), -1.0)
        return np.maximum(np.exp(self._log_excess(inside)) + slope * (u - inside), 0)


def _nodes(
    upper_quantile: Callable[[Floats], Floats], survival: Callable[[Floats], Floats] | None
) -> tuple[Floats, Floats]:
    """Log odds and quantiles: the run of sound nodes that reaches into the tail."""
    odds = np.arange(_BODY, _DEEPEST, -_STEP)
    p = special.expit(odds)
    with np.errstate(all="ignore"):
        x = upper_quantile(p)
        sound = np.isfinite(x) & (np.diff(x, prepend=np.nan) > _RESOLVED * np.abs(x))
        if survival is not None:
            sound &= np.abs(survival(x) / p - 1) < 1e-5
    middle = round(_BODY / _STEP)
    faults = np.concatenate([np.flatnonzero(~sound), [odds.size]])
    first, last = faults[faults <= middle][-1] + 1, faults[faults >= middle][0]
    if odds[last - 1] > _NEEDED:
        raise InputError(
            "The law's upper quantile must be finite and rise strictly as p falls, but near "
            f"p = {p[last]:.3g} it goes from {x[last - 1]:.6g} to {x[last]:.6g}. "
            "For a law on a grid, give a continuous law and set its rounding."
        )
    return odds[first:last], x[first:last]
