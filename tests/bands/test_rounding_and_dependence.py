import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import evtsim
from evtsim import EvtsimWarning, InputError, mean_excess_band
from evtsim._bands.exact import envelope, exact_rows
from evtsim._core.data import as_series, largest
from evtsim._tail.dependence import suspect, tau_rows
from evtsim._tail.prepare import prepare_tail
from evtsim._tail.rounding import rounding_rows
from gpd_samples import binomial_se, descending, gpd

X = gpd(np.random.default_rng(0), 0.1, 5000)


def step_of(x, k=300):
    return rounding_rows(largest(np.asarray(x, dtype=float), k + 1)[None])[1][0]


def clustered(seed, coefficient, shape):
    """Exponential values with a Gaussian autoregressive copula."""
    noise = np.random.default_rng(seed).normal(size=shape) * np.sqrt(1 - coefficient**2)
    return -stats.norm.logsf(signal.lfilter([1], [1, -coefficient], noise))


def dated(x):
    return pd.Series(x, index=pd.date_range("2000-01-01", periods=len(x)))


@pytest.mark.parametrize("step", [0.01, 0.1, 0.25, 1 / 3, 1])
@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (273.15, 1), (-32.7, 0.0283), (1e9, 1)])
def test_the_step_is_found_on_any_even_grid(step, shift, scale):
    assert step_of(shift + scale * np.round(X / step) * step) == pytest.approx(
        step * scale, rel=1e-4
    )


def test_the_step_survives_what_happens_to_real_data():
    tenths, generator = np.round(X, 1), np.random.default_rng(1)
    assert step_of(tenths.astype(np.float32)) == pytest.approx(0.1, rel=1e-4)
    imputed = np.where(generator.random(X.size) < 0.04, X, tenths)
    assert step_of(imputed) == pytest.approx(0.1)
    coarser_when_large = np.where(X > 5, np.round(X), tenths)
    assert step_of(coarser_when_large) == pytest.approx(0.1)
    assert step_of(np.round(tenths * 2.54, 1)) == pytest.approx(0.254, rel=0.1)
    threshold = largest(tenths, 301)[-1]
    assert step_of(np.log(tenths + 1)) == pytest.approx(0.1 / (1 + threshold), rel=0.1)


def test_differences_of_rounded_values_count_as_tied():
    tenths, base = np.round(X, 1), np.round(np.random.default_rng(2).random(X.size) * 100, 1)
    blurred = (tenths + base) - base
    assert np.unique(blurred).size > np.unique(tenths).size
    with pytest.warns(EvtsimWarning, match="steps of 0.1,"):
        assert np.allclose(mean_excess_band(blurred).upper, mean_excess_band(tenths).upper)


