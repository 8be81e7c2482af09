"""Fits of the generalised extreme value law, against SciPy. Times are CPU times."""

import time
import warnings

import numpy as np
from scipy import stats

import evtsim
from benchmarks import harness
from evtsim._tail.gev.likelihood import MaximaLikelihood

SAMPLES = 15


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
        whole = each(lambda x: evtsim.fit_gev(x, check=False), rows)  # SciPy checks nothing
        harness.speedup(f"fit_gev, {case}, check=False", whole, peer, scipy, goal=30)
        harness.speedup("the same with its check", each(evtsim.fit_gev, rows), peer, scipy)
        moments = each(lambda x: evtsim.fit_gev(x, "lmom", check=False), rows)
        harness.speedup("by L-moments, check=False", moments, peer, scipy)
        batch = np.tile(rows, (20, 1))
        one = each(MaximaLikelihood, [batch]) / len(batch)
        harness.speedup("one likelihood fit in a study's batch", one, peer, scipy)
        interval = each(lambda fit: fit.return_level(100), [evtsim.fit_gev(x) for x in rows])
        harness.figure("a return level with its profile interval", 1e3 * interval, "ms")


if __name__ == "__main__":
    main()
