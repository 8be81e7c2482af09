"""`rtol`, p-values and means, against exact laws."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import evtsim
from evtsim import InputError, functional_mean, functional_p_value, functional_quantiles
from evtsim._functionals import classical
from evtsim._functionals.cascade import run
from evtsim._functionals.classical import kolmogorov, supremum, watson
from evtsim_kernels import cascade_plan

STABLE = {"name": "stable", "alpha": 1.5, "beta": -1}


def drawdown(path):
    return path.sup(path.running_sup(path.x) - path.x)


def time_above(path):
    return path.integral(path.x > 0)


def band_c(path):
    return path.sup(path.x / (4 * path.t**1.25), (0.2, 1))


def dickey_fuller_below(z):
    """Given W(1) = w, the integral of W^2 has a known Laplace transform, which is inverted."""
    w, weights = np.polynomial.legendre.leggauss(200)
    w = (w[:, None] + 1) / 2 * 0.999
    most = (1 - w**2) ** 2 / (4 * z**2)
    u = np.linspace(-9, 9, 601) / np.sqrt(most)
    g = (1 + w**2) / (2 * most) + 1j * u
    e = np.exp(-2 * g)
    terms = np.exp(g * (g * most - 1 - w**2 * (1 + e) / (1 - e)) / 2) * np.sqrt(2 / g / (1 - e))
    return 0.999 * weights @ np.trapezoid(terms.real, u) / math.pi / math.sqrt(2 * math.pi)


def dickey_fuller_point(p):
    return optimize.brentq(lambda z: math.log(dickey_fuller_below(z) / p), -7, -1.5)


def kiefer_point(p):
    """Of the supremum of |B|^2 in three dimensions, by Kiefer's (1959) series."""
    n = np.arange(1, 50)
    return optimize.brentq(
        lambda y: 2 * ((4 * n**2 * y - 1) * np.exp(-2 * n**2 * y)).sum() - 1 + p, 1, 9
    )


UPPER, LOWER = np.array([0.95, 0.99]), np.array([0.05, 0.01])
# The band's c is by numerical integration, and Anderson and Darling's law by its series.
EXACT = {
    "kolmogorov": (kolmogorov, "bridge", UPPER, special.kolmogi(1 - UPPER)),
    "watson": (watson, "bridge", UPPER, (special.kolmogi(1 - UPPER) / math.pi) ** 2),
    "drawdown": (drawdown, "motion", UPPER, [2.241403, 2.807034]),
    "dickey-fuller": (
        *(classical.dickey_fuller, "motion", LOWER),
        [dickey_fuller_point(p) for p in LOWER],
    ),
    "anderson-darling": (classical.anderson_darling, "bridge", UPPER, [2.492367, 3.878125]),
    "band": (band_c, "bridge", UPPER, [1.420645, 1.888417]),
    "kiefer": (
        *(lambda path: classical.kiefer(path, 3), "bridge", UPPER),
        [kiefer_point(p) for p in UPPER],
    ),
}
BEYOND = {
    "kolmogorov": special.kolmogi,
    "watson": lambda p: (special.kolmogi(p) / math.pi) ** 2,
    "drawdown": lambda p: -special.ndtri(p / 4),
}


@pytest.mark.parametrize("name", ["kolmogorov", "watson", "drawdown", "dickey-fuller", "kiefer"])
def test_the_cascade_meets_rtol_and_the_exact_law(name):
    f, process, p, exact = EXACT[name]
    result = functional_quantiles(f, p, rtol=4e-4, process=process)
    assert (result.route, result.notes) == ("cascade", ())
    assert result.steps < 1000  # a wrong correction of the suprema would call for a finer grid
    assert "cascade" in repr(result)
    assert 1.5e-4 < abs(result.se / result.values).max() < 4.4e-4
    assert (abs(result.values - exact) < 4 * result.se).all()


