"""Whether bands hold the true mean excess function, for a coverage study, which keeps no band.

Rows of `top` descend. A row of `truth` has the true mean excess at the band's points, which are
the last ranks of `top`. A row of the result begins with: whether the truth falls below the band
somewhere, whether it rises above, and the band's width at its first point over the truth there.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.elementary import exp, expm1
from evtsim_kernels.cpu.jit import helper, inline, kernel
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    fma,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
    total,
)

Floats = NDArray[np.float64]


def exact_verdicts(
    top: Floats, k: int, truth: Floats, xi: Floats, nodes: Floats, deviations: Floats, tau: Floats
) -> Floats:
    """The exact band on the first k columns of `top`, for each row's own envelope.

    The envelope is given as for `evtsim._tables.envelope_scale.pivots`: by `xi` (side, row), and by
    `deviations` (side, row, node) at the count `nodes`. A row's counts are divided by its `tau`.
    """
    out, xi = np.empty((len(top), 3)), np.where(np.abs(xi) > 1e-100, xi, 1e-100)
    top, truth, xi, deviations, tau = map(_plain, (top, truth, xi, deviations, tau))
    axis, work = np.array([nodes, np.log(nodes)]), np.empty((4, k))
    _exact(top, truth, xi, axis, deviations, tau, _counts(k), work, out)
    return out


@functools.lru_cache(maxsize=2)
def _counts(k: int) -> Floats:
    """The counts from 0 to k - 1, their logarithms, and their inverse square roots."""
    counts = np.arange(float(k))
    return np.array([counts, np.log(counts.clip(1)), counts.clip(1) ** -0.5])


def box_verdicts(
    top: Floats, truth: Floats, sizes: Floats, by_rank: bool, limit: Floats, xi: float
) -> Floats:
    """A box band, and then whether its boxes hold their own points of the limit line, and the line.

    A row of `sizes` has the plot's origin and unit, the boxes' half-width, and what is added to the
    mean excess for the two edges. With `by_rank` those two are divided by the rank first. `limit`
    has the normalised line's points as two rows, for the true `xi`. The first point must lie below
    the maximum.
    """
    out, work = np.empty((len(top), 5)), np.empty((2, truth.shape[1]))
    with np.errstate(divide="ignore"):
        run = (1 - xi) / np.float64(xi)
    _boxes(_plain(top), _plain(truth), _plain(sizes), _plain(limit), by_rank, run, work, out)
    return out


def interpolate(values: Floats, nodes: tuple[Floats, Floats, Floats], points: Floats) -> Floats:
    """Cubic interpolation along the first three axes of `values`, which keeps its fourth.

    `points` has their three coordinates on its first axis.
    """
    out = np.zeros((points[0].size, values.shape[3]))
    _interpolate(values, nodes, points.reshape(3, -1), np.empty((3, 4)), out)
    return out.reshape(*points.shape[1:], -1)


def _plain(array: Floats) -> Floats:
    """`array` in the one layout that the kernels are compiled for."""
    return np.require(array, np.float64, ["C", "W"])


@inline
def _ordered(a: float, b: float) -> tuple[float, float]:
    return (a, b) if a < b else (b, a)


@helper
def _stencil(nodes: Any, x: float, weights: Any) -> tuple[int, int]:
    """The first of up to four nodes around x, and their number. Fills in Lagrange's weights."""
    size, first = 4 if nodes.size > 4 else nodes.size, 0
    while first < nodes.size - size and nodes[first + 2] <= x:
        first += 1
    for own in range(size):
        above = below = 1.0
        for other in range(size):
            if other != own:
                above *= x - nodes[first + other]
                below *= nodes[first + own] - nodes[first + other]
        weights[own] = above / below
    return first, size


@kernel
def _interpolate(values: Any, nodes: Any, points: Any, weights: Any, out: Any) -> None:
    for point in range(len(out)):
        a, across = _stencil(nodes[0], points[0, point], weights[0])
        b, along = _stencil(nodes[1], points[1, point], weights[1])
        c, deep = _stencil(nodes[2], points[2, point], weights[2])
        for i in range(across):
            for j in range(along if weights[0, i] else 0):
                for m in range(deep):
                    weight = weights[0, i] * weights[1, j] * weights[2, m]
                    for at in range(out.shape[1]):
                        out[point, at] += weight * values[a + i, b + j, c + m, at]


