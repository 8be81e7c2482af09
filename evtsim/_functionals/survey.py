"""A first look at a functional, on a few hundred paths whose times crowd towards every break.

It finds the times at which a term is undefined, such as 0/0 at an end, whether the functional
converges there, and how fast each term moves. The paths are always the same ones.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.program import Holes, columns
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

NAN_ADVICE = (
    "Look for a root, a power or a logarithm of a negative value, or for 0/0, and guard it with "
    "abs or np.where."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Survey:
    """`values` has every operation's. `unsettled` is a break at which no grid is fine enough."""

    trace: Trace
    nearest: NDArray[np.intp]  # the number of the break that is nearest to each time
    distances: Floats  # from that break
    values: list[Any]
    holes: Holes
    unsettled: float | None


def survey(functional: Functional, process: Process, scanned: Trace, breaks: Floats) -> Survey:
    found = _survey(functional, process, scanned, breaks, _OCTAVES)
    deeper = round(_OCTAVES_AT_ZERO * process.index)
    if found.unsettled == 0 and deeper > _OCTAVES:
        return _survey(functional, process, scanned, breaks, deeper)
    return found


def probe_paths(process: Process, times: Floats, count: int = _PATHS) -> Floats:
    """The fixed paths at these times, by time and path."""
    return _probe_paths(process, times.tobytes(), count)


@functools.lru_cache(maxsize=8)
def _probe_paths(process: Process, times: bytes, count: int) -> Floats:
    return reference.paths(process.walk(np.frombuffer(times)), stream_key(0, "survey"), 0, count)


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
    depths = np.where(breaks == 0, at_zero, _OCTAVES)
    gaps = np.diff(breaks, prepend=-1, append=2)
    crowding = np.maximum(0, -np.log2(np.minimum(gaps[1:], gaps[:-1])) - _EVEN_OCTAVES)
    octaves = np.minimum(depths + np.ceil(crowding), 1000)
    pieces = [np.linspace(0, 1, 2**_EVEN_OCTAVES + 1), breaks]
    for time, last in zip(breaks, octaves, strict=True):
        offsets = 0.5 ** np.arange(_EVEN_OCTAVES + 1, last + 1)
        pieces += [time - offsets, time + offsets]
    times = np.unique(np.clip(np.concatenate(pieces), 0, 1))
    nearest = np.searchsorted((breaks[1:] + breaks[:-1]) / 2, times)
    nearest[np.searchsorted(times, breaks)] = np.arange(breaks.size)
    distances = abs(times - breaks[nearest])
    kept = (distances == 0) | (distances > 0.5 ** (octaves[nearest] + 1))
    times, nearest, distances = times[kept], nearest[kept], distances[kept]

    trace, x = functional.trace(times, scanned), probe_paths(process, times)
    values, holes = _evaluate(trace, x, distances, np.zeros(times.size, bool))
    result = values[-1]
    if np.isnan(result).any():
        share = np.isnan(result).mean()
        raise InputError(f"On {share:.0%} of trial paths, {functional.name} is NaN. {NAN_ADVICE}")
    if np.isinf(result).mean() > 0.5:
        raise InputError(
            f"On most trial paths, {functional.name} is infinite. Look for a division by zero, "
            "an overflow, or a weight that grows too fast towards an end of its interval."
        )
    deep = (distances > 0) & (distances < 0.5 ** (octaves - _DEEP_SHARE * depths)[nearest])

    def matters(left_out: NDArray[np.bool_]) -> bool:
        without = _evaluate(trace, x, distances, left_out)[0][-1]
        same = np.isclose(without, result, rtol=_NEGLIGIBLE / 20, atol=_NEGLIGIBLE * spread(result))
        return bool(same.mean() < 1 - _RARE)

    culprits = (t for i, t in enumerate(breaks.tolist()) if matters(deep & (nearest == i)))
    unsettled = next(culprits, None) if matters(deep) else None
    return Survey(
        trace=trace,
        nearest=nearest,
        distances=distances,
        values=values,
        holes=holes,
        unsettled=unsettled,
    )


def _evaluate(
    trace: Trace, x: Floats, distances: Floats, left_out: NDArray[np.bool_]
) -> tuple[list[Any], Holes]:
    """Every operation's value, with each fold leaving out the breaks at which it is undefined."""
    table, near = columns(trace, {}), np.flatnonzero(distances < _NEAR)
    values: list[Any] = []
    holes = {}
    for place, op in enumerate(trace.graph):
        args = [values[arg] for arg in op.args]
        low, high = trace.intervals.get(place, (0, 0))
        if low < high:
            extreme = ops.FOLDS[op.name].extreme
            term, skipped = np.broadcast_to(args[0], x.shape), left_out.copy()
            defined = (term[near] if extreme else abs(term[near])) < np.inf
            skipped[near] |= ~defined.all(axis=1)
            skipped[_poles(term, distances)] = True
            table[skipped, op.slot] = 0
            holes[place] = trace.times[skipped & (distances == 0)].tolist()
        values.append(reference.apply(op, args, x, table, trace.constants))
    return values, holes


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
