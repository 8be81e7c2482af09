"""A first look at a functional, on a few hundred paths whose times crowd towards every break.

It finds the times at which a term is undefined, such as 0/0 at an end, whether the functional
converges there, and how fast each term moves. The paths are always the same ones.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.program import DIAGONAL, Holes, columns
from evtsim._functionals.trace import Functional, Trace
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.process import Process
from evtsim_kernels.reference import functional as reference
from evtsim_kernels.streams import stream_key

_PATHS = 256
_EVEN_OCTAVES = 7  # 2^7 even cells, and then times that halve their distance to a break
_OCTAVES = 40  # nearer to a break other than 0, float64 cannot tell times apart well enough
_OCTAVES_AT_ZERO = 165  # times alpha, at which the path is about 1e-50
_DEEP_SHARE = 0.2  # of the octaves, which must not matter
_NEGLIGIBLE, _RARE = 1e-3, 0.02  # a change in units of the spread, and a share of the paths
_NEAR = 1e-9
_PATHS_WITH_A_SECOND_TIME = 64
_LATE = 0.8125  # the time t at which a term is studied as a function of its second time
_MOST_CROWDED = 100  # breaks. With more, times do not crowd towards those of `path.at`

NAN_ADVICE = (
    "Look for a root, a power or a logarithm of a negative value, or for 0/0, and guard it with "
    "abs or np.where. A matrix for path.solve must be positive definite on every grid."
)


class Term(NamedTuple):
    """How a fold's first term behaves on the probes. All but `results` are by time or by cell."""

    results: Floats  # the fold's own, in ascending order
    moves: Floats  # its typical change over a cell
    sizes: Floats  # its typical size
    highest: Floats
    increments: Floats | None  # the typical size of what it is multiplied by, in Itô's sums


@dataclass(frozen=True, kw_only=True, eq=False)
class Survey:
    """`unsettled` is a break at which no grid is fine enough."""

    trace: Trace
    nearest: NDArray[np.intp]  # the number of the break that is nearest to each time
    distances: Floats  # from that break
    terms: dict[int, Term]
    holes: Holes
    unsettled: float | None
    scale_free: bool  # as for a `Program`
    constant: bool  # whether all probes gave one value


def survey(functional: Functional, process: Process, scanned: Trace, breaks: Floats) -> Survey:
    first = _survey(functional, process, scanned, breaks, _OCTAVES)
    deeper = round(_OCTAVES_AT_ZERO * process.index)
    if first.unsettled == 0 and deeper > _OCTAVES:
        return _survey(functional, process, scanned, breaks, deeper)
    return first


def probe_paths(process: Process, trace: Trace, every: int = 1, count: int = _PATHS) -> Floats:
    """The fixed paths at each `every`-th of a trace's times, by copy, time and path."""
    return _probe_paths(process, trace.times[::every].tobytes(), ops.copies(trace.graph), count)


@functools.lru_cache(maxsize=4)
def _probe_paths(process: Process, times: bytes, copies: int, count: int) -> Floats:
    walk = process.walk(np.frombuffer(times))
    return reference.paths(walk, stream_key(0, "survey"), copies, 0, count)


