import numpy as np
import pytest
from scipy import stats

from evtsim_kernels import pool
from evtsim_kernels.quantiles import Quantiles, outside


def _track(values, probabilities, size):
    tracker, kept, stale_gap = Quantiles(np.array(probabilities)), 0, (0.0, 0.0)
    for start, count in pool.spans(values.size, size):
        (part,) = outside([values[start : start + count]], np.array([stale_gap]))
        stale_gap = tracker.gap
        tracker.add(np.sort(part), count)
        kept += part.size
    return tracker, kept


@pytest.mark.parametrize("probabilities", [[0.975], [0.001], [0.0125, 0.9875], [0.1, 0.5, 0.9999]])
@pytest.mark.parametrize("size", [77, 5000, 10**6])
def test_quantiles_are_the_order_statistics_however_the_stream_is_cut(probabilities, size):
    values = np.random.default_rng(1).standard_normal(100_000).astype(np.float32)
    exact = np.quantile(values.astype(float), probabilities, method="median_unbiased")
    assert _track(values, probabilities, size)[0].result()[0] == pytest.approx(exact, rel=1e-9)


def test_ties_do_not_disturb_the_count():
    values = np.random.default_rng(2).poisson(3, 50_000).astype(float)
    found = _track(values, [0.01, 0.5, 0.99], 1000)[0].result()[0]
    assert found.tolist() == np.quantile(values, [0.01, 0.5, 0.99]).tolist()


def test_only_the_tail_is_needed_and_the_error_is_the_asymptotic_one():
    n, p = 2_000_000, 0.975
    tracker, kept = _track(np.random.default_rng(3).standard_normal(n), [p], 10_000)
    assert kept < 0.05 * n
    sd = np.sqrt(n * p * (1 - p))
    expected = sd / n / stats.norm.pdf(stats.norm.ppf(p))
    assert tracker.result()[1][0] == pytest.approx(expected, rel=4 / np.sqrt(6 * sd))


def test_a_drifting_stream_is_an_error_and_not_a_wrong_number():
    with pytest.raises(RuntimeError, match="window"):
        _track(np.arange(100_000.0), [0.5], 1000)[0].result()


def test_default_threads_respect_slurm(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert pool.default_threads() == 1
