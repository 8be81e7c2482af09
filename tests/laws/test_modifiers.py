"""Processes, contamination, censoring and GARCH, against their definitions."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import evtsim
from evtsim._laws.spec import resolve_law
from evtsim_kernels.cpu import recursions

PARETO = {"name": "pareto", "alpha": 2}


def _series(settings, count, n):
    law = resolve_law(settings)
    return law.samples(law.stream(4, n), 0, count, n, 1, timed=True)


def _has_chance(events, p):
    return abs(np.mean(events) - p) < 4 * math.sqrt(p * (1 - p) / np.size(events))


def test_normal_scores_are_scipys():
    p = np.concatenate([np.geomspace(2.0**-54, 0.5, 999), 1 - np.geomspace(2.0**-53, 0.49, 999)])
    np.testing.assert_allclose(recursions.normal_scores(p), -special.ndtri(p), 1e-14, 1e-15)


@pytest.mark.parametrize("a", [0, 0.3, 0.8])
def test_max_ar_has_the_extremal_index_one_less_a(a):
    """The largest of n is below u with probability F(u)^(1 + (n - 1)(1 - a)), exactly."""
    law, n = resolve_law(PARETO | {"max_ar": a}), 50
    largest = law.top(law.stream(0, n), 0, 4000, n, 1)[:, 0]
    assert stats.kstest((1 - largest**-2.0) ** (1 + (n - 1) * (1 - a)), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("process", [{}, {"ar": 0.5}])
@pytest.mark.parametrize(
    "way", [{"factor": 5}, {"law": {"name": "gpd", "xi": 0.5, "mu": 5, "sigma": 2.5}}]
)
def test_contamination_is_a_mixture_and_leaves_the_true_values(way, process):
    settings = PARETO | process | {"contamination": {"share": 0.1, **way}}
    x = _series(settings, 4000, 3).series[:, 1]
    assert stats.kstest(0.9 * x**-2.0 + 0.1 * np.minimum(25 / x**2, 1), "uniform").pvalue > 1e-3
    assert resolve_law(settings).true_quantile(0.01) == pytest.approx(10)


def test_the_count_of_outliers_is_binomial():
    law = {"name": "uniform", "contamination": {"share": 0.3, "law": PARETO}}
    counts = (_series(law, 3000, 400).series > 1).sum(axis=1)
    assert counts.mean() == pytest.approx(120, abs=4 * math.sqrt(84 / 3000))
    assert counts.var() == pytest.approx(84, rel=4 * math.sqrt(2 / 3000))


def test_contamination_of_the_top_multiplies_just_those():
    clean = _series(PARETO, 3, 50).series
    hit = _series(PARETO | {"contamination": {"top": 4, "factor": 3}}, 3, 50).series
    np.testing.assert_array_equal(hit, np.where(stats.rankdata(clean, axis=1) > 46, 3, 1) * clean)


@pytest.mark.parametrize("censoring", [{"share": 1 / 3}, {"name": "pareto", "alpha": 1}])
def test_censoring_records_the_smaller_value_and_flags_it(censoring):
    clean, seen = _series(PARETO, 20, 500), _series(PARETO | {"censoring": censoring}, 20, 500)
    np.testing.assert_array_equal(seen.series_censored, seen.series < clean.series)
    np.testing.assert_array_equal(~seen.series_censored, seen.series == clean.series)
    assert stats.kstest(seen.series.ravel(), stats.pareto(3).cdf).pvalue > 1e-3
    assert _has_chance(seen.series_censored[seen.series > 1.5], 1 / 3)


@pytest.mark.parametrize(
    ("key", "survival"),
    [
        ({"censoring": {"share": 0.2}}, lambda x: x**-2.5),
        ({"contamination": {"share": 0.01, "factor": 10}}, lambda x: 1.99 * x**-2.0),
    ],
)
def test_a_huge_sample_is_drawn_from_the_top_alone(key, survival):
    law, n = resolve_law(PARETO | key), 10**10
    p = survival(law.top(law.stream(0, n), 0, 400, n, 10)[:, -1])
    assert stats.kstest(p, stats.beta(10, n - 9).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("alpha", "kappa"), [(0.1, 13.24), (0.5, 2.37), (1, 1), (3, 0.075)])
def test_arch_has_its_published_tail_index(alpha, kappa):
    """Embrechts, Klüppelberg and Mikosch (1997), Table 8.4.8, and the equation in closed form."""
    found = 1 / (2 * evtsim.law("garch", alpha=alpha, beta=0).xi)
    assert found == pytest.approx(kappa, rel=0.01)
    assert (2 * alpha) ** found * math.gamma(found + 0.5) == pytest.approx(math.sqrt(math.pi))


def test_garch_has_its_moments_and_its_dependence():
    alpha, beta, omega = 0.1, 0.8, 0.3
    law = evtsim.law("garch", alpha=alpha, beta=beta, omega=omega)
    variance = omega / (1 - alpha - beta)
    kurtosis = 3 * (1 - (alpha + beta) ** 2) / (1 - (alpha + beta) ** 2 - 2 * alpha**2)
    x = np.linspace(0, 400, 40001)
    assert integrate.simpson(4 * x * law.survival(x), x=x) == pytest.approx(variance, rel=1e-5)
    fourth = integrate.simpson(8 * x**3 * law.survival(x), x=x)
    assert fourth == pytest.approx(kurtosis * variance**2, rel=1e-4)
    squares = _series(law.settings, 100, 2000).series ** 2 - variance
    products = (squares[:, 1:] * squares[:, :-1]).mean(axis=1) / (fourth - variance**2)
    first = alpha * (1 - alpha * beta - beta**2) / (1 - 2 * alpha * beta - beta**2)
    assert products.mean() == pytest.approx(first, abs=4 * stats.sem(products))


def test_a_garch_that_is_not_stationary_is_refused():
    with pytest.raises(evtsim.InputError, match="not stationary"):
        evtsim.law("garch", alpha=0.3, beta=0.8)
