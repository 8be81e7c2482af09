"""A value's period and probability, the endpoint and minima, for peaks and for maxima."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import evtsim

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

BOUNDED = stats.genpareto.rvs(-0.25, size=3000, random_state=0)
MAXIMA = stats.genextreme.rvs(0.25, 10, 2, size=150, random_state=0)
CUT = stats.chi2.ppf(0.95, 1) / 2


def numbers(figure):
    return [figure.value, figure.lower, figure.upper]


def mirrored(figure):
    return [-figure.value, -figure.upper, -figure.lower]


def as_in_r(figure, value, ends, rel=2e-4):
    wanted = [value, *(np.inf if end is None else end for end in ends)]
    return numbers(figure) == pytest.approx(wanted, rel=rel)


def test_the_period_of_an_event_is_that_of_r(data_dir, questions):
    rain = pd.read_csv(data_dir / "maiquetia.csv", index_col="date").rain[:"1998-12-31"]
    peaks, maxima = evtsim.fit_gpd(rain, threshold=20), evtsim.fit_gev(evtsim.block_maxima(rain))
    for fit, key in ((peaks, "gpd"), (maxima, "gev")):
        r = questions["period_of_a_value"][f"maiquetia_to_1998_{key}"]["event"]
        assert as_in_r(fit.return_period(410.4), r["period"], r["period_profile95_own"], 2e-3)
    assert maxima.exceedance(410.4).value == pytest.approx(r["yearly_probability"], rel=1e-3)
    assert "is 93.7 or more (95% interval)" in str(maxima.return_period(410.4))


def test_the_endpoint_and_the_minima_are_those_of_r(data_dir, questions):
    ages = evtsim.read_series(data_dir / "dutch_women_over_100.csv")
    r = questions["endpoint"]["dutch_women"]["endpoint"]
    assert as_in_r(evtsim.fit_gpd(ages, threshold=102.653).endpoint(), *r.values())
    glass = evtsim.fit_gev(evtsim.read_series(data_dir / "glass.csv"), tail="minima")
    flows = evtsim.read_series(data_dir / "ngaruroro.csv")
    weeks = evtsim.block_maxima(flows, first_month=9, min_coverage=0.9, tail="minima", window=7)
    for fit, name in ((glass, "glass"), (evtsim.fit_gev(weeks), "ngaruroro_7Q10")):
        r = questions["minima"][name]
        ((years, level),) = r["levels"].items()
        assert (fit.n, -fit.mu) == pytest.approx((r["n"], r["loc"]), rel=1e-4)
        assert as_in_r(fit.return_level(int(years)), level["value"], level["profile95_own"])


def test_a_probability_ends_where_its_own_profile_falls():
    fit = evtsim.fit_gpd(BOUNDED, threshold=1)
    chance, excesses = fit.exceedance(3), BOUNDED[BOUNDED > 1] - 1
    share = excesses.size / BOUNDED.size
    assert chance.value == pytest.approx(share * stats.genpareto.sf(3, fit.xi, 1, fit.sigma))
    assert chance.empirical == np.mean(BOUNDED > 3)

    def fall(xi, p):
        sigma = 2 / stats.genpareto.isf(p / share, xi)
        return min(stats.genpareto.nnlf([xi, 0, sigma], excesses) + fit.log_likelihood, 1e6)

    for end in (chance.lower, chance.upper):
        least = optimize.minimize_scalar(fall, bounds=(-0.32, -0.1), args=(end,)).fun
        assert least == pytest.approx(CUT, abs=1e-3)


def test_an_endpoint_without_a_likelihood_still_lies_beyond_the_data():
    assert numbers(evtsim.fit_gpd(BOUNDED, k=300, method="hill").endpoint()) == [
        np.inf,
        BOUNDED.max(),
        np.inf,
    ]
    for x in stats.genextreme.rvs(0.3, size=(5, 30), random_state=1):
        end = evtsim.fit_gev(-x, "lmom", tail="minima").endpoint()
        assert end.upper <= max(-x.max(), end.value)
    short = evtsim.fit_gpd(np.append(np.linspace(0, 1, 3000), 1.02), k=300, method="moment")
    assert short.endpoint().value < 1.02
    assert "endpoint_too_low" in [note.code for note in short.notes]


def test_the_endpoint_of_maxima_may_be_finite_just_if_xi_may_be_negative():
    samples = stats.genextreme.rvs(-0.3, size=(150, 20), random_state=0)
    fits = [evtsim.fit_gev(x) for x in samples]
    lowest = np.array([(fit.xi_interval().lower, fit.endpoint().lower) for fit in fits])
    xi, endpoint = lowest[~np.isnan(lowest[:, 0])].T
    assert ((xi < 0) & (xi > -0.02)).any()  # the hard cases
    assert (np.isfinite(endpoint) == (xi < 0)).all()


def test_the_endpoint_of_maxima_ends_where_its_own_profile_falls():
    fit = evtsim.fit_gev(MAXIMA)
    end = fit.endpoint()
    assert (end.value, end.empirical) == pytest.approx((fit.mu - fit.sigma / fit.xi, MAXIMA.max()))

    def fall(law, endpoint):
        c, sigma = law
        return stats.genextreme.nnlf([c, endpoint - sigma / c, sigma], MAXIMA) + fit.log_likelihood

    for one in (end.lower, end.upper):
        least = optimize.minimize(fall, [-fit.xi, fit.sigma], (one,), "Nelder-Mead").fun
        assert least == pytest.approx(CUT, abs=1e-3)


@pytest.mark.parametrize(
    "fit",
    [
        lambda days: evtsim.fit_gpd(BOUNDED, k=300, dates=days),
        lambda days: evtsim.fit_gpd(BOUNDED, k=300, dates=days, method="pwm"),
        lambda days: evtsim.analyze(BOUNDED.round(1), dates=days, endpoint=True).fit,
        lambda days: evtsim.fit_gev(evtsim.block_maxima(BOUNDED, "month", dates=days)),
        lambda _: evtsim.fit_gev(MAXIMA[:30], "lmom"),
    ],
)
def test_a_period_is_the_inverse_of_the_return_level(fit):
    fit = fit(pd.date_range("2000", periods=BOUNDED.size))
    level = fit.return_level(5)
    periods = fit.return_period([level.value, level.upper, level.lower])
    assert [periods.value[0], periods.lower[1], periods.upper[2]] == pytest.approx([5] * 3, 1e-4)


def test_intervals_are_open_where_the_tail_may_or_may_not_end():
    short = evtsim.fit_gpd(BOUNDED, k=30)
    assert short.endpoint().lower > BOUNDED.max() and short.endpoint().upper == np.inf
    beyond = short.exceedance(short.endpoint().value + 0.1)
    assert beyond.value == beyond.lower == 0 < beyond.upper < 3 / BOUNDED.size  # the rule of three
    never = evtsim.fit_gpd(BOUNDED, k=2000).return_period(10, 365)
    heavy = evtsim.fit_gev(np.exp(MAXIMA)).endpoint()
    assert numbers(never) == numbers(heavy) == [np.inf] * 3
    assert json.dumps(heavy.to_dict(), allow_nan=False)


def test_the_minima_of_peaks_mirror_the_maxima():
    asked = {"shortfalls": [], "per_year": 365, "return_periods": 50, "endpoint": True}
    x = 5 + BOUNDED.round(1)
    high = evtsim.analyze(x, threshold=6, quantiles=0.999, layers=[(7, 1)], values=8, **asked)
    low = evtsim.analyze(
        -x, threshold=-6, quantiles=0.001, layers=[(-7, 1)], values=-8, tail="minima", **asked
    )
    for name in ("return_levels", "quantiles"):
        assert numbers(getattr(low, name)[0]) == pytest.approx(mirrored(getattr(high, name)[0]))
    for name in ("premiums", "periods", "probabilities"):
        assert numbers(getattr(low, name)[0]) == pytest.approx(numbers(getattr(high, name)[0]))
    assert numbers(low.endpoint) == pytest.approx(mirrored(high.endpoint))
    assert low.quantiles[0].empirical == pytest.approx(np.quantile(-x, 0.001))
    assert low.fit.expected_shortfall(0.001) == pytest.approx(-high.fit.expected_shortfall(0.999))
    for part in ("band", "verdict_path", "fit"):
        assert np.all(getattr(low, part).threshold == -getattr(high, part).threshold)
    assert "values below -6" in " ".join(str(low).split()) and "above" not in str(low)
    for plot in (evtsim.plots.return_levels, evtsim.plots.mean_excess_band):
        axis = int(plot is evtsim.plots.return_levels)
        ours, theirs = (plot(one, Figure().subplots()) for one in (low, high))
        for line, other in zip(ours.lines, theirs.lines, strict=True):
            assert line.get_xydata()[:, axis] == pytest.approx(-other.get_xydata()[:, axis])


def test_an_interval_for_minima_does_not_stop_at_zero():
    x = BOUNDED.round(1)
    here = evtsim.analyze(x, 50, quantiles=0.995).quantiles[0]
    shift = here.lower + 0.01
    moved = evtsim.analyze(shift - x, 50, quantiles=0.005, tail="minima").quantiles[0]
    assert moved.upper == pytest.approx(0.01, abs=1e-4)


def test_block_minima_mirror_the_maxima():
    high = evtsim.fit_gev(evtsim.block_maxima(BOUNDED, 50))
    low = evtsim.fit_gev(blocks := evtsim.block_maxima(-BOUNDED, 50, tail="minima"))
    assert blocks.values.tolist() == (-BOUNDED).reshape(-1, 50).min(axis=1).tolist()
    assert (low.mu, low.quantile(0.01)) == pytest.approx((-high.mu, -high.quantile(0.99)))
    assert numbers(low.return_level(100)) == pytest.approx(mirrored(high.return_level(100)))
    assert numbers(low.return_period(-3)) == pytest.approx(numbers(high.return_period(3)))
    assert evtsim.fit_gev(evtsim.block_maxima(-BOUNDED, 50, tail="lower")).mu == high.mu


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evtsim.fit_gpd(BOUNDED, threshold=1).exceedance(0.5), "0.5 lies below the thr"),
        (lambda: evtsim.fit_gpd(BOUNDED, threshold=1).return_period(2), "--per-year"),
        (lambda: evtsim.fit_gpd(BOUNDED, k=99).quantile(0.01), "tail='minima'"),
        (lambda: evtsim.fit_gpd(-BOUNDED, k=99, tail="minima").quantile(0.99), "at most 0.033"),
        (lambda: evtsim.fit_gpd(BOUNDED, threshold=-1, tail="minima"), "below the threshold -1"),
        (lambda: evtsim.fit_gev(MAXIMA).exceedance(np.nan), "value must be a finite"),
        (lambda: evtsim.fit_gev(evtsim.block_maxima(BOUNDED, 50), tail="minima"), "to block_max"),
    ],
)
def test_bad_questions_are_named(call, message):
    with pytest.raises(evtsim.InputError, match=message):
        call()
