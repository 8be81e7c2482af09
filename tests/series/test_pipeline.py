"""Gaps, seasons and autoregression, against pandas, SciPy and R."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal

import evtsim
from evtsim import EvtsimWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


def daily(start="1999-01-01", end="2009-12-31"):
    index = pd.date_range(start, end)
    return pd.Series(np.random.default_rng(1).gamma(2, index.month), index, name="flow")


def by_calendar_day(x, statistic):
    return x.groupby([x.index.month, x.index.day]).transform(statistic)


def ar2(n=20_000):
    return signal.lfilter([1], [1, -0.6, 0.3], np.random.default_rng(2).standard_normal(n))


def test_tippecanoe_matches_r(data_dir, reference):
    peer = reference["tippecanoe"]["ar"]
    scaled = evtsim.scale_by_season(evtsim.read_series(data_dir / "tippecanoe.csv"))
    fit = evtsim.fit_ar(scaled)
    assert fit.order == peer["order"]
    np.testing.assert_allclose(fit.coefficients, peer["coefficients"], rtol=0, atol=1e-10)
    assert (fit.mean, fit.variance) == pytest.approx((peer["mean"], peer["var_pred"]), rel=1e-11)
    wider, expected = evtsim.fit_ar(scaled, max_order=100), peer["sensitivity"][1]
    assert wider.order == expected["order"]
    np.testing.assert_allclose(wider.coefficients[:3], expected["first_coefficients"], atol=1e-8)


def test_absent_days_and_nan_take_their_calendar_days_mean():
    x = daily()
    x.iloc[[0, 500, 1885]] = np.nan
    with pytest.warns(EvtsimWarning, match="5 of the 4018 days"):
        filled = evtsim.fill_gaps(x.drop(x.index[[40, 41]]).sample(frac=1, random_state=0))
    x.iloc[[40, 41]] = np.nan
    np.testing.assert_allclose(filled, x.fillna(by_calendar_day(x, "mean")), rtol=1e-14)
    np.testing.assert_array_equal(filled.dates, x.index)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_scaling_divides_by_the_calendar_days_deviation(unit):
    x = daily()
    scaled = evtsim.scale_by_season(list(x * unit), dates=list(x.index.strftime("%Y-%m-%d")))
    np.testing.assert_allclose(scaled, x / by_calendar_day(x, "std"), rtol=1e-12)


def test_a_single_leap_day_is_pooled_with_the_day_before():
    x = daily(end="2002-12-31")
    with pytest.warns(EvtsimWarning, match="29 February"):
        scaled = evtsim.scale_by_season(x)
    pooled = x[(x.index.month == 2) & (x.index.day >= 28)]
    at = x.index.get_loc("2000-02-29")
    assert scaled.values[at] == pytest.approx(x.iloc[at] / pooled.std())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: evtsim.fill_gaps(x.to_numpy()), "needs dates"),
        (lambda x: evtsim.fill_gaps(x[::7]), "7 days apart"),
        (lambda x: evtsim.fill_gaps(pd.concat([x, x[:1]])), "1999-01-01 has more"),
        (lambda x: evtsim.fill_gaps(x[:300].drop(x.index[5])), "Cannot fill 1999-01-06"),
        (lambda x: evtsim.scale_by_season(x[:400]), "only one"),
        (lambda x: evtsim.scale_by_season(x.mask(x.index.month == 7, 0.1)), "0.1 in every year"),
        (lambda x: evtsim.scale_by_season(x, dates=x.index[1:]), "4017 dates"),
        (lambda x: evtsim.scale_by_season(x, dates=range(4018)), "sequence of dates"),
        (lambda x: evtsim.fit_ar(x[:10], order=9), "order"),
        (lambda x: evtsim.fit_ar(x, order=5, max_order=4), "order"),
        (lambda x: evtsim.autocorrelation(x[:10], lags=10), "lags"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(daily())


@pytest.mark.parametrize("lags", [5, 400])
def test_autocorrelation_is_its_definition(lags):
    x = ar2(1000)
    sums = np.correlate(x - x.mean(), x - x.mean(), "full")[999:]
    found = evtsim.autocorrelation(1e-170 * x, lags=lags)
    np.testing.assert_allclose(found.values, sums[: lags + 1] / sums[0], atol=1e-13)


def test_aic_finds_a_known_model():
    fit = evtsim.fit_ar(ar2() + 1e6)
    standard_error = np.sqrt((1 - 0.3**2) / 20_000)
    assert fit.order >= 2
    np.testing.assert_allclose(fit.coefficients[:2], [0.6, -0.3], atol=4 * standard_error)
    assert fit.variance == pytest.approx(1, abs=4 * np.sqrt(2 / 20_000))


@pytest.mark.parametrize("order", [0, 1, 7])
def test_a_given_order_solves_yule_walker_and_leaves_its_residuals(order):
    x = daily()
    fit, z = evtsim.fit_ar(x, order=order), x - x.mean()
    rho = evtsim.autocorrelation(x).values
    np.testing.assert_allclose(
        linalg.toeplitz(rho)[:order, :order] @ fit.coefficients, rho[1 : order + 1]
    )
    residuals = (z - sum(a * z.shift(i) for i, a in enumerate(fit.coefficients, 1))).dropna()
    np.testing.assert_allclose(fit.residuals, residuals, atol=1e-12)
    np.testing.assert_array_equal(fit.residuals.dates, residuals.index)


def test_gaps_and_an_order_at_the_limit_are_noted():
    x = daily()
    with pytest.warns(EvtsimWarning, match="fill_gaps"):
        evtsim.fit_ar(x.drop(x.index[9]), order=1)
    with pytest.warns(EvtsimWarning, match="highest order"):
        evtsim.fit_ar(ar2(), max_order=1)
