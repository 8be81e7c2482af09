"""A functional's values on single paths: against plain NumPy, and between the back ends."""

import warnings

import numpy as np
import pytest
from scipy import integrate, special, stats

import evtsim
from evtsim import sample_functional
from evtsim._functionals import classical
from evtsim_kernels.cpu import functional as cpu
from known_laws import stable

pytestmark = pytest.mark.filterwarnings("ignore:JAX found no GPU")

STEPS = 40
T = np.arange(STEPS + 1) / STEPS


def everything(path, a=0.25):
    """Every kind of fold, in three passes."""
    x, t = path.x, path.t
    centred = x - path.integral(x * stats.norm.pdf(t), (a, 1))
    drawdown = path.running_sup(x) - x
    area = path.cumulative(np.where(centred > 0, abs(x) ** 0.7, -t))
    scaled = (area + drawdown) / (1 + path.sup(abs(centred)))
    return path.inf(scaled, interval=(0.1, 0.8)) + path.last(area) * np.exp(-abs(path.at(x, 0.5)))


def everything_by_hand(x):
    centred = x - integrate.trapezoid((x * stats.norm.pdf(T))[:, 10:], T[10:])[:, None]
    drawdown = np.maximum.accumulate(x, axis=1) - x
    area = integrate.cumulative_trapezoid(np.where(centred > 0, abs(x) ** 0.7, -T), T, initial=0)
    scaled = (area + drawdown) / (1 + abs(centred).max(axis=1, keepdims=True))
    return scaled[:, 4:33].min(axis=1) + area[:, -1] * np.exp(-abs(x[:, 20]))


@pytest.mark.parametrize(
    "backend", ["numpy", "numba", pytest.param("jax", marks=pytest.mark.slow)], indirect=True
)
def test_every_fold_equals_numpy_on_the_public_stable_paths(backend):
    found = sample_functional(
        everything, 150, process=stable(1.5, 0.5), steps=STEPS, backend=backend
    )
    expected = everything_by_hand(evtsim.sample_stable_paths(1.5, 0.5, 150, STEPS, backend="numpy"))
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.8, 0.999999, 1, 1.001, 1.2, 1.7, 2])
@pytest.mark.parametrize("beta", [-1, 0, 0.6])
def test_the_compiled_stable_steps_are_the_public_ones(alpha, beta):
    options = {"steps": 4, "start": 2**32 - 9, "seed": 3}
    found = sample_functional(lambda p: p.last(p.x), 2000, process=stable(alpha, beta), **options)
    x = evtsim.sample_stable_paths(alpha, beta, 2000, backend="numpy", **options)
    errors = abs(found - x[:, -1]) / (1e-2 + abs(x).max(axis=1))
    # float32 moves a step's angle by 1e-7. That is much only where the step changes its sign.
    assert np.quantile(errors, 0.99) < 1e-4 and errors.max() < 1e-2


def centred_area(path):
    """Few operations, since JAX is slow to compile, but two passes and each kind of fold."""
    return path.sup(path.cumulative(path.x - path.integral(path.x)), (0.25, 0.75))


@pytest.mark.parametrize(
    ("backend", "f"), [("numba", classical.watson), ("jax", centred_area)], indirect=["backend"]
)
def test_the_back_ends_agree_on_all_three_grids(backend, f):
    ours, theirs = (
        evtsim.functional_quantiles(f, [0.1, 0.9], 300, steps=128, backend=name)
        for name in (backend, "numpy")
    )
    np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(ours.bias, theirs.bias, atol=1e-6)