def errors_in_se(name, seeds, rtol):
    f, process, p, exact = EXACT[name]
    runs = [functional_quantiles(f, p, rtol=rtol, process=process, seed=s) for s in range(seeds)]
    assert {result.route for result in runs} == {"cascade"}
    values, se = np.array([(result.values, result.se) for result in runs]).transpose(1, 0, 2)
    return (values - exact) / se, values.mean(axis=0) / exact - 1


def test_the_cascade_s_errors_match_the_spread():
    errors, _ = errors_in_se("kolmogorov", 25, 0.01)
    assert 0.7 < np.sqrt((errors**2).mean()) < 1.35  # 3.3 standard errors to each side


@pytest.mark.slow
@pytest.mark.parametrize("rtol", [0.01, 5e-4])
def test_coverage_over_200_seeds(rtol):
    covered = []
    for name in EXACT:
        errors, biases = errors_in_se(name, 200, rtol)
        covered += list((abs(errors) < 2).mean(axis=0))
        print(name, covered[-2:], 100 * biases)
        assert rtol > 1e-3 or abs(biases).max() < 3e-4
    print("pooled", np.mean(covered))
    assert min(covered) >= 0.89
    assert 0.93 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize("name", BEYOND)
def test_far_tails(name):
    f, process, *_ = EXACT[name]
    result = functional_p_value(f, BEYOND[name](1e-9), process=process)
    assert result.route == "cascade"
    assert result.se < 0.055 * result.value
    assert abs(result.value - 1e-9) < 4 * result.se


@pytest.mark.slow
@pytest.mark.parametrize("p", [1e-6, 1e-9, 1e-14])
def test_coverage_in_far_tails(p):
    covered = []
    for name, point in BEYOND.items():
        f, process, *_ = EXACT[name]
        runs = [functional_p_value(f, point(p), process=process, seed=s) for s in range(60)]
        errors, se = np.array([(result.value / p - 1, result.se / p) for result in runs]).T
        covered.append((abs(errors) < 2 * se).mean())
        print(name, p, covered[-1], errors.mean(), np.sqrt((errors**2).mean()))
    assert np.mean(covered) > 0.95 - 3 * 0.016


@pytest.mark.slow
def test_dickey_fuller_s_far_tail_is_right_or_refused():
    f = classical.dickey_fuller
    result = functional_p_value(f, dickey_fuller_point(1e-6), "lower", process="motion")
    assert abs(result.value - 1e-6) < 4 * result.se
    with pytest.raises(InputError, match=r"0 of .* paths reached the statistic"):
        functional_p_value(f, dickey_fuller_point(1e-9), "lower", process="motion")


def test_quantiles_of_any_shape_and_from_both_tails():
    p = np.array([[0.99, 1e-4], [0.5, 1 - 1e-7]])
    result = functional_quantiles(kolmogorov, p, rtol=2e-3)
    assert result.route == "cascade"
    assert (abs(result.values - stats.kstwobign.ppf(p)) < 4 * result.se).all()


def test_threads_and_pieces_of_work_change_no_byte(monkeypatch):
    monkeypatch.setattr(run, "_PIECE", 512)  # as in a long run
    results = []
    for threads, job in (1, 2**24), (3, 1):
        monkeypatch.setattr(run, "_JOB_STEPS", job)
        results.append(functional_quantiles(watson, 0.9, rtol=1e-3, threads=threads).to_dict())
    assert results[0] == results[1]
    assert abs(results[0]["values"] - (special.kolmogi(0.1) / math.pi) ** 2) < 4 * results[0]["se"]


def test_sobol_s_directions_are_scipy_s():
    directions = cascade_plan.sobol_directions(14)
    points = stats.qmc.Sobol(13, scramble=False, bits=32).random(2**12) * 2**32
    # SciPy's order is Gray's, in which point 2^k - 1 is a direction.
    assert (points[2 ** np.arange(1, 13) - 1] == directions[:12, :13]).all()
    assert (directions >> np.arange(31, -1, -1)[:, None] & 1).all()


