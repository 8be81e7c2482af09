"""What the papers' study kinds share in simulating and summarising a cell."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._kinds.replicates import Replicates
from evtsim._laws.law import BLOCK_VALUES
from evtsim._laws.spec import resolve_law
from evtsim._study.protocol import Cell, StudyContext
from evtsim_experiments.claims import median_and_error
from evtsim_kernels.pool import spans


def top_batches(
    cell: Cell, start: int, stop: int, k: int, context: StudyContext
) -> Iterator[Floats]:
    """The k largest values of each replicate, descending, a few rows at a time."""
    samples = Replicates.of(cell, context)
    for at, count in spans(stop - start, max(1, BLOCK_VALUES // k)):
        yield samples.top(start + at, count, k)


def spread(name: str, values: Floats, tail: float) -> dict[str, float]:
    """The median with its standard error, and the quantiles that cut off `tail`."""
    values = values[~np.isnan(values)]
    found = [math.nan] * 4
    if values.size:
        ends = np.quantile(values, [tail, 1 - tail], method="inverted_cdf")
        found = [*median_and_error(values), *ends.tolist()]
    columns = ("median", "median_se", "lower", "upper")
    return {f"{name}_{column}": value for column, value in zip(columns, found, strict=True)}


def is_law(settings: Mapping[str, Any], law: Mapping[str, Any]) -> bool:
    """Whether a cell's law is `law`, which may leave out the parameters that have defaults."""
    return settings == resolve_law(law).settings
