"""Fits of the generalised extreme value law, against SciPy. Times are CPU times."""

import time
import warnings

import numpy as np
from scipy import stats

import evtsim
from benchmarks import harness
from evtsim._tail.gev.likelihood import MaximaLikelihood

SAMPLES, LOOP = 15, 1000


def each(work, rows, repeats: int = 5) -> float:
    work(rows[0])
    times = []
    for _ in range(repeats):
        start = time.process_time()
        for row in rows:
            work(row)
        times.append(time.process_time() - start)
    return min(times) / len(rows)


def main() -> None:
    warnings.simplefilter("ignore")
    random, peer = np.random.default_rng(0), "scipy.stats.genextreme.fit"
    # SciPy is quickest on data that are already near its starting point.
    for n, xi, mu, sigma in ((50, 0.1, 100, 20), (50, -0.1, 0, 1), (1000, 0.2, 0, 1)):
        rows = stats.genextreme.rvs(-xi, mu, sigma, size=(SAMPLES, n), random_state=random)
        scipy, case = each(stats.genextreme.fit, rows, 2), f"n = {n}, xi = {xi}, mu = {mu}"
        # Similar fits share the simulations of their check, so this takes fresh samples once.
        many = stats.genextreme.rvs(-xi, mu, sigma, size=(LOOP, n), random_state=random)
        whole = each(evtsim.fit_gev, many, 1)
        harness.speedup(f"fit_gev with its check, {case}", whole, peer, scipy, goal=30)
        moments = each(lambda x: evtsim.fit_gev(x, "lmom"), many, 1)
        harness.speedup("the same by L-moments", moments, peer, scipy)
        batch = np.tile(rows, (20, 1))
        one = each(MaximaLikelihood, [batch]) / len(batch)
        harness.speedup("one likelihood fit in a study's batch", one, peer, scipy)
        interval = each(lambda fit: fit.return_level(100), [evtsim.fit_gev(x) for x in rows])
        harness.figure("a return level with its profile interval", 1e3 * interval, "ms")


if __name__ == "__main__":
    main()
