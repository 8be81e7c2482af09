import math

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from evtsim._core.data import as_series
from evtsim._tail.dependence import Timed, dependence_factor, in_time_order, suspect, tau_rows


def by_definition(x, k, blocks):
    above = x > np.sort(x)[-k - 1]
    if np.unique(x[above]).size < 2:
        return 1
    scores = np.log(pd.Series(x[above]).rank(ascending=False, method="first"))
    scores = scores.groupby(x[above]).transform("mean") - scores.mean()
    return max(1, (scores.groupby(blocks[above]).sum() ** 2).sum() / (scores**2).sum())


@pytest.mark.parametrize(("n", "decimals"), [(60, 0), (1000, 9), (1000, 1), (5000, 1)])
def test_a_batch_has_each_rows_tau_by_the_definition(n, decimals):
    random = np.random.default_rng(n)
    x = signal.lfilter([1], [1, -0.7], random.normal(size=(20, n))).round(decimals)
    k, blocks = random.integers(0, n // 3, 20), np.arange(n) // (math.isqrt(n - 1) + 1)
    found = tau_rows(x, -np.sort(-x)[:, : k.max() + 1], k)
    for row, own, tau in zip(x, k, found, strict=True):
        wanted, wider = by_definition(row, own, blocks), min(250, n // 2)
        if n < 4000 and own < wider and suspect(below := by_definition(row, wider, blocks), n):
            wanted = max(wanted, below)
        assert tau == pytest.approx(wanted)
        alone = dependence_factor(Timed(row, blocks), np.sort(row)[-own - 1], own)
        assert alone == pytest.approx(wanted)


def test_blocks_are_blocks_of_time():
    x = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=10_000))
    days = pd.date_range("1980", periods=x.size)
    kept = days.month < 8
    timed = in_time_order(as_series(pd.Series(x, days)[kept]))
    blocks = np.flatnonzero(kept) // (math.isqrt(kept.sum() - 1) + 1)
    tau = dependence_factor(timed, np.sort(x[kept])[-401], 400)
    assert tau == pytest.approx(by_definition(x[kept], 400, blocks))
