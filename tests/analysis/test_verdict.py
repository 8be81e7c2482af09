import numpy as np
import pytest
from scipy import optimize, signal, special, stats

import evtsim
from evtsim._analysis.verdict import judge
from evtsim._core.data import as_series
from evtsim._tables.straightness import look_up
from evtsim._tail.anderson_darling import statistic_rows
from evtsim._tail.prepare import prepare_tail
from evtsim._tail.straightness import straightness

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")


def three_errors(p, count):
    return 3 * np.sqrt(p * (1 - p) / count)


def exponential_series(random, n, coefficient):
    noise = random.normal(size=n + 1000) * np.sqrt(1 - coefficient**2)
    return -special.log_ndtr(signal.lfilter([1], [1, -coefficient], noise)[1000:])


def tails(draw, count, k=None, dependence="ignore"):
    random = np.random.default_rng(0)
    return [prepare_tail(as_series(draw(random)), k, dependence) for _ in range(count)]


def error_rates(prepared):
    found = [judge(tail, 0.95, 5000).domains for tail in prepared]
    return [found.count([wrong]) / len(found) for wrong in ("weibull", "frechet")]


def rejections(prepared):
    return np.mean([bool(straightness(tail, 0.95, 0).rejected) for tail in prepared])


@pytest.mark.parametrize(("xi", "k"), [(-0.7, 300), (-0.2, 40), (0, 500), (0.5, 20), (3, 100)])
def test_the_interval_ends_where_the_corrected_root_is_z(xi, k):
    x = np.append(stats.genpareto.ppf((np.arange(k) + 0.5) / k, xi), 0)
    y, verdict = x[:-1], evtsim.analyze(x, k).verdict

    def profile(shape):
        def loss(log_room):
            scale = np.exp(log_room) + max(-shape, 0) * y.max()
            return -stats.genpareto.logpdf(y, shape, scale=scale).sum()

        return -optimize.minimize_scalar(loss, bounds=(-20, 10), options={"xatol": 1e-9}).fun

    for end, z in ((verdict.xi_lower, 1.959964), (verdict.xi_upper, -1.959964)):
        r = np.sign(verdict.xi - end) * np.sqrt(2 * (profile(verdict.xi) - profile(end)))
        assert (r + 2.3 / np.sqrt(k)) / (1 + 2 / k) == pytest.approx(z, abs=1e-5)


def test_the_interval_stops_at_the_bound():
    verdict = evtsim.analyze(-(np.linspace(0, 1, 2000) ** 2)).verdict
    assert (verdict.domains, verdict.xi, verdict.xi_lower) == (["weibull"], -1, -1)
    assert -1 < verdict.xi_upper < -0.9
    assert "-1 or less" in repr(verdict)


def test_each_side_errs_rarely_at_the_smallest_k():
    """Without the correction, a tenth of these samples read as bounded."""
    rates = error_rates(tails(lambda random: random.exponential(size=21), 1500))
    assert rates == pytest.approx([0.025, 0.025], abs=three_errors(0.025, 1500))


def test_rounding_fools_neither_the_verdict_nor_the_test():
    """Left at their cells' middles, a fifth of these samples read as bounded."""
    prepared = tails(lambda random: np.round(random.exponential(size=5000) * 2), 400, k=2000)
    assert max(error_rates(prepared)) < 0.025 + three_errors(0.025, 400)
    assert rejections(prepared) < 0.05 + three_errors(0.05, 400)


def test_dependence_fools_neither_the_verdict_nor_the_test():
    prepared = tails(lambda random: exponential_series(random, 5000, 0.9), 400, None, "adjust")
    assert max(error_rates(prepared)) < 0.025 + three_errors(0.025, 400)
    assert rejections(prepared) < 0.05 + three_errors(0.05, 400)


@pytest.mark.parametrize(("xi", "k"), [(-0.3, 300), (0.15, 35), (1.2, 100)])
def test_p_values_are_uniform_between_the_nodes(xi, k):
    prepared = tails(lambda r: stats.genpareto.rvs(xi, size=k + 1, random_state=r), 1500, k)
    p = np.array([straightness(tail, 0.95, 0).p_value for tail in prepared])
    p = p[~np.isnan(p)]
    for size in (0.05, 0.5):
        assert np.mean(p < size) == pytest.approx(size, abs=three_errors(size, p.size))


def test_a_kink_is_found():
    def kinked(random):
        x = random.exponential(size=1001)
        return np.where(x > 0.7, 0.7 + 2 * (x - 0.7), x)

    assert rejections(tails(kinked, 100, k=1000)) > 0.8


def test_the_statistic_is_scipys():
    y = np.sort(stats.genpareto.rvs(0.3, size=80, random_state=np.random.default_rng(0)))
    fit = evtsim.fit_gpd(y, threshold=0)
    known = {"c": fit.xi, "loc": 0, "scale": fit.sigma}
    peer = stats.goodness_of_fit(stats.genpareto, y, known_params=known, n_mc_samples=2)
    assert statistic_rows(y[None])[0][0] == pytest.approx(peer.statistic)


@pytest.mark.parametrize(
    ("xi", "points"),
    [
        (-0.5, (0.95, 1.18, 1.76)),
        (-0.25, (0.88, 1.08, 1.58)),
        (0, (0.80, 0.98, 1.40)),
        (0.25, (0.74, 0.91, 1.26)),
        (0.5, (0.69, 0.84, 1.20)),
        (1, (0.63, 0.75, 1.06)),
    ],
)
def test_the_table_agrees_with_an_independent_simulation(xi, points):
    """Those points come without errors, and are themselves up to 2% off a smooth curve in xi."""
    for level, value in zip((0.9, 0.95, 0.99), points, strict=True):
        found = look_up(xi, 10**6, level, 1.0)
        allowed = 0.02 * value + 3 * found["critical_se"]
        assert found["critical"] == pytest.approx(value, abs=allowed)


def test_no_test_for_a_sharply_bounded_tail():
    test = evtsim.analyze(np.random.default_rng(0).random(3000)).straightness
    assert test.rejected is None
    assert "xi <= -1/2" in repr(test)


def test_the_table_is_built_and_used(cli, tmp_path, monkeypatch):
    settings = ["paths=4000", "xi=[0, 0.5]", "k=[30]", "level=[0.9, 0.95]", "seed=7"]
    options = [word for setting in settings for word in ("--set", setting)]
    built = cli("table", "build", "tables/straightness", "--out", tmp_path, "--workers=1", *options)
    assert built.status == 0
    assert cli("table", "verify", tmp_path, "--seed", 1, "--entries", 2).status == 0
    shipped = look_up(0.25, 30, 0.95, 1.0)
    monkeypatch.setenv("EVTSIM_TABLES", str(tmp_path))
    own = look_up(0.25, 30, 0.95, 1.0)
    assert own["critical_se"] > 3 * shipped["critical_se"]
    assert own["critical"] == pytest.approx(shipped["critical"], abs=4 * own["critical_se"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["studies/verdict", "studies/verdict-rounded"])
def test_the_bundled_studies(tmp_path, name):
    summary = evtsim.run_study(name, tmp_path, workers=1).summary
    assert (summary["failed"] == 0).all()
    assert summary[["miss_low", "miss_high"]].max().max() <= 0.04