def typical(sizes: Any) -> Any:
    """The upper quartile over the paths, in which NaN counts as 0."""
    ordered = np.sort(np.where(np.isnan(sizes), 0, sizes), axis=-1)
    return ordered[..., 3 * (ordered.shape[-1] - 1) // 4]


def spread(values: Floats) -> float:
    """The interquartile range, or a twentieth of the median if that is more."""
    finite = np.sort(values[np.isfinite(values)])
    if not finite.size:
        return math.inf
    low, middle, high = finite[np.arange(1, 4) * finite.size // 4].tolist()
    return max(high - low, abs(middle) / 20)


def _survey(
    functional: Functional, process: Process, scanned: Trace, breaks: Floats, at_zero: int
) -> Survey:
    named, second_time = breaks, bool(ops.inner_loops(scanned.graph))
    if breaks.size > _MOST_CROWDED:
        ends = [
            end for low, high in scanned.intervals.values() if low < high for end in (low, high)
        ]
        points = [low for low, high in scanned.intervals.values() if low == high]
        breaks = np.union1d(np.setdiff1d(breaks, points), [0, 1, *ends])
    if second_time and abs(breaks - _LATE).min() > _NEAR:
        breaks = np.union1d(breaks, [_LATE])
    depths = np.where(breaks == 0, at_zero, _OCTAVES)
    gaps = np.diff(breaks, prepend=-1, append=2)
    crowding = np.maximum(0, -np.log2(np.minimum(gaps[1:], gaps[:-1])) - _EVEN_OCTAVES)
    octaves = np.minimum(depths + np.ceil(crowding), 1000)
    pieces = [np.linspace(0, 1, 2**_EVEN_OCTAVES + 1), named, breaks]
    for time, last in zip(breaks, octaves, strict=True):
        offsets = 0.5 ** np.arange(_EVEN_OCTAVES + 1, last + 1)
        pieces += [time - offsets, time + offsets]
    times = np.unique(np.clip(np.concatenate(pieces), 0, 1))
    nearest = np.searchsorted((breaks[1:] + breaks[:-1]) / 2, times)
    nearest[np.searchsorted(times, breaks)] = np.arange(breaks.size)
    distances = abs(times - breaks[nearest])
    kept = (distances == 0) | (distances > 0.5 ** (octaves[nearest] + 1))
    times, nearest, distances = times[kept], nearest[kept], distances[kept]

    trace = functional.trace(times, scanned)
    x = probe_paths(process, trace, count=_PATHS_WITH_A_SECOND_TIME if second_time else _PATHS)
    trial = _Trial(trace, x, distances)
    result = trial.result()
    if np.isnan(result).any():
        share = np.isnan(result).mean()
        raise InputError(f"On {share:.0%} of trial paths, {functional.name} is NaN. {NAN_ADVICE}")
    if np.isinf(result).mean() > 0.5:
        raise InputError(
            f"On most trial paths, {functional.name} is infinite. Look for a division by zero, "
            "an overflow, or a weight that grows too fast towards an end of its interval."
        )
    deep = (distances > 0) & (distances < 0.5 ** (octaves - _DEEP_SHARE * depths)[nearest])

    # What an Itô sum leaves out is noise, which moves the law only by its variance.
    noise = any(ops.FOLDS[trace.graph[place].name].term_count > 1 for place in trace.intervals)
    negligible = math.sqrt(_NEGLIGIBLE) if noise else _NEGLIGIBLE

    def matters(left_out: NDArray[np.bool_]) -> bool:
        without = _Trial(trace, x, distances, left_out).result()
        same = np.isclose(without, result, rtol=_NEGLIGIBLE / 20, atol=negligible * spread(result))
        return bool(same.mean() < 1 - _RARE)

    culprits = (t for i, t in enumerate(breaks.tolist()) if matters(deep & (nearest == i)))
    unsettled = next(culprits, None) if not trial.scale_free and matters(deep) else None
    return Survey(
        trace=trace,
        nearest=nearest,
        distances=distances,
        terms=trial.terms,
        holes=trial.holes,
        unsettled=unsettled,
        scale_free=trial.scale_free,
        constant=bool(np.all(result == result[0])),
    )


class _Trial(reference.InNumPy):
    """An evaluation in which each fold leaves out the breaks at which it is undefined.

    With no further times `left_out`, it also takes note of the folds' terms.
    """

    def __init__(
        self, trace: Trace, x: Floats, distances: Floats, left_out: NDArray[np.bool_] | None = None
    ) -> None:
        super().__init__(trace.graph, x, columns(trace, {}), trace.constants)
        self._trace, self._distances, self._left_out = trace, distances, left_out
        self.terms: dict[int, Term] = {}
        self.holes: dict[int, list[float]] = {}
        self.scale_free = False

    @np.errstate(all="ignore")
    def compute(self, place: int) -> Any:
        name, args, _ = self.graph[place]
        low, high = self._trace.intervals.get(place, (0, 0))
        if place in self.inner_loops:
            self._study_second_time(place)
        elif low < high:
            terms = list(map(self.process, args))
            self._leave_out(place, self._undefined(place, terms))
            value = super().compute(place)
            if self._left_out is None:
                self.terms[place] = _described(terms, value[-1] if name in ops.RUNNING else value)
            return value
        value = super().compute(place)
        if name == "matrix" and self._left_out is None:
            _refuse_asymmetry(value)
        return value

    def _undefined(self, place: int, terms: list[Floats]) -> NDArray[np.bool_]:
        """The times at or beside a break at which a term is undefined, or has a pole."""
        near, undefined = self._distances < _NEAR, np.zeros(self._distances.size, bool)
        extreme = ops.FOLDS[self.graph[place].name].extreme
        for term in terms:
            undefined[near] |= ~((term[near] if extreme else abs(term[near])) < np.inf).all(axis=1)
        undefined[_poles(terms[0], self._distances)] = True
        return undefined

    def _leave_out(self, place: int, rows: NDArray[np.bool_]) -> None:
        self.holes[place] = self._trace.times[rows & (self._distances == 0)].tolist()
        skipped = rows if self._left_out is None else rows | self._left_out
        self.columns[skipped, self.graph[place].slot] = 0

    def _study_second_time(self, place: int) -> None:
        """Find the holes of a fold over s, from its terms at one late time t."""
        name, _, slot = self.graph[place]
        fold, late = ops.FOLDS[name], int(abs(self._trace.times - _LATE).argmin())
        terms = self.terms_between(place, slice(None), late)
        terms = [np.broadcast_to(term, self.x.shape[1:]) for term in terms]
        undefined = self._undefined(place, terms)
        last = self.columns[:, slot + fold.weight_count]
        on_diagonal = last[late] == late
        self._leave_out(
            place,
            undefined & (self._trace.times < _LATE - _NEAR) & (np.arange(last.size) <= last[late]),
        )
        if on_diagonal and undefined[late]:
            self.holes[place].append(DIAGONAL)
            last -= 1
        if on_diagonal and fold.extreme:
            # Each row before the late one halves t - s. A term that settles moves less and less.
            moves = typical(abs(np.diff(terms[0][late - 32 : late], axis=0)))
            long, short = moves[:4].mean(), moves[16:20].mean()
            self.scale_free |= bool(short > long / 1.5 > 0)


def _described(terms: list[Floats], results: Floats) -> Term:
    term, *increments = terms
    return Term(
        results=np.sort(results),
        moves=typical(abs(np.diff(term, axis=0))),
        sizes=typical(abs(term)),
        highest=np.fmax.reduce(term, axis=1),
        increments=typical(abs(np.prod(increments, axis=0)))[1:] if increments else None,
    )


def _refuse_asymmetry(matrix: Floats) -> None:
    apart = abs(matrix - matrix.swapaxes(0, 1)) > 1e-6 * abs(matrix).max(axis=(0, 1))
    if (shares := apart.mean(axis=-1)).max() > 0.5:
        i, j = np.unravel_index(shares.argmax(), shares.shape)
        raise InputError(
            f"path.solve and path.eigenvalues need a symmetric matrix, but A[{i}][{j}] differs "
            f"from A[{j}][{i}]. For a general A, multiply both sides by its transpose."
        )


def _poles(term: Floats, distances: Floats) -> NDArray[np.intp]:
    """The breaks towards which a term explodes. Rounding may leave it finite at the break."""
    at = np.flatnonzero(distances == 0)
    beside = np.clip(at[:, None, None] + np.array([[-1, -11], [1, 11]]), 0, distances.size - 1)
    sizes = typical(abs(term[beside]))
    grows = (sizes[..., 0] > 1.5 * sizes[..., 1]) & (sizes[..., 1] > 0)
    return at[
        (grows & (distances[beside[..., 1]] > 0) & (distances[beside[..., 1]] < _NEAR * 4)).any(
            axis=1
        )
    ]
