import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import evtsim
from evtsim._tail import limits
from evtsim._tail.excess import excess_path


def test_the_plot_is_the_strict_definition_also_with_ties():
    x = np.append(np.random.default_rng(1).poisson(4, 300), [20, 20]).astype(float)
    plot = evtsim.mean_excess(x)
    assert plot.threshold.tolist() == sorted(x, reverse=True)[2:]
    assert plot.rank[0] == 3
    assert plot.exceedances.tolist() == [np.sum(x > u) for u in plot.threshold]
    assert plot.mean_excess == pytest.approx([np.mean(x[x > u] - u) for u in plot.threshold])


def test_a_large_offset_does_not_cancel():
    x = np.random.default_rng(2).integers(0, 10**6, 5000) / 8
    moved = evtsim.mean_excess(x + 2.0**49)
    assert moved.mean_excess.tolist() == evtsim.mean_excess(x).mean_excess.tolist()


@pytest.mark.parametrize("name", ["danish", "secura"])
def test_the_plot_matches_r(name, reference, request):
    plot = evtsim.mean_excess(request.getfixturevalue(name))
    for row in reference[name]["mean_excess_at_order_statistics"]["values"]:
        at = plot.rank == row["k"] + 1
        assert plot.mean_excess[at] == pytest.approx([row["mean_excess"]], rel=1e-9)


@pytest.mark.parametrize("wrap", [list, tuple, iter, pd.Series, pl.Series, pd.DataFrame])
def test_any_sequence_will_do(wrap):
    assert evtsim.mean_excess(wrap([1, 4, 2])).mean_excess.tolist() == [2, 2]


@pytest.mark.parametrize(
    "x",
    [
        [1, None, 4, 2],
        pd.Series([1, pd.NA, 4, 2], dtype="Int64"),
        pl.Series([1, None, 4, 2]),
        np.ma.masked_equal([1, -9, 4, 2], -9),
    ],
)
def test_missing_values_are_left_out_only_when_asked(x):
    with pytest.raises(evtsim.InputError, match=r"1 NaN.*position 1.*nan_policy"):
        evtsim.mean_excess(x)
    assert evtsim.mean_excess(x, nan_policy="omit").mean_excess.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([], "empty"),
        ([7.0] * 200, "constant: all 200 values are 7"),
        ([1, 2, np.inf], "position 2 is inf"),
        ([0, 1e308, 1.5e308], "overflow"),
        (["1", "2"], "real numbers"),
        ([True, False], "real numbers"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        ("losses.csv", "read_series"),
    ],
)
def test_bad_data(x, message):
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.mean_excess(x)


def test_the_slope_is_least_squares_over_the_window():
    x = stats.genpareto.rvs(-0.3, size=5000, random_state=3)
    plot, found = evtsim.mean_excess(x), evtsim.mean_excess_slope(x, first=50, last=3000)
    window = (plot.rank >= 50) & (plot.rank <= 3000)
    slope, intercept = np.polyfit(plot.threshold[window], plot.mean_excess[window], 1)
    assert (found.slope, found.intercept) == pytest.approx((slope, intercept))
    assert found.xi == pytest.approx(slope / (1 + slope))


def test_the_slope_warns_that_an_infinite_mean_misleads():
    x = stats.pareto.rvs(0.5, size=5000, random_state=4)
    with pytest.warns(evtsim.EvtsimWarning, match="infinite mean"):
        evtsim.mean_excess_slope(x, first=50, last=1000)


@pytest.mark.parametrize(
    ("law", "xi"), [(stats.pareto(4), 0.25), (stats.expon(), 0), (stats.beta(1, 0.8), -1.25)]
)
def test_an_ideal_sample_lies_on_its_limit(law, xi):
    x = law.isf((np.arange(200_000) + 0.5) / 200_000)
    plot = evtsim.normalised_mean_excess(x, 20_000, xi=xi)
    inner = plot.rank >= 2000
    assert plot.x[inner] == pytest.approx(plot.limit_x[inner], abs=2e-3)
    assert plot.y[inner] == pytest.approx(plot.limit_y[inner], abs=2e-3)
    assert np.polyfit(plot.limit_x, plot.limit_y, 1)[0] == pytest.approx(xi / (1 - xi))


@pytest.mark.parametrize("xi", [1, 2])
def test_the_random_limits_have_their_stable_laws(xi):
    n, k, replicates = 10**7, 1000, 4000
    top = (np.cumsum(np.random.default_rng(5).exponential(size=(replicates, k)), axis=1) / n) ** -xi
    _, y = limits.infinite_mean_points(top, excess_path(top)[0], n, xi, lambda p: p**-xi)
    alpha, scale, location = limits.stable_limit(xi)
    s = location + scale * evtsim.sample_stable(alpha, 1, size=100_000)
    _, limit = limits.random_limit(np.float64(2), xi, s)
    assert stats.ks_2samp(y[:, k // 2 - 1], limit).pvalue > 1e-3
    assert stats.ks_2samp(y[:, k // 2 - 1], limit + 0.8).pvalue < 1e-3


def test_an_infinite_mean_needs_the_law():
    x = stats.pareto.rvs(0.5, size=500, random_state=6)
    with pytest.raises(evtsim.InputError, match="upper_quantile"):
        evtsim.normalised_mean_excess(x, 50, xi=2)
    plot = evtsim.normalised_mean_excess(x, 50, xi=2, upper_quantile=stats.pareto(0.5).isf)
    assert plot.limit_y is None and plot.x[-1] == pytest.approx(np.sort(x)[-50] / 100)
