"""What every law, transform, process and observation in the registries must do."""

import math

import numpy as np
import pytest
from scipy import special, stats

from evtsim._laws.spec import FAMILIES, MODIFIERS, resolve_law

PARETO = {"name": "pareto", "alpha": 3}
MARGINALS = [
    PARETO,
    {"name": "gpd", "xi": -0.25, "sigma": 2, "mu": 1},
    {"name": "exponential"},
    {"name": "uniform", "low": -1, "high": 0},
    {"name": "normal", "mu": 1},
    {"name": "lognormal", "sigma": 0.5},
    {"name": "beta", "a": 2, "b": 3.5},
    {"name": "t", "df": 3},
    {"name": "burr", "c": 2, "d": 1.5},
    {"name": "lambert-w"},
    {"name": "gardes"},
    {"name": "threshold-model"},
    {"name": "stable", "alpha": 1.5},
    {"name": "frechet", "alpha": 2},
    {"name": "weibull", "shape": 0.75, "scale": 2},
    {"name": "gamma", "shape": 2, "scale": 3},
    {"name": "log-gamma", "shape": 2, "alpha": 2},
    {"name": "reverse-burr", "c": 2, "d": 2, "endpoint": 2},
    {"name": "piecewise-gpd", "xi_below": 0.25, "xi": -0.25, "threshold": 1.25},
    {"name": "extended-gpd", "xi": -0.2, "kappa": 0.25},
    {"name": "extended-gpd", "xi": 0.2, "base": 0.1},
    {"name": "murphy-tawn-varty", "case": 3},
    {"name": "murphy-tawn-varty", "case": 4},
    {"name": "garch", "alpha": 0.25, "beta": 0.5, "df": 6},
    {"name": "weibull_min", "c": 0.7},
    {"name": "t", "df": 6, "abs": True},
    {"name": "gpd", "xi": 0.2, "mu": -1, "abs": True},
    {"name": "stable", "alpha": 1.5, "beta": -0.5, "abs": True},
    {"name": "cauchy", "tail": {"p": 0.95, "xi": 0.25}},
    PARETO | {"ar": 0.7},
    {"name": "normal", "max_ar": 0.5},
]
OBSERVED = [
    {"name": "lognormal", "rounding": 0.25},
    PARETO | {"censoring": {"share": 0.6}},
    {"name": "t", "df": 3, "censoring": {"share": 0.01}},
    PARETO | {"censoring": {"at": 2.2}},
    PARETO | {"censoring": "lognormal", "rounding": 0.25},
    PARETO | {"contamination": {"share": 0.05, "factor": 4}, "censoring": {"share": 0.2}},
    PARETO | {"contamination": {"share": 0.02, "law": {"name": "geom", "p": 0.1}}},
    PARETO | {"contamination": {"top": 7, "factor": 4}},
    PARETO | {"max_ar": 0.5, "contamination": {"share": 0.1, "factor": 2}, "censoring": {"at": 3}},
    {"name": "murphy-tawn-varty", "case": 1, "contamination": {"share": 0.05, "factor": 3}},
]


def _id(settings):
    return "-".join([settings["name"], *list(settings)[1:]])


def test_everything_in_the_registries_is_here():
    assert {law["name"] for law in MARGINALS} >= set(FAMILIES)
    assert {key for law in MARGINALS + OBSERVED for key in law} >= set(MODIFIERS)


@pytest.mark.parametrize("settings", MARGINALS, ids=_id)
def test_samples_follow_the_survival_function_at_every_time(settings):
    law = resolve_law(settings)
    series = law.samples(law.stream(1, 25), 0, 3000, 25, 1, timed=True).series
    for column in (0, 24):  # rows are independent, whatever the process
        assert stats.kstest(law.family.survival(series[:, column]), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("settings", MARGINALS + OBSERVED, ids=_id)
def test_the_top_is_that_of_the_series_however_it_is_drawn(settings):
    law, n, k = resolve_law(settings), 600, 40
    key = law.stream(1, n)
    batch = law.samples(key, 5, 70, n, k, timed=True)
    alone, single = law.samples(key, 5, 70, n, k), law.samples(key, 65, 1, n, 9, timed=True)
    flags = batch.series_censored if law.censored else np.zeros((70, n), bool)
    order = np.lexsort((~flags, -batch.series))[:, :k]
    for found in (batch, alone):
        np.testing.assert_array_equal(found.top, np.take_along_axis(batch.series, order, 1))
        expected = np.take_along_axis(flags, order, 1) if law.censored else None
        np.testing.assert_array_equal(found.censored, expected)
    np.testing.assert_array_equal(single.top[0], batch.top[60, :9])
    np.testing.assert_array_equal(single.series[0], batch.series[60])
    assert (alone.series, alone.start, alone.n) == (None, 5, n)
    twin = law.samples(key, 5, 2, n, k, timed=True, backend="numpy")
    np.testing.assert_allclose(twin.series, batch.series[:2], rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("settings", MARGINALS, ids=_id)
def test_the_true_values_agree_with_numerical_ones(settings):
    law = resolve_law(settings)
    for upper in (0.7, 0.02, 1e-5):
        quantile, shortfall = law.true_quantile(upper), law.true_shortfall(upper)
        assert law.family.survival(np.array(quantile)) == pytest.approx(upper, rel=1e-6)
        odds = np.arange(-60, 25, 0.02)  # the mean of the quantiles at upper * uniform
        share = special.expit(odds)
        excesses = law.upper_quantile(upper * share) - quantile
        excess = 0.02 * (excesses * share * (1 - share)).sum()
        assert shortfall - quantile == pytest.approx(excess, rel=2e-4)
        assert law.mean_excess(quantile) == pytest.approx(excess, rel=2e-4)
    # Pickands' ratio tends to xi, if only like 1 / ln p.
    depth = (
        1e-10
        if law.xi < 0 or settings["name"] in ("garch", "stable")
        else 1e-100
        if law.xi
        else 1e-250
    )
    high, middle, low = law.upper_quantile(depth * np.array([1, 2, 4]))
    assert math.log2((high - middle) / (middle - low)) == pytest.approx(law.xi, abs=0.02)


@pytest.mark.parametrize("settings", MARGINALS, ids=_id)
def test_the_mean_excess_is_linear_from_the_true_threshold_on(settings):
    law = resolve_law(settings)
    start = law.true_threshold
    u = law.upper_quantile([0.6, 0.3]) if start is None else [start, law.true_quantile(1e-3)]
    slope = np.diff(law.mean_excess(u)) / np.diff(u)
    assert (slope[0] == pytest.approx(law.xi / (1 - law.xi), abs=1e-4)) == (start is not None)
