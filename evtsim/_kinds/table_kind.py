"""Building and verifying a table of any kind: a cell is a node, and a replicate a batch."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from evtsim._core.accuracy import MOST_PATHS, checked_paths
from evtsim._core.config import Count
from evtsim._core.data import Floats
from evtsim._core.engine import Engine, engine
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext
from evtsim._tables.format import SUFFIX, Table, write_table

_BATCH = 10**6
_FEWEST_BEYOND = 100  # in a batch, so that the bias of its quantile stays far below the error

Arrays = Mapping[str, Any]
Settings = Mapping[str, Any]


class BatchedConfig(StudyConfig):
    """`paths` in all, stored `batch` at a time."""

    paths: Count = _BATCH
    batch: Count | None = None

    def farthest_tail(self) -> float:
        """The least probability beyond a wanted quantile."""
        raise NotImplementedError

    @property
    def batch_paths(self) -> int:
        return self.batch or min(self.paths, _BATCH)

    @property
    def batches(self) -> int:
        return self.paths // self.batch_paths

    @model_validator(mode="after")
    def _enough_paths(self) -> Self:
        checked_paths(min(self.paths, MOST_PATHS + 1), self.farthest_tail())
        if self.paths % self.batch_paths:
            raise ValueError(
                f"paths ({self.paths}) must be a multiple of batch ({self.batch_paths})."
            )
        if self.batches > 1 and self.batch_paths * self.farthest_tail() < _FEWEST_BEYOND:
            raise ValueError(
                f"A batch of {self.batch_paths} paths is too small for the farthest quantile. "
                f"Set batch to at least {_FEWEST_BEYOND / self.farthest_tail():.0f}."
            )
        return self


class Check(NamedTuple):
    """An entry of a table, and a fresh simulation of it, each with its standard error."""

    where: Mapping[str, Any]
    stored: tuple[float, float]
    fresh: tuple[float, float]

    def row(self) -> dict[str, Any]:
        (stored, stored_se), (fresh, fresh_se) = map(float, self.stored), map(float, self.fresh)
        se = math.hypot(stored_se, fresh_se)
        z = (stored - fresh) / se if se else 0.0 if stored == fresh else math.inf
        return {**self.where, "table": stored, "fresh": fresh, "se": se, "z": z}


Checks = Iterator[Check]


class TableKind:
    """A kind of study that leaves a table.

    A subclass writes `cells` (each made by `node`), `summarise`, and the next three methods.
    """

    revision = 1

    def batch(self, settings: Settings, number: int, context: StudyContext) -> Arrays:
        """What is stored of one batch of paths at a node: numbers, or flat arrays."""
        raise NotImplementedError

    def table(self, config: Any, study: FinishedStudy, context: StudyContext) -> tuple[str, Table]:
        """The name of the table's file, and the table."""
        raise NotImplementedError

    def checks(self, table: Table, engine: Engine, entries: int, paths: int | None) -> Checks:
        """Simulate `entries` random entries afresh."""
        raise NotImplementedError

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        batches = [self.batch(cell.settings, number, context) for number in range(start, stop)]
        return {name: np.array([batch[name] for batch in batches]) for name in batches[0]}

    def verify(self, table: Table, engine: Engine, entries: int, paths: int | None) -> Arrays:
        """The checks as columns. `z` is the difference in standard errors."""
        rows = [check.row() for check in self.checks(table, engine, entries, paths)]
        return {name: [row[name] for row in rows] for name in rows[0]}

    def finish(self, config: Any, study: FinishedStudy, context: StudyContext) -> None:
        name, table = self.table(config, study, context)
        write_table(table, study.folder / f"{name}{SUFFIX}")


def node(config: BatchedConfig, settings: Settings, **fields: Any) -> Cell:
    """The cell of the node with these settings. `fields` are further ones of a cell."""
    settings = {**settings, "batch": config.batch_paths}
    return Cell(settings=settings, replicates=config.batches, chunk=1, **fields)


def with_errors(estimates: Mapping[str, tuple[Floats, Floats]]) -> Arrays:
    """A batch's values and their standard errors, as flat arrays ``NAME`` and ``NAME_se``."""
    return {
        name + end: part.ravel()
        for name, pair in estimates.items()
        for end, part in zip(("", "_se"), pair, strict=True)
    }


def pooled(cell: Cell, outcomes: Outcomes, name: str) -> tuple[Floats, Floats]:
    """The mean of a cell's batches and its standard error, as flat rows."""
    values, errors = (outcomes[name + end].reshape(cell.replicates, -1) for end in ("", "_se"))
    return values.mean(axis=0), np.sqrt(np.sum(errors**2, axis=0)) / cell.replicates


def engine_of(context: StudyContext) -> Engine:
    return engine(context.backend, context.threads, context.seed)


def options_of(engine: Engine, entries: int, index: int) -> dict[str, Any]:
    """A public function's options for checking one entry, which gets a seed of its own."""
    seed = engine.seed * entries + index
    return {"seed": seed, "backend": engine.backend, "threads": engine.threads}


def table_of(config: Any, steps: int | None, axes: Arrays, arrays: Arrays) -> Table:
    shared = {"kind": config.kind, "seed": config.seed, "paths": config.paths, "steps": steps}
    return Table(config=config.model_dump(mode="json"), axes=axes, arrays=arrays, **shared)
