"""The asymptotic bands, a box around each normalised point: Das and Ghosh (2016).

The case xi > 0 is from Das and Ghosh (2013). ``published`` follows the papers, and ``corrected``
the rederived limit. docs/bands.md has both.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._bands.result import Band
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.ranks import first_rank
from evtsim._simulation.critical import CriticalValues, find_critical_values
from evtsim._tail.excess import excess_path
from evtsim._tail.limits import (
    checked_origin_and_unit,
    limit_points,
    normalisation,
    origin_and_unit,
)


@dataclass(frozen=True, kw_only=True)
class Boxes:
    """The boxes of one sample or of a batch, in the data's units, with points on the last axis.

    `origin`, `unit` and `halfwidth` keep a last axis of length 1. A sample that cannot be
    normalised has NaN edges.
    """

    threshold: Floats
    mean_excess: Floats
    lower: Floats
    upper: Floats
    halfwidth: Floats
    origin: Floats
    unit: Floats
    rank: NDArray[np.int64]
    case: str

    def limit(self, xi: float) -> tuple[Floats, Floats]:
        """The limit line's point for each box, in the data's units, if the tail has this xi."""
        across, up = limit_points(self.rank / self.rank[-1], xi, self.case)
        return self.origin + self.unit * across, self.unit * up

    def hold_set(self, xi: float) -> NDArray[np.bool_]:
        """Whether the limit line, between its first and last point, lies in the boxes' union."""
        u, e = self.limit(xi)
        begin, end, height = u[..., -1:], u[..., :1], e[..., -1:]
        # Each box holds an interval of the line. Sweep the intervals from left to right.
        with np.errstate(divide="ignore", invalid="ignore"):
            run = (1 - xi) / np.float64(xi)
            crossings = begin + (self.lower - height) * run, begin + (self.upper - height) * run
        left = np.maximum(self.threshold - self.halfwidth, np.minimum(*crossings))
        right = np.minimum(self.threshold + self.halfwidth, np.maximum(*crossings))
        held = left <= right
        left, right = np.where(held, left, np.inf), np.where(held, right, -np.inf)
        order = np.argsort(left, axis=-1)
        left, right = np.take_along_axis(left, order, -1), np.take_along_axis(right, order, -1)
        reach = np.maximum.accumulate(np.concatenate([begin, right], axis=-1), axis=-1)
        gap = (left > reach[..., :-1]) & (reach[..., :-1] < end)
        return ~gap.any(axis=-1) & (reach[..., -1] >= end[..., 0])


def boxes(top: Floats, k: int, critical: CriticalValues) -> Boxes:
    """The boxes that `critical` gives, for at least k descending values on the last axis."""
    case, first = normalisation(critical.xi, critical.method), first_rank(k, critical.eps)
    origin, unit = (np.asarray(part)[..., None] for part in origin_and_unit(top, k, case))
    unit = np.where(unit > 0, unit, np.nan)
    rank = np.arange(first, k + 1)
    means = excess_path(top[..., :k])[0][..., first - 1 :]
    if critical.d is not None:
        rise = unit * (critical.d / math.sqrt(k))
        down, up = -rise, rise
    else:
        assert critical.d_lower is not None and critical.d_upper is not None
        weight = np.where(unit > 0, top[..., :1], np.nan) / rank
        down, up = critical.d_lower * weight, critical.d_upper * weight
        if critical.method == "corrected":  # the line lies at the point minus T's multiple
            down, up = -up, -down
    return Boxes(
        threshold=top[..., first - 1 : k],
        mean_excess=means,
        lower=means + down,
        upper=means + up,
        halfwidth=unit * (critical.c / math.sqrt(k)),
        origin=origin,
        unit=unit,
        rank=rank,
        case=case,
    )


def box_band(
    top: Floats,
    k: int,
    eps: float,
    level: float,
    method: str,
    xi: float,
    *,
    xi_estimated: bool = False,
    notes: tuple[str, ...] = (),
    **simulation: Any,
) -> Band:
    """The band of one sample. `simulation` goes to `critical_values`; the caller warns."""
    critical = find_critical_values(xi, eps=eps, level=level, method=method, **simulation)
    return band_from(top, k, critical, xi_estimated=xi_estimated, notes=notes)


def band_from(
    top: Floats,
    k: int,
    critical: CriticalValues,
    *,
    xi_estimated: bool = False,
    notes: tuple[str, ...] = (),
) -> Band:
    """The band that `critical` gives for one sample."""
    xi, method = critical.xi, critical.method
    origin, unit = checked_origin_and_unit(top, k, normalisation(xi, method))
    found = boxes(top, k, critical)
    if np.isnan(found.mean_excess[0]):
        raise InputError(
            f"The band's first point, X({found.rank[0]}), is tied with the maximum {top[0]:g}, "
            "and has no mean excess. Choose a larger eps or k."
        )
    if method == "published" and -0.5 < xi < 0:
        notes += (
            f"The published band does not hold its level for -1/2 < xi < 0 (xi = {xi:.4g}). "
            "Use the exact or the corrected band.",
        )
    if found.lower.min() < 0:
        notes += (
            "The band's lower edge falls below zero, where no mean excess lies: k is too small "
            "for this asymptotic band to say much. The exact band is positive at every k.",
        )
    return Band(
        threshold=found.threshold,
        mean_excess=found.mean_excess,
        lower=found.lower,
        upper=found.upper,
        rank=found.rank,
        x_halfwidth=float(found.halfwidth[0]),
        xi=xi,
        xi_estimated=xi_estimated,
        method=method,
        k=k,
        eps=critical.eps,
        level=critical.level,
        origin=origin,
        unit=unit,
        notes=notes + critical.notes,
    )
