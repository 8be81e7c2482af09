"""Vectors, Itô integrals, windows and a second time against plain code: CPU time on one core.

Each figure is for one step of our finest grid, and our side is the whole call.
"""

import os
import subprocess
import sys
import tempfile

import numba
import numpy as np

import evtsim
from benchmarks.bench_functionals import cpu_seconds
from benchmarks.harness import duration, figure, speedup
from evtsim._functionals.classical import BY_NAME

STEPS, BLOCK_VALUES = 640, 2**15
STABLE = {"name": "stable", "alpha": 1.5}
CALLS = {
    "sup-wald": {"params": {"q": 5, "trim": 0.15}},
    "mosum": {"params": {"window": 0.15}},
    "johansen-trace": {"params": {"q": 5}, "process": "motion"},
    "self-normalised-stable": {"process": STABLE},
    "gsadf": {"params": {"gap": 0.1}, "process": "motion"},
}
FIRST_CALL = """
import time, evtsim, numba
from evtsim._functionals.classical import BY_NAME
began = time.process_time()
evtsim.sample_functional(BY_NAME[{!r}], 1, **{!r})
print(time.process_time() - began)
"""


def ours(name: str, paths: int) -> tuple[float, int]:
    """The seconds for a path, and its steps."""

    def call():
        options = CALLS.get(name, {})
        return evtsim.functional_quantiles(BY_NAME[name], 0.95, paths, threads=1, **options)

    return cpu_seconds(call, 2) / paths, evtsim.functional_quantiles(
        BY_NAME[name], 0.5, 1000, **CALLS.get(name, {})
    ).steps


def numpy_step(block_of, copies: int = 1, blocks: int = 100) -> float:
    """The seconds for a step, in blocks that stay in the cache."""
    generator, rows = np.random.default_rng(0), BLOCK_VALUES // (STEPS * copies)
    seconds = cpu_seconds(lambda: [block_of(generator, rows) for _ in range(blocks)], 3)
    return seconds / (blocks * rows * STEPS)


def numpy_mosum(generator, rows):
    w, lag = np.zeros((rows, STEPS + 1)), round(0.15 * STEPS)
    np.cumsum(generator.standard_normal((rows, STEPS)), axis=1, out=w[:, 1:])
    moves = w[:, lag:] - w[:, :-lag]
    drift = 0.15 * w[:, -1]
    return np.maximum(moves.max(axis=1) - drift, drift - moves.min(axis=1))


def numpy_johansen(generator, rows):
    z = generator.standard_normal((rows, 5, STEPS))
    w = np.cumsum(z, axis=2)[..., :-1]
    ito = w @ z[..., 1:].swapaxes(1, 2)
    return np.einsum("pij,pij->p", ito, np.linalg.solve(w @ w.swapaxes(1, 2), ito))


def numpy_stable(generator, rows, alpha=1.5):
    angle = generator.uniform(-np.pi / 2, np.pi / 2, (rows, STEPS))
    rest = np.cos((1 - alpha) * angle) / generator.standard_exponential((rows, STEPS))
    x = np.sin(alpha * angle) / np.cos(angle) ** (1 / alpha) * rest ** ((1 - alpha) / alpha)
    return abs(x.sum(axis=1)) / np.sqrt(np.einsum("pt,pt->p", x, x))


@numba.njit(error_model="numpy")
def scalar_gsadf(generator, paths, steps):
    out, h, gap = np.empty(paths), 1 / steps, round(0.1 * steps)
    x, area, squares = np.zeros((3, steps + 1))
    for path in range(paths):
        for i in range(steps):
            x[i + 1] = x[i] + generator.standard_normal() * h**0.5
            area[i + 1] = area[i] + (x[i] + x[i + 1]) * h / 2
            squares[i + 1] = squares[i] + (x[i] ** 2 + x[i + 1] ** 2) * h / 2
        best = -np.inf
        for t in range(gap, steps + 1):
            for s in range(t - gap + 1):
                length, a = (t - s) * h, area[t] - area[s]
                mean = a / length
                top = (x[t] ** 2 - x[s] ** 2 - length) / 2 - (x[t] - x[s]) * mean
                best = max(best, top / np.sqrt(squares[t] - squares[s] - a * mean))
        out[path] = best
    return out


def main() -> None:
    def step(name: str, paths: int) -> float:
        seconds, steps = ours(name, paths)
        return seconds / steps

    one = step("kolmogorov", 10**6)
    what = f"a step of a copy in sup-Wald, q = 5, over one of Kolmogorov's ({duration(one)})"
    figure(what, step("sup-wald", 300_000) / 5 / one, "x", at_most=1.5)
    for name, paths, theirs, goal in (
        ("mosum", 10**6, numpy_step(numpy_mosum), 10),
        ("johansen-trace", 400_000, numpy_step(numpy_johansen, 5), 8),
        ("self-normalised-stable", 300_000, numpy_step(numpy_stable), 6),
    ):
        speedup(f"a step of {name}", step(name, paths), "NumPy in blocks", theirs, goal)

    seconds, steps = ours("gsadf", 50_000)
    scalar = cpu_seconds(lambda: scalar_gsadf(np.random.default_rng(0), 1000, steps), 2) / 1000
    speedup(f"a path of gsadf with {steps} steps", seconds, "scalar Numba", scalar, 3)

    for name, options in CALLS.items():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", FIRST_CALL.format(name, options)]
            took = subprocess.check_output(command, env=os.environ | {"EVTSIM_CACHE_DIR": folder})
        figure(f"compiling {name} as a machine's first functional", float(took), "s", at_most=10)


if __name__ == "__main__":
    main()
