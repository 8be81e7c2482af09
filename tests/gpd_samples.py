"""Generalised Pareto samples drawn and judged directly, with nothing of the pivot."""

import numpy as np

from evtsim._bands.exact import exact_rows


def gpd(generator, xi, size):
    exponentials = generator.standard_exponential(size)
    return np.expm1(xi * exponentials) / xi if xi else exponentials


def descending(generator, xi, k, replicates):
    """Blocks of samples of k + 1 values."""
    block = max(1, 50_000 // k)
    for start in range(0, replicates, block):
        yield -np.sort(-gpd(generator, xi, (min(block, replicates - start), k + 1)), axis=1)


def miss_rate(generator, xi, k, eps, level, replicates, told, **options):
    """The share of samples whose band, given `told` for xi, misses the true mean excess."""
    misses = 0
    for top in descending(generator, xi, k, replicates):
        rows = exact_rows(top, k, eps, level, told, **options)
        truth = (1 + xi * rows.threshold) / (1 - xi)
        misses += np.count_nonzero(~((rows.lower <= truth) & (truth <= rows.upper)).all(axis=1))
    return misses / replicates


def binomial_se(p, trials):
    return (p * (1 - p) / trials) ** 0.5
