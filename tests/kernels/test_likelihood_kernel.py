import numpy as np
import pytest
from scipy import stats

from evtsim_kernels.cpu import gpd as compiled
from evtsim_kernels.gpd_fit import AT_BOUND, FAILED, INTERIOR
from evtsim_kernels.reference import gpd as twin

both = pytest.mark.parametrize("fit_rows", [compiled.fit_rows, twin.fit_rows], ids=["numba", "np"])


def draw(xi, shape, seed=0):
    return stats.genpareto.rvs(xi, size=shape, random_state=np.random.default_rng(seed))


def best_on_a_fine_grid(y):
    """The greatest log-likelihood with xi >= -1, by brute force."""
    theta = np.expm1(np.arange(-25.001, 60, 0.01)) / y.max()
    xi = np.log1p(theta[:, None] * y).mean(axis=1)
    heights = -y.size * (np.log(xi / theta) + xi + 1)
    return max(heights[xi >= -1].max(), -y.size * np.log(y.max()))


@pytest.mark.parametrize("xi", [-2, -1, -0.9, -0.5, 0, 0.3, 1, 5, 30])
@pytest.mark.parametrize("k", [5, 33, 500])
def test_twins_agree(xi, k):
    excesses = draw(xi, (20, k))
    for ours, theirs in zip(compiled.fit_rows(excesses), twin.fit_rows(excesses), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=2e-6, atol=1e-10)


@both
def test_finds_the_highest_of_several_peaks(fit_rows):
    random = np.random.default_rng(1)
    excesses = np.exp(random.normal(size=(150, 8)) * random.uniform(0.1, 4, (150, 1)))
    excesses[::2, :3] *= 1e-5
    fits = fit_rows(excesses)
    assert {INTERIOR, AT_BOUND} == set(fits.status)
    for y, xi, sigma, height in zip(excesses, *fits[:3], strict=True):
        assert height >= best_on_a_fine_grid(y) - 1e-9
        assert height == pytest.approx(stats.genpareto.logpdf(y, xi, scale=sigma).sum())


@both
@pytest.mark.parametrize("unit", [1e-290, 1e-6, 1e9, 1e290])
def test_units_order_and_zeros_change_nothing(fit_rows, unit):
    excesses = draw(0.3, (5, 70))
    plain = fit_rows(excesses)
    other = fit_rows(np.insert(excesses[:, ::-1], [0, 9, 70], 0, axis=1) * unit)
    np.testing.assert_allclose(other.xi, plain.xi, atol=1e-11)
    np.testing.assert_allclose(other.sigma / unit, plain.sigma, rtol=1e-11)
    assert (other.m == 70).all()


@both
def test_an_exactly_exponential_fit(fit_rows):
    # The score vanishes at xi = 0 when the mean square is twice the squared mean.
    y = draw(0, 200)
    last = np.roots([1 - 2 / 201, -4 * y.sum() / 201, y @ y - 2 * y.sum() ** 2 / 201]).max()
    assert np.isreal(last)
    y = np.append(y, last)
    fit = fit_rows(y[None])
    assert abs(fit.xi[0]) < 1e-11
    assert fit.sigma[0] == pytest.approx(y.mean(), rel=1e-11)
    assert fit.xi_se[0] == pytest.approx(201**-0.5, rel=0.3)


@both
def test_the_bound_and_failures(fit_rows):
    rows = [[2, 2, 2], [0, 0, 1], [0, 0, 0], [1, 2, np.nan], [1, 2, np.inf], [1, 2, -1]]
    fits = fit_rows(np.array([*rows, [1e-300, 1, 1e300]]))
    assert list(fits.status) == [AT_BOUND] + [FAILED] * 6
    assert (fits.xi[0], fits.sigma[0]) == (-1, 2)
    assert np.isnan(fits.xi[1:]).all()
