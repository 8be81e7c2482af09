"""A call of every JAX kernel, to check against its twins and to time. The tests use them too."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evtsim._bands.calibration import quantile_plan
from evtsim._functionals import classical
from evtsim._functionals.grid import even_program
from evtsim._functionals.process import checked_process
from evtsim._functionals.program import GRIDS, Program
from evtsim._functionals.program import plan as functional_plan
from evtsim._functionals.trace import bound
from evtsim_kernels.backends import kernels
from evtsim_kernels.bridge_plan import band_plan, band_times, weighted_plan
from evtsim_kernels.stable_plan import stable_plan
from evtsim_kernels.streams import stream_key

KEY = stream_key(0, "twins")
START = 2**32 - 100  # the paths' numbers carry into their second word
STEPS = 256
STABLE = {"name": "stable", "alpha": 1.5, "beta": 0.5}
OPENS = (0, 2, 100, 130)


class Case(NamedTuple):
    """``kernel(*before, key, start, count, *after)``, which does `work` units for each path.

    A value may differ from its twin's by `tolerance` times the greater of its size and `floor`.
    """

    kernel: str
    before: tuple[Any, ...]
    after: tuple[Any, ...]
    work: int
    tolerance: float = 0.0
    floor: float = 0.0

    @property
    def path_to_a_lane(self) -> bool:
        """Whether a JAX tile holds whole paths, and not single values."""
        return self.kernel.startswith(("bridge", "series", "pivot", "functional"))

    def tile_paths(self) -> int:
        """How many paths fill a tile on each of JAX's devices."""
        return kernels("jax", "device").batch_rows(1 if self.path_to_a_lane else self.work)

    def call(self, backend: str, count: int, start: int = START) -> Any:
        module, name = self.kernel.split(".")
        function: Callable[..., Any] = getattr(kernels(backend, module), name)
        return function(*self.before, KEY, start, count, *self.after)

    def values(self, backend: str, count: int, start: int = START) -> np.ndarray:
        """The result as one array. Statistics that come in any order are sorted."""
        found = self.call(backend, count, start)
        return np.sort(found, axis=1) if isinstance(found, list) else found

    def error(self, twin: str, count: int) -> float:
        """The largest difference of JAX's values from the twin's, in the tolerance's terms."""
        ours, theirs = self.values("jax", count), self.values(twin, count)
        return difference(ours, theirs, self.floor)

    def tails_only(self, share: float = 0.05) -> "Case":
        """The same, but returning only this share of each statistic, as in a long simulation."""
        found = self.call("numpy", 2000)
        if not isinstance(found, list):
            return self
        gaps = [(-np.inf, np.quantile(row, 1 - share)) for row in found]
        return self._replace(after=(np.array(gaps),))


def difference(ours: np.ndarray, theirs: np.ndarray, floor: float) -> float:
    """The largest difference, over the greater of the size of their value and `floor`."""
    if (ours.shape, ours.dtype) != (theirs.shape, theirs.dtype):
        return np.inf
    differ = (ours != theirs) & ((ours == ours) | (theirs == theirs))  # two NaNs agree
    ours, theirs = ours[differ].astype(float), theirs[differ].astype(float)
    return float(np.max(abs(ours - theirs) / np.maximum(abs(theirs), floor), initial=0))


def bridge(plan: Any) -> Case:
    no_gaps = np.zeros((len(plan.openings) * len(plan.scales), 2))
    return Case("bridge.functionals", (plan,), (no_gaps,), len(plan.steps), 1e-4, 1.0)


def stable(alpha: float, beta: float, s0: bool = False, first: int = 0) -> Case:
    plan = stable_plan(alpha, beta, s0=s0)
    return Case("stable.stable", (plan,), (101, first), 101, 1e-9, 1.0)


def series(xi: float) -> Case:
    return Case("series.series", (xi,), (np.zeros((2, 2)),), 1, 1e-4, 1.0)


def pivot(xi: float, nodes: list[int], bounds: int = 7) -> Case:
    plan = quantile_plan(xi, nodes, np.linspace(0.5, 4, bounds))
    return Case("pivot.excursions", (plan,), (), len(plan.above), floor=1.0)


def program(function: Callable[..., Any], process: Any, **params: Any) -> Program:
    return even_program(bound(function, params), checked_process(process), STEPS)[0]


def functional(function: Callable[..., Any], process: Any, tolerance: float, **params: Any) -> Case:
    plan = functional_plan([program(function, process, **params)], GRIDS)
    return Case("functional.values", (plan,), (), STEPS, tolerance, 1.0)


def top(xi: float, n: int, k: int) -> Case:
    return Case("order.gpd_top", (), (n, k, xi), k, 1e-10, 1e-3)


def ratios(xi: float, first: int, k: int) -> Case:
    spread = 1 + np.arange(first, k + 1) ** -0.5
    return Case("replicates.gpd_ratios", (), (10 * k, xi, first, 1 / spread, spread), k, 1e-8)


def cases() -> dict[str, Case]:
    """By the name of a unit of their work."""
    times = np.linspace(0, 1, STEPS + 2)[1:-1]
    return {
        "pair of words": Case("draws.bits", (), (101,), 101),
        "uniform": Case("draws.uniforms", (), (101,), 101),
        "exponential": Case("draws.exponentials", (), (101,), 101, 1e-14),
        "normal": Case("draws.normals", (), (101,), 101, 5e-4, 1.0),
        "stable draw": stable(1.5, 1),
        "band step": bridge(band_plan(0.25, "corrected", band_times(0.25, 0.2, STEPS))),
        "table step": bridge(band_plan(0.25, "published", band_times(0.25, 0.2, STEPS), OPENS)),
        "integral step": bridge(weighted_plan("integral", times, np.full(STEPS, STEPS**-0.5))),
        "S and T": series(0.7),
        "pivot step": pivot(0.25, [200, 1000]),
        "pivot step or jump": pivot(0.25, [2000, 20_000]),  # it jumps from the count 1024 on
        "functional step": functional(classical.watson, "bridge", 1e-4),
        "stable functional step": functional(classical.supremum, STABLE, 1e-3),
        "order statistic": Case("order.probabilities", (), (10**4, 1000), 1000, 1e-12),
        "GPD order statistic": top(0.25, 10**4, 1000),
        "replicate's rank": ratios(0.25, 200, 1000),
    }


def largest_covariation(path: Any) -> Any:
    copies = path.copies(2)
    return path.eigenvalues([[path.integral(1, d=(f, g)) for g in copies] for f in copies])[-1]


def path_operations() -> dict[str, Case]:
    """A functional for each further operation and process. Each is a program of its own."""
    stationary = {"name": "ou", "c": -7, "stationary": True}
    return {
        "step of Ito integrals and solve": functional(
            classical.johansen_trace, "motion", 1e-3, q=2
        ),
        "step of covariations and eigenvalues": functional(largest_covariation, "motion", 1e-3),
        "step with a shift": functional(classical.mosum, "bridge", 1e-3, window=0.25),
        "step with a second time": functional(classical.gsadf, "motion", 1e-3, gap=0.25),
        "Ornstein-Uhlenbeck step": functional(classical.supremum, stationary, 1e-3),
        "fractional step": functional(
            classical.supremum, {"name": "fractional", "hurst": 0.7}, 1e-3
        ),
    }
