"""The study kind `straightness_table`: null quantiles of the Anderson-Darling statistic."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from evtsim._core import checks
from evtsim._core.config import Count, Nodes, Probability
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._kinds import table_kind as base
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext
from evtsim._tables.format import Table
from evtsim._tables.straightness import StraightnessReader
from evtsim._tail.anderson_darling import LOWEST_XI, simulate_statistic
from evtsim_kernels.quantiles import Quantiles
from evtsim_kernels.streams import stream_key

_CHUNK_VALUES = 5 * 10**7


class StraightnessConfig(StudyConfig):
    name: Annotated[str, Field(pattern=r"^[\w-]+$")] = "straightness"
    paths: Annotated[Count, Field(ge=1000)]
    xi: Nodes[Annotated[float, Field(strict=True, ge=LOWEST_XI, le=20)]]
    k: Nodes[Annotated[Count, Field(ge=10, le=10**6)]]
    level: Nodes[Probability]


def _quantiles(statistics: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Quantiles and their standard errors, over the samples that have a statistic."""
    tested = np.sort(statistics[~np.isnan(statistics)]).astype(np.float64)
    tracker = Quantiles(levels)
    tracker.add(tested, tested.size)
    return tracker.result()


class StraightnessKind(base.TableKind):
    """A replicate is one sample, and not a batch of them."""

    config_model = StraightnessConfig

    def cells(self, config: StraightnessConfig, context: StudyContext) -> Sequence[Cell]:
        return [
            Cell(
                settings={"xi": xi, "k": k},
                replicates=config.paths,
                chunk=min(_CHUNK_VALUES // k, 200_000),
            )
            for xi, k in itertools.product(config.xi, config.k)
        ]

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        xi, k = cell.settings["xi"], cell.settings["k"]
        # All values of xi share their draws, which keeps the table smooth in xi.
        key = stream_key(context.seed, f"straightness k={k}")
        statistic = simulate_statistic(key, start, stop - start, xi, k, context.backend)
        return {"statistic": statistic.astype(np.float32)}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        statistic = outcomes["statistic"]
        value, error = _quantiles(statistic, np.array([0.95]))
        untested = float(np.isnan(statistic).mean())
        return {"critical_95": value[0], "critical_95_se": error[0], "untested": untested}

    def table(self, config: Any, study: FinishedStudy, context: StudyContext) -> tuple[str, Table]:
        axes = {name: np.array(getattr(config, name)) for name in ("xi", "k", "level")}
        rows = [_quantiles(study.arrays(cell)["statistic"], axes["level"]) for cell in study.cells]
        values, errors = np.stack(rows, axis=1).reshape(2, len(config.xi), len(config.k), -1)
        arrays = {"critical": values, "critical_se": errors}
        return config.name, base.table_of(config, None, axes, arrays)

    def checks(self, table: Table, engine: Engine, entries: int, paths: int | None) -> base.Checks:
        paths = checks.count("paths", paths or 20_000, 5000, 10**8)
        listed = StraightnessReader(table).columns({})
        chosen = np.random.default_rng(engine.seed).integers(len(listed["xi"]), size=entries)
        for index, at in enumerate(chosen):
            xi, k, level, value, error = (column[at] for column in listed.values())
            key = engine.key(f"straightness check {index}")
            statistics = simulate_statistic(key, 0, paths, xi, k, engine.backend)
            (fresh,), (fresh_se,) = _quantiles(statistics, np.array([level]))
            where = {"xi": xi, "k": k, "level": level, "quantity": "critical"}
            yield base.Check(where, (value, error), (fresh, fresh_se))


KIND = StraightnessKind()
