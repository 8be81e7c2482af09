"""Next-day value at risk. The two-step method is McNeil and Frey's (2000)."""

import numpy as np
from scipy import optimize, signal, stats

import evtsim


def garch(rng, n, alpha, beta, df):
    """Daily losses, and tomorrow's volatility, which only the true value may read."""
    variance, losses = 1.0, []
    for shock in rng.standard_t(df, 500 + n) * np.sqrt(1 - 2 / df):
        losses.append(variance**0.5 * shock)
        variance = 1 - alpha - beta + alpha * losses[-1] ** 2 + beta * variance
    return {"losses": np.array(losses[-n:]), "tomorrow": variance**0.5}


def true_var(data, p, df):
    return data["tomorrow"] * stats.t.ppf(p, df) * np.sqrt(1 - 2 / df)


def volatility(losses):
    """Each day's and tomorrow's, by normal quasi-likelihood at the sample's own variance."""
    squares, usual = losses**2, np.mean(losses**2)

    def variances(alpha, persistence):
        news = np.r_[0, alpha * persistence * (squares - usual)]
        return usual + signal.lfilter([1], [1, -(1 - alpha) * persistence], news)

    def cost(parameters):
        known = variances(*parameters)[:-1]
        return np.mean(np.log(known) + squares / known)

    best = optimize.minimize(cost, [0.1, 0.9], bounds=[(0, 1), (0, 0.999)])
    return np.sqrt(variances(*best.x))


def historical(data, p):
    return np.quantile(data["losses"], p)


def normal(data, p):
    return volatility(data["losses"])[-1] * stats.norm.ppf(p)


def two_step(data, p, k):
    sd = volatility(data["losses"])
    return sd[-1] * evtsim.fit_gpd(data["losses"] / sd[:-1], k=k).quantile(p)
