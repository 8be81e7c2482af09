"""Grids for shifts and gaps. They repeat with a period that divides every shift.

So t + w is on the grid whenever t is, on the coarser grids too, and no path is ever interpolated.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.symbols import SAME_TIME
from evtsim._functionals.trace import Trace

_LEAST_PERIOD = 2.0**-14


def shifts_of(trace: Trace) -> list[float]:
    """The lengths of the shifts and the gaps, in ascending order."""
    return sorted({abs(offset) for offset in trace.offsets.values()} - {0})


def period_of(shifts: list[float]) -> float:
    """The longest time of which every shift is a whole multiple."""
    ratios = [Fraction(w / shifts[0]).limit_denominator(round(1 / _LEAST_PERIOD)) for w in shifts]
    period = shifts[0] / math.lcm(*(ratio.denominator for ratio in ratios))
    if period < _LEAST_PERIOD or not all(is_multiple(w, period) for w in shifts):
        listed = ", ".join(f"{w:.12g}" for w in shifts)
        raise InputError(
            f"The grid must repeat with every shift and gap ({listed}), so they must be whole "
            f"multiples of one time of at least {_LEAST_PERIOD:.1g}. Round them, for instance to "
            "two decimals."
        )
    return period


def is_multiple(time: float, unit: float) -> bool:
    return abs(time - round(time / unit) * unit) < SAME_TIME


def repeated(held: Floats, period: float, fill: Callable[[Floats], Floats]) -> Floats:
    """A grid with this period that has the times `held`, among which are 0 and 1.

    `fill` gets the places of those times within a period, from 0 to `period`. It gives the grid of
    one period, without its end.
    """
    phases = np.sort(np.append(held % period, [0, period]))
    phases = phases[np.diff(phases, prepend=-1) > 2 * SAME_TIME]
    phases[-1] = period
    starts = period * np.arange(math.ceil(1 / period) + 1)
    times = np.add.outer(starts, fill(phases)).ravel()
    after = np.searchsorted(times, held).clip(1, times.size - 1)
    times[after - (held - times[after - 1] < times[after] - held)] = held  # undo the rounding
    return times[times <= 1]


def folded(mesh: Floats, effort: Floats, phases: Floats) -> tuple[Floats, Floats]:
    """A mesh of one period, with the most steps that any period wants in each of its pieces."""
    period = phases[-1]
    own = np.union1d(phases, mesh % period)
    densities, most = effort / np.diff(mesh), np.zeros(own.size - 1)
    for start in period * np.arange(math.ceil(1 / period)):
        middles = start + (own[1:] + own[:-1]) / 2
        pieces = np.searchsorted(mesh, middles).clip(1, densities.size) - 1
        most = np.maximum(most, densities[pieces] * (middles < 1))
    return own, np.maximum(most, 1) * np.diff(own)