@pytest.mark.parametrize("xi", [-2, 0, 0.5, 10])
@pytest.mark.parametrize("k", [20, 500])
def test_ties_alone_raise_no_alarm(xi, k):
    top = next(descending(np.random.default_rng(3), xi, k, 100))
    few, doubled, capped = top.copy(), np.repeat(top, 2, axis=1), np.minimum(top, top[:, [k // 3]])
    few[:, [3, 9, -1]] = few[:, [2, 8, -2]]
    for rows in (top, few, doubled, capped):
        kept, step = rounding_rows(rows)
        assert not step.any() and np.array_equal(kept, rows)


def test_with_ties_the_envelope_is_read_at_the_count_above():
    x = np.round(X * 2) / 2
    band = mean_excess_band(x, 300, xi=0.1)
    lo, hi = envelope(0.1, 300, 0.2, 0.95, (x > band.threshold[:, None]).sum(axis=1))
    assert np.allclose([band.lower, band.upper], band.mean_excess / [hi, lo])


def test_the_fit_is_that_of_the_grouped_likelihood():
    x = np.round(X * 4) / 4
    tail = prepare_tail(as_series(x), 300)
    excesses = x[x > tail.threshold] - tail.threshold - 0.125
    assert (tail.m, tail.step) == (excesses.size, 0.25)
    cells = stats.CensoredData.interval_censored(excesses - 0.125, excesses + 0.125)
    assert tail.xi == pytest.approx(stats.genpareto.fit(cells, floc=0)[0], abs=2e-3)
    assert "rounded to steps of 0.25" in tail.notes[0]
    assert not prepare_tail(as_series(np.round(X, 2)), 300).notes


@pytest.mark.parametrize("step", [0.1, 0.5])
def test_the_band_covers_on_rounded_data(step):
    x = np.round(np.random.default_rng(4).exponential(size=(1000, 1500)) / step) * step
    rows = exact_rows(-np.sort(-x, axis=1)[:, :301], 300, 0.2, 0.95)
    truth = step / -np.expm1(-step)  # the excesses are geometric
    covered = ((rows.lower <= truth) & (truth <= rows.upper)).all(axis=1)
    assert covered.mean() > 0.95 - 3 * binomial_se(0.05, 1000)


def test_values_tied_with_the_maximum_have_no_point():
    with pytest.warns(EvtsimWarning, match="100 largest values are all"):
        band = mean_excess_band(np.minimum(X, largest(X, 100)[-1]), 300, dependence="ignore")
    assert band.rank[0] == 101 and np.isfinite([band.lower, band.upper]).all()


def test_a_threshold_inside_a_block_of_ties_moves_below_it():
    x = np.concatenate([X[:10] + 50, np.full(500, 50.0), X[:1500]])
    with pytest.raises(InputError, match=r"10 values lie strictly beyond.*Use k = 510"):
        mean_excess_band(x, 100)
    assert prepare_tail(as_series(x), None, "ignore").k == 510


def test_tau_is_one_block_variance_over_the_independent_one():
    x, k = clustered(5, 0.8, 1000), 300
    scores = -np.log(stats.rankdata(-x) / k)
    scores = np.where(scores >= 0, scores - scores[scores >= 0].mean(), 0)
    sums = [scores[start : start + 32].sum() for start in range(0, 1000, 32)]
    wanted = np.sum(np.square(sums)) / np.sum(scores**2)
    assert prepare_tail(as_series(x), k).tau == pytest.approx(wanted) and wanted > 1


@pytest.mark.parametrize(("n", "k"), [(5000, 400), (2000, 220)])
def test_adjusting_restores_the_coverage_that_dependence_takes(n, k):
    x = clustered(6, 0.9, (600, n))
    top = -np.sort(-x, axis=1)[:, : k + 1]
    bands = (exact_rows(top, k, 0.2, 0.95, tau=tau) for tau in (None, tau_rows(x, top, k)))
    ignored, adjusted = (((b.lower <= 1) & (b.upper >= 1)).all(axis=1).mean() for b in bands)
    assert ignored < 0.8 and adjusted > 0.95 - 3 * binomial_se(0.05, 600)


@pytest.mark.parametrize(("n", "k"), [(100, 22), (1000, 100)])
def test_independent_data_seldom_look_dependent(n, k):
    x = np.random.default_rng(7).random((2000, n))
    alarms = [suspect(tau, n) for tau in tau_rows(x, -np.sort(-x, axis=1), k)]
    assert np.mean(alarms) < 0.01 + 3 * binomial_se(0.01, 2000)


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_a_short_series_is_not_misjudged_for_lack_of_a_long_cluster():
    """With tau from the top k alone, these bands miss in 13% of samples."""
    bands = [mean_excess_band(x, dependence="adjust") for x in clustered(9, 0.9, (400, 500))]
    misses = [(band.lower > 1).any() or (band.upper < 1).any() for band in bands]
    assert np.mean(misses) < 0.05 + 3 * binomial_se(0.05, 400)


def test_auto_adjusts_with_dates_and_only_notes_without():
    x = clustered(8, 0.9, 10_000)
    ignored = mean_excess_band(dated(x), dependence="ignore")
    with pytest.warns(EvtsimWarning, match="dependence='adjust'"):
        assert np.array_equal(mean_excess_band(x).upper, ignored.upper)
    with pytest.warns(EvtsimWarning, match="is adjusted for"):
        adjusted = mean_excess_band(x, dependence="adjust")
        series = dated(x)
        for arranged in (series, series.sort_values(), series.sample(frac=1, random_state=1)):
            assert np.array_equal(mean_excess_band(arranged).upper, adjusted.upper)
    assert not ignored.notes
    assert (adjusted.upper > ignored.upper).all() and (adjusted.lower < ignored.lower).all()


def test_sorted_data_are_not_taken_for_dependent():
    plain = mean_excess_band(X, dependence="ignore")
    for x in (np.sort(X), np.sort(X)[::-1], dated(np.sort(X))):
        assert not mean_excess_band(x).notes
    with pytest.warns(EvtsimWarning, match="sorted by size"):
        assert np.array_equal(mean_excess_band(np.sort(X), dependence="adjust").upper, plain.upper)


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize("xi", [None, 0])
def test_too_few_effective_excesses_raise_a_default_k_and_refuse_a_users(xi):
    x = dated(np.repeat(X[:100], 20) + X[:2000] * 1e-6)
    band = mean_excess_band(x, xi=xi, eps=0.02)
    assert band.k > 159 and "was raised" in band.notes[0] and np.isfinite(band.lower).all()
    with pytest.raises(InputError, match=r"Use k = \d+,") as refusal:
        mean_excess_band(x, 60, xi=xi)
    needed = int(str(refusal.value).split("Use k = ")[1].split(",")[0])
    assert mean_excess_band(x, needed, xi=xi).k == needed
    with pytest.raises(InputError, match="no k gives"):
        mean_excess_band(np.sin(np.arange(30) / 8), xi=xi, dependence="adjust")


@pytest.mark.parametrize(
    ("name", "k", "tau", "step", "adjusted"),
    [("danish", 168, 1.12, 0, False), ("secura", 52, 1, 0, False),
     ("tippecanoe", 921, 4.16, 10, True), ("chicago_ozone", 297, 2.68, 0, True)],
)  # fmt: skip
def test_real_data(data_dir, name, k, tau, step, adjusted):
    column = "size" if name == "secura" else None
    tail = prepare_tail(evtsim.read_series(data_dir / f"{name}.csv", column))
    assert (tail.k, tail.step, tail.divisor > 1) == (k, step, adjusted)
    assert tail.tau == pytest.approx(tau, rel=0.01)
