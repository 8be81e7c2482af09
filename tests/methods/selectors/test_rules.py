"""The selectors against their peers' values, and against plain versions of their formulas."""

import json
from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from scipy import stats

from evtsim._core.samples import Samples
from evtsim._methods.selector import SELECTORS
from evtsim._methods.selectors._resampling import WIDTH, resample, room
from evtsim._tail.likelihood import likelihood_rows
from evtsim_kernels.cpu.jit import kernel


@pytest.fixture(params=["danish", "secura"])
def case(request, data_dir):
    """A data set, in its file's units, with its peers' values and its formulas' values."""
    known = json.loads((data_dir / "reference-selectors.json").read_text())["data"][request.param]
    x = np.loadtxt(data_dir / f"{request.param}.csv", delimiter=",", skiprows=1, usecols=1)
    return x, known["peers"], known["page_formulas"]


def choice(x, name, seed=0, **options):
    return SELECTORS[name](**options).result(Samples.of(x, seed=seed))


def sample(law, n, seed=0):
    return np.sort(law.rvs(n, random_state=np.random.default_rng(seed)))[::-1].copy()


def hills(top):
    """H(k) at index k."""
    return np.array([np.nan] + [np.log(top[:k] / top[k]).mean() for k in range(1, top.size)])


@kernel
def _resample(values, size, key, group, out, picks):
    resample(values, size, key, 0, group, out, picks)


def resamples(values, size, key, groups):
    out, picks = room(size)
    rows = []
    for group in groups:
        _resample(values, size, key, group, out, picks)
        rows.append(out[: size * WIDTH].reshape(size, WIDTH).T.copy())
    return np.vstack(rows)


def test_the_rules_without_chance_choose_their_peers_k(case):
    x, peers, formulas = case
    for name, options, peer in [
        ("quantile-distance", {}, "quantile_distance_ks"),
        ("quantile-distance", {"variant": "mad"}, "quantile_distance_mad"),
        ("samsee", {}, "samsee"),
        ("trimmed-variance", {}, "bladt"),
        ("amse", {}, "min_amse"),
        ("stability", {}, "path_stability"),
    ]:
        found, values = choice(x, name, **options), peers[peer]["values"]
        assert found.k == values["k0"], name
        assert found.xi == pytest.approx(values.get("shape") or 1 / values["tail.index"], 1e-9)
    assert choice(x, "clauset").k == formulas["clauset_k"]
    assert choice(x, "drees-kaufmann").k == formulas["drees_kaufmann_k"]


def test_the_score_test_has_mevs_p_values(case):
    x, peers, formulas = case
    options = {"candidates": [i / 10 for i in range(10)]} if x.size == 371 else {}
    found, mev = choice(x, "score-test", **options), peers["northrop_coleman"]["values"]
    assert found.profile.k[::-1].tolist() == mev["nexc"][:-1]
    statistics = stats.chi2.isf(found.profile.value, np.arange(1, len(mev["stat"]) + 1))
    np.testing.assert_allclose(statistics[::-1], mev["stat"], 1e-3)
    assert found.threshold == pytest.approx(formulas["northrop_coleman_threshold"], 1e-12)


def test_eqd_has_its_authors_discrepancies(case):
    x, peers, _ = case
    theirs = peers["eqd"]["values"]
    ours = np.array([choice(x, "eqd", seed).profile.value[::-1] for seed in range(20)])
    error = ours.std(axis=0, ddof=1) * np.sqrt(1 / len(theirs["seeds"]) + 1 / len(ours))
    assert np.abs((ours.mean(axis=0) - theirs["mean_distance"]) / error).max() < 4


def test_the_double_bootstrap_lands_among_its_peers_choices(case):
    x, peers, _ = case
    ours = [choice(x, "double-bootstrap", seed).k for seed in range(40)]
    assert min(ours) <= np.median(peers["double_bootstrap_tea"]["values"]["k0"]) <= max(ours)
    options = {"variant": "moment", "exponent": 1 - np.log(2) / (2 * np.log(x.size))}
    ours = [choice(x, "double-bootstrap", seed, **options).k for seed in range(20)]
    theirs = peers["double_bootstrap_moment"]["values"]["k"]
    assert abs(np.median(ours) - np.median(theirs)) < 2 * np.std(theirs)


def test_resamples_are_ordered_and_multinomial():
    drawn = resamples(np.arange(7.0), 9, (3, 4), range(500))
    assert (np.diff(drawn) >= 0).all()
    for value in (0, 3, 6):
        counts = np.minimum((drawn == value).sum(axis=1), 4)
        expected = np.diff(stats.binom(9, 1 / 7).cdf([-1, 0, 1, 2, 3, 9])) * len(drawn)
        assert stats.chisquare(np.bincount(counts), expected).pvalue > 1e-3


@pytest.mark.parametrize("xi", [-0.9, -0.4, 0, 0.3, 3])
@pytest.mark.parametrize("n", [25, 300])
def test_eqd_equals_global_fits_to_the_same_resamples(xi, n):
    top = sample(stats.genpareto(xi), n)
    samples, p = Samples.of(top), np.arange(1, 501) / 501
    drawn = resamples(top[:-1] - top[-1], n - 1, samples.key, range(3))[:40]
    fits = likelihood_rows(drawn)
    fitted = stats.genpareto.ppf(p, fits.xi[:, None], scale=fits.sigma[:, None])
    expected = np.abs(fitted - np.quantile(drawn, p, axis=1).T).mean()
    found = SELECTORS["eqd"](candidates=[0], resamples=40).choose(samples).curves[1]
    assert found.item() == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("variant", ["hill", "moment"])
