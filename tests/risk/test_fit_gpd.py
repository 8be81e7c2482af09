import dataclasses
import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import evtsim
from evtsim import EvtsimWarning, InputError, fit_gpd
from evtsim._methods.estimator import ESTIMATORS

quiet = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")


def q(n):
    return (np.arange(n) + 0.5) / n


def quantiles(xi, n=200):
    return stats.genpareto.ppf(q(n), xi)


@pytest.mark.parametrize("name", ["danish", "secura"])
@pytest.mark.parametrize("unit", [1, 1e-6, 1e9])
def test_matches_r_in_any_units(request, reference, name, unit):
    for case in reference[name]["gpd"]:
        fit = fit_gpd(request.getfixturevalue(name) * unit, threshold=case["threshold"] * unit)
        assert fit.exceedances == case["n_exceedances"]
        assert fit.xi == pytest.approx(case["xi"], abs=1e-7)
        assert fit.sigma / unit == pytest.approx(case["sigma"], rel=1e-7)
        assert fit.xi_se == pytest.approx(case["se_xi"], rel=1e-5)
        assert fit.sigma_se / unit == pytest.approx(case["se_sigma"], rel=1e-5)
        shift = fit.exceedances * math.log(unit)
        assert fit.log_likelihood + shift == pytest.approx(case["loglik"], abs=1e-8)


def test_danish_risk_figures(data_dir, reference):
    fit = fit_gpd(evtsim.read_series(data_dir / "danish.csv", "loss"), threshold=10)
    for case in reference["danish"]["risk_measures"]["at_converged_fit"]:
        assert fit.quantile(case["p"]) == pytest.approx(case["quantile"], rel=1e-7)
        assert fit.expected_shortfall(case["p"]) == pytest.approx(case["expected_shortfall"])
    assert fit.premium(50, limit=50) == pytest.approx(0.086397, abs=5e-7)
    assert fit.premium(50, 50) * fit.per_year == pytest.approx(17.02, abs=0.005)


def test_declustered_floods(data_dir):
    flow = evtsim.read_series(data_dir / "tippecanoe.csv")
    fit = fit_gpd(flow, threshold=3000, run=7)
    assert (fit.exceedances, round(fit.xi, 4), round(fit.sigma, 1)) == (118, 0.0722, 1421.9)
    flood = fit.return_level(100)
    assert (flood.value, flood.lower, flood.upper) == pytest.approx((11643, 9023, 21293), abs=1)
    assert fit_gpd(flow, threshold=3000, run=7, by="days").xi == fit.xi


def test_spacings_match_wong_and_li(secura):
    fit = fit_gpd(secura, k=46, method="mps")
    assert (fit.threshold, fit.xi, fit.sigma) == pytest.approx((3.028963, 0.09681, 1.20761), 1e-4)


@quiet
@pytest.mark.parametrize("xi", [-1.5, -0.3, 0.5])
def test_spacings_recover_evenly_spaced_quantiles_in_any_units(xi):
    x = stats.genpareto.ppf(np.arange(1, 51) / 51, xi, scale=2)
    for unit in (1e-6, 1e9):
        fit = fit_gpd(x * unit, threshold=0, method="mps")
        assert (fit.xi, fit.sigma / unit) == pytest.approx((xi, 2), abs=1e-9)


@quiet
@pytest.mark.parametrize("xi", [-0.4, 0, 0.5, 1, 1.5])
def test_premiums_integrate_the_survival_function(xi):
    fit = dataclasses.replace(fit_gpd(quantiles(xi) + 5, k=100), xi=xi)
    law = stats.genpareto(xi, fit.threshold, fit.sigma)
    for retention, limit in [(fit.threshold, 1), (6.5, 0.1), (7, 5), (9, 1e-9), (7, 0)]:
        area = integrate.quad(lambda t: law.sf(retention + t), 0, limit)[0]  # noqa: B023
        assert fit.premium(retention, limit) == pytest.approx(area / 2, rel=1e-6)
    assert fit.quantile(0.99) == pytest.approx(law.ppf(0.98))
    assert fit.quantile(0.5) == fit.threshold
    if xi < 1:
        beyond = fit.premium(fit.quantile(0.99)) / 0.01
        assert fit.expected_shortfall(0.99) == pytest.approx(fit.quantile(0.99) + beyond)
        assert fit.premium(fit.threshold) == pytest.approx((law.mean() - fit.threshold) / 2)


@quiet
@pytest.mark.parametrize(("xi", "n"), [(-0.6, 25), (-0.3, 200), (0, 30), (0.5, 200), (2, 20)])
def test_return_level_ends_lie_on_the_profile_cut(xi, n):
    x = quantiles(xi, n)
    fit = fit_gpd(x, threshold=0)
    found = fit.return_level(100, per_year=5, level=0.9)
    assert found.lower < found.value < found.upper
    assert found.value == pytest.approx(fit.quantile(1 - 1 / 500))
    for end in (found.lower, found.upper):

        def loss(shape, end=end):
            scale = end / stats.genpareto.isf(1 / 500, shape)
            return min(-stats.genpareto.logpdf(x, shape, scale=scale).sum(), 1e9)

        near = min(np.linspace(-0.975, 5.025, 121), key=loss)
        best = optimize.minimize_scalar(loss, bounds=(max(near - 0.05, -1), near + 0.05))
        assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), 1e-3)


