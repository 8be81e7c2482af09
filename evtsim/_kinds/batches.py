"""Kinds that simulate quantiles: a replicate is a batch of paths, and batches are averaged."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from evtsim._core.config import Count
from evtsim._core.data import Floats
from evtsim._core.engine import Engine, engine
from evtsim._simulation.quantiles import MOST_PATHS, checked_paths
from evtsim._study.protocol import Cell, Outcomes, StudyConfig, StudyContext
from evtsim._tables.format import SUFFIX, Table, write_table

_BATCH = 10**6
_FEWEST_BEYOND = 100  # in a batch, so that the bias of its quantile stays far below the error

Estimates = Mapping[str, tuple[Floats, Floats]]
"""Values and their standard errors, by name."""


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


def simulate_batches(
    estimate: Callable[[int], Estimates], start: int, stop: int
) -> dict[str, NDArray[Any]]:
    """The outcomes of ``estimate(batch)`` for a range of batches, each as one flat row."""
    batches = [estimate(batch) for batch in range(start, stop)]
    return {
        name + end: np.array([batch[name][part].ravel() for batch in batches])
        for name in batches[0]
        for part, end in enumerate(("", "_se"))
    }


def pooled(cell: Cell, outcomes: Outcomes, name: str) -> tuple[Floats, Floats]:
    """The mean of a cell's batches and its standard error, as flat rows."""
    values, errors = (outcomes[name + end].reshape(cell.replicates, -1) for end in ("", "_se"))
    return values.mean(axis=0), np.sqrt(np.sum(errors**2, axis=0)) / cell.replicates


def engine_of(context: StudyContext) -> Engine:
    return engine(context.backend, context.threads, context.seed)


def save_table(folder: Path, name: str, config: Any, **fields: Any) -> None:
    """Write a study's table. `fields` are its `kind`, `steps`, `axes` and `arrays`."""
    shared = {"config": config.model_dump(mode="json"), "seed": config.seed, "paths": config.paths}
    write_table(Table(**shared, **fields), folder / f"{name}{SUFFIX}")
