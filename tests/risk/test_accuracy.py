"""The simulations behind the manual's figures. ``pytest -m slow -s`` prints them."""

import contextlib
import functools

import numpy as np
import pytest
from scipy import signal, stats

import evtsim
from evtsim._laws.gpd import excess_at
from evtsim._methods.catalogue import estimator
from evtsim._risk.time_doubts import volatility

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")]

NOTES = ("heaps", "come in clusters", "trend", "like prices")


def margin(share, count):
    return 3 * np.sqrt(share * (1 - share) / count)


def coverage(analyses, truths):
    """Of the quantiles, shortfalls and premiums, in that order."""
    rows = ([*one.quantiles, *one.shortfalls, *one.premiums] for one in analyses)
    ends = np.array([[(figure.lower, figure.upper) for figure in row] for row in rows])
    return np.mean((ends[..., 0] <= truths) & (truths <= ends[..., 1]), axis=0)


def note_rates(results):
    found = [[any(words in note for note in one.notes) for words in NOTES] for one in results]
    return dict(zip(NOTES, np.mean(found, axis=0).tolist(), strict=True))


@pytest.mark.parametrize("n", [2000, 18250])
@pytest.mark.parametrize("step", [0.1, 0.25, 0.5])
@pytest.mark.parametrize("xi", [-0.1, 0, 0.3])
def test_intervals_cover_on_rounded_data(xi, step, n):
    law, count, random = stats.genpareto(xi), 1000, np.random.default_rng([n, int(100 * step)])
    p = [0.99, 1 - 1 / n, 1 - 0.5 / n**1.5]
    retention, far = law.ppf(p[:2])
    truths = [*law.ppf(p), (far + 1) / (1 - xi), 0.01 * (1 + xi * retention) / (1 - xi)]
    asked = {"quantiles": p, "shortfalls": p[1], "layers": retention}
    samples = (
        step * np.round(excess_at(random.exponential(size=n), xi) / step) for _ in range(count)
    )
    covered = coverage((evtsim.analyze(x, **asked) for x in samples), truths)
    print(f"\nxi {xi}, step {step}, n {n}: {covered}")
    assert covered.min() >= 0.92


@pytest.mark.parametrize("xi", [0, 0.3])
@pytest.mark.parametrize("threshold", [7, 9.5, 10.4])
def test_the_straight_line_test_holds_its_size_with_two_significant_digits(xi, threshold):
    law, count, rejected = stats.genpareto(xi), 1000, 0
    for x in law.rvs((count, 5000), random_state=1) * threshold / law.isf(293 / 5000):
        unit = 10 ** (np.floor(np.log10(x)) - 1)
        rejected += bool(evtsim.analyze(np.round(x / unit) * unit).straightness.rejected)
    print(f"\nxi {xi}, threshold {threshold}: {rejected / count}")
    assert rejected / count <= 0.05 + margin(0.05, count)


@pytest.mark.parametrize(
    ("settings", "least"),
    [
        ({"name": "exponential", "ar": 0.8}, 0.9),
        ({"name": "frechet", "alpha": 4, "max_ar": 0.5}, 0.9),
        ({"name": "garch", "alpha": 0.08, "beta": 0.9, "df": 6}, 0.8),
    ],
)
def test_adjusting_for_dependence_restores_most_of_the_coverage(settings, least):
    law, count, asked = evtsim.law(settings), 500, {"quantiles": [0.99, 0.9999], "shortfalls": 0.99}
    long = law.sample(2 * 10**7, seed=count)
    near, far = np.quantile(long, asked["quantiles"])
    for how in ("ignore", "adjust"):
        samples = (law.sample(5000, seed=seed) for seed in range(count))
        analyses = (evtsim.analyze(x, dependence=how, **asked) for x in samples)
        covered = coverage(analyses, [near, far, long[long > near].mean()])
        print(f"\n{settings}, {how}: {covered}")
    assert covered.min() >= least - margin(least, count)


@pytest.mark.parametrize("n", [50, 500, 5000])
@pytest.mark.parametrize("step", [1e-9, 0.1])
def test_clean_samples_seldom_get_a_note(n, step):
    count, k = 3000, max(20, round(n ** (2 / 3)))
    samples = step * np.round(stats.genpareto.rvs(0.1, size=(count, n), random_state=n) / step)
    rates = note_rates(evtsim.fit_gpd(x, k=k) for x in samples)
    print(f"\nn {n}, step {step}: {rates}")
    assert max(rates.values()) <= 0.01


