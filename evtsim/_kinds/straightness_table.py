"""The study kind `straightness_table`: null quantiles of the Anderson-Darling statistic."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from evtsim._core.config import Count, Nodes, Probability
from evtsim._kinds.batches import save_table
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext
from evtsim._tables import straightness
from evtsim._tables.straightness import quantiles, stream
from evtsim._tail.anderson_darling import LOWEST_XI, simulate_statistic

_CHUNK_VALUES = 5 * 10**7


class StraightnessConfig(StudyConfig):
    name: Annotated[str, Field(pattern=r"^[\w-]+$")] = "straightness"
    paths: Annotated[Count, Field(ge=1000)]
    xi: Nodes[Annotated[float, Field(strict=True, ge=LOWEST_XI, le=20)]]
    k: Nodes[Annotated[Count, Field(ge=10, le=10**6)]]
    level: Nodes[Probability]


class StraightnessKind:
    revision = 1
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
        key = stream(context.seed, k)
        statistic = simulate_statistic(key, start, stop - start, xi, k, context.backend)
        return {"statistic": statistic.astype(np.float32)}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        statistic = outcomes["statistic"]
        value, error = quantiles(statistic, np.array([0.95]))
        untested = float(np.isnan(statistic).mean())
        return {"critical_95": value[0], "critical_95_se": error[0], "untested": untested}

    def finish(
        self, config: StraightnessConfig, study: FinishedStudy, context: StudyContext
    ) -> None:
        axes = {name: np.array(getattr(config, name)) for name in ("xi", "k", "level")}
        found = [quantiles(study.arrays(cell)["statistic"], axes["level"]) for cell in study.cells]
        values, errors = np.stack(found, axis=1).reshape(2, len(config.xi), len(config.k), -1)
        save_table(
            study.folder,
            config.name,
            config,
            kind=straightness.KIND,
            steps=None,
            axes=axes,
            arrays={"critical": values, "critical_se": errors},
        )


KIND = StraightnessKind()
