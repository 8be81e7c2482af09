"""A law's functions where they have no formula, each found numerically from another."""

import functools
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
_FARTHEST = np.float64(1e300)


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
        chance = share * special.expit(self._odds(np.clip(x, self._x[0], self._x[-1])))
        return np.where(x < self._x[0], 1.0, chance)

    def mean_excess(self, u: Floats) -> Floats:
        if not self.has_mean:
            return np.full(np.shape(u), np.inf)
        inside = np.clip(u, self._x[0], self._x[-1])
        slope = np.where(u > inside, self._xi / (1 - self._xi), -1.0)
        return np.maximum(np.exp(self._log_excess(inside)) + slope * (u - inside), 0)


class OddsTable:
    """A law from the log `odds` of exceeding x, at `nodes` of asinh(x / `unit`)."""

    def __init__(self, unit: float, nodes: Floats, odds: Floats) -> None:
        self._unit, self._odds, self._position = (
            unit,
            _extended(nodes, odds),
            _extended(-odds, nodes),
        )

    def upper_quantile(self, p: Floats) -> Floats:
        return self._unit * np.sinh(self._position(-special.logit(p)))

    def survival(self, x: Floats) -> Floats:
        return special.expit(self._odds(np.arcsinh(x / self._unit)))

    @functools.cached_property
    def tail(self) -> TabulatedTail:
        return TabulatedTail(self.upper_quantile)


def inverse(survival: Callable[[Floats], Floats], p: Floats) -> Floats:
    """The least float64 that is exceeded with a probability of at most p, by halving its bits."""
    low, high = (np.full(np.shape(p), sign * _FARTHEST.view(np.int64)) for sign in (-1, 1))
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        x = np.copysign(np.asarray(np.abs(middle)).view(np.float64), middle)
        chance = survival(x)
        short = np.where(np.isnan(chance), x < 0, (chance > p) | (chance >= 1))
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    size = np.asarray(np.abs(high)).view(np.float64)
    return np.copysign(np.where(size < _FARTHEST, size, np.inf), high)


def _extended(x: Floats, y: Floats) -> Callable[[Floats], Floats]:
    """A spline that goes on straight past its ends, as a power tail does."""
    spline = CubicSpline(x, y)
    before, after = spline(x[[0, -1]], 1)

    def value(at: Floats) -> Floats:
        inside = np.clip(at, x[0], x[-1])
        return spline(inside) + (at - inside) * np.where(at > inside, after, before)

    return value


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
