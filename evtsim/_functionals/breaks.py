"""The times that a grid must hold: the ends of intervals, and a weight's jumps and poles."""

import numbers
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._functionals.symbols import SAME_TIME
from evtsim._functionals.trace import Functional, Trace

_SCAN = np.linspace(0, 1, 2049)
_ABRUPT = 6  # times the change in nearby cells
_NEARBY = 8  # cells away, to get clear of a pole's own slopes
_FINE_SCAN = np.linspace(0, 1, 2**15 + 1)
_AROUND = np.append(0, np.outer([-1, 1], 0.5 ** np.arange(16, 36)))
_SURROUNDINGS = np.array([-12, -10, 11, 13])  # in cells: nearer jumps can hide each other
_PEAK_LEVELS = (1e-6, 1e-3, 0.03, 0.2, 0.6, 0.95)  # of a smooth peak's height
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
        times = _with(times, [_zoom(functional, scanned, slot, _SCAN[cell - 1], _SCAN[cell + 2])])
    features = list(_narrow(functional, scanned, times)) if scanned.columns.size else []
    for slot, cells in features if len(features) <= _MOST_SPOTS else ():
        edges = np.array([_zoom(functional, scanned, slot, *cell) for cell in cells])
        if abs(edges[:, None] - times).min(axis=1).max() > SAME_TIME:
            # The steps beside a window must be as short as those in it.
            width = np.ptp(edges) if np.ptp(edges) > SAME_TIME else abs(times - edges[0]).min()
            beside = np.clip([edges.min() - width, edges.max() + width], 0, 1)
            times = _with(times, [*edges.tolist(), *beside.tolist()])
    # What happens at a break is also seen from where a shift or a gap looks at it.
    looking = [time - offset for offset in set(scanned.offsets.values()) for time in times.tolist()]
    return _with(times, [time for time in sorted(looking) if 0 < time < 1])


def _with(times: Floats, more: list[float]) -> Floats:
    for time in more:
        if abs(times - time).min() > SAME_TIME:
            times = np.union1d(times, [time])
    return times


def _narrow(
    functional: Functional, scanned: Trace, known: Floats
) -> Iterator[tuple[int, list[Floats]]]:
    """Each window or peak that the scan may miss: its column, and short spans around its edges.

    No scan is fine enough for every window, so this one also looks around each known break,
    and each number that the function names.
    """
    near = np.add.outer([*known, *_named_numbers(functional)], _AROUND).ravel()
    times = np.union1d(_FINE_SCAN, near[(near > 0) & (near < 1)])
    fine, cells = functional.trace(times, scanned), (times / _SCAN[1]).astype(int)
    for slot, (values, coarse) in enumerate(zip(fine.columns.T, scanned.columns.T, strict=True)):
        excess = _excess(values, coarse, cells)
        changes = np.flatnonzero(np.diff(excess > 0, prepend=False, append=False))
        for first, after in changes.clip(1, times.size - 1).reshape(-1, 2)[: _MOST_SPOTS + 1]:
            stretch = slice(first - 1, after + 1)  # with a time outside it at each end
            if places := _edges(times[stretch], values[stretch], excess[stretch], known):
                yield slot, [times[stretch][i - 1 : i + 1] for i in places]


def _edges(times: Floats, values: Floats, excess: Floats, known: Floats) -> list[int]:
    """The places in a stretch of unexpected values that the grid should hold."""
    peak, last = int(excess.argmax()), times.size - 1
    if not np.inf > excess[peak] > abs(values[peak]) / 4:
        return []
    steps = _changes(values)
    if jumps := [i for i in (1, last) if excess[peak] < steps[i - 1] < np.inf]:
        return jumps
    # A pole is a known break already, and the survey finds a wider peak.
    is_pole = abs(known - times[peak]).min() < 1e-9
    is_peak = min(abs(values[peak] - values[[0, last]])) > excess[peak] / 2
    if is_pole or not is_peak or np.ptp(times[excess >= excess[peak] / 2]) > 2 * _SCAN[1]:
        return []
    above = [np.flatnonzero(excess[1:last] >= share * excess[peak]) + 1 for share in _PEAK_LEVELS]
    return [i for places in above for i in (places[0], places[-1] + 1)]


def _named_numbers(functional: Functional) -> list[float]:
    """The numbers between 0 and 1 among the parameters, and in the function's own text."""
    written = getattr(getattr(functional.function, "__code__", None), "co_consts", ())
    given = (*functional.params.values(), *written)
    return [float(x) for x in given if isinstance(x, numbers.Real) and 0 < float(x) < 1]


@np.errstate(invalid="ignore", over="ignore")
def _excess(values: Floats, coarse: Floats, cells: NDArray[np.intp]) -> Floats:
    """How far each value lies beyond what the `coarse` values around its cell make plausible."""
    own = np.arange(coarse.size)
    places = own + _SURROUNDINGS[:, None]
    beyond = (places < 0) | (places >= coarse.size)  # near an end, the other side stands in
    around = coarse[np.where(beyond, places[::-1], places)]
    low, high = around.min(axis=0), around.max(axis=0)
    slopes = abs(around[0] - around[1]) + abs(around[2] - around[3])
    margin = (
        _ABRUPT * slopes + abs(coarse[np.isfinite(coarse)]).max(initial=0) / 20 + (high - low) / 20
    )
    return np.fmax(np.maximum(values - (high + margin)[cells], (low - margin)[cells] - values), 0)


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


def _zoom(functional: Functional, scanned: Trace, slot: int, low: float, high: float) -> float:
    """The time of the abrupt change in an interval, as the round number that it is likely to be."""
    for _ in range(5):
        times = np.unique(np.linspace(low, high, _SCAN.size))
        cell = int(_changes(functional.trace(times, scanned).columns[:, slot]).argmax())
        low, high = times[max(cell - 1, 0)], times[min(cell + 2, times.size - 1)]
    time = float(times[cell])
    return round(time, 12) if abs(round(time, 12) - time) < 1e-15 else time
