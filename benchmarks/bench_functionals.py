"""A user's functional against NumPy, the built-in statistic and SciPy: CPU time on one core."""

import math
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from scipy import stats

import evtsim
from benchmarks.harness import duration, figure, peak_megabytes, speedup
from evtsim._functionals import classical
from evtsim_kernels.cpu.cache import cpu_features

STEPS = 256
WIDE = "+avx512f" in cpu_features()
STABLE = {"name": "stable", "alpha": 1.5, "beta": -1}
FIRST_CALLS = """
import time, evtsim, numba
for f in (lambda p: p.sup(abs(p.x)), lambda p: p.integral((p.x - p.integral(p.x)) ** 2)):
    began = time.process_time()
    evtsim.sample_functional(f, 1)
    print(time.process_time() - began)
"""


def area(path):
    return path.sup(abs(path.cumulative(path.x)))


def numpy_area(paths: int) -> float:
    """The same in blocks that stay in the cache, with no temporary array."""
    generator, t = np.random.default_rng(0), np.arange(1, STEPS + 1) / STEPS
    z, work = np.empty((2, 2**15 // STEPS, STEPS))
    out = np.empty((paths // len(z), len(z)))
    for row in out:
        np.cumsum(generator.standard_normal(out=z), axis=1, out=z)
        z -= np.multiply(z[:, -1:], t, out=work)
        np.abs(np.cumsum(z, axis=1, out=work), out=work).max(axis=1, out=row)
    return np.quantile(out, 0.95) * STEPS**-1.5


def scipy_supremum(paths: int) -> float:
    generator, block = np.random.default_rng(0), 2**17 // STEPS  # a call has a high fixed cost
    out = np.empty((paths // block, block))
    for row in out:
        steps = stats.levy_stable.rvs(1.5, -1, size=block * STEPS, random_state=generator)
        steps = steps.reshape(block, STEPS)
        np.cumsum(steps, axis=1, out=steps).max(axis=1, out=row)
    return np.quantile(out, 0.95) * STEPS ** (-1 / 1.5)


def ours(f, **options):
    """The whole call: tracing, the grid, three evaluations and the quantile with its error."""
    return lambda paths: evtsim.functional_quantiles(f, 0.95, paths, threads=1, **options)


def cpu_seconds(work, repeats: int = 5) -> float:
    work()
    least = math.inf
    for _ in range(repeats):
        began = time.process_time()
        work()
        least = min(least, time.process_time() - began)
    return least


def per_step(work, paths: int = 10**6) -> float:
    """For each of the steps that were asked for, whatever the grid adds."""
    return cpu_seconds(lambda: work(paths)) / (paths * STEPS)


def main() -> None:
    print(f"Vectors: {'AVX-512' if WIDE else 'AVX2 or narrower'}")
    step, blocks = per_step(ours(area, steps=STEPS)), per_step(numpy_area, 2**15)
    speedup("a step of sup|∫B|", step, "NumPy in blocks", blocks, 20 if WIDE else 12)

    built_in = per_step(lambda n: evtsim.bridge_quantiles(0.95, paths=n, steps=STEPS, threads=1))
    names = ("kolmogorov", "kuiper", "cramer-von-mises", "anderson-darling", "watson")
    for name, f in (("sup|∫B|", area), *((name, classical.BY_NAME[name]) for name in names)):
        ratio, goal = per_step(ours(f, steps=STEPS)) / built_in, None if name == "watson" else 1.5
        what = f"a step of {name} over one of the built-in sup_abs ({duration(built_in)})"
        figure(what, ratio, "x", at_most=goal)

    power = per_step(ours(lambda path: path.integral(abs(path.x) ** 1.3), steps=STEPS))
    figure("the same with a logarithm and an exponential at each step", power / built_in, "x")

    stable = per_step(ours(classical.supremum, process=STABLE, steps=STEPS), 200_000)
    speedup("a step of a stable supremum", stable, "SciPy", per_step(scipy_supremum, 2**12), 15)

    default = cpu_seconds(lambda: ours(classical.kolmogorov)(None), 2)
    figure("Kolmogorov's 95% point with all defaults", default, "s", at_most=1)

    def monitor(path, gamma):
        return path.sup(abs(path.x) / path.t**gamma)

    nodes = {"gamma": np.linspace(0, 0.25, 16)}
    table = cpu_seconds(lambda: evtsim.tabulate(monitor, nodes, process="motion", threads=1), 1)
    speedup("a node of a table", table / 16, "one call", default)

    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (
            subprocess.check_output(
                [sys.executable, "-c", FIRST_CALLS], env=os.environ | {"EVTSIM_CACHE_DIR": folder}
            ).split()
            for _ in range(2)
        )
    figure("compiling a machine's first functional", float(cold[0]), "s", at_most=5)
    figure("compiling another one", float(cold[1]), "s", at_most=5)
    figure("loading the first in a later process", float(warm[0]), "s")
    call = "import evtsim; evtsim.functional_quantiles(lambda p: p.sup(abs(p.x)), 0.95, {})"
    for size in ("10**6", "2 * 10**7", "10**5, steps=2**14"):
        figure(f"peak memory with {size}", peak_megabytes(call.format(size)), "MB", at_most=500)


if __name__ == "__main__":
    main()
