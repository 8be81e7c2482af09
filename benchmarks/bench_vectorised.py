"""A user's Hill estimator at every k at once, in a whole study and in a bare loop."""

import numpy as np

from benchmarks.bench_simulation import N, compare, cpu_seconds, pareto, study


def hill(x, k):
    logs = np.log(np.sort(x)[::-1])
    xi = np.cumsum(logs)[k - 1] / k - logs[k]
    return {"xi": xi, "xi_se": xi / np.sqrt(k)}


hill.vectorised = "k"


def bare_curve(replicates):
    """It keeps only the sums behind the bias, the RMSE and the coverage."""
    rng, k, sums = np.random.default_rng(0), np.arange(1, N), np.zeros((3, N - 1))
    for _ in range(replicates):
        result = hill(pareto(rng, N), k)
        errors = result["xi"] - 0.5
        sums[0] += errors
        sums[1] += errors**2
        sums[2] += np.abs(errors) <= 1.96 * result["xi_se"]


def main() -> None:
    study("curves", 10, method=hill)  # imports and compiles
    bare = cpu_seconds(bare_curve, 2 * 10**4) / 2
    ours = cpu_seconds(study, "curves", 10**5, method=hill)
    compare("curves, Hill at 999 k, 100,000 replicates", ours, 10 * bare, 3)
    ours = cpu_seconds(study, "simulation", 10**4, k=range(1, N), method=hill)
    compare("simulation, which stores every outcome, 10,000 replicates", ours, bare, 3)


if __name__ == "__main__":
    main()
