"""What a whole study costs beside a bare loop that does each piece of a user's work once.

The study's time includes planning, the store, the summary and the figures.
"""

import tempfile
import time
import warnings

import numpy as np

import evtsim
from benchmarks.harness import duration, figure

N, KS, LEVELS = 1000, [25, 50, 100, 200, 400], [0.9, 0.95, 0.99]


def pareto(rng, n):
    return rng.random(n) ** -0.5


def bootstrap(x, k, rng, average):
    """A tail index with a bootstrap error, which takes about a millisecond."""
    logs = np.log(np.sort(x)[::-1][: k + 1])
    logs = logs[:k] - logs[k]
    # Small arrays, since the time of large ones depends on the state of the allocator.
    resampled = [logs[rng.integers(k, size=(8000 // k, k))].mean(axis=1) for _ in range(20)]
    return {"xi": average(logs), "xi_se": np.std(resampled)}


def mean(x, k, rng):
    return bootstrap(x, k, rng, np.mean)


def median(x, k, rng):
    return bootstrap(x, k, rng, lambda logs: np.median(logs) / np.log(2))


def root(x, k, rng):
    return bootstrap(x, k, rng, lambda logs: np.sqrt(np.mean(logs**2) / 2))


def bare_grid(replicates):
    rng, results = np.random.default_rng(0), []
    for _ in range(replicates):
        x = pareto(rng, N)
        results += [method(x, k, rng) for method in (mean, median, root) for k in KS]


def study(kind, replicates, curves=None, **grid):
    config = {"kind": kind, "replicates": replicates} | ({"curves": curves} if curves else {})
    config["grid"] = {"law": {"name": pareto, "xi": 0.5}, "n": N, **grid}
    if kind == "simulation":
        config["targets"] = {"xi": "xi"}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        evtsim.run_study(config, folder, workers=1)


def cpu_seconds(work, *arguments, **keywords):
    began = time.process_time()
    work(*arguments, **keywords)
    return time.process_time() - began


def compare(what, ours, bare, goal):
    detail = f"{what}: {duration(ours)}; a bare loop: {duration(bare)}"
    figure(detail, ours / bare, "x", at_most=goal)


def main() -> None:
    study("simulation", 2, k=50, method=mean)  # imports
    grid = {"k": KS, "level": LEVELS, "method": [mean, median, root]}
    ours, bare = cpu_seconds(study, "simulation", 1000, **grid), 10 * cpu_seconds(bare_grid, 100)
    compare("simulation, 3 methods x 5 k x 3 levels, 1,000 replicates", ours, bare, 1.3)


if __name__ == "__main__":
    main()