@pytest.mark.parametrize("backend", ["jax"], indirect=True)
def test_stable_steps_keep_their_drift_on_jax(backend):
    options = {"process": stable(1, 0.5), "steps": 4, "backend": backend}
    found = sample_functional(lambda p: p.last(p.x), 100, **options)
    expected = evtsim.sample_stable_paths(1, 0.5, 100, 4, backend="numpy")[:, -1]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def kernel_operations(x):
    """What each back end computes in a way of its own."""
    growth = np.exp(2 * x) + np.expm1(x / 1e6) * 1e6 + np.log(abs(x)) + np.log1p(x**2 / 1e9) * 1e9
    circle = np.sin(9 * x) + np.cos(7 * x) + np.arctan2(x, 0.3) + special.erf(x)
    shapes = np.clip(x, -0.2, 0.1) + np.where(x <= 0.1, -x, np.floor(3 * x) % 2)
    return growth + circle + shapes + abs(x) ** -0.3 + np.sqrt(3 + x)


def rewritten_operations(x):
    """What is reduced to those before a back end sees it."""
    growth = np.exp2(x) + np.log10(3 + x) + np.log2(4 + x) + np.tanh(3 * x)
    powers = x**3 + (3 + x) ** -1.5 + 2**x + x ** np.float64(5) + x**0
    logic = 1.0 * ((x > 0.1) | ~(x >= -0.3)) + np.select([x < 0, x != 9], [x, 2]) + np.sign(x)
    arrays = np.round(x, 1) * np.full_like(x, 2)
    return growth + powers + logic + arrays + special.ndtr(x) + special.expit(x)


@pytest.mark.parametrize(
    ("backend", "f"),
    [
        ("numpy", rewritten_operations),
        ("numpy", kernel_operations),
        ("numba", kernel_operations),
        pytest.param("jax", kernel_operations, marks=pytest.mark.slow),
    ],
    indirect=["backend"],
)
def test_ufuncs_act_on_a_path_as_on_an_array(backend, f):
    x = sample_functional(lambda p: p.at(p.x, 0.5), 500, steps=2, backend="numpy")
    found = sample_functional(lambda p: f(p.at(p.x, 0.5)), 500, steps=2, backend=backend)
    np.testing.assert_allclose(found, f(x), rtol=2e-4, atol=2e-4)


@pytest.mark.parametrize("process", ["bridge", "motion"])
def test_brownian_paths_have_their_covariance(process):
    def product(path):
        return path.at(path.x, 0.3) * path.at(path.x, 0.77)

    found = sample_functional(product, 200_000, process=process, steps=3)
    assert abs(found.mean() - 0.3 * (0.23 if process == "bridge" else 1)) < 4 * stats.sem(found)


def test_bytes_do_not_depend_on_threads_or_batches():
    whole = sample_functional(classical.kolmogorov, 50_000, threads=1)
    parts = [
        sample_functional(classical.kolmogorov, n, start=s, threads=3)
        for s, n in ((0, 77), (77, 49_923))
    ]
    assert whole.tobytes() == np.concatenate(parts).tobytes()
    found = evtsim.functional_quantiles(classical.kolmogorov, 0.9, 50_000)
    assert found.values + found.bias == pytest.approx(np.quantile(whole, 0.9), abs=found.se / 2)


def test_parameters_and_steps_compile_nothing_new():
    def norm(path, p, low):
        return path.integral(abs(path.x) ** p * path.t**low, (low, 1))

    found = sample_functional(norm, 10, params={"p": 1.5, "low": 0.0})
    assert np.array_equal(found, found.astype(np.float32))  # a power needs no float64
    before = cpu._compiled.cache_info().misses
    for p, low, steps in ((2.0, 0.1, 100), (1.0, 0.5, None)):
        sample_functional(norm, 10, params={"p": p, "low": low}, steps=steps, process="motion")
    assert cpu._compiled.cache_info().misses == before


@pytest.mark.parametrize(
    "hard",
    [
        lambda p: p.sup(abs(p.x) + 1e7) - 1e7,
        lambda p: np.log(p.sup(np.exp(200 * abs(p.x)))) / 200,
    ],
)
def test_float64_takes_over_where_float32_fails(hard):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = sample_functional(hard, 500, steps=64, backend="numpy")
    np.testing.assert_allclose(
        found, sample_functional(classical.kolmogorov, 500, steps=64), rtol=1e-5
    )
    assert not np.array_equal(found, found.astype(np.float32))
