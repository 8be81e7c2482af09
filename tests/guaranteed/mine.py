"""A user's file, for the studies beside it."""

import os
import signal

import numpy as np


def median_hill(x, k, rng):
    """It draws at random, and fails on some samples."""
    if os.environ.get("DOOMED"):
        os.kill(os.getpid(), signal.SIGKILL)
    if x[0] > 60:
        raise ValueError("too large")
    return np.median(rng.choice(np.log(x[:k] / x[k]), k)) / np.log(2)


def monitor(path, gamma):
    return path.sup(abs(path.x) / path.t**gamma)


def trace(path, q):
    """Several copies of the process, and an Itô integral."""
    return sum(path.integral(w, d=w) ** 2 / path.integral(w**2) for w in path.copies(q))


def largest(rng, size, n):
    return rng.standard_exponential((size, n)).max(axis=1)


def pair(rng, n, theta):
    """A law whose data are no single vector."""
    common = rng.pareto(3, n)
    return {"x": common + rng.random(n), "y": theta * common + rng.random(n)}


def true_slope(theta):
    return theta


def mean_of_y(data):
    """A true value that differs from sample to sample."""
    return data["y"].mean()


def resampled(data, k, level, rng):
    """It draws at random, fails on some samples, and spoils the data that it shares."""
    if os.environ.get("DOOMED"):
        os.kill(os.getpid(), signal.SIGKILL)
    if data["x"].max() > 15:
        raise ValueError("too large")
    top = rng.choice(np.argsort(data["x"])[-k:], k)
    ratios = data["y"][top] / data["x"][top]
    data["y"] = np.zeros_like(data["y"])
    lower, upper = np.quantile(ratios, [(1 - level) / 2, (1 + level) / 2])
    return {"slope": ratios.mean(), "slope_lower": lower, "slope_upper": upper, "at": top[0]}


def at_every_k(data, k):
    order = np.argsort(-data["x"])
    slopes = np.cumsum(data["y"][order]) / np.cumsum(data["x"][order])
    return {"slope": slopes[k - 1], "centre": np.cumsum(data["y"])[k - 1] / k}


at_every_k.vectorised = "k"


def sorts_in_place(data, k):
    data.sort()
    return {"xi": np.log(data[-k:] / data[-k - 1]).mean()}


def first_value(data):
    return {"first": data[0]}
