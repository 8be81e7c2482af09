"""The study kind that builds a table of the box bands' critical values.

A cell is one xi. Each of its paths serves every eps and every level.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evtsim._core.config import Count, Nodes, Real
from evtsim._core.engine import Engine
from evtsim._kinds import table_kind as base
from evtsim._simulation.critical import (
    EPS_MARGIN,
    checked_xi,
    find_critical_values,
    tail_probability,
)
from evtsim._simulation.critical_batch import quantities, table_batch
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables import critical
from evtsim._tables.format import Table

_Eps = Annotated[float, Field(strict=True, ge=EPS_MARGIN, le=1 - EPS_MARGIN)]
_Level = Annotated[float, Field(strict=True, ge=0.5, lt=1)]


class CriticalTableConfig(base.BatchedConfig):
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


class _CriticalTable(base.TableKind):
    config_model = CriticalTableConfig

    def cells(self, config: CriticalTableConfig, context: StudyContext) -> Sequence[Cell]:
        shared = config.model_dump(include={"eps", "level", "steps", "heavy_factor"})
        return [
            base.node(config, {"method": config.method, "xi": xi, **shared}) for xi in config.xi
        ]

    def batch(self, settings: base.Settings, number: int, context: StudyContext) -> base.Arrays:
        stream = f"critical table {settings['method']} {settings['xi']!r}"
        return base.with_errors(
            table_batch(base.engine_of(context).apart(stream), settings, number)
        )

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        values, errors = base.pooled(cell, outcomes, "c")
        return {"c_relative_se_max": float(np.max(errors / values))}

    def table(self, config: Any, study: FinishedStudy, context: StudyContext) -> tuple[str, Table]:
        axes = {axis: np.array(getattr(config, axis)) for axis in critical.AXES}
        shape, arrays = tuple(axis.size for axis in axes.values()), {}
        for name in quantities(axes["xi"][0]):
            rows = np.array([base.pooled(cell, study.arrays(cell), name) for cell in study.cells])
            for part, end in enumerate(("", "_se")):
                by_level = rows[:, part].reshape(shape[0], -1, shape[2])
                arrays[name + end] = np.broadcast_to(by_level, shape).astype(np.float32)
        name = critical.family(config.method, axes["xi"][0])
        return name, base.table_of(config, config.steps, axes, arrays)

    def checks(self, table: Table, engine: Engine, entries: int, paths: int | None) -> base.Checks:
        generator, method = np.random.default_rng(engine.seed), table.config["method"]
        for index in range(entries):
            point, stored = _random_entry(table, generator)
            options = base.options_of(engine, entries, index)
            fresh = vars(
                find_critical_values(**point, method=method, paths=paths or 2_000_000, **options)
            )
            for name in critical.quantities(table):
                pairs = ((values[name], values[f"{name}_se"]) for values in (stored, fresh))
                yield base.Check(point | {"quantity": name}, *pairs)


def _random_entry(table: Table, generator: Any) -> tuple[dict[str, Any], dict[str, float]]:
    """A point in a random cell of the grid, or a node where the table does not reach between."""
    while True:
        places = [generator.uniform(0, table.axes[axis].size - 1) for axis in critical.AXES]
        for snapped in (places, np.round(places)):
            point = {
                axis: float(np.interp(place, np.arange(table.axes[axis].size), table.axes[axis]))
                for place, axis in zip(snapped, critical.AXES, strict=True)
            }
            if values := critical.entry(table, **point):
                return point, values


KIND = _CriticalTable()
