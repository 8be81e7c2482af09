"""The laws, against SciPy, arbitrary precision and their own samples."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from evtsim._laws.spec import resolve_law

PEERS = [
    ({"name": "pareto", "alpha": 3}, stats.pareto(3), 1 / 3),
    ({"name": "gpd", "xi": -0.25, "sigma": 2, "mu": 1}, stats.genpareto(-0.25, 1, 2), -0.25),
    ({"name": "gpd", "xi": 0.4}, stats.genpareto(0.4), 0.4),
    ({"name": "exponential", "scale": 3}, stats.expon(0, 3), 0),
    ({"name": "uniform", "low": -1, "high": 3}, stats.uniform(-1, 4), -1),
    ({"name": "normal", "mu": 1, "sigma": 2}, stats.norm(1, 2), 0),
    ({"name": "lognormal", "mu": 1, "sigma": 0.5}, stats.lognorm(0.5, 0, math.e), 0),
    ({"name": "beta", "a": 2, "b": 3.5}, stats.beta(2, 3.5), -1 / 3.5),
    ({"name": "student-t", "df": 3}, stats.t(3), 1 / 3),
    ({"name": "burr", "c": 2, "d": 1.5}, stats.burr12(2, 1.5), 1 / 3),
    ({"name": "frechet", "alpha": 2}, stats.invweibull(2), 0.5),
    ({"name": "weibull", "shape": 0.75, "scale": 2}, stats.weibull_min(0.75, 0, 2), 0),
    ({"name": "gamma", "shape": 2, "scale": 3}, stats.gamma(2, 0, 3), 0),
    ({"name": "normal", "mu": -1, "abs": True}, stats.foldnorm(1), 0),
    ({"name": "cauchy", "abs": True}, stats.halfcauchy(), 1),
    ({"name": "stable", "alpha": 2}, stats.norm(0, math.sqrt(2)), 0),
    ({"name": "stable", "alpha": 0.5}, stats.levy(), 2),
    ({"name": "stable", "alpha": 1, "beta": 0}, stats.cauchy(), 1),
    ({"name": "weibull_min", "c": 0.7, "scale": 2}, stats.weibull_min(0.7, 0, 2), 0),
    ({"name": "exponnorm", "K": 1.5}, stats.exponnorm(1.5), 0),
    ({"name": "scipy.stats:pareto", "b": 1.5}, stats.pareto(1.5), 1 / 1.5),
]
OTHERS = [
    "lambert-w",
    "gardes",
    "threshold-model",
    {"name": "stable", "alpha": 1.5},
    {"name": "stable", "alpha": 1, "beta": -0.5},
    {"name": "stable", "alpha": 0.3, "beta": 0.2},
]
LAWS = [settings for settings, _, _ in PEERS] + OTHERS


def _label(value):
    """A test's id, which must be the same in every process."""
    return str(value) if isinstance(value, str | dict | int | float) else "peer"


def _mp_beta(x):
    return mpmath.betainc(3.5, 2, 0, 1 - x, regularized=True)


def _mp_t(x):
    half = mpmath.betainc(1.5, 0.5, 0, 3 / (3 + x * x), regularized=True) / 2
    return half if x > 0 else 1 - half


def _mp_lambert(x):
    return 400 * mpmath.lambertw(x * mpmath.exp(0.05) / 20).real ** 2 / x**2


