import numpy as np
import pytest
from scipy import integrate, optimize, stats

from evtsim import (
    EvtsimWarning,
    InputError,
    fit_extended_gpd,
    fit_gpd,
    select_threshold,
    tail_index,
)
from evtsim._core.samples import Samples
from evtsim._methods.selector import SELECTORS
from threshold_peers import model_sample

pytestmark = pytest.mark.filterwarnings("error", "ignore::evtsim.EvtsimWarning")

GRID = (np.arange(1000) + 0.5) / 1000


def test_guillou_hall_matches_the_formulas_written_as_loops():
    top = np.sort(model_sample(n=150))[::-1]
    u = np.arange(1, 150) * np.log(top[:-1] / top[1:])
    t = {
        k: np.sqrt(3 / k**3)
        * sum((k - 2 * i + 1) * u[i - 1] for i in range(1, k + 1))
        / u[:k].mean()
        for k in range(1, 150)
    }
    windows = [range(k - k // 2, k + k // 2 + 1) for k in range(1, 100)]
    q = np.array([np.sqrt(np.mean([t[j] ** 2 for j in window])) for window in windows])
    for factor in (1, 1e-200):
        rule = select_threshold(top * factor, method="guillou-hall", critical=1.4)
        np.testing.assert_allclose(rule.statistic, q, atol=1e-9)
        assert rule.k == np.argmax(q >= 1.4) + 1
        assert rule.threshold == top[rule.k] * factor
        assert rule.xi == pytest.approx(np.log(top[: rule.k] / top[rule.k]).mean())


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_a_sustained_crossing_is_the_last_one():
    later = 0
    for x in np.random.default_rng(2).exponential(size=(8, 500)) ** -0.5:
        first, rule = (
            select_threshold(x, method="guillou-hall", crossing=form)
            for form in ("first", "sustained")
        )
        assert rule.statistic[rule.k - 2] < 1.25 <= rule.statistic[rule.k - 1 :].min()
        assert rule.xi == pytest.approx(tail_index(x, method="hill", k=rule.k).xi)
        later += rule.k > first.k
    assert later > 2


def test_a_crossing_that_is_not_sustained_is_refused():
    x = [*GRID**-0.5, 20 * GRID.min() ** -0.5]
    with pytest.raises(InputError, match="no crossing is sustained"):
        select_threshold(x, method="guillou-hall", crossing="sustained")
    with pytest.raises(InputError, match="crossing applies only to method 'guillou-hall'"):
        select_threshold(x, crossing="sustained")
    with pytest.raises(InputError, match="sustained"):
        select_threshold(x, method="guillou-hall", crossing="last")


def test_guillou_hall_reports_no_crossing_and_needs_positive_values():
    with pytest.raises(InputError, match=r"never reaches 1\.25"):
        select_threshold(GRID**-0.5, method="guillou-hall")
    with pytest.raises(InputError, match="positive values"):
        select_threshold(-GRID, method="guillou-hall")
    assert select_threshold(stats.norm.ppf(GRID), method="guillou-hall").threshold > 0


def test_guillou_hall_warns_at_a_tiny_k():
    with pytest.warns(EvtsimWarning, match="too few values"):
        assert select_threshold([*GRID**-0.5, 1e4], method="guillou-hall").k < 10


def survival(x, u, xi, sigma, rho):
    return (xi * x / sigma - (xi * u / sigma - 1) * (x / u) ** (rho + 1)) ** (-1 / xi)


def extended_sample(n, seed, *parameters):
    grid = np.geomspace(2, 1e9, 20_000)
    hazards = np.random.default_rng(seed).exponential(size=n)
    return np.interp(hazards, -np.log(survival(grid, 2, *parameters)), grid)


@pytest.mark.parametrize("truth", [(0.5, 1.6, -2.0), (0.5, 0.2, -1.5), (0.3, 3.0, -0.7)])
def test_extended_gpd_is_the_likelihood_maximum(truth):
    x = extended_sample(3000, 1, *truth)
    fit = fit_extended_gpd(x, threshold=2)

    def loss(point):
        with np.errstate(all="ignore"):  # the density, by a complex step
            value = -np.log(-survival(x + 1e-30j, 2, *point).imag / 1e-30).sum()
        return value if np.isfinite(value) else 1e9

    ours = fit.xi, fit.sigma, fit.rho
    assert -loss(ours) == pytest.approx(fit.log_likelihood, abs=1e-6)
    assert optimize.minimize(loss, truth, method="Nelder-Mead").fun > loss(ours) - 1e-5
    assert abs(fit.xi - truth[0]) < 4 * fit.xi_se
    p = np.array([0, 0.5, 0.999])
    np.testing.assert_allclose(survival(fit.quantile(p), 2, *ours), 1 - p)
    np.testing.assert_allclose(fit.survival(fit.quantile(p)), 1 - p)
    for factor in (1e-6, 1e9):
        assert fit_extended_gpd(x * factor, threshold=2 * factor).xi == pytest.approx(fit.xi)


def test_extended_gpds_standard_error_is_its_spread():
    fits = [
        fit_extended_gpd(extended_sample(1500, s, 0.5, 1.6, -2), threshold=2) for s in range(150)
    ]
    ratio = np.std([f.xi for f in fits], ddof=1) / np.sqrt(np.mean([f.xi_se**2 for f in fits]))
    assert abs(ratio - 1) < 3.5 / np.sqrt(2 * len(fits))


@pytest.mark.parametrize("seed", range(5))
def test_extended_gpd_is_at_least_as_likely_as_the_gpd_that_it_contains(seed):
    x = np.random.default_rng(seed).pareto(2.5, 500)
    fit, plain = fit_extended_gpd(x), fit_gpd(x, threshold=x.min())
    assert (fit.k, fit.threshold) == (499, x.min())
    nested = stats.genpareto.logpdf(np.sort(x)[1:], plain.xi, x.min(), plain.sigma).sum()
    assert fit.log_likelihood > nested - 1e-4


@pytest.mark.parametrize(("x", "words"), [(GRID**-0.5, "Pareto's law"), (1 + GRID, "not be heavy")])
def test_extended_gpd_says_when_xi_is_not_determined(x, words):
    with pytest.warns(EvtsimWarning, match=words):
        assert np.isnan(fit_extended_gpd(x).xi_se)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": 0}, "positive threshold"),
        ({"threshold": 100}, "maximum is 44.7"),
        ({"threshold": 2, "k": 50}, "not both"),
        ({"k": 1000}, "from 10 to 999"),
    ],
)
def test_extended_gpds_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        fit_extended_gpd(GRID**-0.5, **options)


