"""The Numba kernels against what a good NumPy or Numba user would write, on one core."""

import math

import numba
import numpy as np
from scipy import stats

import evtsim
from benchmarks.harness import duration, figure, peak_megabytes, seconds, speedup
from evtsim_kernels.cpu.cache import cpu_features

XI, EPS, STEPS = 0.25, 0.2, 256
C = 1.63466  # from the first-passage integral equation
WIDE = "+avx512f" in cpu_features()


def numpy_suprema(paths: int, steps: int = STEPS) -> np.ndarray:
    """Both suprema on a uniform grid over [0, 1], in blocks that stay in the cache."""
    generator, t = np.random.default_rng(0), np.arange(1, steps + 1) / steps
    weight, first = XI * t ** (-1 - XI) / math.sqrt(steps), math.ceil(EPS * steps) - 1
    block = max(1, 2**15 // steps)
    z, work = np.empty((2, block, steps))
    out, mean = np.empty((2, paths // block, block)), 1 / (t[first:] * steps)
    for index in range(out.shape[1]):
        np.cumsum(generator.standard_normal(out=z), axis=1, out=z)
        z -= np.multiply(z[:, -1:], t, out=work)
        z *= weight
        z[:, first:].max(axis=1, out=out[0, index])
        late = np.cumsum(z, axis=1, out=work)[:, first:]
        np.multiply(late, mean, out=late).max(axis=1, out=out[1, index])
    return np.quantile(out.reshape(2, -1), 0.975, axis=1)


@numba.njit(fastmath=True)
def scalar_suprema(generator: np.random.Generator, paths: int) -> tuple[float, float]:
    """The same, a step at a time, with every coefficient computed beforehand."""
    t = np.arange(1, STEPS) / STEPS
    keep = (1 - t) / (1 - t + 1 / STEPS)
    noise, weight, mean = np.sqrt(keep / STEPS), XI * t ** (-1 - XI), 1 / (t * STEPS)
    out = np.empty((2, paths))
    for path in range(paths):
        b = area = 0.0
        c = d = -1e300
        for step in range(t.size):
            b = keep[step] * b + noise[step] * generator.standard_normal()
            area += weight[step] * b
            if t[step] >= EPS:
                c, d = max(c, weight[step] * b), max(d, area * mean[step])
        out[0, path], out[1, path] = c, d
    return np.quantile(out[0], 0.975), np.quantile(out[1], 0.975)


def simulate(paths: int, steps: int | None = STEPS, threads: int = 1):
    return evtsim.critical_values(XI, method="published", paths=paths, steps=steps, threads=threads)


def per_step(work, paths: int) -> float:
    return seconds(lambda: work(paths), 5) / (paths * STEPS)


def time_to_accuracy(numpy_step: float) -> None:
    """c within 0.2% in 19 runs of 20. Plain Monte Carlo spends that on bias and noise alike."""
    pilot = simulate(10**6, None)
    paths = math.ceil(pilot.paths * (1.96 * pilot.c_se / (0.0018 * C)) ** 2)  # bias under 0.02%
    ours = seconds(lambda: simulate(paths, None))
    bias = 1 - numpy_suprema(400_000)[0] / C  # falls as one over the root of the steps
    noise = 1.645 * pilot.c_se / C * math.sqrt(2 * pilot.paths)  # of one path, with no mirror
    steps, plain_paths = STEPS * (bias / 0.001) ** 2, (noise / 0.001) ** 2
    plain = f"plain Monte Carlo, EXTRAPOLATED to {plain_paths:.2g} paths of {steps:.2g} steps"
    speedup(f"c within 0.2%, {paths:,} paths", ours, plain, numpy_step * steps * plain_paths)


def main() -> None:
    print(f"Vectors: {'AVX-512' if WIDE else 'AVX2 or narrower'}")
    ours, blocks = per_step(simulate, 10**6), per_step(numpy_suprema, 2**16)
    scalar = per_step(lambda paths: scalar_suprema(np.random.default_rng(0), paths), 2**17)
    speedup("a path step, whole call", ours, "NumPy in blocks", blocks, 20 if WIDE else 8)
    figure("the same, against the stretch goal", blocks / ours, "x", at_least=30 if WIDE else 12)
    speedup("a path step, whole call", ours, "scalar Numba", scalar, 5 if WIDE else 3)

    size, generator = 10**6, np.random.default_rng(0)
    stable = seconds(lambda: evtsim.sample_stable(1.5, 1, size=size, threads=1), 7) / size
    peer = seconds(lambda: stats.levy_stable.rvs(1.5, 1, size=size, random_state=generator)) / size
    speedup("a stable draw", stable, "scipy.stats.levy_stable.rvs", peer, 12)

    one, two = (seconds(lambda n=n: simulate(4 * 10**6, threads=n), 5) for n in (1, 2))
    speedup("two threads", two, "one", one, 1.7)
    time_to_accuracy(blocks)
    code = "import evtsim; evtsim.critical_values(0.25, method='published', paths=10**8)"
    figure("peak memory at 10^8 paths", peak_megabytes(code), "MB", at_most=500)
    print(
        f"{'':15}a default call with 10^6 paths: {duration(seconds(lambda: simulate(10**6, None)))}"
    )


if __name__ == "__main__":
    main()
