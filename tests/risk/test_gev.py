import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import evtsim
from evtsim._core.samples import Samples
from evtsim._methods.catalogue import estimator

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")


def drawn(xi, size, seed=0):
    return stats.genextreme.rvs(-xi, 10, 2, size=size, random_state=np.random.default_rng(seed))


def said(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize("name", ["portpirie", "nidd_annual", "venice"])
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 0), (1e9, -3e12), (1, 1e7)])
def test_fits_and_intervals_are_those_of_r_in_any_units(data_dir, name, unit, origin):
    r = json.loads((data_dir / "reference-risk.json").read_text())["gev"][name]
    x = origin + unit * evtsim.read_series(data_dir / f"{name}.csv").values
    for method, tolerance in (("lmom", 1e-6), ("mle", 5e-5)):
        fit, own = evtsim.fit_gev(x, method), r[method]
        found = [(fit.mu - origin) / unit, fit.sigma / unit]
        assert found == pytest.approx([own["loc"], own["scale"]], rel=tolerance)
        assert fit.xi == pytest.approx(own["shape"], abs=tolerance)
    assert [fit.mu_se / unit, fit.sigma_se / unit, fit.xi_se] == pytest.approx(own["se"], rel=2e-4)
    assert -fit.log_likelihood - fit.n * np.log(unit) == pytest.approx(own["nll"], abs=1e-5)
    shape, levels = fit.xi_interval(), fit.return_level([10, 100])
    assert [shape.lower, shape.upper] == pytest.approx(r["shape_profile95"]["root"], abs=1e-6)
    found = (np.transpose([levels.value, levels.lower, levels.upper]) - origin) / unit
    wanted = [[r[key]["value"], *r[key]["profile95_root"]] for key in ("rl10", "rl100")]
    np.testing.assert_allclose(found, wanted, rtol=1e-5)
    assert said(fit, "trend") == (name == "venice") and len(fit.notes) == (name == "venice")


@pytest.mark.parametrize("xi", [-0.4, 0, 0.3, 2.5])
def test_the_fit_is_a_maximum_of_scipys_likelihood(xi):
    fit = evtsim.fit_gev(x := drawn(xi, 200))
    assert fit.log_likelihood == pytest.approx(
        -stats.genextreme.nnlf([-fit.xi, fit.mu, fit.sigma], x)
    )
    assert (
        -stats.genextreme.nnlf(stats.genextreme.fit(x, -xi, loc=10, scale=2), x)
        < fit.log_likelihood + 1e-8
    )
    assert fit.return_level(50).value == pytest.approx(
        stats.genextreme.isf(0.02, -fit.xi, fit.mu, fit.sigma)
    )


# This sample's likelihood region bends along xi = -1, where the upper end lies.
BENT = stats.genextreme.rvs(0.7, 10, 2, size=(11, 30), random_state=2)[10]


@pytest.mark.parametrize(("x", "years"), [(drawn(0.4, 25, 1), 1000), (BENT, 10)])
def test_an_end_is_where_the_profile_falls_by_half_of_chi_square(x, years):
    fit = evtsim.fit_gev(x)
    found = fit.return_level(years)

    def fall(point, end):
        shape, scale = np.maximum(point[0], -1), np.exp(point[1])
        mu = end - scale * np.expm1(-shape * np.log(-np.log1p(-1 / years))) / shape
        base = 1 + shape * (x - mu) / scale
        if base.min() <= 0:
            return 1e6 - base.min()
        logs = np.log(base) / shape
        return fit.log_likelihood + np.sum(
            point[1] + (1 + shape) * logs + np.exp(np.minimum(-logs, 99))
        )

    for end in (found.lower, found.upper):
        starts = [(shape, 0.7) for shape in (-0.95, -0.5, 0.1, 0.5, 1)]
        least = min(optimize.minimize(fall, one, (end,), "Nelder-Mead").fun for one in starts)
        assert 2 * least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.02)


@pytest.mark.parametrize("method", ["mle", "lmom"])
def test_nothing_jumps_as_xi_passes_zero(method):
    gumbel = np.sort(drawn(0, 60)) / 2

    def bent(power):
        return np.expm1(power * gumbel) / power

    zero = optimize.brentq(lambda p: evtsim.fit_gev(bent(p), method).xi, -0.4, 0.41, xtol=1e-15)
    here, near = (evtsim.fit_gev(bent(power), method) for power in (zero, zero + 1e-5))
    assert abs(here.xi) < 1e-9
    for one, other in ((here, near), (here.return_level(100), near.return_level(100))):
        for key, value in one.to_dict().items():
            if isinstance(value, float):
                assert value == pytest.approx(getattr(other, key), rel=1e-3, abs=1e-4), key


def test_the_jackknife_leaves_out_each_value():
    x = drawn(0.1, 25).round(1)
    fits = [evtsim.fit_gev(np.delete(x, at), "lmom") for at in range(x.size)]
    spread = np.std([[one.mu, one.sigma, one.xi] for one in fits], axis=0) * np.sqrt(x.size - 1)
    fit = evtsim.fit_gev(x, "lmom")
    assert [fit.mu_se, fit.sigma_se, fit.xi_se] == pytest.approx(spread, rel=1e-7)