def test_the_extended_gpd_flags_the_edge_on_a_light_tail():
    x = np.sort(np.random.default_rng(2).gamma(2, size=(40, 1000)))[:, ::-1]
    fits = SELECTORS["extended-gpd"]().estimate(Samples.of_top(x))
    assert fits.flags["at_edge"].mean() > 0.9
    assert np.isnan(fits.xi_se[fits.flags["at_edge"]]).all()


@pytest.mark.parametrize("name", ["extended-gpd", "threshold-model", "guillou-hall"])
def test_the_option_fit_puts_an_estimator_at_the_chosen_k(name):
    x = 1 + np.random.default_rng(3).pareto(2, 300) * 4
    own, other = (SELECTORS[name](fit=fit).estimate(Samples.of(x)) for fit in (None, "moment"))
    assert own.k == other.k
    assert other.xi[0] == tail_index(x, k=int(own.k[0]), method="moment").xi != own.xi[0]


def test_the_extended_gpds_shortfall_is_its_quantiles_mean_and_claims_no_interval():
    samples = Samples.of(stats.burr12(2, 1.5).ppf(GRID) + 1)
    fits = (method := SELECTORS["extended-gpd"]()).estimate(samples)
    tails = method.tails(fits)
    mean = integrate.quad(lambda share: tails.quantile(0.01 * share)[0], 0, 1)[0]
    assert tails.shortfall(0.01)[0] == pytest.approx(mean, rel=1e-5)
    assert np.isnan(method.intervals(samples, fits, [lambda t: t.quantile(0.01)], 0.9)).all()


def test_guillou_halls_own_estimate_is_hills():
    samples = Samples.of_top(-np.sort(-np.random.default_rng(4).pareto(2, (20, 200))))
    own, hill = (SELECTORS["guillou-hall"](fit=fit).estimate(samples) for fit in (None, "hill"))
    for name in ("k", "threshold", "share", "xi", "xi_se"):
        np.testing.assert_allclose(getattr(own, name), getattr(hill, name), rtol=1e-12)
