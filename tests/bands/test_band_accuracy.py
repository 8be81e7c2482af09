"""The exact band's level on directly drawn samples. With -s, it prints the docs' figures."""

import itertools

import numpy as np
import pytest

from evtsim._bands.exact import envelope, exact_rows
from evtsim._core.ranks import first_rank
from evtsim_kernels.backends import kernels
from gpd_samples import binomial_se, descending

pytestmark = pytest.mark.slow

# The worst coverage over xi and eps that the rule for an estimated xi was designed to reach.
DESIGNED = {
    20: (0.889, 0.936, 0.981),
    50: (0.912, 0.958, 0.992),
    100: (0.910, 0.957, 0.994),
    1000: (0.905, 0.956, 0.992),
    5000: (0.890, 0.946, 0.988),
}


def relative_miss(number, xi, k, eps, level, misses):
    """The miss rate over the nominal one, from samples enough for so many misses, and its error."""
    samples, (lo, hi) = round(misses / (1 - level)), envelope(xi, k, eps, level)
    ratios = kernels("numba", "replicates").gpd_ratios
    found = ratios((number, 1), 0, samples, 2 * k, xi, first_rank(k, eps), lo, hi)
    rate = np.mean((found[:, 0] < 1) | (found[:, 1] > 1))
    return rate / (1 - level), binomial_se(level, samples) / (1 - level)


def report(title, found):
    ratio, error = np.transpose(found)
    z_rms = np.sqrt(np.mean(((ratio - 1) / error) ** 2))
    print(
        f"\n{title}: {ratio.size} points, miss rate over nominal {ratio.min():.3f} to "
        f"{ratio.max():.3f}, standard error {error.mean():.3f}, rms z {z_rms:.2f}"
    )
    assert abs(ratio - 1).max() < 0.1


def test_with_xi_known_at_random_points():
    generator, found = np.random.default_rng(1), []
    for number in range(200):
        xi = generator.uniform(-2, 0.99) if number % 2 else 1 - 0.01 ** generator.random()
        k, eps, miss = np.exp(generator.uniform(np.log([20, 0.02, 0.01]), np.log([3000, 0.6, 0.2])))
        found.append(relative_miss(number, xi, round(k), eps, 1 - miss, 3000))
    report("Random points", found)


def test_with_xi_known_at_the_corners():
    corners = itertools.product((-2, 0.99), (20, 100), (0.02, 0.6), (0.8, 0.995))
    report("Corners", [relative_miss(n, *point, 5000) for n, point in enumerate(corners)])


def test_with_xi_known_at_large_k():
    points = [(-1.7, 20_000, 0.03, 0.95), (0.42, 50_000, 0.2, 0.9), (0.98, 50_000, 0.05, 0.9)]
    points += [(-0.3, 200_000, 0.5, 0.8), (0.53, 10**6, 0.1, 0.8)]
    report("Large k", [relative_miss(n, *point, 1500) for n, point in enumerate(points)])


@pytest.mark.parametrize("k", DESIGNED)
def test_with_xi_estimated(k):
    replicates, levels, coverage = 20_000, (0.9, 0.95, 0.99), []
    for xi in (-2, -1, -0.5, 0, 0.25, 0.5, 0.7, 0.9):
        settings = list(itertools.product((0.05, 0.2, 0.5) if k <= 100 else (0.2,), levels))
        covered = np.zeros(len(settings))
        for top in descending(np.random.default_rng(k), xi, k, replicates):
            for index, (eps, level) in enumerate(settings):
                rows = exact_rows(top, k, eps, level)
                truth = (1 + xi * rows.threshold) / (1 - xi)
                covered[index] += ((rows.lower <= truth) & (truth <= rows.upper)).all(axis=1).sum()
        coverage += list(covered.reshape(-1, len(levels)) / replicates)
    worst = np.min(coverage, axis=0)
    print(f"\nk = {k}: worst {worst.round(3)}, median {np.median(coverage, axis=0).round(3)}")
    assert (worst >= np.array(DESIGNED[k]) - 0.01).all()
