"""Simulating how often a path of the pivot leaves its pointwise quantiles, and undoing that.

A path takes every count up to 1024, and then jumps. A jump could pass over a miss, so the bounds
there move inwards by the difference between the mean overshoots of the two walks (Siegmund, 1985).
"""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from evtsim._bands.marginals import LARGEST_SCORE, depth_quantiles
from evtsim._core.checks import normal_reach
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.errors import InputError
from evtsim._tables.envelope_scale import count_nodes, pivots, to_deviation
from evtsim_kernels.pivot_plan import PivotPlan, pivot_plan

_SINGLE_STEPS = 1024
_JUMPS_PER_E_FOLD = 128
_NORMAL_OVERSHOOT = 0.5826
_EXPONENTIAL_OVERSHOOT = 2 / 3  # the mean of 1 upwards and 1/3 downwards
_SCORE_STEP = 0.3
_STEP_COST = 6


def visited(nodes: Sequence[int]) -> Floats:
    """The counts that a path visits on its way through the ascending `nodes`."""
    anchors = [_SINGLE_STEPS, *(node for node in nodes if node > _SINGLE_STEPS)]
    counts = [np.arange(1.0, min(nodes[-1], _SINGLE_STEPS) + 1)]
    for a, b in pairwise(anchors):
        jumps = math.ceil(_JUMPS_PER_E_FOLD * math.log(b / a))
        counts.append(np.rint(np.geomspace(a, b, jumps + 1)[1:]))
    return np.concatenate(counts)


def candidate_scores(xi: float, ratio: float, levels: Sequence[float]) -> Floats:
    """Scores that surround the local score of these levels, for counts that span up to `ratio`.

    The upper end comes from the rate at which an Ornstein-Uhlenbeck process crosses a level.
    """
    s = np.arange(2.5, LARGEST_SCORE, 0.05)
    crossings = max(1 - 2 * xi, 1) * math.log(ratio) * s * np.exp(-s * s / 2) / math.sqrt(2 * np.pi)
    enough = s[2 * ndtr(-s) + crossings < (1 - max(levels)) / 2]
    if enough.size == 0:
        raise InputError(
            f"A level of {max(levels):.10g} is too near 1 for the exact band, whose pointwise "
            f"probabilities end at {ndtr(-LARGEST_SCORE):.0e}. Choose a lower level."
        )
    low, high = max(normal_reach(min(levels)) - 0.1, 0.0), enough[0]
    return np.linspace(low, high, max(4, math.ceil((high - low) / _SCORE_STEP) + 1))


def quantile_deviations(xi: float, nodes: Floats, scores: Floats) -> Floats:
    """The deviations (side, score, count node) of the quantiles at minus and plus each score."""
    depths = depth_quantiles(xi, nodes, np.concatenate([-scores, scores]))
    return to_deviation(xi, nodes, depths.T).reshape(2, len(scores), len(nodes))


def plan_for(xi: float, nodes: Sequence[int], counts: Floats, bounds: Floats) -> PivotPlan:
    """The plan that watches `bounds` (side, bound, count) from the first node on.

    Group 2 n + 1 is node n, and group 2 n the counts between it and the node before.
    """
    jump = np.diff(counts, prepend=0)
    overshoot = np.where(jump > 1, _NORMAL_OVERSHOOT * np.sqrt(jump) - _EXPONENTIAL_OVERSHOOT, 0)
    shift = overshoot * (1 - xi + xi * bounds) / counts  # the last factor is one step's deviation
    ends = np.searchsorted(counts, nodes)[:, None] + [0, 1]
    return pivot_plan(xi, counts, (bounds[0] + shift[0]).T, (bounds[1] - shift[1]).T, ends.ravel())


def quantile_plan(xi: float, nodes: Sequence[int], scores: Floats) -> PivotPlan:
    """The plan that watches the quantiles at these scores."""
    counts, known = visited(nodes), count_nodes(nodes[-1])
    deviations = quantile_deviations(xi, known, scores)
    bounds = pivots(np.full((2, 1), xi), deviations, known, counts)
    return plan_for(xi, nodes, counts, bounds)


def count_misses(
    runner: Engine,
    plan: PivotPlan,
    windows: Sequence[tuple[int, int]],
    paths: range,
    stream: str = "pivot",
) -> NDArray[np.int64]:
    """How many `paths` break each bound (column) in each window (row), a pair of node numbers."""
    pivot, key = runner.kernels("pivot"), runner.key(stream)
    begins, ends = np.transpose(windows)

    def work(start: int, count: int) -> NDArray[np.int64]:
        if runner.on_card:
            return pivot.misses(plan, key, paths.start + start, count, windows)
        groups = pivot.excursions(plan, key, paths.start + start, count)
        worst = np.empty((len(windows), count), np.uint8)
        for row, (begin, end) in enumerate(windows):
            if row and begins[row - 1] == begin and ends[row - 1] == end - 1:
                np.maximum(
                    worst[row - 1], groups[2 * end : 2 * end + 2].max(axis=0), out=worst[row]
                )
            else:
                worst[row] = groups[2 * begin + 1 : 2 * end + 2].max(axis=0)
        broken = (np.packbits(worst > bound, axis=1) for bound in range(plan.lower.shape[1]))
        return np.stack([np.bitwise_count(bits).sum(axis=1, dtype=np.int64) for bits in broken], 1)

    # Counting many windows pays a fixed price for each batch, so they get larger ones.
    cost = len(plan.above) * (1 if len(windows) > 1 else _STEP_COST)
    batches = runner.batches(work, len(paths), cost=cost, label="Simulating the envelope")
    return functools.reduce(np.add, batches)


def local_scores(
    scores: Floats, misses: NDArray[np.int64], paths: int, z: Floats
) -> tuple[Floats, Floats]:
    """The scores that give the levels with normal scores `z`, and their standard errors."""
    reached = -ndtri(np.maximum(misses, 0.5) / (2 * paths))
    rising = np.diff(reached, append=np.inf) > 0  # of equal counts, the largest score
    inverse = PchipInterpolator(reached[rising], scores[rising])
    miss = 2 * ndtr(-z)
    z_se = np.sqrt(miss * (1 - miss) / paths) * np.exp(z * z / 2) * math.sqrt(np.pi / 2)
    return np.maximum(inverse(z), z), z_se * inverse(z, 1)


@functools.lru_cache(maxsize=512)
def simulated_deviations(
    runner: Engine, xi: float, window: tuple[int, int], largest: int, level: float, paths: int
) -> Floats:
    """The deviations (side, count node up to `largest`) of the envelope for a window of counts."""
    scores, nodes = candidate_scores(xi, window[1] / window[0], [level]), sorted(set(window))
    plan = quantile_plan(xi, nodes, scores)
    misses = count_misses(runner, plan, [(0, len(nodes) - 1)], range(paths))[0]
    score, _ = local_scores(scores, misses, paths, np.array([normal_reach(level)]))
    return quantile_deviations(xi, count_nodes(largest), score)[:, 0]
