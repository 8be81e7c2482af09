"""Functionals on which a grid, or the tracing, could give a wrong number in silence."""

import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import stats

from evtsim import EvtsimWarning, InputError, functional_quantiles, sample_functional
from evtsim._functionals import classical
from evtsim._functionals.grid import fitted_program
from evtsim._functionals.process import checked_process
from evtsim._functionals.trace import bound

pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")


def _values(f):
    return sample_functional(f, 50, steps=16, backend="numpy")


def _centre(path, y):
    y -= path.integral(y)


def with_out(path):
    y = path.x
    np.abs(y, out=y)
    return path.sup(y) + 0 * path.last(path.x)


def into_another(path):
    y = 2 * path.x
    np.abs(path.x, out=y)
    return path.sup(y)


def in_a_function(path):
    y = path.x.copy()
    _centre(path, y)
    return path.integral(y**2)


def path_and_numbers_stay(path):
    x, top = path.x, path.sup(path.x)
    total = top
    x *= 0
    total += 5
    return top - path.inf(path.x) + path.sup(x)


def weight_in_place(path):
    weight = 1 + 0 * path.t
    weight *= path.x
    return path.sup(abs(weight))


@pytest.mark.parametrize(
    ("f", "plain"),
    [
        (with_out, classical.kolmogorov),
        (into_another, classical.kolmogorov),
        (in_a_function, classical.watson),
        (path_and_numbers_stay, classical.kuiper),
        (weight_in_place, classical.kolmogorov),
    ],
)
def test_an_operation_in_place_means_what_it_does_in_numpy(f, plain):
    np.testing.assert_allclose(_values(f), _values(plain), rtol=1e-6)


def test_an_array_cannot_take_a_path_in_place_under_another_name():
    def f(path):
        weight = same = path.t
        weight *= path.x
        return path.sup(same * path.x)

    with pytest.raises(InputError, match="in place"):
        _values(f)
    with pytest.raises(InputError, match="takes no out"):
        _values(lambda p: p.sup(np.clip(p.x, 0, 1, out=p.x)))


@pytest.mark.parametrize(
    ("weight", "variance"),
    [
        (lambda t: 1e4 * ((t > 0.3001) & (t < 0.3002)), 0.30013),
        (lambda t: 1e4 * ((t >= 0.3001) & (t <= 0.3002)), 0.30013),
        (lambda t: 2e3 * ((t > 0.3) & (t < 0.3005)), 0.30017),
        (lambda t: 1e4 * (t < 1e-4), 1e-4 / 3),
        (lambda t: 1e4 * (t > 1 - 1e-4), 1),
        (lambda t: stats.norm.pdf(t, 0.41234, 1e-5), 0.41234),
    ],
)
def test_a_narrow_window_is_seen(weight, variance):
    result = functional_quantiles(
        lambda p: p.integral(p.x * weight(p.t)), 0.9, 50_000, process="motion"
    )
    exact = stats.norm.ppf(0.9) * variance**0.5
    assert abs(result.values - exact) < 4 * result.se < 0.03 * exact


def test_a_window_between_all_scanned_times_is_found_by_its_numbers_or_noted():
    def named(path):
        return 1e8 * path.integral(path.x * ((path.t > 0.6) & (path.t < 0.60000001)))

    result = functional_quantiles(named, 0.9, 50_000, process="motion")
    assert abs(result.values - stats.norm.ppf(0.9) * 0.6**0.5) < 4 * result.se
    with pytest.warns(EvtsimWarning, match="narrow window"):
        functional_quantiles(
            lambda p: p.integral(p.x * (abs(p.t - np.pi / 7) < 1e-9)), 0.9, 3000, backend="numpy"
        )


@pytest.mark.parametrize(
    "weight",
    [
        lambda t: (t * (1 - t)) ** -0.3,
        lambda t: np.where(t > 0, t**-0.3, 0),
        lambda t: np.maximum(t, 1e-3) ** -0.5,
        lambda t: t < 1,
    ],
)
def test_a_pole_or_a_plateau_is_no_window(weight):
    f = bound(lambda p: p.integral(p.x**2 * weight(p.t)), None)
    assert fitted_program(f, checked_process("bridge"), None).steps == 640


def test_a_check_that_passes_by_chance_at_one_quantile_still_gives_the_note():
    def near_unit_root(path, c=-100):
        t, x = path.t, path.x
        j = x + c * np.exp(c * t) * path.cumulative(np.exp(-c * t) * x)
        return (path.last(j) ** 2 - 1) / (2 * np.sqrt(path.integral(j**2)))

    for p in (0.05, 0.95):
        with pytest.warns(EvtsimWarning, match="has not settled"):
            functional_quantiles(near_unit_root, p, 50_000, process="motion")
    exact = functional_quantiles(
        classical.dickey_fuller, 0.95, 50_000, process={"name": "ou", "c": -100}
    )
    assert abs(exact.values + 6.306) < 4 * np.hypot(exact.se, 0.003)


def test_a_quantile_beside_a_rare_jump_comes_from_the_distribution_function():
    def f(path):
        return path.sup(abs(path.x)) + 2 * (path.inf(path.x, (0.3, 0.7)) > 0.35)

    with warnings.catch_warnings(action="ignore"):
        result = functional_quantiles(f, 0.95, 2 * 10**6)
    assert abs(result.values - 1.449) < 4 * result.se < 0.007


def test_a_convergence_that_is_slower_than_stated_gets_the_note():
    with pytest.warns(EvtsimWarning, match="has not settled"):
        functional_quantiles(
            lambda p: p.integral(1, d=(p.x, p.x)), 0.9, 5000, process="motion", backend="numpy"
        )


def test_hundreds_of_named_times_need_little_memory():
    def mean(path):
        return sum(path.at(path.x, i / 200) for i in range(1, 201)) / 200

    tracemalloc.start()
    try:
        values = sample_functional(mean, 500, process="motion", backend="numpy")
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert stats.kstest(values, stats.norm(0, 3**-0.5).cdf).pvalue > 1e-3


@pytest.mark.slow
def test_hundreds_of_named_times_compile():
    def mean(path):
        return sum(path.at(path.x, i / 400) for i in range(1, 401))

    ours, theirs = (sample_functional(mean, 99, steps=400, backend=b) for b in ("numba", "numpy"))
    np.testing.assert_allclose(ours, theirs, atol=1e-2)
