"""Whole study replicates and the kernels, against the last release, which is taken from git.

Each version runs in a process of its own, and the two take turns. Times are CPU times.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

RELEASE = "a22f3a5"
ROOT = Path(__file__).parents[1]
_NO_SLOWER = 0.9  # two timings of the same code differ by about a tenth

# The keys of an estimator study at n = 1000, by default on a Burr law, and the goal.
REPLICATES = {
    "guillou-hall": ({"method": "guillou-hall"}, _NO_SLOWER),
    "guillou-hall on a GPD": (
        {"method": "guillou-hall", "law": {"name": "gpd", "xi": 0.3}},
        _NO_SLOWER,
    ),
    "mps": ({"method": "mps", "k": 100}, _NO_SLOWER),
    "extended-gpd": ({"method": "extended-gpd"}, _NO_SLOWER),
    "hill with dependence: adjust": (
        {"method": "hill", "k": 100, "dependence": "adjust"},
        _NO_SLOWER,
    ),
    "threshold-model": ({"method": "threshold-model", "n": 2000}, 3),
    "hill": ({"method": "hill", "k": 100}, _NO_SLOWER),
    "mle": ({"method": "mle", "k": 100}, _NO_SLOWER),
}


def replicate(grid):
    """Work that simulates one chunk, or as much of it as is quick, and its count."""
    import evtsim
    from evtsim._kinds.estimator import KIND

    grid = {"law": {"name": "burr", "c": 2, "d": 1}, "n": 1000, **grid}
    config = KIND.config_model(kind="estimator", replicates=10**6, grid=grid)
    (cell,) = KIND.cells(config, context := evtsim.StudyContext(seed=1))
    most = {"threshold-model": 4, "extended-gpd": 50}.get(grid["method"], 500)
    return lambda: KIND.simulate(cell, 0, min(cell.chunk, most), context), min(cell.chunk, most)


def kernels():
    """The hot kernels, each through a function that both versions have."""
    import numpy as np

    import evtsim
    from evtsim._functionals.classical import kolmogorov
    from evtsim_kernels.cpu.gpd import fit_rows

    x, one = np.random.default_rng(0).pareto(2, (500, 1000)), {"seed": 1, "threads": 1}
    return {
        "bridge paths": lambda: evtsim.sample_bridge(2000, 1024, **one),
        "stable draws": lambda: evtsim.sample_stable(1.5, 1, 10**6, **one),
        "critical values": lambda: evtsim.critical_values(0.1, 0.2, paths=20_000, **one),
        "a functional": lambda: evtsim.functional_quantiles(kolmogorov, 0.95, 200_000, **one),
        "a stable functional": lambda: evtsim.functional_quantiles(
            kolmogorov, 0.95, 40_000, process={"name": "stable", "alpha": 1.5}, **one
        ),
        "the likelihood fit": lambda: fit_rows(x),
        "a mean excess band": lambda: evtsim.mean_excess_band(x[0], 200),
        "the threshold model, all bulks": lambda: evtsim.select_threshold(x[0, :300], bulk="all"),
    }


def serve():
    """Time each piece of work that is named on standard input."""
    works = {name: replicate(grid) for name, (grid, _) in REPLICATES.items()}
    works |= {name: (work, 1) for name, work in kernels().items()}
    print(json.dumps(list(works)), flush=True)
    for name in sys.stdin:
        work, count = works[name.strip()]
        start = time.process_time()
        work()
        print((time.process_time() - start) / count, flush=True)


def worker(root):
    paths = os.pathsep.join(str(root / part) for part in (".", "kernels", "experiments"))
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", __file__, "serve"],
        env=os.environ | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def timed(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main():
    from benchmarks.harness import speedup

    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        with worker(ROOT) as ours, worker(Path(folder)) as theirs:
            names, _ = (json.loads(one.stdout.readline()) for one in (ours, theirs))
            for name in names:
                turns = [[timed(one, name) for one in (ours, theirs)] for _ in range(7)]
                new, old = map(min, zip(*turns, strict=True))
                what = f"a replicate of {name}" if name in REPLICATES else name
                speedup(what, new, "the release", old, REPLICATES.get(name, (0, _NO_SLOWER))[1])


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["serve"] else main()
