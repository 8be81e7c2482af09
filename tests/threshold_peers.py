"""The threshold model written plainly on scipy.stats, to check the library against."""

import numpy as np
from scipy import stats

PEERS = {
    "weibull": lambda location, scale, shape: stats.weibull_min(shape, location, scale),
    "exponential": lambda location, scale: stats.expon(location, scale),
    "gamma": lambda location, scale, shape: stats.gamma(shape, location, scale),
    "normal": lambda location, scale: stats.norm(location, scale),
    "t": lambda location, scale, nu: stats.t(nu, location, scale),
    "burr12": lambda scale, a, c: stats.burr12(c, a, 0, scale),
    "burr3": lambda scale, a, c: stats.burr(c, a, 0, scale),
}
TRUE = {
    "weibull": {"location": 1.0, "scale": 2.0, "shape": 2.5},
    "exponential": {"location": 1.0, "scale": 2.0},
    "gamma": {"location": 1.0, "scale": 0.5, "shape": 3.0},
    "normal": {"location": 10.0, "scale": 1.0},
    "t": {"location": 10.0, "scale": 1.0, "nu": 3.0},
    "burr12": {"scale": 2.0, "a": 1.5, "c": 4.0},
    "burr3": {"scale": 2.0, "a": 0.7, "c": 5.0},
}


def model_sample(bulk="weibull", n=400, seed=1, xi=0.3, sigma=8.0):
    """Draws with the threshold at the bulk's 85% point."""
    law, p = PEERS[bulk](**TRUE[bulk]), np.random.default_rng(seed).random(n)
    tail = law.ppf(0.85) + stats.genpareto.isf(np.minimum((1 - p) / 0.15, 1), xi, 0, sigma)
    return np.where(p < 0.85, law.ppf(p), tail)


def model_cdf(x, law, threshold, xi, sigma):
    tail = stats.genpareto.cdf(x - threshold, xi, 0, sigma)
    return law.cdf(np.minimum(x, threshold)) + law.sf(threshold) * tail


def log_spacings(x, bulk, parameters, threshold, xi, sigma):
    """The paper's objective, with the density in place of a tied spacing."""
    x, law = np.sort(x), PEERS[bulk](**parameters)
    spacings = np.diff(model_cdf(x, law, threshold, xi, sigma), prepend=0, append=1)
    in_tail = law.sf(threshold) * stats.genpareto.pdf(x - threshold, xi, 0, sigma)
    tied = np.flatnonzero(np.diff(x) == 0) + 1
    spacings[tied] = np.where(x <= threshold, law.pdf(x), in_tail)[tied]
    return np.log(spacings).sum()