SURVIVALS = [
    ({"name": "pareto", "alpha": 3}, lambda x: x**-3, math.inf),
    ({"name": "gpd", "xi": -0.25}, lambda x: (1 - x / 4) ** 4, 4),
    ({"name": "normal", "mu": 1, "sigma": 2}, lambda x: mpmath.ncdf((1 - x) / 2), math.inf),
    ("lognormal", lambda x: mpmath.ncdf(-mpmath.log(x)), math.inf),
    ({"name": "beta", "a": 2, "b": 3.5}, _mp_beta, 1),
    ({"name": "t", "df": 3}, _mp_t, math.inf),
    ({"name": "burr", "c": 2, "d": 1.5}, lambda x: (1 + x * x) ** -1.5, math.inf),
    ({"name": "frechet", "alpha": 3}, lambda x: -mpmath.expm1(-(x**-3)), math.inf),
    (
        {"name": "log-gamma", "shape": 2, "alpha": 3},
        lambda x: (1 + 3 * mpmath.log(x)) / x**3,
        math.inf,
    ),
    (
        {"name": "reverse-burr", "c": 2, "d": 2, "endpoint": 2},
        lambda x: (1 + (2 - x) ** -2) ** -2,
        2,
    ),
    ("lambert-w", _mp_lambert, math.inf),
    ("gardes", lambda x: ((10 - x) / (11 - x)) ** 3, 10),
    ({"name": "weibull_min", "c": 0.7}, lambda x: mpmath.exp(-(x**0.7)), math.inf),
    ({"name": "fisk", "c": 3}, lambda x: 1 / (1 + x**3), math.inf),
    ({"name": "genpareto", "c": -0.5, "loc": -2}, lambda x: (x / 2) ** 2, 0),
    ({"name": "stable", "alpha": 2}, lambda x: mpmath.ncdf(-x / mpmath.sqrt(2)), math.inf),
]


@pytest.mark.parametrize(("settings", "peer", "xi"), PEERS, ids=_label)
def test_quantiles_and_xi_match_scipy(settings, peer, xi):
    law, p = resolve_law(settings), np.array([0.999, 0.7, 0.1, 1e-3, 1e-6, 1e-9])
    assert law.xi == pytest.approx(xi)
    np.testing.assert_allclose(law.upper_quantile(p), peer.isf(p), rtol=1e-6)
    np.testing.assert_allclose(law.family.survival(peer.isf(p)), p, rtol=1e-6)


@pytest.mark.parametrize(("settings", "survival", "end"), SURVIVALS, ids=_label)
def test_mean_excess_is_the_integral_of_the_survival_function(settings, survival, end):
    law = resolve_law(settings)
    for p in (0.8, 0.05, 1e-5, 1e-13):
        u = float(law.upper_quantile(p))
        found = float(law.mean_excess(u))
        cuts = [u + found * s for s in (0, 1, 10, 1000) if u + found * s < end] + [end]
        at_u = survival(mpmath.mpf(u))
        assert float(at_u) == pytest.approx(p, rel=1e-5, abs=0)
        exact = mpmath.quad(lambda x, at_u=at_u: survival(x) / at_u, cuts, maxdegree=4)
        assert found == pytest.approx(float(exact), rel=2e-6, abs=0)


@pytest.mark.parametrize("settings", [law for law, _, xi in PEERS if xi < 1], ids=_label)
def test_far_below_the_body_the_mean_excess_is_the_mean_less_u(settings):
    peer = next(peer for law, peer, _ in PEERS if law == settings)
    assert resolve_law(settings).mean_excess(-1e4) == pytest.approx(peer.mean() + 1e4, abs=1e-4)


def test_an_infinite_mean_gives_an_infinite_mean_excess():
    assert np.isinf(resolve_law({"name": "pareto", "alpha": 1}).mean_excess([2.0, 3.0])).all()


@pytest.mark.parametrize(("alpha", "beta"), [(1.5, 1), (1.1, 0.3), (1.9, -0.5), (1.02, 1)])
def test_the_stable_far_tail_follows_its_series(alpha, beta):
    """Zolotarev's asymptotic series, summed and integrated term by term."""
    law, x = resolve_law({"name": "stable", "alpha": alpha, "beta": beta}), 1000.0
    skew = beta * math.tan(math.pi * alpha / 2)
    angle, size = math.pi * alpha / 2 + math.atan(skew), math.hypot(1, skew) * x**-alpha
    terms = {
        j: -((-size) ** j) * math.gamma(j * alpha) / math.factorial(j) * math.sin(j * angle)
        for j in range(1, 12)
    }
    chance = sum(terms.values())
    excess = x * sum(term / (j * alpha - 1) for j, term in terms.items()) / chance
    assert law.family.survival(np.array(x)) == pytest.approx(chance / math.pi, rel=1e-6, abs=0)
    assert law.mean_excess(x) == pytest.approx(excess, rel=1e-5)
    assert law.mean_excess(-1e5) == pytest.approx(1e5, rel=1e-3 if beta == 1 else 1)