@pytest.mark.parametrize(
    ("method", "xi", "k"), [("mle", 0.2, 100), ("lmom", -0.7, 20), ("lmom", 0.3, 20)]
)
def test_intervals_for_one_observation_cover(method, xi, k):
    rows, law = 500, stats.genextreme(-xi, 10, 2)
    series, gev = drawn(xi, (rows, 4 * k + 3)), estimator("gev", method=method)
    samples = Samples(top=series, n=series.shape[1], series=series, key=(1, 2))
    fits = gev.estimate(samples, k)
    (far,) = gev.intervals(samples, fits, [lambda tails: tails.quantile(0.002)], 0.8)
    for (low, high), truth in ((far, law.isf(0.002)), (gev.xi_interval(samples, fits, 0.8), xi)):
        covered = np.mean((low <= truth) & (truth <= high))
        assert covered == pytest.approx(0.8, abs=4 * np.sqrt(0.16 / rows))
    own = evtsim.fit_gev(series[7, : 4 * k].reshape(k, 4).max(axis=1), method)
    assert (own.mu, own.xi, own.xi_se) == pytest.approx(
        (fits.threshold[7], fits.xi[7], fits.xi_se[7]), nan_ok=True
    )
    assert gev.tails(fits).survival(gev.tails(fits).quantile(0.01)) == pytest.approx(0.01)


def test_short_tails_are_noted():
    irregular = evtsim.fit_gev(drawn(-0.7, 300))
    assert np.isnan(irregular.xi_se) and said(irregular.return_level(20), "not regular")
    bound = evtsim.fit_gev(x := drawn(-1.5, 100))
    assert bound.xi == -1 and bound.mu + bound.sigma == pytest.approx(x.max())
    assert bound.mu == pytest.approx(x.mean()) and said(bound, "no maximum with xi > -1")
    assert np.isnan(bound.return_level(20).upper) and "no interval" in repr(bound.return_level(20))
    shape = evtsim.fit_gev(x, "lmom").xi_interval(0.99)
    assert shape.lower < -1.5 < shape.upper


def test_few_tied_and_unblocked_values_are_noted():
    x = drawn(0, 60)
    assert said(evtsim.fit_gev(x[:12]), "are few")
    assert said(evtsim.fit_gev(np.round(x / 3)), "are equal")
    assert said(evtsim.fit_gev(np.minimum(x, np.sort(x)[-5])), "occurs 5 times")
    assert said(evtsim.fit_gev(drawn(2, 60), "lmom"), "cannot exceed 1")
    assert said(evtsim.fit_gev(np.append(x, 9999999)), "9999999, lies far beyond")
    daily = pd.Series(x, pd.date_range("2000", periods=60))
    assert said(evtsim.fit_gev(daily), "Take the maxima first")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for clean in (x, x.round(1), np.sort(x)):
            evtsim.fit_gev(clean).return_level(100)


def test_monthly_maxima_give_yearly_levels():
    days = pd.date_range("1950", "1999-12-31")
    values = np.random.default_rng(0).gumbel(size=days.size)
    fit = evtsim.fit_gev(evtsim.block_maxima(values, "month", dates=days))
    found = fit.return_level(50, level=0.999)
    assert found.lower < np.log(365.25) + stats.gumbel_r.isf(0.02) < found.upper and not fit.notes
    seasonal = evtsim.block_maxima(values + (days.month > 6), "month", dates=days)
    assert said(evtsim.fit_gev(seasonal), "season to season")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: evtsim.fit_gev(x[:4]), "at least 5"),
        (lambda x: evtsim.fit_gev(evtsim.block_maxima(x, 10)), "only 3 block"),
        (lambda x: evtsim.fit_gev(np.sign(x - 10)), "fewer than three distinct"),
        (lambda x: evtsim.fit_gev(np.maximum(x, 12)), "keeps rising with xi"),
        (lambda x: evtsim.fit_gev(np.append(x, 1e30), "lmom"), "No law has"),
        (lambda x: evtsim.fit_gev(np.append(x, np.nan)), "nan_policy"),
        (
            lambda x: evtsim.fit_gev(pd.Series(x.clip(12), pd.date_range("2000", periods=30))),
            "Take the maxima first",
        ),
        (lambda x: evtsim.fit_gev(x, "pwm"), "one of mle, lmom"),
        (lambda x: evtsim.fit_gev(x).return_level([10, 1]), r"years must be .* \(1, inf\)"),
        (lambda x: evtsim.fit_gev(x, "lmom").xi_interval(0.99999), "at most 0.999"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(evtsim.InputError, match=message):
        call(drawn(0, 30))


def test_a_fit_pickles_and_plots_its_observations():
    fit = pickle.loads(pickle.dumps(evtsim.fit_gev(x := drawn(0.1, 39))))
    curve, points = evtsim.plots.return_levels(fit, Figure().subplots()).lines
    np.testing.assert_allclose(points.get_data(), [40 / np.arange(1, 40), np.sort(x)[::-1]])
    np.testing.assert_allclose(curve.get_ydata(), fit.return_level(curve.get_xdata()).value)
