"""Generalised Pareto fits and estimator paths, against SciPy and NumPy."""

import numpy as np
from scipy import stats

import evtsim
from benchmarks import harness
from evtsim_kernels.cpu.gpd import fit_rows

K, SAMPLES = 1000, 20


def main() -> None:
    random = np.random.default_rng(0)
    samples = stats.genpareto.rvs(0.3, size=(SAMPLES, 10 * K), random_state=random)
    top = np.sort(samples)[:, -K - 1 :]
    excesses = top[:, 1:] - top[:, :1]

    def each(work, rows) -> float:
        return harness.seconds(lambda: [work(row) for row in rows]) / len(rows)

    scipy = each(lambda y: stats.genpareto.fit(y, floc=0), excesses)
    peer = "scipy.stats.genpareto.fit of the excesses, floc=0"
    whole = each(lambda x: evtsim.fit_gpd(x, k=K), samples)
    harness.speedup("fit_gpd, n = 10000, k = 1000, whole call", whole, peer, scipy, goal=30)
    spacings = each(lambda x: evtsim.fit_gpd(x, k=K, method="mps"), samples)
    harness.speedup("the same by spacings", spacings, peer, scipy)
    batch = np.tile(excesses, (10, 1))
    kernel = harness.seconds(lambda: fit_rows(batch)) / len(batch)
    harness.speedup("one likelihood fit in a study's batch", kernel, peer, scipy)


if __name__ == "__main__":
    main()
