"""The study kind that builds a table of the box bands' critical values.

A cell is one xi. Each of its paths serves every eps and every level.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from evtsim._core.config import Count, Nodes, Real
from evtsim._kinds.batches import BatchedConfig, engine_of, pooled, save_table, simulate_batches
from evtsim._simulation.critical import EPS_MARGIN, checked_xi, tail_probability
from evtsim._simulation.critical_batch import quantities, table_batch
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables import critical

_Eps = Annotated[float, Field(strict=True, ge=EPS_MARGIN, le=1 - EPS_MARGIN)]
_Level = Annotated[float, Field(strict=True, ge=0.5, lt=1)]


class CriticalTableConfig(BatchedConfig):
    """`steps` span the lowest eps to 1. S or T gets `heavy_factor` times the paths."""

    method: Literal["corrected", "published"] = "corrected"
    xi: Nodes[Real]
    eps: Nodes[_Eps] = Field(default=[0.2])
    level: Nodes[_Level] = Field(default=[0.9, 0.95, 0.99])
    steps: Annotated[Count, Field(le=2**16)] = 768
    heavy_factor: Annotated[Count, Field(le=1000)] = 1

    def farthest_tail(self) -> float:
        return tail_probability(self.xi[-1], self.level[-1])

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        families = {critical.family(self.method, checked_xi(xi, self.method)) for xi in self.xi}
        if len(families) > 1:
            raise ValueError(
                "The xi of one table must all lie on one side of 0.5, and for the published "
                "method xi = 0 must stand alone, since the formulas change there. Split xi "
                "between several configs."
            )
        return self


class _CriticalTable:
    revision = 1
    config_model = CriticalTableConfig

    def cells(self, config: CriticalTableConfig, context: StudyContext) -> Sequence[Cell]:
        shared = config.model_dump(include={"eps", "level", "steps", "heavy_factor"})
        return [
            Cell(
                settings={"method": config.method, "xi": xi, **shared, "batch": config.batch_paths},
                replicates=config.batches,
                chunk=1,
            )
            for xi in config.xi
        ]

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        settings = cell.settings
        engine = engine_of(context).apart(f"critical table {settings['method']} {settings['xi']!r}")
        return simulate_batches(lambda batch: table_batch(engine, settings, batch), start, stop)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        values, errors = pooled(cell, outcomes, "c")
        return {"c_relative_se_max": float(np.max(errors / values))}

    def finish(
        self, config: CriticalTableConfig, study: FinishedStudy, context: StudyContext
    ) -> None:
        axes = {axis: np.array(getattr(config, axis)) for axis in critical.AXES}
        shape, arrays = tuple(axis.size for axis in axes.values()), {}
        for name in quantities(axes["xi"][0]):
            rows = np.array([pooled(cell, study.arrays(cell), name) for cell in study.cells])
            for part, end in enumerate(("", "_se")):
                by_level = rows[:, part].reshape(shape[0], -1, shape[2])
                arrays[name + end] = np.broadcast_to(by_level, shape).astype(np.float32)
        save_table(
            study.folder,
            critical.family(config.method, axes["xi"][0]),
            config,
            kind=critical.KIND,
            steps=config.steps,
            axes=axes,
            arrays=arrays,
        )


KIND = _CriticalTable()
