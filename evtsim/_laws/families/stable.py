"""The stable law in the S1 form, with scale 1 and location 0. xi = 1/alpha, but 0 if alpha = 2 or
beta = -1.

Its tails come from Zolotarev's integral, as in Nolan (1997).

The integrand steps from 0 to 1 ever more sharply, and ever nearer to an end, as x grows. So the
angle is mapped to the whole line, where both its distances from the ends keep full precision, and
the quadrature's panels close in on the step.
"""

import functools
import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from evtsim._core.data import Floats
from evtsim._laws.bisection import bisected
from evtsim._laws.family import Family
from evtsim._laws.tabulated import OddsTable
from evtsim_kernels.backends import kernels
from evtsim_kernels.stable_plan import stable_plan
from evtsim_kernels.streams import Key

_DEEPEST = 60.0  # the table's reach, in log odds
_SPACING = 0.08
_AROUND_STEP = np.concatenate([-(2.0 ** np.arange(-12, 7)), [0], 2.0 ** np.arange(-12, 7)])
_AROUND_MIDDLE = np.array([-40, -24, -14, -8, -4, -2, 0, 2, 4, 8, 14, 24, 40.0])


class Stable(Family):
    """Index alpha and skewness beta, with scale 1 and location 0."""

    alpha: Annotated[float, Field(strict=True, gt=0, le=2)]
    beta: Annotated[float, Field(strict=True, ge=-1, le=1)] = 1.0

    @property
    def ordered(self) -> bool:
        return False

    def tail_index(self) -> float:
        return 1 / self.alpha if self.alpha < 2 and self.beta > -1 else 0.0

    def tail_index_of_size(self) -> float:
        return 1 / self.alpha if self.alpha < 2 else 0.0

    def centre(self) -> float | None:
        return 0.0 if self.beta == 0 or self.alpha == 2 else None

    def below(self, x: Floats) -> Floats:
        return _table(self.alpha, -self.beta).survival(-x)

    def upper_quantile(self, p: Floats) -> Floats:
        return _table(self.alpha, self.beta).upper_quantile(p)

    def survival(self, x: Floats) -> Floats:
        return _table(self.alpha, self.beta).survival(x)

    def mean_excess(self, u: Floats) -> Floats:
        return _table(self.alpha, self.beta).tail.mean_excess(u)

    def draw(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        plan = stable_plan(self.alpha, self.beta)
        return kernels(backend, "stable").stable(plan, key, start, count, n)


@functools.lru_cache(maxsize=64)
def _table(alpha: float, beta: float) -> OddsTable:
    unit = min(1.0, 1 / special.gamma(1 + 1 / max(alpha, 0.02)))  # the peak's width
    reach = min(_DEEPEST / alpha - math.log(unit) + 5, 700)
    nodes = (np.arange(-128, 128) + 1 / 3) * (reach / 128)  # halving never lands on 0
    odds = _log_odds(alpha, beta, unit * np.sinh(nodes))
    for _ in range(40):
        clipped = np.clip(odds, -_DEEPEST, _DEEPEST)
        allowed = _SPACING * np.maximum(1, np.abs(clipped[1:]) / 8)
        fall = -np.diff(clipped)
        coarse = np.flatnonzero((fall > 0) & (np.maximum(fall, np.diff(nodes)) > allowed))
        if not coarse.size:
            break
        added = (nodes[coarse] + nodes[coarse + 1]) / 2
        odds = np.insert(odds, coarse + 1, _log_odds(alpha, beta, unit * np.sinh(added)))
        nodes = np.insert(nodes, coarse + 1, added)
    kept = np.abs(odds) < _DEEPEST
    return OddsTable(unit, nodes[kept], odds[kept])


def _log_odds(alpha: float, beta: float, x: Floats) -> Floats:
    """ln(P(X > x) / P(X <= x)), for x other than 0."""
    with np.errstate(all="ignore"):
        if alpha == 1:
            if beta == 0:
                return np.log(np.arctan2(1, x) / np.arctan2(1, -x))
            sign = math.copysign(1, beta)
            return sign * _log_odds_at_one(abs(beta), sign * x)
        odds = np.empty(x.shape)
        odds[x > 0] = _log_odds_above_zero(alpha, beta, x[x > 0])
        odds[x < 0] = -_log_odds_above_zero(alpha, -beta, -x[x < 0])
        return odds


def _log_odds_above_zero(alpha: float, beta: float, x: Floats) -> Floats:
    tangent = math.tan(math.pi / 2 * (alpha if alpha < 1 else alpha - 2))
    full, tilt = math.atan(tangent), math.atan(beta * tangent)
    if alpha < 1:
        width, rest = (full + tilt) / alpha, (full - tilt) / alpha
        slack = math.pi - alpha * width
    else:
        slack = -full - tilt
        width = (math.pi - slack) / alpha
        rest = math.pi - width
    if width <= 0:
        return np.full(x.shape, -np.inf)

    def log_v(s: Floats) -> Floats:
        # Each sine takes the smaller of its angle and pi less its angle.
        left, right = width * special.expit(s), width * special.expit(-s)
        cosine = np.sin(np.minimum(right, rest + left))
        sine = np.sin(np.minimum(alpha * left, slack + alpha * right))
        third = np.sin(np.minimum(alpha * left + right, _supplement(left, right)))
        scaled = math.log(math.cos(tilt)) + alpha * np.log(cosine / sine)
        return scaled / (alpha - 1) + np.log(third / cosine)

    def _supplement(left: Floats, right: Floats) -> Floats:
        return rest + (1 - alpha) * left if alpha < 1 else slack + (alpha - 1) * right

    decayed, remaining = _integrals(log_v, alpha / (alpha - 1) * np.log(x), rising=alpha < 1)
    above, below = (remaining, decayed) if alpha < 1 else (decayed, remaining)
    return np.log(width * above) - np.log(rest + width * below)


def _log_odds_at_one(beta: float, x: Floats) -> Floats:
    def log_v(s: Floats) -> Floats:
        left, right = math.pi * special.expit(s), math.pi * special.expit(-s)
        lever = math.pi / 2 * (1 - beta) + beta * left
        cosine = np.sin(np.minimum(left, right))
        return np.log(2 / math.pi * lever / cosine) - lever * np.cos(left) / (beta * cosine)

    below, above = _integrals(log_v, -math.pi / 2 * x / beta, rising=True)
    return np.log(above) - np.log(below)


def _integrals(
    log_v: Callable[[Floats], Floats], shift: Floats, *, rising: bool
) -> tuple[Floats, Floats]:
    """The means of exp(-g) and of 1 - exp(-g) over a logistic s, with ln g = shift + log_v(s)."""
    low, high = np.full(shift.shape, -90.0), np.full(shift.shape, 90.0)
    low, high = bisected(lambda s: (shift + log_v(s) > 0) != rising, low, high, 49)
    step = (low + high) / 2
    fixed = np.broadcast_to(_AROUND_MIDDLE, (shift.size, _AROUND_MIDDLE.size))
    edges = np.sort(np.hstack([step[:, None] + _AROUND_STEP, fixed]), axis=1)
    points, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges, axis=1)[..., None] / 2
    s = edges[:, :-1, None] + half * (points + 1)
    mass = half * weights / (2 + 2 * np.cosh(s))
    g = np.exp(shift[:, None, None] + log_v(s))
    return (mass * np.exp(-g)).sum(axis=(1, 2)), (mass * -np.expm1(-g)).sum(axis=(1, 2))
