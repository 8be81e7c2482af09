"""The fit by maximum likelihood, and its profile intervals.

For y in [0, 1], g = ln(1 + (e^s - 1) y) / s has a Gumbel law, of some scale b, just if y has a
generalised extreme value law with xi = s b. Every real s keeps the data inside the law's range, and
xi = 0 is no special case. A law has three coordinates, which the data estimate almost apart:

- s;
- w, the logarithm of b over the scale that the L-moments of g give;
- t, the logarithm of -ln F(0) over its best value for that s and w, which has a closed form.

The likelihood has no global maximum: it grows without limit for xi < -1, and for an xi above about
n. The estimate is the local maximum between those (Smith, 1985). If the search finds none and runs
below -1, the estimate is the best law with xi = -1.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._tail.gev.fits import LN2, LN3, GevFits, Standard, grown, moment_weights, value_of
from evtsim._tail.newton import maximise
from evtsim._tail.roots import first_root
from evtsim_kernels.cpu.elementary import exp, log_unchecked
from evtsim_kernels.cpu.jit import helper, kernel
from evtsim_kernels.cpu.lanes import DOUBLES, convert, iota, load, select, splat, store, total

_LOWEST, _HIGHEST = -34.0, 120.0  # of s. The likelihood is flat beyond them, so a search ends.
_GUMBEL_SKEWNESS = 2 * LN3 / LN2 - 3
_NUDGE = 2e-3  # in standard errors
_STENCIL = _NUDGE * np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]])
_STENCIL = np.vstack([_STENCIL, -_STENCIL, np.zeros(3)])
_OTHER_STARTS = np.array([[1.5, 0], [-1.5, 0], [0, 1.5], [0, -1.5]])
_UNLIMITED = 700.0  # the inverse hyperbolic sine of a figure that counts as infinite


class MaximaLikelihood(GevFits):
    """Standard errors come from the observed information, and exist for xi > -1/2."""

    def _fit(self) -> Floats:
        (count, n), rows = self.y.shape, np.arange(len(self.y))
        self._work = np.empty(n + DOUBLES)
        starts = np.zeros((count, 2))
        _start(self.y, self._work, starts)
        peaks = maximise(lambda points, which: self._at(points, which)[:, 3], starts)

        self._peak, axes = np.zeros((count, 3)), np.zeros((count, 3, 3))
        self._peak[:, :2], axes[:, :2, :2], axes[:, 2, 2] = peaks.points, peaks.axes, n**-0.5
        around = (self._peak[:, None] + _STENCIL @ axes).reshape(-1, 3)
        near = self._at(around, rows.repeat(len(_STENCIL))).reshape(count, -1, 4)
        bends = (2 * near[:, 8:, 3] - near[:, :4, 3] - near[:, 4:8, 3]) / _NUDGE**2
        lean = (bends[:, 3] - bends[:, 0] - bends[:, 1]) / (2 * bends[:, 0])
        bends[:, 1] -= lean * lean * bends[:, 0]
        # Three independent steps of one standard error, in (s, w, t) and in (mu, sigma, xi).
        steps = np.concatenate([axes, (near[:, :3, :3] - near[:, 4:7, :3]) / (2 * _NUDGE)], axis=2)
        steps[:, 1] -= lean[:, None] * steps[:, 0]
        steps /= np.sqrt(bends[:, :3, None])
        self._axes, self._slopes = steps[..., :3], steps[..., 3:]

        found, xi = np.empty((count, 7)), near[:, 8, 2]
        found[:, :3], found[:, 6] = near[:, 8, :3], near[:, 8, 3]
        found[:, 3:6] = np.sqrt((self._slopes * self._slopes).sum(axis=1))
        found[xi <= -0.5, 3:6], self._top = np.nan, near[:, 8, 3]
        s = self._peak[:, 0]
        self._interior = peaks.converged & (xi > -1) & (s > _LOWEST + 1) & (s < _HIGHEST - 1)
        if not self._interior.all():
            found[~self._interior] = np.nan
            bound = ~self._interior & (s < 0)
            sigma = 1 - self.y[bound].mean(axis=1)  # the law ends at the largest value
            found[bound, 0], found[bound, 1], found[bound, 2] = 1 - sigma, sigma, -1
            found[bound, 6] = -n * (np.log(sigma) + 1)
        return found

    def _at(self, points: Floats, rows: Any) -> Floats:
        """mu, sigma, xi and the log-likelihood at each (s, w, t). Without t it is zero."""
        out = np.empty((len(rows), 4))
        _evaluate(self.y, self._work, rows, points, out)
        return out

    def _ends(self, figures: Sequence[Standard | None], level: float) -> Floats:
        ends = np.full((len(figures), len(self.y), 2), np.nan)
        z, n, fitted = checks.normal_reach(level), self.y.shape[1], self._interior & ~self.tied
        scale = 1 - self.y.mean(axis=1)
        room = -np.log(scale) - 1 - (self._top - z * z / 2) / n
        # A region that reaches xi = -1 bends along that bound, and has several far corners.
        rows, bent = np.flatnonzero(fitted), np.flatnonzero(fitted & (room > 0))
        for own, figure in zip(ends, figures, strict=True):
            if rows.size:
                own[rows] = self._range(figure, rows, z, np.zeros((rows.size, 2)))
            if bent.size:
                starts = np.tile(_OTHER_STARTS, (bent.size, 1))
                others = self._range(figure, bent.repeat(len(_OTHER_STARTS)), z, starts)
                bound = _on_bound(figure, scale[bent], room[bent])
                found = np.hstack([own[bent], others.reshape(bent.size, -1), bound])
                own[bent, 0], own[bent, 1] = np.nanmin(found, axis=1), np.nanmax(found, axis=1)
        return ends

    def _range(self, figure: Standard | None, fitted: Any, z: float, starts: Floats) -> Floats:
        """A figure's least and greatest value where the log-likelihood is within z^2 / 2 of its
        peak, and xi >= -1. That is its profile interval.

        Each direction from the peak meets the region's edge somewhere, and the search is over
        those directions, so an end is found however far out it lies.
        """
        rows, sides = fitted.repeat(2), np.tile([-1.0, 1.0], fitted.size)
        laws = self._laws[rows]

        def size(others: Floats, own: Floats) -> Floats:
            """The figure on a scale that turns logarithmic far from the estimate of mu."""
            value = value_of(figure, others)
            value = value if figure is None else (value - own[..., 0]) / own[..., 1]
            # Among laws whose figure is infinite, a lower xi is the way to a finite one.
            return np.clip(np.arcsinh(value), -_UNLIMITED, _UNLIMITED + others[..., 2])

        here, nudges = laws[:, None], 1e-4 * self._slopes[rows]
        slopes = (size(here + nudges, here) - size(here - nudges, here)) / 2e-4
        infinite = ~((slopes != 0).any(axis=1) & (np.abs(slopes) < 1e4).all(axis=1))
        slopes[infinite] = self._slopes[rows[infinite], :, 2]
        spread = np.sqrt((slopes * slopes).sum(axis=1))
        # The first of three perpendicular directions is the best one for a normal likelihood.
        frames = np.linalg.qr(slopes[..., None], "complete")[0].transpose(0, 2, 1)
        frames[:, 0] = slopes * (sides / spread)[:, None]
        frames = frames @ self._axes[rows]

        def on_edge(points: Floats, which: Any) -> Floats:
            out = np.empty((len(which), 4))
            _edge(self.y, self._work, rows, self._peak, self._top, frames, z, which, points, out)
            return out

        def objective(points: Floats, which: Any) -> Floats:
            return size(on_edge(points, which), laws[which]) * weights[which]

        weights = 20 * sides / (z * np.minimum(spread, 1))
        best = maximise(objective, starts.repeat(2, axis=0))
        edge = on_edge(best.points, np.arange(rows.size))
        # A region that runs on towards the likelihood's upper pole has no greatest value.
        unending = (edge[:, 3] > (self._peak[rows, 0] + _HIGHEST) / 2) & (sides > 0)
        return np.where(unending, np.inf, value_of(figure, edge)).reshape(-1, 2)


def _on_bound(figure: Standard | None, scale: Floats, room: Floats) -> Floats:
    """A figure around the edge of the region's laws with xi = -1, in a row for each sample.

    The best of those ends at 1 and has sigma = `scale`. Its log-likelihood is `room` above the
    edge's, for each value.
    """
    shrink = np.linspace(-np.sqrt(2 * room) - room, np.sqrt(2 * room), 1001, axis=1)
    left = room[:, None] - (np.expm1(shrink) - shrink)
    sigma = np.where(left >= 0, scale[:, None] * np.exp(-shrink), np.nan)
    if figure is None:
        return np.full((len(room), 1), -1.0)
    lowest = 1 + sigma * (figure(np.array([-1.0])) - 1)
    return np.hstack([lowest, lowest + sigma * left])


@kernel
def _start(y: Any, work: Any, starts: Any) -> None:
    """The s at which g has the L-skewness of Gumbel's law. It exists however heavy the tail."""
    for row in range(len(y)):
        data = (y[row], work)
        here = _excess_skewness(0.0, y[row], work)
        s = first_root(_excess_skewness, 0.0, here, _HIGHEST if here > 0 else -8.0, 1.0, data)
        starts[row, 0] = (0.0 if here > 0 else -8.0) if s is None else s