@quiet
@pytest.mark.parametrize(("frequency", "per_year"), [("D", 365.25), ("h", 8766), ("MS", 12)])
def test_per_year_comes_from_the_dates(frequency, per_year):
    x = pd.Series(quantiles(0.2, 600), pd.date_range("1950", periods=600, freq=frequency))
    for series in (x, x.sample(frac=1, random_state=0), x.where(np.arange(600) % 7 != 3)):
        fit = fit_gpd(series, k=100, nan_policy="omit")
        assert fit.return_level(50).per_year == pytest.approx(per_year, rel=2e-3)
    late = fit_gpd(x.where(np.arange(600) > 300), k=100, nan_policy="omit")
    assert late.per_year == pytest.approx(per_year, rel=2e-3)


def test_a_break_in_the_record_is_noted_where_the_rate_is_used():
    days = pd.date_range("1950", periods=1461).append(pd.date_range("1962", periods=1461))
    x = pd.Series(np.random.default_rng(0).permutation(quantiles(0.2, days.size)), days)
    fit = fit_gpd(x, k=100)
    assert fit.notes == fit.return_level(50, per_year=365.25).notes == ()
    with pytest.warns(EvtsimWarning, match=r"182.* 1953-12-31 to 1962-01-01.* it is 365\.25"):
        fit.return_level(50)
    assert not fit_gpd(x[:1461][days[:1461].month < 4], k=100).return_level(50).notes
    blanks = x[:1461].where(np.isin(days[:1461].year, (1950, 1953)))
    assert not fit_gpd(blanks, k=100, nan_policy="omit").return_level(50).notes


def test_a_return_level_shows_enough_digits_for_its_interval():
    level = fit_gpd(quantiles(0.0, 500) / 100 + 1000, k=200).return_level(10, per_year=10)
    shown = [float(word) for word in re.findall(r"1000[.\d]*", str(level))]
    assert shown == pytest.approx([level.value, level.lower, level.upper], abs=1e-4)


def test_the_bound_suggests_spacings():
    with pytest.warns(EvtsimWarning, match="no interior maximum.*mps"):
        fit = fit_gpd((1 - q(30) ** 1.5) / 1.5, threshold=0)
    assert fit.xi == -1
    assert math.isnan(fit.xi_se)
    assert fit.to_dict()["xi_se"] is None


def test_an_infinite_mean_gives_its_reason():
    with pytest.warns(EvtsimWarning, match="no mean"):
        fit = fit_gpd(quantiles(1.5), threshold=0)
    for figure in (lambda: fit.expected_shortfall(0.99), lambda: fit.premium(5)):
        with pytest.warns(EvtsimWarning, match="infinite.*no mean"):
            assert figure() == math.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: fit_gpd(x, threshold=100), "maximum is 44.7"),
        (lambda x: fit_gpd(x, threshold=30), "Only 1 value"),
        (lambda x: fit_gpd(x), "not neither"),
        (lambda x: fit_gpd(x, threshold=2, k=50), "not both"),
        (lambda x: fit_gpd(x, k=1000), "from 3 to 999"),
        (lambda x: fit_gpd(x, k=50, method="ml"), "Did you mean 'mle'"),
        (lambda x: fit_gpd(x, k=50, by="days"), "needs run"),
        (lambda x: fit_gpd(np.minimum(x, 3).round(), threshold=2), "equal 3"),
        (lambda x: fit_gpd(np.minimum(x, 1.5), threshold=1, method="mps"), "did not converge"),
        (lambda x: fit_gpd(x, k=50).quantile(0.9), "below the threshold.*at least 0.95"),
        (lambda x: fit_gpd(x, k=50).expected_shortfall(1), "p must be"),
        (lambda x: fit_gpd(x, k=50).premium(1), "below the threshold"),
        (lambda x: fit_gpd(x, k=50).premium(10, -1), "limit must be"),
        (lambda x: fit_gpd(x, k=50).return_level(100), "no dates"),
        (lambda x: fit_gpd(x, k=50).return_level(1, per_year=2), "once in 10 years"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(q(1000) ** -0.5)


PARETO = np.random.default_rng(5).random((200, 1000)) ** -0.25


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_estimator_serves_the_bands_and_every_pareto_tail_the_fit(method):
    x = PARETO[0]
    alone = evtsim.tail_index(x, 100, method=method)
    for kind in ("exact", "corrected"):
        assert evtsim.mean_excess_band(x, 100, method=kind, xi=method).xi == pytest.approx(alone.xi)
    if method in ("gev", "corrected-hill", "truncated-hill"):
        with pytest.raises(InputError, match="not generalised Pareto"):
            fit_gpd(x, k=100, method=method)
        return
    fit = fit_gpd(x, k=100, method=method)
    assert (fit.xi, fit.xi_se) == pytest.approx((alone.xi, alone.xi_se), nan_ok=True)
    law = stats.genpareto(fit.xi, fit.threshold, fit.sigma)
    assert fit.quantile(0.999) == pytest.approx(law.isf(0.01))
    if method != "gardes":  # whose law ends at the largest value
        assert fit.log_likelihood == pytest.approx(law.logpdf(x[x > fit.threshold]).sum())


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize("method", ["hill", "moment"])
def test_another_estimator_has_its_own_intervals_and_errors(method):
    fits = [fit_gpd(x, threshold=1.6, method=method) for x in PARETO]
    figures = [fit.quantile_interval(0.999, 0.8) for fit in fits]
    covered = np.mean([one.lower < 0.001**-0.25 < one.upper for one in figures])
    assert covered == pytest.approx(0.8, abs=3 * np.sqrt(0.16 / len(fits)))
    spread = np.std([fit.sigma for fit in fits])
    error = np.mean([fit.sigma_se for fit in fits])
    assert error == pytest.approx(spread, rel=3 / np.sqrt(2 * len(fits)))
