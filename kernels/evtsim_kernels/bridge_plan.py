"""Functionals of a Brownian bridge B, reduced to the coefficients that every back end runs.

A path carries three numbers: b = B(t); r, the standardised value of B at an anchor time; and j,
a running integral. Draw 0 of a path gives the normals r and z1, draw 1 gives z2, and draw 2 + i
drives steps 2i and 2i + 1. The path starts at

    b = start[0] r + start[1] z1             j = start[2] r + start[3] z1 + start[4] z2

and a step with normal z, by the columns of its row, does

    j += AREA b (or AREA b^2 for an integral)    b = KEEP b + PULL r + NOISE z
    u = U_B b + U_R r                            v = V_J j + V_B b + V_R r

The statistics are the suprema of u + U_SHIFT and v + V_SHIFT, and the same for -u and -v. A
supremum may open at several times: opening m precedes step ``bounds[m]``, and has a row of its own
for the value there. The shifts remove the bias of a maximum over a grid.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

KEEP, PULL, NOISE, AREA, U_B, U_R, U_SHIFT, V_J, V_B, V_R, V_SHIFT = range(11)

# A Brownian motion's supremum exceeds its maximum on a grid by -zeta(1/2) / sqrt(2 pi) step sds
# (Asmussen, Glynn and Pitman, 1995). At an end of the interval that shift is too much, by a term
# of the order of one step. The smaller one there makes the expected maximum of a random walk match
# Spitzer's expansion to that order.
SHIFT = 0.5825971579390107
END_SHIFT = 0.386

_ANCHOR = 1 / math.e


class BridgePlan(NamedTuple):
    """What to simulate. Statistic i of the kernels' output is to be multiplied by `scales[i]`.

    `statistic` is "sup_abs", "sup" (one value for a path and one for its mirror image) or
    "integral" (the final j). `scales` has one entry where v is not wanted.
    """

    statistic: str
    start: NDArray[np.float32]
    steps: NDArray[np.float32]  # an even number of rows between openings
    openings: NDArray[np.float32]
    bounds: NDArray[np.int64]  # the step at each opening, and then the number of steps
    scales: Floats

    @property
    def values_per_path(self) -> int:
        return 2 if self.statistic == "sup" else 1


def gpd_quantile(t: Any, xi: float) -> Any:
    """(t^-xi - 1) / xi, which is -ln t at xi = 0."""
    return -np.log(t) if abs(xi) < 1e-200 else np.expm1(-xi * np.log(t)) / xi


def band_times(xi: float, eps: float, steps: int) -> Floats:
    """A grid on [eps, 1] that is densest where the bands' functionals peak.

    It is about geometric, with finer steps near eps, and flattens as xi falls below zero.
    """
    power, even = min(xi, 0.0) / 2, np.linspace(0, 1, steps + 1)
    spaced = gpd_quantile(eps, power) * (1 - even * (1 + 3 * even) / 4)
    times = np.exp(-spaced) if power > -1e-9 else np.maximum(1 + power * spaced, 0) ** (-1 / power)
    times[0] = eps
    return times


def band_terms(xi: float, method: str, t: Floats) -> tuple[Floats, float, float]:
    """Rows with the coefficients of B and r in u and v, the anchor (0 for none), and the scale.

    With Z(t) = t^(-1-xi) B(t) and I its integral from 0, they are those of Das and Ghosh (2016)
    for ``published``, and of the rederived limit for ``corrected``. For xi > 1/2 both methods
    have the published c, and no d.
    """
    z = t ** (-1 - xi)
    anchored = xi < 0.5 and (method == "corrected" or xi == 0)
    rows = np.zeros((t.size, V_SHIFT + 1))
    z_anchor = _ANCHOR ** (-1 - xi) * _sd(_ANCHOR)  # Z(1/e) in units of r
    rows[:, U_B], scale = z, abs(xi)
    if anchored:
        unit = gpd_quantile(_ANCHOR, xi)
        rows[:, U_R], scale = -gpd_quantile(t, xi) * z_anchor / unit, 1 / unit
        if method == "corrected":
            rows[:, V_B], rows[:, V_R] = -z, -(t**-xi) / (1 - xi) * z_anchor / unit
        else:
            rows[:, V_R] = z_anchor
    rows[:, U_SHIFT], rows[:, V_SHIFT] = z, -rows[:, V_B]
    return rows, _ANCHOR if anchored else 0.0, scale


def band_plan(xi: float, method: str, t: Floats, opens: Sequence[int] = (0,)) -> BridgePlan:
    """The suprema behind c (u) and d (v), over [t[i], 1] for each i in `opens`."""
    rows, anchor, scale = band_terms(xi, method, t)
    rows[:, :AREA] = _path_rows(t, anchor)[:, :AREA]
    integral_start = (0.0, 0.0, 0.0)
    if xi < 0.5:
        left, right = _area_weights(t, xi)
        rows[1:, AREA] = left + right[:-1]  # j lacks the newest b's share, which V_B makes up
        rows[:, V_J] = 1 / t
        rows[:, V_B] += right / t
        integral_start = _integral_start(t[0], xi, anchor, rows[0])
    statistic = "sup_abs" if anchor and method == "corrected" else "sup"
    return _plan(statistic, t, rows, opens, [scale] * (2 if xi < 0.5 else 1), integral_start)


def weighted_plan(statistic: str, times: Floats, weights: Floats) -> BridgePlan:
    """The "sup" or "sup_abs" of weights B over `times`, or the "integral", sum((weights B)^2)."""
    scale = np.max(np.abs(weights) * np.sqrt(times * (1 - times)))
    if statistic == "integral":  # one more step adds the last point's share
        times = np.append(times, times[-1])
    rows = _path_rows(times, 0.0)
    if statistic == "integral":
        rows[1:, AREA] = (weights / scale) ** 2
        return _plan(statistic, times, rows, (0,), [scale**2])
    rows[:, U_B], rows[:, U_SHIFT] = weights / scale, np.abs(weights) / scale
    return _plan(statistic, times, rows, (0,), [scale])


def _sd(t: float) -> float:
    return math.sqrt(t * (1 - t))


def _path_rows(times: Floats, anchor: float) -> Floats:
    """Rows that draw B at each time, given its value at the time before and at the anchor."""
    before = np.append(0.0, times[:-1])
    passed = (before < anchor) & (anchor < times)
    left = np.where(passed, anchor, before)
    right = np.where(times <= anchor, anchor, 1.0)
    share = np.divide(times - left, right - left, out=np.ones_like(times), where=right > left)
    rows = np.zeros((times.size, V_SHIFT + 1))
    rows[:, KEEP] = np.where(passed, 0.0, 1 - share)
    rows[:, PULL] = np.where(passed, 1 - share, share * (times <= anchor)) * _sd(anchor)
    rows[:, NOISE] = np.sqrt(share * (right - times))
    return rows


def _area_weights(times: Floats, xi: float) -> tuple[Floats, Floats]:
    """The weights of B at a step's two ends in the step's part of I, with B taken as linear.

    The right-hand weights are indexed by time, so the first is zero.
    """
    nodes = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])  # Gauss-Legendre on [0, 1]
    widths = np.diff(times)[:, None]
    mass = (times[:-1, None] + widths * nodes) ** (-1 - xi) * widths * np.array([5, 8, 5]) / 18
    return (mass * (1 - nodes)).sum(axis=1), np.append(0.0, (mass * nodes).sum(axis=1))


def _integral_start(
    eps: float, xi: float, anchor: float, row: Floats
) -> tuple[float, float, float]:
    """I(eps) in terms of r, z1 and z2: exact, since a grid near 0 fails as xi nears 1/2."""

    def moment(t: float) -> float:
        return t ** (1 - xi) / (1 - xi)

    def covariance_with_b(t: float) -> float:
        if t >= eps:
            return moment(eps) * (1 - t)
        return moment(t) - t * (moment(eps) - gpd_quantile(t, xi) + gpd_quantile(eps, xi))

    variance = 2 * eps ** (1 - 2 * xi) / ((1 - xi) * (1 - 2 * xi)) - moment(eps) ** 2
    on_r = covariance_with_b(anchor) / _sd(anchor) if anchor else 0.0
    on_z1 = (covariance_with_b(eps) - row[PULL] * on_r) / row[NOISE] if row[NOISE] else 0.0
    return on_r, on_z1, math.sqrt(max(variance - on_r**2 - on_z1**2, 0.0))


def _plan(
    statistic: str,
    times: Floats,
    rows: Floats,
    opens: Sequence[int],
    scales: Sequence[float],
    integral_start: tuple[float, float, float] = (0.0, 0.0, 0.0),
) -> BridgePlan:
    """Finish `rows`, whose shift columns hold the size of each functional's coefficient of dB."""
    shifts, step_sds = [U_SHIFT, V_SHIFT], np.sqrt(np.diff(times))
    openings, steps = rows[list(opens)], rows[1:].copy()
    openings[:, shifts] *= END_SHIFT * step_sds[list(opens), None]
    inner = SHIFT * (step_sds[:-1] + step_sds[1:]) / 2
    steps[:, shifts] *= np.append(inner, END_SHIFT * step_sds[-1])[:, None]
    if len(steps) % 2:  # a step that stands still fills the last draw
        steps = np.vstack([steps, steps[-1]])
        steps[-1, [KEEP, PULL, NOISE, AREA]] = 1, 0, 0, 0
    return BridgePlan(
        statistic=statistic,
        start=np.array([rows[0, PULL], rows[0, NOISE], *integral_start], dtype=np.float32),
        steps=steps.astype(np.float32),
        openings=openings.astype(np.float32),
        bounds=np.array([*opens, len(steps)], dtype=np.int64),
        scales=np.array(scales, dtype=np.float64),
    )
