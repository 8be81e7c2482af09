"""The selectors on one core: against SciPy's fits and tailestim, and on a million values."""

import contextlib
import importlib.util
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import evtsim
from benchmarks import harness

N = 1000
QUICK = (
    "score-test",
    "quantile-distance",
    "clauset",
    "samsee",
    "trimmed-variance",
    "amse",
    "stability",
    "drees-kaufmann",
)


def cpu_seconds(work: Callable[[], object], repeats: int = 10) -> float:
    """The least CPU time of `work` in so many calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def against_scipy(x: np.ndarray) -> None:
    """SciPy fits 3 resamples at each candidate, which stand for EQD's 100."""
    random = np.random.default_rng(0)
    excesses = [x[x > u] - u for u in np.quantile(x, np.arange(20) / 20)]
    resamples = [random.choice(y, y.size) for y in excesses for _ in range(3)]
    scipy = cpu_seconds(lambda: [stats.genpareto.fit(y, floc=0) for y in resamples], 2) * 100 / 3
    ours = cpu_seconds(lambda: evtsim.select_threshold(x, method="eqd"))
    harness.speedup(f"eqd, n = {N}, whole call", ours, "its 2000 fits in SciPy", scipy, goal=300)


def against_tailestim(x: np.ndarray) -> None:
    if importlib.util.find_spec("tailestim") is None:
        print("Skipped the double bootstrap against tailestim, which is not installed.")
        return
    peer = importlib.import_module("tailestim.estimators.tail_methods")
    top, exponent = np.sort(x)[::-1].copy(), 1 - np.log(2) / (2 * np.log(N))  # its n1, n / sqrt(2)
    for variant, estimator in (("hill", peer.hill_estimator), ("moment", peer.moments_estimator)):
        options = {"method": "double-bootstrap", "variant": variant, "exponent": exponent}
        ours = cpu_seconds(partial(evtsim.select_threshold, x, **options))
        theirs = cpu_seconds(partial(estimator, top, base_seed=1), 3)
        work = f"double-bootstrap ({variant}), n = {N}, at the peer's resample sizes"
        harness.speedup(work, ours, "tailestim", theirs, goal=10)


def main() -> None:
    warnings.simplefilter("ignore", evtsim.EvtsimWarning)
    large = np.abs(np.random.default_rng(0).standard_t(2, 10**6))
    x = large[:N]
    against_scipy(x)
    against_tailestim(x)
    for name in QUICK:
        taken = cpu_seconds(partial(evtsim.select_threshold, x, method=name))
        harness.figure(f"{name}, n = {N}, whole call", 1e3 * taken, "ms", at_most=2)
    for name in ("eqd", "double-bootstrap", *QUICK):
        with contextlib.suppress(evtsim.InputError):  # two state their limit instead
            taken = cpu_seconds(partial(evtsim.select_threshold, large, method=name), 1)
            harness.figure(f"{name}, n = 1e6", taken, "s", at_most=10)


if __name__ == "__main__":
    main()
