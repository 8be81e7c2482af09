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
