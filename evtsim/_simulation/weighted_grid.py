"""A grid for a statistic of weight(t) B(t), with its times placed where the weight needs them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim_kernels.bridge_plan import BridgePlan, weighted_plan

Weight = Callable[[Floats], Any]

_EDGE = 1e-14  # how near to 0 and 1, where it may be infinite, a weight is evaluated
_SURVEY_POINTS = 2**14
_EVEN_SHARE = 0.15  # of the steps, spread evenly whatever the weight
_FEWEST_STEPS, _MOST_STEPS, _STEPS_PER_UNIT = 256, 2**14, 40
_ZOOM = 256
_SLIGHTEST_POLE, _INTEGRABLE_POLE = 0.04, 0.4  # as powers of one over the distance


def plan_for(
    statistic: str, weight: Weight | None, interval: tuple[float, float], steps: int | None
) -> BridgePlan:
    """The plan of "sup", "sup_abs" or "integral_square"."""
    with np.errstate(over="ignore"):
        plan = _plan_for(statistic, weight, interval, steps)
    finite = all(np.isfinite(part).all() for part in (plan.steps, plan.openings, plan.scales))
    if not (finite and plan.scales.all()):
        raise InputError(
            f"On the interval {interval}, this weight takes the simulation beyond the range of "
            "floating-point numbers. Rescale the weight, or narrow the interval."
        )
    return plan


def _plan_for(
    statistic: str, weight: Weight | None, interval: tuple[float, float], steps: int | None
) -> BridgePlan:
    t = survey_times(interval)
    size = np.abs(evaluate(weight, t))
    if not size.any():
        raise InputError(f"The weight is zero on the whole interval {interval}.")
    _refuse_pole(statistic, weight, t, size)
    if statistic == "integral_square":
        return _integral_plan(t, size, interval, steps or _FEWEST_STEPS)
    sd = size * np.sqrt(t * (1 - t))
    sd /= sd.max()
    _refuse_unbounded("supremum", interval, sd[0] > 0.25, sd[-1] > 0.25)
    # The process turns over in logit time. Its sd says how much that matters, and steep changes
    # of the sd need steps of their own.
    effort = _running(sd / (t * (1 - t)), t) + 2 * np.append(0, np.cumsum(np.abs(np.diff(sd))))
    if steps is None:
        steps = max(_FEWEST_STEPS, math.ceil(_STEPS_PER_UNIT * effort[-1]))
        if steps > _MOST_STEPS:
            raise InputError(f"This weight varies so much that it needs steps={steps}. Pass that.")
    times = _spread(effort, t, np.linspace(0, 1, steps + 1))
    times[0], times[-1] = interval
    weights, inside = np.zeros(times.size), (times > 0) & (times < 1)
    weights[inside] = evaluate(weight, times[inside])
    if not weights.any():
        raise InputError(f"The weight is zero at all times of {steps} steps. Use more steps.")
    return weighted_plan(statistic, times, weights)


def _integral_plan(
    t: Floats, size: Floats, interval: tuple[float, float], steps: int
) -> BridgePlan:
    """A midpoint rule whose every cell has the exact mean."""
    peak = size.max()
    mean = _running((size / peak) ** 2 * t * (1 - t), t)
    near_zero, near_one = np.interp([1e-11, 1 - 1e-11], t, mean / mean[-1])
    _refuse_unbounded("integral", interval, near_zero > 1e-3, near_one < 1 - 1e-3)
    points = _spread(_running(size / peak, t), t, np.linspace(0, 1, 2 * steps + 1))
    times, masses = points[1::2], np.diff(np.interp(points[::2], t, mean))
    return weighted_plan("integral", times, peak * np.sqrt(masses / (times * (1 - times))))


def survey_times(interval: tuple[float, float]) -> Floats:
    """Times dense enough to see any reasonable weight, in the middle and at both ends."""
    low, high = interval[0] or _EDGE, min(interval[1], 1 - _EDGE)
    logits = np.linspace(math.log(low / (1 - low)), math.log(high / (1 - high)), _SURVEY_POINTS)
    both = np.concatenate([1 / (1 + np.exp(-logits)), np.linspace(low, high, _SURVEY_POINTS)])
    return np.unique(np.clip(both, low, high))


def evaluate(weight: Weight | None, t: Floats) -> Floats:
    """The weight at these times, checked."""
    if weight is None:
        return np.ones(t.size)
    try:
        with np.errstate(all="ignore"):
            given = np.asarray(weight(t.copy())).astype(np.float64, casting="same_kind")
        values = np.broadcast_to(given, t.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"weight must be a function from an array of times to an array of as many real "
            f"numbers, but: {error}"
        ) from error
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(
            f"The weight must be finite inside the interval, but at t = {t[bad[0]]:.6g} it is "
            f"{values[bad[0]]}. Narrow the interval."
        )
    return values


def _refuse_unbounded(what: str, interval: tuple[float, float], at_0: bool, at_1: bool) -> None:
    for end, unbounded in ((0, at_0), (1, at_1)):
        if unbounded and interval[end] == end:
            raise InputError(
                f"The weight grows so fast towards t = {end} that the {what} is infinite, or "
                f"beyond any grid. Choose an interval that stops short of {end}."
            )


def _refuse_pole(statistic: str, weight: Weight | None, t: Floats, size: Floats) -> None:
    """Refuse a weight whose highest inner peak goes on rising in ever narrower windows."""
    peaks = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    if not peaks.size:
        return
    at, heights = int(peaks[size[peaks].argmax()]), []
    for _ in range(3):
        t = np.linspace(t[max(at - 1, 0)], t[min(at + 1, t.size - 1)], 2 * _ZOOM)
        size = np.abs(evaluate(weight, t))
        at = int(size.argmax())
        heights.append(np.quantile(size, 0.75))  # at a jump, the height of its upper side
    order = _INTEGRABLE_POLE if statistic == "integral_square" else _SLIGHTEST_POLE
    if heights[-1] / _ZOOM**order > heights[-2]:
        raise InputError(
            f"The weight grows so fast towards t = {t[at]:.6g} that the statistic is infinite, or "
            "beyond any grid. Cap the weight, or choose an interval that leaves that time out."
        )


def _running(values: Floats, t: Floats) -> Floats:
    return np.append(0, np.cumsum(np.diff(t) * (values[1:] + values[:-1]) / 2))


def _spread(effort: Floats, t: Floats, shares: Floats) -> Floats:
    """The times at which these shares of the running effort are reached."""
    even = (t - t[0]) / (t[-1] - t[0])
    return np.interp(shares, (1 - _EVEN_SHARE) * effort / effort[-1] + _EVEN_SHARE * even, t)
