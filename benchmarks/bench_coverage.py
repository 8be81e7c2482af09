"""A coverage study's time per replicate on one core, at n = 10000 and k = 1000.

Our time is what each further replicate adds to `run_study`, so it includes the store and the
summary. The baselines get their envelope for nothing.
"""

import math
import tempfile
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

import evtsim
from benchmarks.harness import seconds, speedup
from evtsim._bands.envelope import envelope

N, K, FIRST, ALPHA = 10_000, 1000, 200, 3.0
PARETO = {"name": "pareto", "alpha": ALPHA}
RNG = np.random.default_rng(0)


def ours(law: Any, xi: str, replicates: int, method: str = "exact") -> float:
    def run(count: int) -> None:
        grid = {"law": law, "n": N, "k": K, "method": method, "xi": xi}
        with tempfile.TemporaryDirectory() as out:
            config = {"kind": "coverage", "replicates": count, "grid": grid}
            evtsim.run_study(config, out=out, workers=1)

    return (seconds(lambda: run(replicates + 100), 2) - seconds(lambda: run(100), 2)) / replicates


def numpy_loop(
    draw: Callable[[], Any], truth: Callable[[Any], Any], xi: float, replicates: int, fit: bool
) -> float:
    low, high = envelope(xi, K, FIRST / K, 0.95)
    above = np.arange(FIRST - 1, K)

    def run() -> int:
        covered = 0
        for _ in range(replicates):
            top = np.sort(draw())[: -K - 2 : -1]
            threshold = top[FIRST - 1 : K]
            ratio = (np.cumsum(top)[FIRST - 2 : K - 1] / above - threshold) / truth(threshold)
            if fit:
                stats.genpareto.fit(top[:K] - top[K], floc=0)
            covered += bool(np.all((low <= ratio) & (ratio <= high)))
        return covered

    return seconds(run) / replicates


def one_call(method: str) -> float:
    x = evtsim.law(PARETO).sample(N)
    with warnings.catch_warnings(action="ignore"):
        return seconds(lambda: evtsim.mean_excess_band(x, K, method=method), 200)


def lognormal_excess(u: Any) -> Any:
    z = np.log(u)
    return math.exp(0.5) * special.ndtr(1 - z) / special.ndtr(-z) - u


def main() -> None:
    pareto = (lambda: RNG.random(N) ** (-1 / ALPHA), lambda u: u / (ALPHA - 1), 1 / ALPHA)
    speedup(
        "a replicate on Pareto(3), xi known",
        ours(PARETO, "known", 400_000),
        "a NumPy loop",
        numpy_loop(*pareto, 3000, fit=False),
        goal=10,
    )
    speedup(
        "a replicate on Pareto(3), xi estimated",
        ours(PARETO, "estimated", 50_000),
        "that loop with genpareto.fit",
        numpy_loop(*pareto, 30, fit=True),
        goal=200,
    )
    speedup(
        "a replicate of the corrected band on Pareto(3), xi estimated",
        ours(PARETO, "estimated", 20_000, "corrected"),
        "a call of mean_excess_band",
        one_call("corrected"),
    )
    speedup(
        "a replicate on the lognormal law, xi known",
        ours("lognormal", "known", 100_000),
        "a NumPy loop",
        numpy_loop(lambda: np.exp(RNG.standard_normal(N)), lognormal_excess, 0, 2000, fit=False),
    )


if __name__ == "__main__":
    main()
