"""The GEV law, fitted by likelihood to the maxima of disjoint or of sliding blocks."""

import numpy as np
from scipy import ndimage, optimize, special

PERIOD = 100  # blocks


def return_level(law, days):
    return law.quantile((1 - 1 / PERIOD) ** (1 / days))


def disjoint(x, days):
    return fit(x.reshape(-1, days).max(axis=1))


def sliding(x, days):
    ahead = ndimage.maximum_filter1d(x, days, origin=-(days // 2))
    return fit(ahead[: len(x) - days + 1])


def fit(maxima):
    """Sliding maxima repeat, so each value enters once, with its count as a weight."""
    values, counts = np.unique(maxima, return_counts=True)

    def cost(parameters):
        location, log_scale, xi = parameters
        z = (values - location) / np.exp(log_scale)
        if xi <= -1 or (xi * z).min() <= -1:
            return np.inf
        gumbel = np.log1p(xi * z) / xi if xi else z
        return log_scale + counts @ ((1 + xi) * gumbel + np.exp(-gumbel)) / len(maxima)

    start = np.array([np.quantile(maxima, 0.37), np.log(0.7 * maxima.std()), 0])
    options = {"initial_simplex": start + 0.1 * np.eye(4, 3, -1)}
    best = optimize.minimize(cost, start, method="Nelder-Mead", options=options)
    location, log_scale, xi = best.x
    level = location + np.exp(log_scale) * special.boxcox(-1 / np.log1p(-1 / PERIOD), xi)
    return {"xi": xi, "century": level, "converged": best.success}
