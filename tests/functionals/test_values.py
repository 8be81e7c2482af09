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
    area = path.cumulative(np.where(centred > 0, np.sqrt(abs(x)), -t))
    scaled = (area + drawdown) / (1 + path.sup(abs(centred)))
    return path.inf(scaled, interval=(0.1, 0.8)) + path.last(area) * np.exp(-abs(path.at(x, 0.5)))


def everything_by_hand(x):
    centred = x - integrate.trapezoid((x * stats.norm.pdf(T))[:, 10:], T[10:])[:, None]
    drawdown = np.maximum.accumulate(x, axis=1) - x
    area = integrate.cumulative_trapezoid(np.where(centred > 0, abs(x) ** 0.5, -T), T, initial=0)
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


@pytest.mark.parametrize("twin", ["numba", "jax"])
def test_the_back_ends_agree_on_all_three_grids(twin):
    if twin == "jax":
        pytest.importorskip("jax")
    ours, theirs = (
        evtsim.functional_quantiles(classical.watson, [0.1, 0.9], 300, steps=128, backend=backend)
        for backend in (twin, "numpy")
    )
    np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-4)
    np.testing.assert_allclose(ours.bias, theirs.bias, atol=1e-6)


UFUNCS = {
    "exp": lambda x: np.exp(8 * x) / np.exp2(11 * x) + np.expm1(x / 1e6) * 1e6 + np.expm1(x),
    "log": lambda x: np.log(abs(x)) + np.log1p(x**2 / 1e9) * 1e9 + np.log10(3 + x) + np.log2(4 + x),
    "circle": lambda x: np.sin(9 * x) + np.cos(7 * x) + np.arctan2(x, 0.3) + np.tan(x / 4),
    "powers": lambda x: x**3 + (3 + x) ** -1.5 + abs(x) ** 0.3 + 2**x + x ** np.float64(5) + x**0,
    "shapes": lambda x: np.tanh(3 * x) + np.sign(x) + np.clip(x, -0.2, 0.1) + np.floor(3 * x) % 2,
    "arrays": lambda x: np.round(x, 1) * np.full_like(x, 2),
    "logic": lambda x: 1.0 * ((x > 0.1) | ~(x >= -0.3)) + np.select([x < 0, x != 9], [x, 2]),
    "special": lambda x: special.ndtr(x) + special.erf(x) + special.expit(x) + np.minimum(x, 0),
}


def _all_ufuncs(x):
    return sum(function(x) for function in UFUNCS.values())


@pytest.mark.parametrize(
    "backend", ["numpy", "numba", pytest.param("jax", marks=pytest.mark.slow)], indirect=True
)
def test_ufuncs_act_on_a_path_as_on_an_array(backend):
    options = {"steps": 2, "backend": backend}
    x = sample_functional(lambda p: p.at(p.x, 0.5), 500, steps=2, backend="numpy")
    found = sample_functional(lambda p: _all_ufuncs(p.at(p.x, 0.5)), 500, **options)
    np.testing.assert_allclose(found, _all_ufuncs(x), rtol=2e-4, atol=2e-4)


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