@helper
def _edge(xi: float, axis: Any, values: Any, tau: float, counts: Any, least: int, out: Any) -> None:
    """One edge of the envelope, at each count from `least` on: cubics in ln(count / tau).

    `axis` has the nodes and their logarithms, and `counts` is from `_counts`.
    """
    shift, root, count, last = math.log(tau), math.sqrt(tau), least, axis.shape[1] - 4
    nodes, logs, scales = axis[1], counts[1], counts[2]
    for first in range(last + 1):
        stop = out.size if first == last else math.ceil(axis[0, first + 2] * tau)
        if stop <= count or count >= out.size:
            continue
        a, b, c, d = nodes[first], nodes[first + 1], nodes[first + 2], nodes[first + 3]
        level, slope = values[first], (values[first + 1] - values[first]) / (b - a)
        second = (values[first + 2] - values[first + 1]) / (c - b)
        third = (values[first + 3] - values[first + 2]) / (d - c)
        bend = (second - slope) / (c - a)
        twist = ((third - second) / (d - b) - bend) / (d - a)
        for at in range(count, stop if stop < out.size else out.size, DOUBLES):
            x = maximum(load(logs, at, DOUBLES, 0.0) - shift, 0.0)  # the next piece overwrites
            store(out, at, fma(x - a, fma(x - b, fma(x - c, twist, bend), slope), level))
        count = stop
    depth, unit = -math.log1p(-xi), (1 - xi) / xi * (1 + 1e-14)
    for at in range(least, out.size, DOUBLES):
        scale = minimum(load(scales, at, DOUBLES, 0.0) * root, 1.0)
        store(out, at, exp(load(out, at, DOUBLES, 0.0) * scale) * depth)
    for at in range(least, out.size, DOUBLES):
        store(out, at, expm1(load(out, at, DOUBLES, 0.0)) * unit)


@kernel
def _exact(
    top: Any,
    truth: Any,
    xi: Any,
    axis: Any,
    deviations: Any,
    tau: Any,
    counts: Any,
    work: Any,
    out: Any,
) -> None:
    lows, highs, sums, tied_counts, k = work[0], work[1], work[2], work[3], work.shape[1]
    ranks, skipped = counts[0], k - truth.shape[1]
    for row in range(len(top)):
        values, means, least = top[row], truth[row], skipped
        while least > 1 and values[least - 1] == values[least]:
            least -= 1
        for side in range(2):
            _edge(xi[side, row], axis, deviations[side, row], tau[row], counts, least, work[side])
        excesses, tied, above = 0.0, False, ranks
        for at in range(k - 1):
            spacing = values[at] - values[at + 1]
            excesses += ranks[at + 1] * spacing
            sums[at + 1] = excesses
            tied |= spacing <= 0.0
        if tied:  # a point then reads the envelope at the count strictly above it
            above, count = tied_counts, 0
            for at in range(1, k):
                count = at if values[at - 1] > values[at] else count
                above[at], lows[at], highs[at] = count, lows[count], highs[count]
        low = high = splat(0.0, DOUBLES)
        for at in range(skipped, k, DOUBLES):
            expected = load(above, at, DOUBLES, 0.0) * load(means, at - skipped, DOUBLES, 0.0)
            found = load(sums, at, DOUBLES, 0.0)
            low = select(found > load(highs, at, DOUBLES, 0.0) * expected, 1.0, low)
            high = select(found < load(lows, at, DOUBLES, 0.0) * expected, 1.0, high)
        first = skipped
        while first < k - 1 and above[first] == 0:
            first += 1
        rho = sums[first] / (above[first] * means[first - skipped])
        out[row, 0], out[row, 1] = total(low) > 0, total(high) > 0
        out[row, 2] = rho / lows[first] - rho / highs[first]


@kernel
def _boxes(
    top: Any, truth: Any, sizes: Any, limit: Any, by_rank: bool, run: float, work: Any, out: Any
) -> None:
    points = truth.shape[1]
    skipped = top.shape[1] - points
    for row in range(len(top)):
        values, origin, unit, half = top[row], sizes[row, 0], sizes[row, 1], sizes[row, 2]
        begin, end = origin + unit * limit[0, -1], origin + unit * limit[0, 0]
        height = unit * limit[1, -1]
        above, excesses, low, high, matched = 0, 0.0, False, False, True
        for at in range(1, values.size):
            u = values[np.uint64(at)]
            spacing = values[np.uint64(at - 1)] - u
            excesses += at * spacing
            above = at if spacing > 0.0 else above
            if at < skipped:
                continue
            point, mean, weight = np.uint64(at - skipped), excesses / above, 1.0
            if by_rank:
                weight = 1 / (at + 1)
            lower, upper = mean + sizes[row, 3] * weight, mean + sizes[row, 4] * weight
            low |= truth[row, point] < lower
            high |= truth[row, point] > upper
            if at == skipped:
                out[row, 2] = (upper - lower) / truth[row, 0]
            across, up = origin + unit * limit[0, point], unit * limit[1, point]
            matched &= (abs(across - u) <= half) & (lower <= up) & (up <= upper)
            # The stretch of the line that lies in this box.
            left, right = _ordered(begin + (lower - height) * run, begin + (upper - height) * run)
            work[0, point], work[1, point] = (
                _ordered(left, u - half)[1],
                _ordered(right, u + half)[0],
            )
        # The stretches are nearly in order, so a few sweeps join all that can be joined.
        reach, before = begin, -np.inf
        while before < reach < end:
            before = reach
            for box in range(points - 1, -1, -1):
                if work[0, box] <= reach < work[1, box]:
                    reach = work[1, box]
        out[row, 0], out[row, 1], out[row, 3], out[row, 4] = low, high, matched, reach >= end