@pytest.mark.parametrize("n", [50, 10**12])
def test_top_order_statistics_have_their_beta_laws(n):
    law = resolve_law({"name": "pareto", "alpha": 1})
    p = 1 / law.top(law.stream(2, n), 0, 20_000, n, 40)
    for rank in (1, 2, 40):
        assert stats.kstest(p[:, rank - 1], stats.beta(rank, n - rank + 1).cdf).pvalue > 1e-3
    assert stats.kstest(p[:, 39], stats.beta(39, n - 38).cdf).pvalue < 1e-6


@pytest.mark.parametrize("step", [0.01, 0.25, 3])
def test_a_rounded_exponential_is_geometric(step):
    law = resolve_law({"name": "exponential", "rounding": step})
    top = law.top(law.stream(0, 1000), 0, 3, 1000, 50)
    np.testing.assert_allclose(top / step, np.round(top / step), atol=1e-9)
    np.testing.assert_allclose(law.mean_excess(top), step / -math.expm1(-step), rtol=1e-7)
    between = law.mean_excess(top + step / 4)
    np.testing.assert_allclose(between, law.mean_excess(top) - step / 4, rtol=1e-7)


@pytest.mark.parametrize("name", [{"name": "pareto", "alpha": 3}, {"name": "beta", "a": 2, "b": 2}])
def test_a_rounded_laws_mean_excess_is_the_direct_sum(name):
    step = 0.02
    law, smooth = resolve_law(name | {"rounding": step}), resolve_law(name)
    u = float(law.upper_quantile(0.1))
    chances = smooth.family.survival(u + step * (np.arange(10**6) + 0.5))
    assert law.mean_excess(u) == pytest.approx(step * chances.sum() / chances[0], rel=1e-6)


def test_a_discrete_scipy_law():
    law = resolve_law({"name": "geom", "p": 0.2})
    np.testing.assert_allclose(law.mean_excess([1, 5, 40, 5.5, -3]), [5, 5, 5, 4.5, 8], rtol=1e-9)


@pytest.mark.parametrize("ar", [0.9, -0.5])
def test_a_dependent_law_has_a_gaussian_ar1_copula(ar):
    law, n = resolve_law({"name": "pareto", "alpha": 2, "ar": ar}), 50_000
    key = law.stream(3, n)
    x = law.sample(key, 0, n)
    z = stats.norm.isf(x**-2.0)
    assert np.corrcoef(z[:-1], z[1:])[0, 1] == pytest.approx(ar, abs=4 * math.sqrt((1 - ar**2) / n))
    np.testing.assert_array_equal(law.top(key, 0, 2, n, 50)[0], np.sort(x)[::-1][:50])
    first = law.top(law.stream(3, 1), 0, 5000, 1, 1)[:, 0]
    assert stats.kstest(first, stats.pareto(2).cdf).pvalue > 1e-3
    assert z.var() == pytest.approx(1, abs=4 * math.sqrt(2 * (1 + ar**2) / (1 - ar**2) / n))


@pytest.mark.parametrize("settings", LAWS, ids=_label)
@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_the_tables_keep_ten_digits(settings, backend):
    law = resolve_law(settings)
    p = np.geomspace(1e-13, 0.9999, 3000)[None]
    u = law.upper_quantile(p)
    np.testing.assert_allclose(law.family.many_quantiles(p, backend), u, rtol=1e-10, atol=1e-14)
    np.testing.assert_allclose(law.many_excesses(u, backend), law.mean_excess(u), rtol=1e-10)
