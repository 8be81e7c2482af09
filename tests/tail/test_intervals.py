"""The likelihood fit's intervals for batches, against direct searches and direct simulation."""

import dataclasses

import numpy as np
import pytest
from scipy import optimize, stats

from evtsim._core.samples import Samples
from evtsim._methods.catalogue import estimator
from evtsim._methods.estimators.mle import Likelihood as Mle
from evtsim._tail.likelihood import likelihood_rows
from evtsim_kernels.cpu.gpd_sums import log_sums, score_sums

FIGURES = [
    lambda tails: tails.quantile(1e-3),
    lambda tails: tails.shortfall(1e-2),
    lambda tails: tails.layer(4.0, 2.0),
]


def batch(xi, rows=6, n=400, censoring=False):
    random = np.random.default_rng(0)
    top = -np.sort(-stats.genpareto.rvs(xi, size=(rows, n), random_state=random))
    flags = random.random(top.shape) < 0.2 if censoring else None
    return Samples(top=top, n=n, censored=flags, key=(1, 2), start=7)


def log_likelihood(y, censored, xi, sigma):
    law = stats.genpareto
    return law.logpdf(y[~censored], xi, 0, sigma).sum() + law.logsf(y[censored], xi, 0, sigma).sum()


def test_the_sums_hold_from_the_endpoint_to_the_largest_shape():
    y, s = np.linspace(1, 0, 301)[None] ** 3, np.array([[-40, -3, 1e-4, 0.5, 30, 690.0]])
    base = (1 - y[0, :-1]) + np.exp(s.T) * y[0, :-1]
    counts = np.array([300])
    assert log_sums(y, counts, s)[0] == pytest.approx(np.log(base).sum(axis=1), rel=1e-11)
    first, second = score_sums(y, np.full_like(y, 2), counts, s)
    assert first[0] == pytest.approx((y[0, :-1] / base).sum(axis=1))
    assert second[0] == pytest.approx((2 / base).sum(axis=1))


@pytest.mark.parametrize("xi", [-0.3, 0, 0.5, 2])
def test_the_censored_fit_is_scipys(xi):
    y = stats.genpareto.rvs(xi, size=300, random_state=1)
    censored = y > (cap := np.quantile(y, 0.9))
    y = np.minimum(y, cap)
    fit = likelihood_rows(1e6 * y[None], censored=censored[None])
    data = stats.CensoredData.right_censored(y, censored)
    shape, _, scale = stats.genpareto.fit(data, xi, floc=0, scale=1)
    assert (fit.xi[0], fit.sigma[0] / 1e6) == pytest.approx((shape, scale), abs=1e-3)
    height = log_likelihood(y, censored, fit.xi[0], fit.sigma[0] / 1e6)
    assert fit.log_likelihood[0] + 270 * np.log(1e6) == pytest.approx(height)
    assert height >= log_likelihood(y, censored, shape, scale) - 1e-9


@pytest.mark.parametrize(("xi", "censoring", "tau"), [(-0.1, False, 1), (0.2, True, 2)])
def test_profile_ends_are_the_extremes_on_the_contour(xi, censoring, tau):
    samples, k = batch(xi, 1, censoring=censoring), 150
    fits = dataclasses.replace(Mle().estimate(samples, k), tau=tau)
    y, tails = samples.top[0, :k] - fits.threshold, Mle().tails(fits)
    censored = samples.censored[0, :k] if censoring else np.zeros(k, bool)
    cut = log_likelihood(y, censored, tails.xi, tails.sigma) - tau * stats.chi2.ppf(0.9, 1) / 2

    def moved(radius, angle):
        shape, scale = radius * np.cos(angle), np.exp(radius * np.sin(angle))
        return dataclasses.replace(tails, xi=tails.xi + shape, sigma=tails.sigma * scale)

    def on_contour(angle):
        def height(radius):
            at = moved(radius, angle)
            return max(log_likelihood(y, censored, at.xi, at.sigma) - cut, -50)

        return moved(optimize.brentq(height, 0, 1, xtol=1e-5), angle)

    contour = [on_contour(angle) for angle in np.linspace(0, 2 * np.pi, 90)]
    for figure, ends in zip(FIGURES, Mle().intervals(samples, fits, FIGURES, 0.9), strict=True):
        values = [figure(at) for at in contour]
        assert np.ravel(ends) == pytest.approx([np.min(values), np.max(values)], rel=5e-3)


@pytest.mark.parametrize("interval", ["profile", "robust"])
@pytest.mark.parametrize("censoring", [False, True])
def test_a_batch_equals_its_rows(interval, censoring):
    samples, method = batch(0.2, censoring=censoring), Mle(interval=interval)
    k, tau = np.array([50, 0, 200, 21, 2, 399]), np.array([1, 1, 2.5, 1, 1, 1.2])

    def ends(samples, k, tau):
        fits = dataclasses.replace(method.estimate(samples, k), k=k, tau=tau)
        found = method.intervals(samples, fits, FIGURES, 0.95)
        return np.array([method.xi_interval(samples, fits, 0.95), *found])

    together = ends(samples, k, tau)
    assert np.isnan(together[..., [1, 4]]).all() and not np.isnan(together[..., [0, 2, 5]]).any()
    for row in range(6):
        alone = ends(samples.rows(row, row + 1), k[[row]], tau[[row]])
        np.testing.assert_allclose(alone[..., 0], together[..., row], rtol=1e-6)


def test_a_shortfall_has_no_upper_end_if_the_mean_may_be_infinite():
    samples = batch(0.9, 1)
    fits = estimator("mle").estimate(samples, 60)
    for interval in ("profile", "robust"):
        _, (lower, upper), _ = Mle(interval=interval).intervals(samples, fits, FIGURES, 0.95)
        assert 0 < lower[0] < upper[0] == np.inf


@pytest.mark.parametrize(("xi", "k"), [(-0.5, 60), (0.25, 160)])
def test_the_robust_interval_is_the_rules_by_direct_simulation(xi, k):
    samples, random, draws = batch(xi, 1, 2000), np.random.default_rng(1), 400_000
    method = Mle(interval="robust")
    fits = method.estimate(samples, k)
    y, s = samples.top[0, :k] - fits.threshold, np.arange(-25.005, 15, 0.01)
    theta = np.expm1(s) / y[0]
    m = np.log1p(theta[:, None] * y).mean(axis=1)
    logs = s - (k - 1) * np.log(m / theta) - k * m - np.log(np.maximum(1 + m, 0.5))
    weights = np.exp(logs - logs.max())
    at, normal = random.choice(s.size, draws, p=weights / weights.sum()), random.normal(size=draws)
    sigma = k * m[at] / (theta[at] * random.gamma(k - 1, size=draws))
    shape = theta[at] * sigma + normal * np.where(normal < 0, 0.035, 0.25 / np.log(2000))
    share = random.beta(k + 1, 2000 - k, draws)
    for p in (0.7 * k / 2000, 1 / 20_000):
        drawn = fits.threshold + sigma * ((share / p) ** shape - 1) / shape
        (ends,) = method.intervals(samples, fits, [lambda t, p=p: t.quantile(p)], 0.95)
        # Three standard errors of 2048 independent draws would be 0.01.
        assert (drawn < ends).mean(axis=1) == pytest.approx([0.025, 0.975], abs=0.005)
