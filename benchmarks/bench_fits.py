"""Generalised Pareto fits against SciPy, and what a study pays for their intervals and for tau."""

import numpy as np
from scipy import stats

import evtsim
from benchmarks import harness
from evtsim._core.samples import Samples
from evtsim._methods.catalogue import estimator
from evtsim._tail.dependence import tau_rows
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
    in_a_study(random.exponential(size=(1000, 1000)), 100)


def in_a_study(series: np.ndarray, k: int) -> None:
    top = np.sort(series)[:, : -k - 2 : -1].copy()
    samples = Samples.of_top(top, series.shape[1])
    fits = estimator("mle").estimate(samples, k)
    figures = [lambda tails: tails.quantile(1e-3), lambda tails: tails.quantile(1e-4)]

    def intervals(kind: str) -> object:
        return estimator("mle", interval=kind).intervals(samples, fits, figures, 0.95)

    for name, work, goal in (
        ("two quantiles' profile intervals", lambda: intervals("profile"), 50),
        ("two quantiles' robust intervals", lambda: intervals("robust"), 300),
        ("tau", lambda: tau_rows(series, top, k), 10),
    ):
        each = 1e6 * harness.seconds(work) / len(series)
        harness.figure(f"{name}, a sample of a batch, n = 1000, k = {k}", each, "us", at_most=goal)


if __name__ == "__main__":
    main()
