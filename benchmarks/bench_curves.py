"""Bias, RMSE and coverage at every k, against NumPy with cumulative sums."""

import numpy as np

from benchmarks.harness import seconds, speedup
from evtsim._kinds.curves import KIND
from evtsim._study.protocol import StudyContext

N, REPLICATES, BLOCK = 1000, 10**5, 100
LAWS = {
    "Pareto": ({"name": "pareto", "alpha": 2}, lambda p: 1 / np.sqrt(p)),
    "Burr": ({"name": "burr", "c": 2, "d": 1}, lambda p: np.sqrt(1 / p - 1)),
}


def with_numpy(quantile, method, replicates):
    """In blocks that stay in the cache."""
    rng, k, sums = np.random.default_rng(0), np.arange(1, N), np.zeros((3, N - 1))
    for _ in range(replicates // BLOCK):
        logs = np.log(quantile(np.sort(rng.random((BLOCK, N)), axis=1)))
        means, at = np.cumsum(logs[:, :-1], axis=1) / k, logs[:, 1:]
        xi = means - at
        variance = xi * xi
        if method == "moment":
            spread = np.cumsum(logs[:, :-1] ** 2, axis=1) / k - means**2
            xi = xi + 0.5 - variance / (2 * np.maximum(spread, 1e-9))
            b = np.minimum(xi, 0)
            bounded = (1 - b) ** 2 * (1 - 2 * b) * (1 - b + 6 * b * b) / (1 - 3 * b) / (1 - 4 * b)
            variance = np.maximum(xi, 0) ** 2 + bounded
        squares = (errors := xi - 0.5) ** 2
        sums += errors.sum(0), squares.sum(0), (squares <= variance * (3.8415 / k)).sum(0)


def ours(law, method, replicates):
    grid = {"law": law, "n": N, "method": method}
    config = KIND.config_model(kind="curves", replicates=replicates, grid=grid)
    (cell,) = KIND.cells(config, context := StudyContext(seed=0))
    KIND.simulate(cell, 0, cell.replicates, context)


def main() -> None:
    for name, method in (("Pareto", "hill"), ("Burr", "hill"), ("Burr", "moment")):
        law, quantile = LAWS[name]
        speedup(
            f"{method} at all k on {REPLICATES:,} {name} samples of {N}, one core",
            seconds(lambda law=law, method=method: ours(law, method, REPLICATES)),
            "NumPy",
            seconds(lambda q=quantile, method=method: with_numpy(q, method, REPLICATES // 10)) * 10,
            goal=5,
        )


if __name__ == "__main__":
    main()
