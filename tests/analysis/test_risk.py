"""The risk figures of `analyze`: one fit, its allowances, and the account of it."""

import dataclasses
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evtsim
from evtsim._tail.dependence import Counting
from evtsim._tail.unrounding import Cells

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

X = np.random.default_rng(0).pareto(3, 4000)


def at_least(share, count):
    return share - 3 * np.sqrt(share * (1 - share) / count)


def ends(figure):
    return figure.value, figure.lower, figure.upper


@pytest.mark.parametrize("options", [{}, {"threshold": 6}, {"threshold": 6.7}])
def test_rounded_data_get_one_fit(options):
    x = np.round(np.random.default_rng(0).exponential(2, 18250))
    found = evtsim.analyze(x, per_year=365, return_periods=[100], layers=7, **options)
    assert found.fit.xi == pytest.approx(found.verdict.xi, abs=1e-9)
    assert found.estimates["mle"].xi == pytest.approx(found.verdict.xi, abs=1e-9)
    assert found.fit.threshold == found.threshold + 0.5
    assert found.return_levels[0].lower < 2 * np.log(36500) < found.return_levels[0].upper


def test_intervals_cover_on_coarsely_rounded_data():
    law, count = stats.genpareto(-0.1), 150
    truth, covered = law.ppf([0.99, 0.99997]), 0
    for x in law.rvs((count, 10_000), random_state=1):
        found = evtsim.analyze(np.round(2 * x) / 2, quantiles=[0.99, 0.99997]).quantiles
        covered += np.array([q.lower <= t <= q.upper for q, t in zip(found, truth, strict=True)])
    assert covered.min() / count > at_least(0.95, count)


def test_the_information_lost_to_rounding_is_the_grouped_likelihoods():
    xi, step = -0.1, 0.8
    middles = (
        np.floor(stats.genpareto.isf((np.arange(20_000) + 0.5) / 20_000, xi) / step) + 0.5
    ) * step
    edges = np.arange(0, 9.7, step)

    def chances(point):
        return np.diff(stats.genpareto.cdf(edges, point[0], scale=point[1]))

    slopes = optimize.approx_fprime([xi, 1.0], chances)
    variance = np.linalg.inv(slopes.T @ (slopes / chances([xi, 1.0])[:, None]))[0, 0]
    cells = Cells(origin=0, middles=middles, down=step / 2, up=step / 2)
    assert cells.information_loss(xi, 1) == pytest.approx(variance / (1 + xi) ** 2, rel=0.03)


def test_with_two_significant_digits_the_cells_meet_across_a_power_of_ten():
    cells = Cells.of(np.array([13, 12, 11, 10, 9.9, 9.8]), 9.7, 0.1)
    recorded = cells.origin + cells.middles
    assert recorded + cells.up == pytest.approx([13.5, 12.5, 11.5, 10.5, 9.95, 9.85])
    assert recorded - cells.down == pytest.approx([12.5, 11.5, 10.5, 9.95, 9.85, 9.75])


@pytest.mark.parametrize(("correlation", "combined"), [(0, np.hypot), (1, np.add)])
def test_the_error_of_the_share_combines_by_its_correlation(correlation, combined):
    fit = evtsim.fit_gpd(X, k=300)
    found = fit.quantile_interval(0.99)
    error = stats.norm.ppf(0.975) * np.sqrt(2 * (1 / 300 - 1 / X.size))  # of the share's logarithm
    reach = combined(
        found.upper - found.value, fit.quantile(1 - 0.01 / np.exp(error)) - found.value
    )
    clustered = dataclasses.replace(fit._likelihood, counting=Counting(2, correlation))
    ((_, upper),) = clustered.intervals([lambda tails: tails.quantile(0.01)], 0.95)
    assert upper[0] == pytest.approx(found.value + reach)


def test_dependence_widens_the_intervals_or_is_said_beside_them():
    law, count, covered = evtsim.law({"name": "exponential", "ar": 0.8}), 100, np.zeros(2)
    for seed in range(count):
        x = law.sample(4000, seed=seed)
        both = [evtsim.analyze(x, quantiles=0.99, dependence=how) for how in ("auto", "adjust")]
        covered += [a.quantiles[0].lower <= np.log(100) <= a.quantiles[0].upper for a in both]
    assert covered[0] / count < 0.75 and covered[1] / count > at_least(0.92, count)
    assert "ignores clusters" in str(both[0]).splitlines()[1]
    assert "widened for clusters" in str(both[1]).splitlines()[1]


def test_a_rejected_fit_says_so_beside_the_figure_and_names_only_a_k_that_passes():
    random = np.random.default_rng(1)
    x = random.exponential(size=20_000) + 12 * (random.random(20_000) < 0.01)
    found = evtsim.analyze(x, quantiles=0.9995)
    assert "fit rejected" in str(found).splitlines()[1]
    assert found.quantiles[0].empirical == pytest.approx(np.quantile(x, 0.9995))
    k = int(re.search(r"passes at k = (\d+)", found.quantiles[0].notes[0])[1])
    assert evtsim.analyze(x, k, quantiles=0.9995).straightness.rejected is False
    assert "No higher threshold" in evtsim.analyze(x, quantiles=0.98).notes[0]