def test_the_double_bootstrap_equals_its_formulas_on_the_same_resamples(variant):
    top = sample(stats.halfcauchy(), 400)
    key, best = Samples.of(top).key, []
    for which, size in enumerate([219, 119]):
        logs = np.log(resamples(top, size, key, range(which, 112, WIDTH))[:100])
        m1, m2, m3 = (
            np.array([((logs[:, :k] - logs[:, [k]]) ** r).mean(axis=1) for k in range(12, size)])
            for r in (1, 2, 3)
        )
        third = np.sqrt(m2 / 2) + 1 - (2 / 3) / (1 - m1 * m2 / m3)
        gap = m2 - 2 * m1**2 if variant == "hill" else m1 + 1 - 0.5 / (1 - m1**2 / m2) - third
        best.append((gap**2).mean(axis=1))
    found = choice(top, "double-bootstrap", resamples=100, variant=variant)
    np.testing.assert_allclose(found.profile.value[found.profile.k >= 12], best[0], 1e-8)
    method = SELECTORS["double-bootstrap"](resamples=100, variant=variant)
    floor = max(12, method.choose(Samples.of(top)).more["floor"][0])
    k1, k2 = (curve[floor - 12 :].argmin() + floor for curve in best)
    r = np.log(k1) / (2 * np.log(k1 / 219))
    k = int((r / (r - 1)) ** (2 / (1 - 2 * r)) * k1**2 / k2) + (variant == "hill")
    assert found.k == min(k, 399)
    assert found.fit == variant


@pytest.mark.parametrize("seed", range(3))
def test_dropping_a_k_early_never_changes_the_choice(seed):
    top = sample(stats.burr12(2, 1), 900, seed).round(2 + seed) + 0.01
    hill, j = hills(top), np.arange(1, 135)
    gaps = np.array([np.abs(top[j] - top[k - 1] * (k / j) ** hill[k]) for k in j[1:]])
    assert choice(top, "quantile-distance").k == gaps.max(axis=1).argmin() + 2
    assert choice(top, "quantile-distance", variant="mad").k == gaps.mean(axis=1).argmin() + 2
    distances = {
        k: stats.ks_1samp(top[:k] / top[k], lambda y, k=k: 1 - y ** (-1 / hill[k]), method="asymp")
        for k in range(10, 900)
        if top[k - 1] > top[k]
    }
    found = choice(top, "clauset")
    assert found.k == min(distances, key=lambda k: distances[k].statistic)
    np.testing.assert_allclose(found.profile.value, [distances[k][0] for k in found.profile.k])


def test_samsee_and_the_trimmed_variance_equal_their_formulas():
    n, top = 150, sample(stats.burr12(2, 1), 150)
    h = hills(top)
    v = np.array([np.nan] + [(np.log(top[:k] / top[k]) ** 2).mean() for k in range(1, n)]) / (2 * h)

    def bias(pilot):
        return (
            np.array([h[k : pilot + 1].mean() for k in range(1, pilot + 1)]) - h[1:][:pilot].mean()
        )

    a = {K: np.mean(((v - h)[1 : K + 1] + bias(K)) ** 2) for K in range(5, n - 1)}
    K = min(range(7, n - 3), key=lambda K: sum(abs((a[K + d] - a[K]) / d) for d in (-2, -1, 1, 2)))
    error = (2 * v[K] - h[K]) ** 2 / np.arange(2, K) + 4 * bias(K)[1:-1] ** 2
    np.testing.assert_allclose(choice(top, "samsee").profile.value, error)

    def variance(K):
        j = np.arange(1, K + 1)
        harmonic = np.cumsum(1 / j)
        return np.var(np.log(top[:K] / top[K]).cumsum() / j / (1 + harmonic[-1] - harmonic), ddof=1)

    found, variances = choice(top, "trimmed-variance"), [variance(K) for K in range(30, n)]
    np.testing.assert_allclose(found.profile.value, variances)
    assert found.k == int((np.argmin(variances) + 30) / 2.62421)


@pytest.mark.parametrize("seed", range(8))
def test_stability_and_the_sequential_rule_equal_their_formulas(seed):
    n, top = 300, sample(stats.burr12(2, 1), 300, seed)
    h = hills(top)
    run = max((list(ks) for _, ks in groupby(range(1, n), lambda k: h[k].round(1))), key=len)
    ((mode, count),) = Counter(h[run].round(3)).most_common(1)
    expected = max(k for k in run if count == 1 or h[k].round(3) == mode)
    assert choice(top, "stability").k == expected

    drift = {k: (np.arange(2, k + 1) ** 0.5 * abs(h[2 : k + 1] - h[k])).max() for k in range(2, n)}
    g = h[int(2 * n**0.5)]
    r = 2.5 * g * n**0.25
    while max(r, r**0.7) >= max(drift.values()):
        r *= 0.9
    first, second = (min(k for k in drift if drift[k] > bound) for bound in (r, r**0.7))
    expected = int((2 * g * g) ** (1 / 3) * (second / first**0.7) ** (1 / 0.3) / 3)
    assert choice(top, "drees-kaufmann").k == expected


@pytest.mark.parametrize("xi", [-0.1, 0, 0.4])
def test_the_score_test_has_its_size(xi):
    rows = 1500
    top = stats.genpareto(xi).rvs((rows, 600), random_state=np.random.default_rng(0))
    samples = Samples.of_top(np.sort(top)[:, ::-1].copy())
    p_values = SELECTORS["score-test"](candidates=[0, 0.3, 0.6]).choose(samples).curves[1]
    assert (p_values[:, 0] < 0.05).mean() == pytest.approx(0.05, abs=4 * np.sqrt(0.0475 / rows))
