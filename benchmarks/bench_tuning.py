"""How far each kernel is from the cost of its random bits, and what variance reduction gives."""

from functools import partial

import numba
import numpy as np

from benchmarks.harness import duration, figure, seconds
from evtsim_kernels.bridge_plan import band_plan, band_times, weighted_plan
from evtsim_kernels.cpu import bridge, draws, random, series, stable
from evtsim_kernels.cpu.lanes import SINGLES, iota, store
from evtsim_kernels.series_plan import TERMS
from evtsim_kernels.stable_plan import stable_plan

KEY, PATHS, STEPS = (1, 2), 2**13, 256
NOTHING = np.array([[-np.inf, np.inf]] * 2)  # gaps that keep no value


@numba.njit
def bits_alone(key: tuple[int, int], count: int, out: np.ndarray) -> None:
    for first in range(0, out.size, SINGLES):
        keys = random.words(key, iota(first, SINGLES))
        mixed = keys[0]
        for index in range(count):
            a, b = random.draw(keys, index)
            mixed ^= a ^ b
        store(out, first, mixed)


def distance_from_the_bits() -> None:
    out = np.empty(PATHS, np.uint32)
    alone = partial(bits_alone, KEY, 128, out)
    times = band_times(0.25, 0.2, STEPS)
    suprema = band_plan(0.25, "corrected", times)
    integral = weighted_plan("integral", times[:-1], np.ones(STEPS))
    steps, size = PATHS * (STEPS // 2 + 3), 2**14
    for name, work, count in (
        ("band suprema", lambda: bridge.functionals(suprema, KEY, 0, PATHS, NOTHING), steps),
        ("integral of B^2", lambda: bridge.functionals(integral, KEY, 0, PATHS, NOTHING), steps),
        ("normals", lambda: draws.normals(KEY, 0, 1, 2 * size), size),
        ("exponentials", lambda: draws.exponentials(KEY, 0, 1, size), size),
        ("stable draws", lambda: stable.stable(stable_plan(1.5, 1), KEY, 0, 1, size), 2 * size),
        ("S and T", lambda: series.series(0.7, KEY, 0, PATHS, NOTHING), PATHS * (TERMS + 2)),
    ):
        # In turns, since the machine's pace drifts.
        ours, bits = np.min([(seconds(work), seconds(alone)) for _ in range(100)], axis=0)
        draw = bits / (PATHS * 128)
        figure(f"{name}, over its bits at {duration(draw)} a draw", ours / (count * draw), "x")


def variance_reduction(xi: float = 0.25, paths: int = 10**6, strata: int = 16) -> None:
    """The variance of a path's vote on the 97.5% point, plain over reduced."""
    first_draws = draws.normals(KEY, 0, paths, 3)
    ranks = np.argsort(np.argsort(first_draws, axis=0), axis=0) * strata // paths
    stratum = np.ravel_multi_index(ranks.T, (strata,) * 3)
    for method in ("published", "corrected"):
        plan = band_plan(xi, method, band_times(xi, 0.2, 64))
        rows = bridge.functionals(plan, KEY, 0, paths, np.zeros((2, 2)))
        for name, values in zip("cd", rows, strict=True):
            beyond = (values > np.quantile(values, 0.975)).reshape(-1, paths)
            votes = beyond.mean(axis=0)
            if len(beyond) == 2:
                figure(f"{method} {name}, from mirror images", beyond.var() / votes.var(), "x")
            means = np.bincount(stratum, votes) / np.bincount(stratum)
            gain = votes.var() / np.var(votes - means[stratum], ddof=strata**3)
            figure(f"{method} {name}, if the first three normals were stratified", gain, "x")


if __name__ == "__main__":
    distance_from_the_bits()
    variance_reduction()
