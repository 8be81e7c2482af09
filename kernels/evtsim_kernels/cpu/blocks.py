"""The variance of the exceedances' rank scores, summed over blocks of time, for each series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu.jit import compiled_if_worthwhile, helper, kernel

_Floats = NDArray[np.float64]


def variance_ratios(series: _Floats, top: _Floats, thresholds: _Floats, blocks: Any) -> _Floats:
    """For each row and each of its `thresholds`: the blocks' sum of squares over the values' own.

    The values strictly above a threshold score -ln(rank), averaged over ties and centred. `top`
    must hold them all, in descending order. `blocks` numbers each column's block, from 0 upwards.
    The ratio is 1 where fewer than two distinct values lie above the threshold.
    """
    out, width = np.ones(thresholds.shape), top.shape[1]
    series, top, thresholds = (np.require(a, float, ["C", "W"]) for a in (series, top, thresholds))
    blocks = np.require(blocks, np.int64, ["C", "W"])
    (times, ranks), (values, scores) = np.empty((2, width + 1), np.int64), np.empty((2, width + 1))
    logs = np.log(np.arange(1.0, width + 1))
    sums = np.empty(blocks[-1] + 1)
    measure = compiled_if_worthwhile(_variance_ratios, series.size + width * thresholds.size)
    measure(series, top, thresholds, blocks, logs, times, ranks, values, scores, sums, out)
    return out


@helper
def _tied_scores(top: Any, count: int, logs: Any, scores: Any) -> None:
    """The score of each of the first `count` of `top`."""
    first = 0
    while first < count:
        last, mean = first + 1, logs[first]
        while last < count and top[last] == top[first]:
            last, mean = last + 1, mean + logs[last]
        if last > first + 1:
            mean /= last - first
        while first < last:
            scores[first] = -mean
            first += 1


@kernel
def _variance_ratios(
    series: Any,
    tops: Any,
    thresholds: Any,
    blocks: Any,
    logs: Any,
    times: Any,
    ranks: Any,
    values: Any,
    scores: Any,
    sums: Any,
    out: Any,
) -> None:
    for row in range(series.shape[0]):
        top, lowest, count = tops[row], np.inf, 0
        for threshold in thresholds[row]:
            lowest = threshold if threshold < lowest else lowest
        for time in range(series.shape[1]):
            at = np.uint64(count)
            times[at], values[at], ranks[at] = blocks[time], series[row, time], 0
            count += (series[row, time] > lowest) & (count < top.size)
        # All values are searched for together, so that no comparison waits for another.
        span = count
        while span > 1:
            half = span // 2
            for i in range(count):
                ranks[i] += half * (top[np.uint64(ranks[i] + half)] >= values[i])
            span -= half
        _tied_scores(top, count, logs, scores)
        for column in range(thresholds.shape[1]):
            threshold, m, mean = thresholds[row, column], 0, 0.0
            while m < count and top[m] > threshold:
                m, mean = m + 1, mean + scores[m]
            if m == 0 or top[0] == top[m - 1]:
                continue
            mean, alone, together = mean / m, 0.0, 0.0
            for block in range(sums.size):
                sums[block] = 0.0
            for i in range(count):
                score = (scores[np.uint64(ranks[i])] - mean) * (ranks[i] < m)
                sums[np.uint64(times[i])] += score
                alone += score * score
            for block in range(sums.size):
                together += sums[block] * sums[block]
            out[row, column] = together / alone