@kernel
def _evaluate(y: Any, work: Any, rows: Any, points: Any, out: Any) -> None:
    for at in range(rows.size):
        t = points[at, 2] if points.shape[1] > 2 else 0.0
        _law(y[rows[at]], work, points[at, 0], points[at, 1], t, math.inf, out[at])


@kernel
def _edge(
    y: Any,
    work: Any,
    rows: Any,
    peaks: Any,
    tops: Any,
    frames: Any,
    z: float,
    which: Any,
    points: Any,
    out: Any,
) -> None:
    """mu, sigma, xi and s on the edge, in the direction whose stereographic map is each point."""
    way = np.empty(3)
    for at in range(which.size):
        row, frame, a, b = rows[which[at]], frames[which[at]], points[at, 0], points[at, 1]
        far = (a * a + b * b) / 4
        for i in range(3):
            way[i] = z * ((1 - far) * frame[0, i] + a * frame[1, i] + b * frame[2, i]) / (1 + far)
        data = (y[row], work, peaks[row], way, tops[row], z, out[at])
        reach = first_root(_room, 0.0, z, 1e3 / z, 1.0, data)
        out[at, 3] = peaks[row, 0] + (1e3 if reach is None else reach) * way[0]


@helper
def _room(
    reach: float, y: Any, work: Any, peak: Any, way: Any, top: float, z: float, out: Any
) -> float:
    """z less the root of twice the log-likelihood's fall, which is nearly linear in `reach`."""
    s, w, t = peak[0] + reach * way[0], peak[1] + reach * way[1], peak[2] + reach * way[2]
    _law(y, work, s, w, t, 1.0, out)
    fall = 2 * (top - out[3])
    return z - math.copysign(math.sqrt(abs(fall)), fall) if fall < 1e6 else -1e3


