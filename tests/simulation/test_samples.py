import math

import numpy as np
import pytest
from scipy import stats

import evtsim

pytestmark = pytest.mark.filterwarnings("ignore:JAX found no GPU")


def _misfit(x, alpha, beta, scale=1.0, location=0.0):
    """How far the sample's characteristic function is from the S1 law's, in standard errors."""
    t = np.array([0.2, 0.7, 1.6]) / scale
    skew = -2 / np.pi * np.log(t) if alpha == 1 else math.tan(np.pi * alpha / 2)
    exact = np.exp(1j * location * t - (scale * t) ** alpha * (1 - 1j * beta * skew))
    found = np.exp(1j * np.outer(t, x)).mean(axis=1)
    return np.max(np.abs(found - exact) / np.sqrt((1 - np.abs(exact) ** 2) / x.size))


@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.2, 1), (0.7, -0.5), (1, 0), (1, 0.8), (1.1, 1), (1.5, -1), (2, 0.5)]
)
def test_stable_draws_have_the_characteristic_function(alpha, beta, backend):
    options = {"size": 50_000, "scale": 2.5, "location": -1, "backend": backend}
    x = evtsim.sample_stable(alpha, beta, **options)
    assert x.dtype == np.float64
    assert _misfit(x, alpha, beta, 2.5, -1) < 3.5
    assert _misfit(x, 0.85 * alpha, beta, 2.5, -1) > 3.5
    # Nolan's S0 is the same law, moved.
    move = 2 / np.pi * math.log(2.5) if alpha == 1 else math.tan(np.pi * alpha / 2)
    x = evtsim.sample_stable(alpha, beta, parametrisation="S0", **options)
    assert _misfit(x, alpha, beta, 2.5, -1 - 2.5 * beta * move) < 3.5


def test_s0_is_continuous_at_one(backend):
    options = {"size": 20_000, "parametrisation": "S0", "backend": backend}
    at_one = evtsim.sample_stable(1, 0.9, **options)
    for alpha in (1 - 1e-10, 1 + 1e-10, 1 + 2**-52):
        np.testing.assert_allclose(evtsim.sample_stable(alpha, 0.9, **options), at_one, 1e-7, 1e-7)


def test_the_far_tail_follows_its_power_law():
    x = evtsim.sample_stable(1.5, 1, size=8_000_000)
    expected = x.size * 2 * math.gamma(1.5) * math.sin(0.75 * np.pi) / np.pi * 1000**-1.5
    assert abs(np.sum(x > 1000) - expected) < 4 * math.sqrt(expected)
    assert evtsim.sample_stable(0.6, 1, size=1_000_000).min() > 0


@pytest.mark.parametrize(("alpha", "beta"), [(0.6, 1), (1, 0.9), (1.7, -0.4)])
def test_stable_paths_have_the_right_law_and_independent_increments(alpha, beta, backend):
    x = evtsim.sample_stable_paths(alpha, beta, paths=20_000, steps=16, backend=backend)
    assert x.shape == (20_000, 17) and not x[:, 0].any()
    for begin, end in ((0, 1), (0, 5), (0, 16), (7, 12)):
        scale = ((end - begin) / 16) ** (1 / alpha)
        assert _misfit(x[:, end] - x[:, begin], alpha, beta, scale) < 3.5
    assert _misfit(x[:, 16], alpha, -beta) > 3.5
    first, second = x[:, 8], x[:, 16] - x[:, 8]
    for pair in ((first, second), (abs(first), abs(second)), (x[:-1, 16], x[1:, 16])):
        assert abs(stats.spearmanr(*pair).statistic) < 4 / math.sqrt(len(x))


def test_bridges_have_the_right_covariance(backend):
    b = evtsim.sample_bridge(paths=20_000, steps=7, backend=backend)
    assert b.shape == (20_000, 8) and not b[:, [0, -1]].any()
    t = np.arange(1, 7) / 7
    exact = np.minimum.outer(t, t) - np.outer(t, t)
    errors = np.sqrt((np.outer(np.diag(exact), np.diag(exact)) + exact**2) / len(b))
    assert np.max(np.abs(b[:, 1:-1].T @ b[:, 1:-1] / len(b) - exact) / errors) < 4
    assert stats.kstest(b[:, 3] / math.sqrt(exact[2, 2]), "norm").pvalue > 1e-3


