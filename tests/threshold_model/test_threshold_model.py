import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import evtsim
from evtsim import EvtsimWarning, InputError, select_threshold
from evtsim._core.samples import Samples
from evtsim._methods.selector import SELECTORS
from evtsim._tail import newton
from evtsim._tail.goodness import moran_test
from evtsim._threshold_model import search
from threshold_peers import PEERS, TRUE, log_spacings, model_cdf, model_sample

pytestmark = pytest.mark.filterwarnings("error", "ignore::evtsim.EvtsimWarning")


def noted(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize("bulk", PEERS)
def test_fit_is_a_maximum_of_the_papers_objective(bulk):
    x = model_sample(bulk)
    x[:3] = x[3:6]
    fit = select_threshold(x, bulk=bulk)
    assert (x > fit.threshold).sum() == fit.k
    assert abs(fit.k - (x > PEERS[bulk](**TRUE[bulk]).ppf(0.85)).sum()) <= 10
    best = np.array([*fit.bulk_parameters.values(), fit.xi, fit.sigma])

    def objective(point):
        parameters = dict(zip(fit.bulk_parameters, point, strict=False))
        return log_spacings(x, bulk, parameters, fit.threshold, *point[-2:])

    assert objective(best) == pytest.approx(fit.log_spacings, abs=1e-6)
    for step in 1e-4 * np.vstack([np.diag(best), -np.diag(best)]):
        assert objective(best + step) < fit.log_spacings + 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("bulk", PEERS)
def test_scipy_finds_nothing_better_at_any_of_several_k(bulk):
    x = model_sample(bulk, n=200, seed=2)
    profile = select_threshold(x, bulk=bulk).profile
    for u, ours in zip(profile.threshold[::13], profile.log_spacings[::13], strict=True):

        def loss(point, u=u):
            parameters = dict(zip(TRUE[bulk], point, strict=False))
            with np.errstate(all="ignore"):
                value = log_spacings(x, bulk, parameters, u, *point[-2:])
            return -value if np.isfinite(value) else 1e9

        start = [*TRUE[bulk].values(), 0.3, 8.0]
        assert -optimize.minimize(loss, start, method="Nelder-Mead").fun < ours + 5e-3


def test_the_tail_at_every_k_is_the_spacings_fit_of_fit_gpd():
    x = np.random.default_rng(3).pareto(2, 400)
    profile = select_threshold(x, min_k=3).profile
    assert profile.k.tolist() == list(range(3, 101))
    expected = evtsim.tail_index_path(x, method="mps", k=profile.k).xi
    np.testing.assert_allclose(profile.xi, expected, atol=2e-5)


@pytest.mark.parametrize("options", [{"bulk": "all"}, {"bulk": "gamma", "min_k": 2}])
@pytest.mark.parametrize("exhaustive", [search.EXHAUSTIVE, 0])
def test_a_batch_of_awkward_samples_gives_each_ones_own_result(options, exhaustive, monkeypatch):
    monkeypatch.setattr(search, "EXHAUSTIVE", exhaustive)
    monkeypatch.setattr(search, "GRID", 5)
    x = model_sample(n=120)
    floored = np.maximum(np.random.default_rng(6).weibull(0.8, 120), 0.05)
    rows = [x, x.round(1), 0 * x, floored, x - 3, np.minimum(x, np.sort(x)[-40]), x * 1e300]
    method, samples = (
        SELECTORS["threshold-model"](**options),
        Samples.of_top(-np.sort(-np.array(rows))),
    )
    fits = method.estimate(samples)
    assert fits.flags["refused"].tolist() == [False, False, True, False, False, True, True]
    for row in range(len(rows)):
        notes = method.explain(samples, fits, row)
        if fits.flags["refused"][row]:
            with pytest.raises(InputError) as refusal:
                method.result(samples.rows(row, row + 1))
            assert notes == [str(refusal.value)]
            continue
        one = method.result(samples.rows(row, row + 1))
        assert (one.k, one.xi, one.moran) == (fits.k[row], fits.xi[row], fits.more["moran"][row])
        assert list(one.notes[: len(notes)]) == notes
        assert method.tails(fits).quantile(1e-3)[row] == pytest.approx(one.quantile(1 - 1e-3))


def test_too_much_work_is_refused_before_it_starts():
    x = np.arange(1_000_001.0)
    with pytest.raises(InputError, match="at most 1,000,000 values"):
        select_threshold(x)


@pytest.mark.parametrize("bulk", PEERS)
@pytest.mark.parametrize("factor", [1e-6, 1e9, 1e-200])
def test_nothing_depends_on_the_units(bulk, factor):
    x = model_sample(bulk).round(3)
    fit, scaled = (select_threshold(v, bulk=bulk) for v in (x, x * factor))
    assert fit.ties > 0
    assert (scaled.k, scaled.ties) == (fit.k, fit.ties)
    assert scaled.resolution / factor == pytest.approx(0.001)
    for name in ("xi", "xi_se", "moran", "asae", "asae_tail"):
        assert getattr(scaled, name) == pytest.approx(getattr(fit, name), rel=1e-5)
    assert scaled.premium(5 * factor) / factor == pytest.approx(fit.premium(5), rel=1e-5)


@pytest.mark.parametrize("bulk", ["weibull", "exponential", "gamma", "normal", "t"])
@pytest.mark.parametrize("offset", [-100, 1e9])
def test_a_bulk_with_a_location_ignores_an_offset(bulk, offset):
    x = model_sample(bulk)
    fit, moved = (select_threshold(v, bulk=bulk) for v in (x, x + offset))
    assert moved.k == fit.k
    assert moved.xi == pytest.approx(fit.xi, abs=1e-5)


@pytest.mark.parametrize("bulk", ["weibull", "exponential", "gamma", "normal", "t"])
def test_fixing_the_location_at_its_estimate_changes_no_estimate(bulk):
    x = model_sample(bulk)
    free = select_threshold(x, bulk=bulk)
    fixed = select_threshold(x, bulk=bulk, location=free.bulk_parameters["location"])
    assert fixed.bulk_parameters == pytest.approx(free.bulk_parameters, rel=1e-3)
    assert fixed.log_spacings == pytest.approx(free.log_spacings, abs=1e-6)


@pytest.mark.parametrize("bulk", PEERS)
def test_the_fitted_law(bulk):
    fit = select_threshold(model_sample(bulk), bulk=bulk)
    law, p = PEERS[bulk](**fit.bulk_parameters), np.array([1e-6, 0.2, 0.7, 0.9, 1 - 1e-6])

    def cdf(x):
        return model_cdf(x, law, fit.threshold, fit.xi, fit.sigma)

    np.testing.assert_allclose(cdf(fit.quantile(p)), p, rtol=1e-8)
    np.testing.assert_allclose(fit.cdf(fit.quantile(p)), p, rtol=1e-8)
    np.testing.assert_allclose(fit.survival(fit.quantile(p)), 1 - p, rtol=1e-8)
    assert fit.cdf([-np.inf, np.inf]).tolist() == [0, pytest.approx(1)]
    assert fit.quantile([0, 1]).tolist() == [law.support()[0], np.inf]
    assert stats.kstest(fit.sample(20_000, seed=4), cdf).pvalue > 1e-3
    for start, limit in [(-3, 4.5), (fit.quantile(0.3), 0.5), (fit.quantile(0.5), 30), (40, 10)]:
        kinks = [v for v in (fit.threshold, law.support()[0]) if start < v < start + limit]
        paid = integrate.quad(lambda x: 1 - cdf(x), start, start + limit, points=kinks or None)[0]
        assert fit.premium(start, limit) == pytest.approx(paid, rel=1e-7)
    assert fit.premium(2) == pytest.approx(fit.premium(2, 1e40))


def test_premiums_of_very_heavy_and_of_bounded_tails():
    heavy, bounded = (select_threshold(model_sample(xi=xi, n=1000)) for xi in (2.0, -0.9))
    with pytest.warns(EvtsimWarning, match="no mean"):
        assert heavy.premium(10) == np.inf
    assert 0 < heavy.premium(10, 100) < 100 * heavy.tail_probability
    assert bounded.premium(bounded.quantile(1) + 1) == 0
    assert np.isnan(bounded.xi_se)
    assert noted(bounded, "no standard errors")


def test_morans_statistic_has_its_stated_moments():
    draws, n = 20_000, 100
    spacings = np.random.default_rng(5).dirichlet(np.ones(n + 1), draws)
    statistics = np.array([moran_test(m, n, 0)[0] for m in np.log(spacings).sum(axis=1)])
    assert abs(statistics.mean() - n) < 4 * np.sqrt(2 * n / draws)
    assert abs(statistics.var() / (2 * n) - 1) < 4 * np.sqrt(2.2 / draws)


def test_all_ranks_the_bulks_and_names_those_left_out():
    fit = select_threshold(model_sample("t", n=1500) - 10, bulk="all")
    assert fit.bulk == fit.ranking[0].bulk == "t"
    assert [one.moran for one in fit.ranking] == sorted(one.moran for one in fit.ranking)
    assert len(fit.ranking) == 5
    assert noted(fit, "leaves out burr12")
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["ranking"][0]["k"] == fit.k
    assert "exponential" in repr(fit)


def test_small_k_is_barred_by_default_because_it_often_wins():
    samples = [np.random.default_rng(seed).exponential(size=200) for seed in range(30)]
    free = [select_threshold(x, min_k=2) for x in samples]
    small = [(x, fit) for x, fit in zip(samples, free, strict=True) if fit.k < 10]
    assert small
    assert all(noted(fit, "erratic") and select_threshold(x).k >= 10 for x, fit in small)


def test_a_binding_cap_on_k_is_noted():
    x = model_sample()
    assert not noted(select_threshold(x), "max_k")
    with pytest.warns(EvtsimWarning, match="Raise max_k"):
        select_threshold(x, max_k=40)


def test_gaps_at_rounding_level_are_ties():
    x = model_sample()
    x[0] = x[1]
    tied = select_threshold(x)
    x[0] = x[1] * (1 + 5e-15)
    close = select_threshold(x)
    assert (close.ties, close.k) == (1, tied.k)
    assert close.log_spacings == pytest.approx(tied.log_spacings, abs=1e-8)


def test_a_threshold_never_splits_tied_values():
    x = model_sample().round(1)
    profile = select_threshold(x).profile
    assert profile.k.size < 91
    assert [(x > u).sum() for u in profile.threshold] == profile.k.tolist()
    with pytest.raises(InputError, match="No threshold has exactly"):
        select_threshold(x, k=min(set(range(10, 101)) - set(profile.k)))


@pytest.mark.parametrize("bulk", ["weibull", "gamma"])
def test_tied_minima_do_not_give_a_spike(bulk):
    x = np.append(1 + np.random.default_rng(6).weibull(0.8, 400), np.ones(12))
    fit = select_threshold(x, bulk=bulk)
    assert noted(fit, "occurs 12 times")
    assert 1e-4 < 1 - fit.bulk_parameters["location"] < 0.1
    assert fit.cdf(1.0) == pytest.approx(12 / 412, abs=0.025)
    usual = log_spacings(x, bulk, fit.bulk_parameters, fit.threshold, fit.xi, fit.sigma)
    assert fit.moran == pytest.approx(moran_test(usual + 11 * np.log(fit.resolution), 412, 5)[0])


@pytest.mark.parametrize(
    ("bulk", "law", "words"),
    [
        ("t", stats.uniform(), "nu grows"),
        ("burr3", stats.pareto(3), "a grows"),
        ("burr12", stats.uniform(), "a grows"),
        ("gamma", stats.gumbel_l(), "location recedes"),
        ("weibull", stats.t(2), "location recedes"),
    ],
)
def test_a_fit_at_a_cap_is_flagged(bulk, law, words):
    fit = select_threshold(law.ppf((np.arange(300) + 0.5) / 300), bulk=bulk, k=70)
    assert noted(fit, words)
    assert np.isfinite(list(fit.bulk_parameters.values())).all()


def test_a_fit_that_did_not_converge_is_no_result(monkeypatch):
    monkeypatch.setattr(newton, "ITERATIONS", 1)
    with pytest.raises(InputError, match="converged at no k"):
        select_threshold(model_sample())
    with pytest.raises(InputError, match="did not converge"):
        evtsim.fit_extended_gpd(model_sample())


def test_capped_data_have_unbounded_fits_which_are_left_out():
    x = np.random.default_rng(7).pareto(2, 400)
    fit = select_threshold(np.minimum(x, np.sort(x)[-8]))
    assert noted(fit, "did not converge at")
    assert noted(fit, "occurs 8 times")
    assert np.isnan(fit.profile.log_spacings).any()
    with pytest.raises(InputError, match="occurs 60 times"):
        select_threshold(np.minimum(x, np.sort(x)[-60]))


def test_a_large_search_says_what_it_skipped_and_finds_the_same_k(monkeypatch):
    x = model_sample(n=4000)
    whole = select_threshold(x)
    monkeypatch.setattr(search, "EXHAUSTIVE", 0)
    part = select_threshold(x)
    assert whole.skipped == 0
    assert part.skipped == whole.profile.k.size - part.profile.k.size > 500
    assert noted(part, "skipped")
    assert part.k == whole.k


def test_input_types_and_missing_values():
    x = model_sample(n=80)
    given, k = x.copy(), select_threshold(x).k
    assert select_threshold(x.tolist()).k == select_threshold(pd.Series(x)).k == k
    assert select_threshold([*x, np.nan], nan_policy="omit").k == k
    assert np.array_equal(x, given)


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (model_sample(), {"bulk": "weibul"}, "Did you mean 'weibull'"),
        (model_sample(), {"method": "hill"}, "mps, guillou-hall"),
        (model_sample(), {"critical": 1.5}, "critical applies only"),
        (model_sample(), {"method": "guillou-hall", "k": 50}, "k applies only"),
        (model_sample(), {"k": 50, "min_k": 20}, "min_k applies only"),
        (model_sample(), {"k": 400}, "from 2 to 390"),
        (model_sample(), {"min_k": 50, "max_k": 40}, "no k from min_k = 50"),
        (model_sample(), {"location": 2}, "below the data's minimum"),
        (model_sample(), {"bulk": "burr3", "location": 1}, "starts at 0"),
        (model_sample() - 2, {"bulk": "burr12"}, "needs positive data"),
        (model_sample(n=39), {}, "at least 40 values"),
        (model_sample(n=8), {}, "only 8 values"),
        (np.repeat([1, 2, 3], [80, 10, 10]), {}, "only 3 distinct"),
        (np.ones(100), {}, "constant"),
        ([*model_sample(), np.nan], {}, "nan_policy"),
    ],
)
def test_bad_input(x, options, words):
    with pytest.raises(InputError, match=words):
        select_threshold(x, **options)


def test_bad_arguments_of_the_fitted_law():
    fit = select_threshold(model_sample())
    for call in (
        lambda: fit.quantile(1.5),
        lambda: fit.cdf("3"),
        lambda: fit.cdf([1, np.nan]),
        lambda: fit.premium(3, -1),
        lambda: fit.premium(-np.inf, 1),
        lambda: fit.sample(-1),
        lambda: fit.sample(10**11),
    ):
        with pytest.raises(InputError):
            call()


def test_a_t_bulk_that_shrinks_onto_tied_values_is_no_fit():
    rng = np.random.default_rng(1)
    rain = np.where(rng.random(200) < 0.6, 0, rng.exponential(size=200))
    with pytest.warns(EvtsimWarning):
        fit = select_threshold(rain, bulk="t")
    assert fit.bulk_parameters["scale"] > 0.01
    assert fit.p_value < 0.01