@helper
def _law(y: Any, work: Any, s: float, w: float, t: float, floor: float, out: Any) -> None:
    """mu, sigma, xi and the log-likelihood. An xi below -`floor` is raised to that."""
    s, n = _LOWEST if s < _LOWEST else _HIGHEST if s > _HIGHEST else s, y.size
    mean, spread, _ = _straighten(y, work, s)
    b = math.exp(w) * spread / LN2
    xi = s * b
    if xi < -floor:
        b, xi = -floor / s, -floor
    terms = splat(0.0, DOUBLES)
    for at in range(0, n, DOUBLES):
        term = exp(load(work, at, DOUBLES, 0.0) * (-1 / b))
        terms += select(iota(at, DOUBLES) < n, term, 0.0)
    log_rate, scale = math.log(n / total(terms)) + t, b / grown(s, 1.0)
    out[0], out[1], out[2] = scale * grown(xi, log_rate), scale * math.exp(xi * log_rate), xi
    out[3] = n * (log_rate - math.exp(t) - math.log(scale) - mean * (1 / b + s))


@helper
def _excess_skewness(s: float, y: Any, work: Any) -> float:
    _, second, third = _straighten(y, work, s)
    return third / second - _GUMBEL_SKEWNESS


@helper
def _straighten(y: Any, work: Any, s: float) -> tuple[float, float, float]:
    """Put g into `work`, and give its first three L-moments."""
    growth, slope = math.exp(s), grown(s, 1.0)
    first = second = third = splat(0.0, DOUBLES)
    for at in range(0, y.size, DOUBLES):
        value = load(y, at, DOUBLES, 0.0)
        base = (1.0 - value) + value * growth
        g = value * slope * select(base == 1.0, 1.0, log_unchecked(base) / (base - 1.0))
        store(work, at, g)
        two, three = moment_weights(convert(iota(at, DOUBLES), np.float64), y.size)
        first, second, third = first + g, second + g * two, third + g * three
    return total(first) / y.size, total(second), total(third)
