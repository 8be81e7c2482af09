"""Risk figures and their intervals, against R's values and the data's own."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim import InputError, fit_gpd

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

X = np.random.default_rng(0).pareto(4, 5000)


@pytest.fixture(scope="module")
def risk(data_dir):
    return json.loads((data_dir / "reference-risk.json").read_text())


def agrees(found, wanted, unit=1):
    numbers = np.array([found.value, found.lower, found.upper]) * unit
    return numbers == pytest.approx([wanted["value"], *wanted["profile95"]], rel=2e-4)


@pytest.mark.parametrize("case", ["ignoring_limits", "censored"])
def test_policy_limits_match_r(data_dir, risk, case):
    claims, wanted = pd.read_csv(data_dir / "lossalae.csv"), risk["lossalae"][case]
    fit = fit_gpd(
        claims.loss, threshold=1e5, censored=claims.capped if wanted["censored"] else None
    )
    assert (fit.exceedances, fit.censored) == (wanted["m"], wanted["censored"])
    assert (fit.sigma, fit.xi) == pytest.approx((wanted["scale"], wanted["shape"]), rel=1e-5)
    assert (fit.sigma_se, fit.xi_se) == pytest.approx(wanted["se"], rel=1e-3)
    assert agrees(fit.premium_interval(5e5, 5e5), wanted["layer_500k_xs_500k"])
    assert agrees(fit.premium_interval(1e6, 4e6), wanted["layer_4m_xs_1m"])
    assert agrees(fit.quantile_interval(0.999), wanted["q999"])
    assert ("22 censored" if wanted["censored"] else "--censored-column") in " ".join(fit.notes)


def test_value_at_risk_and_shortfall_match_r(data_dir, risk):
    fit = fit_gpd(pd.read_csv(data_dir / "siemens.csv").ret, k=336, tail="lower")
    wanted = risk["var_es"]["siemens"]
    for name, p in (("var99", 0.99), ("var999", 0.999)):
        assert agrees(fit.quantile_interval(p), wanted[name], 100)
    for name, p in (("es975", 0.975), ("es99", 0.99)):
        assert agrees(fit.shortfall_interval(p), wanted[name], 100)


@pytest.mark.parametrize("name", ["fort_default", "fort_0.395_run1", "tphap_111", "tphap_111.5"])
def test_return_levels_match_r_and_coarse_rounding_is_noted(data_dir, risk, name):
    case = risk["gpd_return_level"][name]
    series = evtsim.read_series(data_dir / case["file"])
    fit = fit_gpd(series, threshold=case["threshold"], run=case["run"] or None)
    wanted = {"value": case["rl"], "profile95": case["profile95_root"]}
    assert agrees(fit.return_level(100, case["npy"]), wanted)
    assert any("rounded" in note for note in fit.notes) == (name in ("fort_default", "tphap_111"))


@pytest.mark.parametrize("interval", ["profile", "robust"])
def test_several_values_at_once_equal_each_alone(interval):
    fit = fit_gpd(X, k=300)
    for method, values in (
        (fit.quantile_interval, [0.99, 0.9999]),
        (fit.shortfall_interval, (0.99, 0.999)),
        (lambda retention, **options: fit.premium_interval(retention, 2, **options), [3, 5]),
        (lambda years, **options: fit.return_level(years, 100, **options), np.array([10, 100])),
    ):
        together = method(values, interval=interval)
        assert len(str(together).splitlines()) == 2
        json.dumps(together.to_dict(), allow_nan=False)
        for at, value in enumerate(values):
            alone = method(value, interval=interval)
            assert alone.lower < alone.value < alone.upper
            for name in ("value", "lower", "upper", "empirical"):
                np.testing.assert_allclose(getattr(together, name)[at], getattr(alone, name))
    assert fit.quantile([0.99, 0.999]) == pytest.approx([fit.quantile(0.99), fit.quantile(0.999)])
    assert pickle.loads(pickle.dumps(fit)).premium(3, [1, 2])[1] == fit.premium(3, 2)


def test_empirical_values_are_the_datas_own_where_they_reach():
    fit, quantile = fit_gpd(X, k=300), np.quantile(X, 0.99)
    assert fit.quantile_interval(0.99).empirical == pytest.approx(quantile)
    assert fit.return_level(1, per_year=100).empirical == pytest.approx(quantile)
    assert fit.shortfall_interval(0.99).empirical == pytest.approx(X[quantile < X].mean())
    assert fit.premium_interval(2, 3).empirical == pytest.approx(np.clip(X - 2, 0, 3).mean())
    assert np.isnan(
        [fit.quantile_interval(0.9999).empirical, fit.premium_interval(99).empirical]
    ).all()
    capped = fit_gpd(np.minimum(X, 4), k=300, censored=X > 4)
    assert capped.premium_interval(2, 2).empirical == pytest.approx(np.clip(X - 2, 0, 2).mean())
    assert np.isnan(
        [capped.premium_interval(2, 3).empirical, capped.shortfall_interval(0.99).empirical]
    ).all()


@pytest.mark.parametrize("level", [1e-12, 1e-9, 1e-4, 1 - 1e-12])
def test_extreme_levels_give_ordered_ends(level):
    found = fit_gpd(X, k=300).return_level(100, 365, level)
    assert found.lower <= found.value <= found.upper
    assert level > 0.5 or found.upper - found.lower < (10 * level + 1e-5) * found.value


def test_a_figure_at_the_threshold_says_that_its_interval_is_too_narrow():
    fit = fit_gpd(X, k=300)
    assert "too narrow" in fit.quantile_interval(0.95).notes[0]
    assert not fit.quantile_interval(0.999).notes
    robust = fit.quantile_interval(0.94, interval="robust")
    assert robust.lower < fit.threshold < robust.upper and not robust.notes


def test_flags_follow_their_values_through_gaps_dates_and_clusters():
    days = pd.date_range("2000", periods=X.size)
    series = pd.Series(np.minimum(X, 4), days).mask(np.arange(X.size) % 50 == 0)
    options = {"threshold": 1, "run": 3, "nan_policy": "omit"}
    fit = fit_gpd(series, censored=series == 4, **options)
    peaks = evtsim.decluster(series, **options).peaks.values
    assert (fit.xi, fit.censored) == (
        fit_gpd(peaks, threshold=1, censored=peaks == 4).xi,
        sum(peaks == 4),
    )
    shuffled = series.sample(frac=1, random_state=0)
    assert fit_gpd(shuffled, censored=shuffled == 4, **options).xi == fit.xi


def test_a_float32_threshold_is_its_decimal():
    tenths = X.round(1)
    narrow = fit_gpd(tenths.astype("float32"), threshold=np.float32(1.3))
    assert narrow.xi == fit_gpd(tenths, threshold=1.3).xi


def test_the_return_level_plot_has_the_fit_and_every_observation():
    fit = fit_gpd(X, k=300)
    curve, points = evtsim.plots.return_levels(fit, per_year=100).lines
    assert curve.get_ydata() == pytest.approx(fit.return_level(curve.get_xdata(), 100).value)
    assert points.get_ydata() == pytest.approx(np.sort(X)[:-301:-1])
    assert points.get_xdata() == pytest.approx(5001 / np.arange(1, 301) / 100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_gpd(X, k=50, censored=[True]), "a flag for each"),
        (
            lambda: fit_gpd(pd.Series(X).sort_values(), k=50, censored=pd.Series(X) > 4),
            "index in another order",
        ),
        (lambda: fit_gpd(X, k=50, censored=X > 0), "Only 0 uncensored"),
        (lambda: fit_gpd(X, k=50, censored=X > 4, method="mps"), "cannot allow for censoring"),
        (lambda: fit_gpd(X, threshold=1, tail="lower"), "negate the threshold"),
        (lambda: fit_gpd(X, k=50).quantile_interval([0.999, 1]), "p must be"),
        (lambda: fit_gpd(X, k=50).quantile_interval("0.999"), "p must be"),
        (lambda: fit_gpd(X, k=50).premium_interval([5, 6], [1, 2, 3]), "one for each"),
        (lambda: fit_gpd(X, k=50).return_level(100, 365, 1 - 1e-16), "away from 0 and from 1"),
        (lambda: fit_gpd(X, k=50).quantile_interval(0.999, 0.99999, "robust"), "Lower the level"),
        (lambda: evtsim.plots.return_levels(X), "needs the result of"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
