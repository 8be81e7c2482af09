"""The times that a grid must hold: the ends of intervals, and a weight's jumps and poles."""

import numpy as np

from evtsim._core.data import Floats
from evtsim._functionals.trace import Functional, Trace

SAME_TIME = 1e-12
_SCAN = np.linspace(0, 1, 2049)
_ABRUPT = 6  # times the change in nearby cells
_NEARBY = 8  # cells away, to get clear of a pole's own slopes
_MOST_SPOTS = 64  # a weight with more is rough, and is left to the even grid


def scan(functional: Functional) -> Trace:
    """A first trace, on a dense even grid."""
    return functional.trace(_SCAN)


def interval_ends(trace: Trace) -> Floats:
    """The ends of every supremum's and integral's interval, with 0 and 1, in ascending order."""
    return np.union1d([0.0, 1.0], list(trace.intervals.values()))


def find_breaks(functional: Functional, scanned: Trace) -> Floats:
    """The ends of intervals, and the times at which a function of time changes abruptly."""
    times = interval_ends(scanned)
    spots = [(slot, cell) for slot, row in enumerate(scanned.columns.T) for cell in _abrupt(row)]
    for slot, cell in spots if len(spots) <= _MOST_SPOTS else ():
        time = _zoom(functional, scanned, slot, cell)
        if abs(times - time).min() > SAME_TIME:
            times = np.union1d(times, [time])
    return times


@np.errstate(invalid="ignore", over="ignore")
def _changes(values: Floats) -> Floats:
    """The size of each step, which is infinite where the values stop being finite."""
    finite = np.isfinite(values)
    steps = np.where(finite[1:] & finite[:-1], abs(np.diff(values)), 0)
    return np.where(finite[1:] != finite[:-1], np.inf, steps)


def _abrupt(values: Floats) -> list[int]:
    """The cells of the scan, away from 0 and 1, in which a function of time jumps or explodes."""
    changes = _changes(values)
    inner = np.arange(_NEARBY, changes.size - _NEARBY)
    own, nearby = changes[inner], np.maximum(changes[inner - _NEARBY], changes[inner + _NEARBY])
    peak = (own > changes[inner - 1]) & (own >= changes[inner + 1])
    rounding = own < 1e-6 * np.minimum(abs(values[inner]), abs(values[inner + 1]))
    return inner[peak & (own / _ABRUPT > nearby) & ~rounding].tolist()


def _zoom(functional: Functional, scanned: Trace, slot: int, cell: int) -> float:
    """The time of the abrupt change near a cell, as the round number that it is likely to be."""
    times = _SCAN
    for _ in range(5):
        ends = times[max(cell - 1, 0)], times[min(cell + 2, times.size - 1)]
        times = np.unique(np.linspace(*ends, _SCAN.size))
        cell = int(_changes(functional.trace(times, scanned).columns[:, slot]).argmax())
    time = float(times[cell])
    return round(time, 12) if abs(round(time, 12) - time) < 1e-15 else time