@pytest.mark.parametrize("pinned", [True, False])
def test_the_root_has_its_exact_law_however_the_times_crowd(pinned):
    t = np.array([0, 1e-30, 1e-12, 0.1, 0.5, 1 - 1e-9, 1])
    factor = cascade_plan.principal_components(t, pinned, 2)
    exact = np.kron(np.eye(2), np.minimum.outer(t, t) * (1 - pinned * np.maximum.outer(t, t)))
    sds = np.sqrt(exact.diagonal())
    assert (abs(factor @ factor.T - exact) <= 1e-9 * np.outer(sds, sds)).all()


def test_a_grid_that_is_too_coarse_is_noted_or_else_refined():
    def weighted(path):
        return path.sup(abs(path.x) / path.t**0.45)

    with pytest.warns(evtsim.EvtsimWarning, match="has not settled"):
        functional_quantiles(weighted, 0.5, rtol=1e-3, process="motion", steps=64)


@pytest.mark.parametrize(
    ("f", "p", "exact", "options"),
    [
        (time_above, 0.7, stats.arcsine.ppf(0.7), {"process": "motion"}),
        (kolmogorov, 0.9, special.kolmogi(0.1), {"backend": "numpy"}),
        (supremum, 0.9, None, {"process": STABLE, "steps": 128}),
        (lambda path: np.maximum(supremum(path) - 1, 0), 0.5, 0, {}),
    ],
    ids=["comparison", "numpy", "stable", "atom"],
)
def test_elsewhere_rtol_takes_the_plain_paths(f, p, exact, options):
    result = functional_quantiles(f, p, rtol=0.006, **options)
    assert result.route == "plain"
    assert result.se <= 0.0066 * result.values
    if exact is None:  # then they are the paths of a call without rtol
        same = functional_quantiles(f, p, result.paths, **options)
        assert (
            abs(result.values - same.values) < 0.3 * same.se
        )  # batches are pooled a little roughly
        assert result.se > 0.003 * result.values
    else:
        assert abs(result.values - exact) <= 4 * result.se


def test_a_quantile_at_zero_ends_with_a_note():
    with pytest.warns(evtsim.EvtsimWarning, match="cannot be told from 0"):
        result = functional_quantiles(lambda path: path.integral(path.x), 0.5, rtol=0.02)
    assert abs(result.values) < 4 * result.se < 4 * 0.022 * 0.39 / 20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: functional_quantiles(kolmogorov, 0.9, 1000, rtol=0.1), "paths or rtol, not both"),
        (lambda: functional_mean(kolmogorov, 1000, rtol=0.1), "paths or rtol, not both"),
        (lambda: functional_quantiles(kolmogorov, 0.9, rtol=0), r"rtol must be .* in \(0, 1\)"),
        (lambda: functional_quantiles(kolmogorov, 0.9, rtol=1e-8), r"about \S+ hours.*rtol=\d"),
        (lambda: functional_quantiles(kolmogorov, 0.9, rtol=1e-300), "hours"),
        (lambda: functional_quantiles(time_above, 0.9, rtol=1e-7), r"about \S+ hours"),
        (lambda: functional_quantiles(time_above, 1e-12, rtol=0.1), "less extreme"),
        (lambda: functional_mean(kolmogorov, rtol=1e-8), r"about \S+ hours"),
        (lambda: functional_p_value(kolmogorov, math.nan), "statistic must be"),
        (lambda: functional_p_value(kolmogorov, 1, "both"), "tail must be one of upper, lower"),
        (lambda: functional_p_value(watson, 50), "below 1e-15"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("f", "statistic", "tail", "exact", "options"),
    [
        (kolmogorov, 0.6, "lower", stats.kstwobign.cdf(0.6), {}),
        (kolmogorov, 0.1, "upper", 1, {}),
        (kolmogorov, 1.2, "upper", special.kolmogorov(1.2), {"backend": "numpy"}),
        (time_above, 0.2, "lower", stats.arcsine.cdf(0.2), {"process": "motion"}),
        (lambda path: 0.1 * (supremum(path) > 1), 0.1, "upper", math.exp(-2), {}),
    ],
)
def test_p_values_at_ordinary_levels(f, statistic, tail, exact, options):
    result = functional_p_value(f, statistic, tail, 0.03, **options)
    assert result.se < 0.033 * result.value
    assert abs(result.value - exact) <= 4 * result.se