@pytest.mark.parametrize("n", [50, 500])
@pytest.mark.parametrize("memory", [0.7, 1])
def test_memory_is_told_from_a_trend_and_from_prices(memory, n):
    steps = np.random.default_rng(n).normal(size=(2000, n + 50))
    samples = signal.lfilter([1], [1, -memory], steps)[:, 50:]
    rates = note_rates(evtsim.fit_gpd(x, k=20) for x in samples)
    print(f"\nAR({memory}), n {n}: {rates}")
    if memory == 1:
        assert rates["like prices"] >= (0.74 - margin(0.74, 2000) if n == 50 else 0.98)
    else:
        assert rates["like prices"] <= 0.02 and rates["trend"] <= 0.1


@pytest.mark.parametrize("count", [20, 50, 100])
@pytest.mark.parametrize("method", ["mle", "lmom"])
def test_the_100_year_level_of_maxima_is_covered(method, count):
    rows, shapes, covered, missing = 2000, np.array([-0.7, -0.3, 0, 0.3, 0.7]), [], []
    century = functools.partial(excess_at, -np.log(-np.log(0.99)))
    for xi in shapes:
        maxima = stats.genextreme.rvs(-xi, size=(rows, count), random_state=count)
        (ends,) = estimator("gev", method=method).fit(maxima).intervals([century], 0.95)
        truth = stats.genextreme.isf(0.01, -xi)
        covered.append(np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])))
        missing.append(np.isnan(ends[:, 0]).mean())
    print(f"\n{method}, {count} maxima: {np.array(covered)}, no interval {np.array(missing)}")
    regular = shapes >= (0 if method == "mle" else -1)
    assert np.array(covered)[regular].min() >= 0.94 - margin(0.94, rows)


@pytest.mark.parametrize("count", [30, 50, 100])
@pytest.mark.parametrize("xi", [-0.2, 0, 0.3])
def test_the_last_years_level_is_covered_under_a_trend(xi, count):
    rows, time, covered = 500, np.arange(count) / count, 0
    truth = time[-1] + stats.genextreme.isf(0.01, -xi)
    for x in stats.genextreme.rvs(-xi, time, size=(rows, count), random_state=count):
        with contextlib.suppress(evtsim.InputError):  # no fit counts as a miss
            level = evtsim.fit_gev(x, trend=True).return_level(100)
            covered += level.lower <= truth <= level.upper
    print(f"\nxi {xi}, {count} maxima: {covered / rows}")
    assert covered / rows >= 0.93 - margin(0.93, rows)


@pytest.mark.parametrize(
    ("options", "step"),
    [({}, 1e-9), ({}, 0.5), ({"method": "lmom"}, 1e-9), ({"trend": True}, 1e-9)],
)
@pytest.mark.parametrize("count", [20, 50, 200])
def test_the_check_of_a_fit_to_maxima_seldom_rejects_a_true_law(count, options, step):
    rows, shares = 1000, []
    for seed, xi in enumerate([-0.3, 0, 0.3, 0.7]):
        samples = stats.genextreme.rvs(-xi, size=(rows, count), random_state=10 * count + seed)
        rejected = 0
        for x in step * np.round(samples / step):
            with contextlib.suppress(evtsim.InputError):
                rejected += _rejected(evtsim.fit_gev(x, **options))
        shares.append(rejected / rows)
    print(f"\n{options}, step {step}, {count} maxima: {shares}")
    assert np.mean(shares) <= 0.06 and max(shares) <= 0.05 + margin(0.05, rows)


@pytest.mark.parametrize("n", [500, 2500])
def test_returns_are_called_unconditional_only_if_their_sizes_cluster(n):
    law, count = evtsim.law("garch", alpha=0.08, beta=0.9, df=6), 1000
    clustered = [law.sample(n, seed=seed) for seed in range(count)]
    independent = np.random.default_rng(n).standard_t(4, (count, n))
    power, size = (np.mean([bool(volatility(x)) for x in xs]) for xs in (clustered, independent))
    print(f"\nn {n}: GARCH {power}, independent {size}")
    assert size <= 0.01 and (n == 500 or power >= 0.9)


def _rejected(fit):
    return any(note.code == "fit_rejected" for note in fit.notes)