@pytest.mark.parametrize("decimals", [9, 1])
def test_a_file_of_peaks_is_accepted(decimals):
    x = X.round(decimals)
    peaks, whole = (evtsim.analyze(v, threshold=1, layers=[(2, 3)]) for v in (x[x > 1], x))
    assert peaks.k == peaks.n == whole.exceedances
    assert (peaks.xi, peaks.fit.xi) == pytest.approx((whole.fit.xi, whole.fit.xi))
    assert peaks.premiums[0].value * peaks.n == pytest.approx(whole.premiums[0].value * x.size)
    assert peaks.verdict_path.k[-1] == peaks.k


@pytest.mark.parametrize("interval", ["profile", "robust"])
def test_the_figures_are_those_of_fit_gpd(interval):
    capped, flags = np.minimum(X, 6), X > 6
    asked = {"quantiles": [0.99, 0.999], "shortfalls": 0.99, "layers": [(4, 10)], "per_year": 50}
    found = evtsim.analyze(capped, 300, censored=flags, interval=interval, **asked)
    fit = evtsim.fit_gpd(capped, k=300, censored=flags)
    assert found.xi == fit.xi == found.estimates["mle"].xi
    assert found.estimates["hill"].xi == evtsim.tail_index(capped, 300, censored=flags).xi
    assert ends(found.quantiles[1]) == ends(fit.quantile_interval(0.999, interval=interval))
    assert ends(found.shortfalls[0]) == ends(fit.shortfall_interval(0.99, interval=interval))
    assert ends(found.premiums[0]) == ends(fit.premium_interval(4, 10, interval=interval))
    assert found.premiums[0].yearly_upper == 50 * found.premiums[0].upper
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_the_account_leads_with_the_figures_and_keeps_only_what_applies():
    table, verdict, *_ = str(evtsim.analyze(X, quantiles=0.999)).split("\n\n")
    assert table.splitlines()[1].startswith("0.999 quantile") and verdict.startswith("The tail is")
    random = np.random.default_rng(0)
    heavy, lognormal, bounded = (
        str(evtsim.analyze(x))
        for x in (random.pareto(1.5, 5000), random.lognormal(size=5000), random.random(5000))
    )
    assert ["lognormal" in text for text in (heavy, lognormal, bounded)] == [False, True, False]
    assert ("hill" in heavy, "gardes" in heavy) == (True, False)
    assert ("hill" in bounded, "gardes" in bounded) == (False, True)


@pytest.mark.parametrize(("alpha", "reaches_zero"), [(1.5, False), (4, True)])
def test_the_limiting_xi_gets_the_verdicts_interval_widened(alpha, reaches_zero):
    found = evtsim.analyze(X ** (3 / alpha), interval="robust")
    lower, upper = found.verdict.xi_lower, found.verdict.xi_upper
    assert lower > 0.05 and (lower < 0.25) == reaches_zero
    wanted = 0 if reaches_zero else lower - 0.05, upper + 1.25 / np.log(X.size)
    assert (found.xi_lower, found.xi_upper) == pytest.approx(wanted)


def test_a_cap_and_a_column_of_flags_are_the_same(cli, tmp_path):
    file, capped = tmp_path / "claims.csv", np.minimum(X, 6)
    pd.DataFrame({"loss": capped, "limit": 1 * (X > 6)}).to_csv(file, index=False)
    wanted = evtsim.analyze(capped, censored=X > 6, layers=8).premiums[0].upper
    for options in (["--cap", 6, "--column", "loss"], ["--censored-column", "limit"]):
        found = json.loads(cli("analyze", file, "--layer", 8, "--json", *options).out)
        assert found["premiums"][0]["upper"] == pytest.approx(wanted)
    assert "beyond the cap" in cli("analyze", file, "--column", "loss", "--cap", 5).err
    assert "No value reaches" in cli("analyze", file, "--column", "loss", "--cap", 7).err


def test_the_verdicts_path_leaves_out_tails_that_are_nearly_all_censored():
    found = evtsim.analyze(np.minimum(X, 4), censored=X > 4)
    assert found.verdict_path.k[0] >= np.count_nonzero(X > 4) + 20


def test_an_automatic_k_is_reported():
    found = evtsim.analyze(X, "auto")
    assert found.xi == evtsim.analyze(X, found.k).xi


def test_the_plots_show_the_largest_values_and_each_threshold():
    found = evtsim.analyze(X, quantiles=0.999)
    beyond = evtsim.plots.mean_excess_band(found).lines[0]
    assert beyond.get_xdata() == pytest.approx(np.sort(X)[::-1][1 : found.band.rank[0] - 1])
    assert beyond.get_ydata()[0] == pytest.approx(np.diff(np.sort(X))[-1])
    for threshold, *numbers in found._figure_path(0).T[::8]:
        alone = evtsim.fit_gpd(X, threshold=threshold).quantile_interval(0.999)
        assert numbers == pytest.approx(ends(alone))


@pytest.mark.slow
def test_the_robust_interval_covers_on_its_17_laws(tmp_path):
    summary = evtsim.run_study("studies/robust", tmp_path, workers=1).summary
    robust = summary[summary["method.interval"] == "robust"]
    assert len(robust) == 51
    assert robust[["coverage", "far.coverage", "farther.coverage"]].min().min() >= 0.93


def test_on_rounded_data_a_figure_at_the_threshold_has_the_error_of_the_share():
    x = np.random.default_rng(2).exponential(size=20_000).round(1)
    share = evtsim.analyze(x).exceedances / x.size
    (found,) = evtsim.analyze(x, quantiles=1 - share).quantiles
    error = np.sqrt((1 - share) / (share * x.size))  # of an exponential sample's quantile
    assert found.upper - found.lower == pytest.approx(2 * 1.96 * error, rel=0.15)