def test_means_have_no_grid_bias_and_honest_errors():
    runs = [functional_mean(supremum, 4000, seed=seed, steps=128) for seed in range(60)]
    values, se, bias = np.array([(result.value, result.se, result.bias) for result in runs]).T
    assert 0.7 < values.std() / se.mean() < 1.3
    assert abs(values.mean() - math.sqrt(math.pi / 8)) < 4 * se.mean() / 60**0.5
    assert bias.mean() == pytest.approx(-0.5826 / 128**0.5, rel=0.05)


def test_a_mean_is_the_same_in_batches_and_with_threads(monkeypatch):
    whole = functional_mean(watson, 30_000, threads=1)
    assert functional_mean(watson, 30_000, threads=2).to_dict() == whole.to_dict()
    monkeypatch.setattr("evtsim._functionals.routes.BATCH", 7000)
    pieces = functional_mean(watson, 30_000)
    assert (pieces.value, pieces.se) == pytest.approx((whole.value, whole.se), rel=1e-12)
    power = functional_mean(lambda path: 0.1 * (supremum(path) > 1), rtol=0.01)
    assert abs(power.value - 0.1 * math.exp(-2)) < 4 * power.se < 0.044 * power.value


def test_pickands_constant_is_1_on_a_grid_that_refines_itself():
    def ratio(path):
        z = math.sqrt(80) * (path.x - path.at(path.x, 0.5)) - abs(40 * (path.t - 0.5))
        return path.sup(np.exp(z)) / (40 * path.integral(np.exp(z)))

    result = functional_mean(ratio, 100_000, process="motion")
    assert result.steps > 2000
    assert abs(result.value - 1) < 4 * result.se


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda path: 1 / path.integral(path.x), "may be infinite"),
        (lambda path: 0.1 * (supremum(path) > 9), "gave the same value"),
    ],
)
def test_a_mean_whose_error_says_little_has_a_note(f, message):
    with pytest.warns(evtsim.EvtsimWarning, match=message):
        functional_mean(f, 10_000)


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize("steps", [100, 300, None, 2000])
def test_a_p_value_holds_an_atom_that_rounding_has_moved(steps):
    def time_above_minus_1(path):
        return path.integral(path.x > -1)

    options = {"process": "motion", "steps": steps}
    upper = functional_p_value(time_above_minus_1, 1, **options)
    missed_by_grid = 2 * stats.norm.pdf(1) * 0.5826 / (steps or 512) ** 0.5
    assert abs(upper.value - (2 * stats.norm.cdf(1) - 1)) < 4 * upper.se + missed_by_grid
    assert functional_p_value(time_above_minus_1, 1, "lower", **options).value == 1


def test_a_mean_that_settles_more_slowly_than_its_folds_say_has_a_note():
    def noise(path):  # its limit is 0, at the rate of the step's square root
        return abs(path.integral(1, d=(path.x, path.x)) - 1)

    with pytest.warns(evtsim.EvtsimWarning, match="has not settled"):
        functional_mean(noise, 3000, process="motion", steps=128, backend="numpy")


def test_refining_stops_at_the_limit_of_the_grid(monkeypatch):
    monkeypatch.setattr("evtsim_kernels.paths.processes.fractional.Fractional.most_steps", 1000)
    process = {"name": "fractional", "hurst": 0.7}
    with pytest.warns(evtsim.EvtsimWarning, match="has not settled"):
        functional_mean(
            lambda path: path.integral(1, d=(path.x, path.x)) ** 0.25, 200, process=process
        )


@pytest.mark.parametrize(("sign", "p"), [(1, 0.01), (-1, 0.99)])
def test_a_quantile_inside_an_atom_that_the_grid_made_has_a_note(sign, p):
    with pytest.warns(evtsim.EvtsimWarning, match="has not settled"):
        functional_quantiles(
            lambda path: sign * supremum(path), p, 20_000, process="motion", steps=128
        )
