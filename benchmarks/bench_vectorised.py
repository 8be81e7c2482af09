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
    bare = cpu_seconds(bare_curve, 2 * 10**4) / 2  # for 10,000 replicates
    ours = cpu_seconds(study, "simulation", 10**5, curves={"k": "all"}, method=hill)
    compare("simulation with curves, Hill at 999 k, 100,000 replicates", ours, 10 * bare, 3)
    ours = cpu_seconds(study, "curves", 10**5, method=hill)
    compare("the preset curves, likewise", ours, 10 * bare, 3)

    # These show what the figures cost a short study, and what it costs to keep every outcome.
    ours = cpu_seconds(study, "simulation", 10**4, curves={"k": "all"}, method=hill)
    compare("simulation with curves, 10,000 replicates", ours, bare, None)
    ours = cpu_seconds(study, "simulation", 10**4, k=range(1, N), method=hill)
    compare("simulation with k in the grid, 10,000 replicates", ours, bare, None)


if __name__ == "__main__":
    main()
