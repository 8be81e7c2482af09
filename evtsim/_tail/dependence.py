"""How much less a tail tells when its large values come in clusters.

Each exceedance gets the exponential score of its rank, centred. tau is the variance of the scores'
sum, estimated from blocks of about sqrt(n) steps of time, over what it would be with independence.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats, Series, largest
from evtsim._series import axis
from evtsim_kernels.backends import kernels

OPTIONS = ("auto", "adjust", "ignore")
NOTABLE_TAU = 1.4
LEAST_EXCESSES = 20
_SHORT_SERIES, _WIDER_K = 4000, 250


class Timed(NamedTuple):
    """Values in time order, and the number of the block of time that each falls in."""

    values: Floats
    blocks: NDArray[np.int64]

    @property
    def size(self) -> int:
        return self.values.size


def in_time_order(series: Series) -> Timed | None:
    """The series in blocks of time. None if sorting by size has lost its order."""
    found = axis.in_time_order(series)
    return None if found is None else Timed(found[0], _blocks(found[1]))


def _blocks(positions: NDArray[np.int64]) -> NDArray[np.int64]:
    """Blocks of sqrt(n) usual steps, numbered without the empty ones."""
    length = math.isqrt(positions.size - 1) + 1
    if positions[-1] - positions[0] == positions.size - 1:
        square = np.empty((length, length), np.int64)
        square[:] = np.arange(length)[:, None]  # as np.repeat does, but several times as fast
        return square.ravel()[: positions.size]
    blocks = (positions - positions[0]) // (length * max(1, int(np.median(np.diff(positions)))))
    return np.cumsum(np.diff(blocks, prepend=0) > 0)


def dependence_factor(timed: Timed, threshold: float, k: int) -> float:
    """tau for the values of one series that lie strictly above X(k + 1) = `threshold`.

    One value is not worth loading the compiler for, so this uses NumPy.
    """
    top = np.maximum(largest(timed.values, k + 1), threshold)[None]
    return _tau(timed.values[None], top, np.array([[top.size - 1]]), timed.blocks, "numpy").item()


def tau_path(timed: Timed, top: Floats, k: NDArray[np.int64]) -> Floats:
    """tau of one series at each `k`. `top` has its largest values, down to X(k + 1)."""
    return _tau(timed.values[None], top[None], k[None], timed.blocks)[0]


def tau_rows(series: Floats, top: Floats, k: Any) -> Floats:
    """tau for each row of `series`, which is in time order, at one `k` or at each row's own.

    `top` has the rows' largest values, down to X(k + 1).
    """
    k = np.broadcast_to(k, len(series))[:, None]
    return _tau(series, top, k, _blocks(np.arange(series.shape[1])))[:, 0]


def _tau(series: Floats, top: Floats, k: Any, blocks: Any, backend: str = "numba") -> Floats:
    """tau with a column for each of a row's k.

    The top k of a short series may by chance hold no long cluster, and then look both independent
    and light-tailed. So a wider tail is measured too, and counts if it is clearly dependent.
    """
    variance_ratios = kernels(backend, "blocks").variance_ratios
    n, thresholds = series.shape[1], np.take_along_axis(top, k, axis=1)
    wider = min(_WIDER_K, n // 2) if n < _SHORT_SERIES else 0
    if k.min(initial=n) >= wider:
        return np.maximum(variance_ratios(series, top, thresholds, blocks), 1.0)
    if top.shape[1] < (count := max(wider, int(k.max())) + 1):
        top = np.sort(np.partition(series, n - count, axis=1)[:, n - count :], axis=1)[:, ::-1]
    ratios = variance_ratios(series, top, np.column_stack([thresholds, top[:, wider]]), blocks)
    own, below = ratios[:, :-1], ratios[:, -1:]
    return np.maximum(own, np.where((k < wider) & (below > _chance_limit(n)), below, 1.0))


class Counting(NamedTuple):
    """What clusters do to the number of exceedances.

    They raise its variance by the factor `tau`. And since a long cluster tends to be a high one,
    they give it a `correlation` with the sum of the scores.
    """

    tau: float = 1.0
    correlation: float = 0.0


def counting_path(timed: Timed, thresholds: Floats) -> list[Counting]:
    """`Counting` above each threshold, from the same blocks as tau."""
    sizes, where = np.bincount(timed.blocks), np.flatnonzero(timed.values > thresholds.min())
    where = where[np.argsort(-timed.values[where], kind="stable")]
    negated, found = -timed.values[where], []
    scores = -np.log(negated.searchsorted(negated) + negated.searchsorted(negated, "right"))
    for m in negated.searchsorted(-thresholds).tolist():
        if not 0 < (share := m / timed.size) < 1:
            found.append(Counting())
            continue
        blocks = timed.blocks[where[:m]]
        surplus = np.bincount(blocks, minlength=sizes.size) - share * sizes
        sums = np.bincount(blocks, scores[:m] - scores[:m].mean(), sizes.size)
        spread = math.sqrt((surplus @ surplus) * (sums @ sums))
        tau = max(1.0, float(surplus @ surplus) / (m * (1 - share)))
        found.append(Counting(tau, max(0.0, float(surplus @ sums) / spread) if spread else 0.0))
    return found


def suspect(tau: float, n: int) -> bool:
    """Whether tau is notable, and more than all but about 1% of independent samples of n show."""
    return bool(tau > _chance_limit(n))


def _chance_limit(n: int) -> float:
    """From sqrt(n) blocks, tau has a standard deviation in proportion to n^(-1/4)."""
    return float(max(NOTABLE_TAU, 1 + 4 * n**-0.25))


def divisor(tau: Any, dependence: str, *, dated: bool) -> Floats:
    """What the counts are divided by: tau where the option `dependence` adjusts, and else 1."""
    notable = dependence == "auto" and dated and np.greater(tau, NOTABLE_TAU)
    return np.where(dependence == "adjust" or notable, tau, 1.0)
