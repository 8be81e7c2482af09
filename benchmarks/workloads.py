"""The bundled tables, two studies and a functional, as the chunks that `evtsim run` would simulate.

Reading a config and storing a chunk need libraries that a borrowed GPU host may lack, so both are
left out. A table's settings come from the copy of its config in the table's own file.
"""

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import evtsim
from benchmarks.twins import STEPS, program
from evtsim._bands.envelope import envelope
from evtsim._bands.envelope_grid import EnvelopeGrid
from evtsim._core.engine import Engine, batch_rows, engine
from evtsim._core.progress import silenced
from evtsim._core.ranks import first_rank
from evtsim._functionals import classical
from evtsim._functionals.program import GRIDS
from evtsim._functionals.simulate import BATCH, values_of
from evtsim._simulation.critical_batch import table_batch
from evtsim._tables.format import Table, read_table
from evtsim._tail.anderson_darling import simulate_statistic
from evtsim._tail.likelihood import likelihood_rows
from evtsim_kernels.pool import spans

Chunk = Callable[[Engine], np.ndarray]

_N, _CHUNK = 10_000, 5000  # of the studies
_FEWEST_PATHS = 2000  # enough for the tables' farthest quantiles


class Workload(NamedTuple):
    """Two back ends' chunks may differ by `tolerance` times the greater of their size and 1."""

    name: str
    chunks: list[Chunk]
    tolerance: float


def simulate(chunk: Chunk, backend: str) -> np.ndarray:
    with silenced():
        return chunk(engine(backend, threads=1))


def workloads(share: float = 1.0) -> list[Workload]:
    """The shortest come first. Each chunk has this `share` of its paths or replicates."""
    files = sorted((Path(evtsim.__file__).parent / "_tables" / "data").glob("*.npz"))
    shipped = {path.stem: read_table(path) for path in files}
    tables = [_table(name, t, share) for name, t in shipped.items() if t.kind != "functional_table"]
    count, paths = round(_CHUNK * share), round(BATCH * share)
    watson = [partial(_functional, batch * paths, paths) for batch in range(100)]

    def study(work: Callable[..., np.ndarray], xis: tuple[float, ...], chunks: int) -> list[Chunk]:
        grid = itertools.product(range(chunks), xis, (100, 1000))
        return [partial(work, xi, k, index * count, count) for index, xi, k in grid]

    return [
        Workload("coverage study", study(_coverage, (-0.5, 0, 0.25, 0.5, 0.7, 0.9), 200), 1e-8),
        Workload("estimator study", study(_estimates, (-0.25, 0, 0.25, 0.5), 20), 1e-5),
        Workload("paths of a user's functional", watson, 1e-4),
        *sorted(tables, key=lambda table: len(table.chunks)),
    ]


def critical_values(paths: int) -> Chunk:
    """c and d of the corrected band at xi = 1/4, from paths of `STEPS` steps."""
    settings = {"method": "corrected", "xi": 0.25, "eps": [0.2], "level": [0.95], "steps": STEPS}
    return partial(_critical, settings | {"batch": paths}, 0)


def _table(name: str, table: Table, share: float) -> Workload:
    config, xis = table.config, table.axes["xi"].tolist()
    if table.kind == "straightness_table":
        chunks = [
            partial(_straightness, xi, k, start, round(count * share))
            for xi, k in itertools.product(xis, config["k"])
            for start, count in spans(config["paths"], 5 * 10**7 // k)
        ]
        return Workload(f"tables/{name}", chunks, 1e-5)
    batch = config["batch"] or min(config["paths"], 10**6)
    paths = max(round(batch * share), _FEWEST_PATHS)
    grid = itertools.product(xis, range(config["paths"] // batch))
    if table.kind == "envelope_table":
        ranges = [tuple(config[axis]) for axis in ("k", "eps", "level")]
        chunks = [partial(_misses, EnvelopeGrid(xi, *ranges), index, paths) for xi, index in grid]
        return Workload(f"tables/{name}", chunks, 3 / paths)  # rounding may move a path or two
    chunks = [partial(_critical, {**config, "xi": xi, "batch": paths}, index) for xi, index in grid]
    return Workload(f"tables/{name}", chunks, 1e-4)


def _critical(settings: dict, batch: int, runner: Engine) -> np.ndarray:
    found = table_batch(runner, settings, batch)
    return np.concatenate([values.ravel() for values, _ in found.values()])


def _functional(start: int, count: int, runner: Engine) -> np.ndarray:
    return values_of(runner, [program(classical.watson, "bridge")], start, count, GRIDS)


def _misses(grid: EnvelopeGrid, batch: int, paths: int, runner: Engine) -> np.ndarray:
    return grid.misses(runner, range(batch * paths, (batch + 1) * paths)) / paths


def _straightness(xi: float, k: int, start: int, count: int, runner: Engine) -> np.ndarray:
    return simulate_statistic(runner.key("straightness"), start, count, xi, k, runner.backend)


def _coverage(xi: float, k: int, start: int, count: int, runner: Engine) -> np.ndarray:
    """The exact band on a generalised Pareto law with xi known, which runs wholly in one kernel."""
    edges, ratios = envelope(xi, k, 0.2, 0.95), runner.kernels("replicates").gpd_ratios
    return ratios(runner.key("coverage"), start, count, _N, xi, first_rank(k, 0.2), *edges)


def _estimates(xi: float, k: int, start: int, count: int, runner: Engine) -> np.ndarray:
    """The likelihood's xi. The back end draws the samples, and the CPU fits them."""
    found, draw = [], runner.kernels("order").gpd_top
    for at, rows in spans(count, batch_rows(runner.backend, k + 1)):
        top = draw(runner.key("estimates"), start + at, rows, _N, k + 1, xi)
        found.append(likelihood_rows(top[:, :k] - top[:, k:], runner.backend).xi)
    return np.concatenate(found)
