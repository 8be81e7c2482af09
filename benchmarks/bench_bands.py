"""The exact band: its table against simulation, its pivot kernel, and a batch against a loop."""

import numpy as np

import evtsim
from benchmarks.harness import seconds, speedup
from evtsim._bands import calibration
from evtsim._bands.exact import envelope, exact_rows
from evtsim._tables.catalogue import shipped
from evtsim_kernels.backends import kernels

XI, K, EPS, LEVEL = 0.25, 1000, 0.2, 0.95


def table_against_simulation() -> None:
    paths = shipped("envelopes").paths

    def simulate() -> None:
        calibration.simulated_deviations.cache_clear()
        envelope(XI, K, EPS, LEVEL, paths=paths, threads=1)

    looked_up = seconds(lambda: envelope(XI, K, EPS, LEVEL), repeats=200)
    speedup(
        f"envelope for k = {K} from the table",
        looked_up,
        f"from the table's {paths:,} paths on one core",
        seconds(simulate, repeats=1),
        goal=1000,
    )


def kernel_against_numpy() -> None:
    plan = calibration.quantile_plan(XI, [199, 999], np.array([2.8]))

    def step(backend: str, paths: int) -> float:
        run = kernels(backend, "pivot").excursions
        return seconds(lambda: run(plan, (1, 2), 0, paths)) / (paths * len(plan.above))

    speedup("pivot step", step("numba", 50_000), "NumPy twin", step("numpy", 5000))


def batch_against_a_loop() -> None:
    top = -np.sort(-np.random.default_rng(0).exponential(size=(64, K + 1)), axis=1)
    speedup(
        f"band with xi estimated at k = {K}, for each sample of a batch",
        seconds(lambda: exact_rows(top, K, EPS, LEVEL), repeats=20) / len(top),
        "mean_excess_band",
        seconds(lambda: evtsim.mean_excess_band(top[0], K), repeats=200),
    )


if __name__ == "__main__":
    table_against_simulation()
    kernel_against_numpy()
    batch_against_a_loop()