SAMPLERS = {
    "stable": lambda n, **more: evtsim.sample_stable(1.2, 0.3, size=n * 100, **more),
    "levy": lambda n, **more: evtsim.sample_stable_paths(1, 1, paths=n, steps=101, **more),
    "bridge": lambda n, **more: evtsim.sample_bridge(paths=n, steps=101, **more),
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_batches_threads_and_back_ends_give_one_sample(name, backend):
    sample = SAMPLERS[name]
    whole, first = sample(900, threads=3, backend=backend), sample(333, threads=1, backend=backend)
    rest = sample(567, start=len(first), backend=backend)
    assert np.concatenate([first, rest]).tobytes() == whole.tobytes()
    np.testing.assert_allclose(whole, sample(900, backend="numpy"), rtol=1e-8, atol=2e-5)
    assert not np.array_equal(sample(333, seed=1, backend=backend), first)


@pytest.mark.parametrize("name", SAMPLERS)
def test_more_than_memory_holds_is_refused_with_the_way_out(name):
    with pytest.raises(evtsim.InputError, match=r"[\d,]+\.\d GB.*batches.*start"):
        SAMPLERS[name](10**12)


def test_shapes_and_overflow():
    assert evtsim.sample_stable(1.5, 0, size=(2, 3)).shape == (2, 3)
    assert evtsim.sample_stable(1.5, 0, size=0).shape == (0,)
    with pytest.warns(evtsim.EvtsimWarning, match="range of float64"):
        assert not np.isnan(evtsim.sample_stable(0.002, 0.5, size=10_000)).any()


@pytest.mark.parametrize(
    ("alpha", "beta", "size", "message"),
    [(0, 0, 1, r"alpha.*\(0, 2\]"), (1, 1.5, 1, r"beta.*\[-1, 1\], not 1.5"), (1, 0, -1, "size")],
)
def test_bad_input(alpha, beta, size, message):
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.sample_stable(alpha, beta, size=size)


@pytest.mark.parametrize("alpha", [5e-324, 1e-200, 1e-17, 1e-13])
@pytest.mark.parametrize("beta", [1, 0.5, 0, -1])
def test_a_tiny_alpha_gives_its_limit_law(alpha, beta, backend):
    """|X|^-alpha tends to an exponential, and X is positive with probability (1 + beta) / 2."""
    size = 8000
    with pytest.warns(UserWarning) as caught:
        x = evtsim.sample_stable(alpha, beta, size, backend=backend)
    assert any("beyond the range" in str(warning.message) for warning in caught)
    assert (np.isinf(x) | (x == 0)).all()
    for side in (1, -1):
        p = (1 - np.exp(-1)) * (1 + side * beta) / 2
        assert abs(np.mean(x == side * np.inf) - p) <= 4 * np.sqrt(p * (1 - p) / size)


@pytest.mark.filterwarnings("ignore")
def test_a_draw_overflows_only_if_it_does_on_its_own_scale(backend):
    """Far out, P(|X| > x) is nearly 1 - exp(-c x^-alpha)."""
    alpha, size = 0.003, 20_000
    x = evtsim.sample_stable(alpha, 0, size, scale=1e-150, backend=backend)
    c = 2 * np.sin(np.pi * alpha / 2) * math.gamma(alpha) / np.pi
    for digits in (200, 308):
        p = 1 - np.exp(-c * 10 ** (-alpha * (digits + 150)))
        assert abs(np.mean(abs(x) > 10.0**digits) - p) < 4 * np.sqrt(p * (1 - p) / size)


def test_what_would_have_no_value_is_refused():
    with pytest.raises(ValueError, match="both up and down"):
        evtsim.sample_stable_paths(0.003, 0, paths=5000, steps=2)
    with pytest.raises(ValueError, match="smaller scale"):
        evtsim.sample_stable(1, 1, scale=1e308)
