"""A user's file. The folders beside it hold its hash, so it never changes."""

import numpy as np


def median_hill(x, k, rng):
    resampled = rng.choice(np.log(x[:k] / x[k]), k)
    return {"xi": np.median(resampled) / np.log(2), "xi_se": resampled.std() / np.sqrt(k)}


def monitor(path, gamma):
    return path.sup(abs(path.x) / path.t**gamma)
