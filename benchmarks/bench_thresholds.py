"""The threshold model's search over k, against the same search in SciPy."""

import time
import warnings

import numpy as np
from scipy import optimize

import evtsim
from benchmarks.harness import duration, figure, seconds, speedup
from evtsim._core.progress import silenced
from evtsim._laws.bulks import BULKS
from evtsim._laws.spec import resolve_law


def sample(n):
    law = resolve_law("threshold-model")
    return law.sample(law.stream(1, n), 0, n)


def log_spacings(hazards):
    before = np.append(0.0, hazards[:-1])
    return (np.log(-np.expm1(before - hazards)) - before).sum()


def bulk_loss(z, values, k):
    hazards = ((values - values[0] + np.exp(z[0])) / np.exp(z[1])) ** np.exp(z[2])
    loss = (k + 1) * hazards[-1] - log_spacings(hazards)
    return loss if np.isfinite(loss) else 1e300


def tail_loss(z, excesses):
    hazards = np.log1p(z[0] * excesses / np.exp(z[1])) / z[0]
    loss = hazards[-1] - log_spacings(hazards)
    return loss if np.isfinite(loss) else 1e300


def scipy_search(x, method="Nelder-Mead"):
    """The bulk and the tail apart, in plain NumPy, each started from its fit at the k before.

    BFGS and L-BFGS-B, with differences for gradients, are slower here than Nelder-Mead.
    """
    x, n = np.sort(x), x.size
    bulk, tail, found = np.log([x.std() / 10, np.median(x) - x[0], 2]), np.array([0.3, 0.0]), []
    with np.errstate(all="ignore"):
        for k in range(n // 4, 9, -1):
            lower = optimize.minimize(bulk_loss, bulk, (x[: n - k], k), method=method)
            upper = optimize.minimize(tail_loss, tail, (x[n - k :] - x[n - k - 1],), method=method)
            bulk, tail = lower.x, upper.x
            found.append((lower.fun + upper.fun, k))
    return min(found)[1]


def main():
    x = sample(500)
    ours, k = seconds(lambda: evtsim.select_threshold(x), 10), evtsim.select_threshold(x).k
    against = f"SciPy, separated and warm-started (k = {scipy_search(x)})"
    theirs = seconds(lambda: scipy_search(x))
    speedup(f"Weibull bulk over all k, n = 500 (k = {k})", ours, against, theirs, goal=10)
    for what, work in {
        "all seven bulks": lambda: evtsim.select_threshold(x, bulk="all"),
        "the extended GPD": lambda: evtsim.fit_extended_gpd(x),
    }.items():
        figure(f"{what}, n = 500", 1e3 * seconds(work), "ms")
    middling = sample(2000)
    figure("Weibull bulk, n = 2000", 1e3 * seconds(lambda: evtsim.select_threshold(middling)), "ms")
    large, times = sample(10**5), {}
    for bulk in BULKS:
        start = time.perf_counter()
        fit = evtsim.select_threshold(large, bulk=bulk)
        times[bulk] = time.perf_counter() - start
        if bulk == "weibull":
            what = f"Weibull bulk, n = 100,000 ({fit.profile.k.size} candidates fitted)"
            figure(what, times[bulk], "s", at_most=60)
    each = ", ".join(f"{bulk} {duration(taken)}" for bulk, taken in times.items())
    figure(f"the slowest bulk, n = 100,000 ({each})", max(times.values()), "s", at_most=60)


if __name__ == "__main__":
    with warnings.catch_warnings(), silenced():
        warnings.simplefilter("ignore", evtsim.EvtsimWarning)
        main()
