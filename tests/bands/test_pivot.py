"""The pivot's pointwise quantiles and its chain, which are derived independently of each other."""

import numpy as np
import pytest
from scipy import integrate, stats

from evtsim._bands import calibration
from evtsim._bands.marginals import depth_quantiles
from evtsim._core.engine import engine
from evtsim._tables.envelope_scale import to_deviation, to_pivot
from evtsim_kernels.backends import kernels
from evtsim_kernels.pivot_plan import pivot_plan
from gpd_samples import binomial_se, gpd

SCORES = np.array([-4.5, -3, -1, 1, 3, 4.5])


def quantiles(xi, counts, scores=SCORES):
    counts = np.array(counts, dtype=float)
    deviations = to_deviation(xi, counts[:, None], depth_quantiles(xi, counts, scores))
    return to_pivot(xi, counts[:, None], deviations)


@pytest.mark.parametrize("xi", [0, 1e-10, -1e-10])
def test_means_of_exponentials_have_gamma_quantiles(xi):
    counts = np.array([1, 2, 3, 10, 100, 1999, 2000, 10**6])[:, None]
    below = stats.gamma.cdf(quantiles(xi, counts[:, 0]) * counts, counts)
    assert abs(stats.norm.ppf(below) - SCORES).max() < 1e-3


@pytest.mark.parametrize("count", [2, 3, 7, 20])
def test_means_of_uniforms_have_irwin_and_halls_quantiles(count):
    below = stats.irwinhall(count).cdf(quantiles(-1, [count])[0] * count / 2)
    assert abs(stats.norm.ppf(below) - SCORES).max() < 1e-3


@pytest.mark.parametrize("xi", [-0.4, 0.3, 0.7, 0.99])
def test_the_mean_of_two_matches_a_convolution(xi):
    law = stats.genpareto(xi, scale=1 - xi)
    for score, mean in zip(SCORES, quantiles(xi, [2])[0], strict=True):
        p = law.sf(mean)
        one_below = integrate.quad(lambda u, m=mean: law.sf(2 * m - law.isf(u)), p, 1, epsabs=1e-12)
        assert stats.norm.isf(2 * one_below[0] + p * p) == pytest.approx(score, abs=2e-3)


@pytest.mark.parametrize("xi", [-3, 0.45, 0.9])
def test_quantiles_match_simulated_means(xi):
    means = gpd(np.random.default_rng(1), xi, (40_000, 30)).mean(axis=1) * (1 - xi)
    scores = np.array([-2.0, 0, 2])
    p, below = stats.norm.cdf(scores), (means[:, None] < quantiles(xi, [30], scores)).mean(axis=0)
    assert (abs(below - p) < 4 * binomial_se(p, means.size)).all()


@pytest.mark.parametrize("xi", [-20, -2, 0.5, 0.9999])
def test_quantiles_rise_with_the_score_over_the_whole_range(xi):
    depths = depth_quantiles(xi, np.array([1, 2, 5, 300, 1e4, 1e8]), np.linspace(-5.5, 5.5, 23))
    assert (np.diff(depths, axis=1) > 0).all()


def _pointwise_misses(chain_xi, xi, paths):
    nodes = [1, 2, 50, 1024, 3000, 10**6]
    counts = calibration.visited(nodes)
    at = np.searchsorted(counts, nodes)
    lower, upper = np.zeros((counts.size, 1)), np.full((counts.size, 1), np.inf)
    lower[at, 0], upper[at, 0] = quantiles(xi, nodes, np.array([-1.5, 1.5])).T
    plan = pivot_plan(chain_xi, counts, lower, upper, at + 1)
    misses, p = kernels("numba", "pivot").excursions(plan, (1, 2), 0, paths), 2 * stats.norm.sf(1.5)
    return (misses.mean(axis=1) - p) / binomial_se(p, paths)


@pytest.mark.parametrize("xi", [-2, 0, 0.5, 0.95])
def test_the_chain_has_those_quantiles_through_its_jumps(xi):
    assert abs(_pointwise_misses(xi, xi, 20_000)).max() < 4


def test_a_chain_with_another_xi_does_not():
    assert abs(_pointwise_misses(0.1, 0, 20_000)).min() > 2


@pytest.mark.parametrize("xi", [-2.0, 0.0, 0.8])
def test_twins_agree_however_the_paths_are_split(backend, xi):
    plan = calibration.quantile_plan(xi, [1, 2, 30, 1500], np.array([0.5, 1, 2]))
    start, run = 2**32 - 50, kernels(backend, "pivot").excursions
    wanted = kernels("numpy", "pivot").excursions(plan, (3, 4), start, 103)
    parts = [run(plan, (3, 4), start, 37), run(plan, (3, 4), start + 37, 66)]
    assert parts[0].dtype == np.uint8
    assert np.array_equal(np.hstack(parts), wanted)
    assert set(wanted.flat) == {0, 1, 2, 3}


def test_many_windows_count_as_each_alone():
    plan = calibration.quantile_plan(0.1, [2, 5, 9, 40], np.array([1.0, 2]))
    windows, runner = [(0, 0), (0, 1), (0, 2), (0, 3), (1, 2), (1, 3)], engine()
    alone = [calibration.count_misses(runner, plan, [one], range(999))[0] for one in windows]
    assert np.array_equal(calibration.count_misses(runner, plan, windows, range(999)), alone)


@pytest.mark.slow
@pytest.mark.parametrize("xi", [-2, 0.3])
def test_jumps_miss_as_often_as_single_steps(xi, monkeypatch):
    def rates(seed):
        plan = calibration.quantile_plan(xi, [2000, 6000], np.array([2, 2.5, 3]))
        return calibration.count_misses(engine(seed=seed), plan, [(0, 1)], range(200_000)) / 2e5

    jumping = rates(1)
    monkeypatch.setattr(calibration, "_SINGLE_STEPS", 10**6)
    assert (abs(jumping - rates(2)) < 4 * binomial_se(jumping, 100_000)).all()
