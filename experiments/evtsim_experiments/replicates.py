"""What the papers' study kinds share in simulating and summarising a cell."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim import Cell, StudyContext
from evtsim._papers import Floats, Replicates, resolve_law
from evtsim_experiments.claims import median_and_error

_BLOCK = 1 << 15  # values at once, so that they stay in the cache


def top_batches(
    cell: Cell, start: int, stop: int, k: int, context: StudyContext
) -> Iterator[Floats]:
    """The k largest values of each replicate, descending, a few rows at a time."""
    samples, size = Replicates.of(cell, context), max(1, _BLOCK // k)
    for at in range(start, stop, size):
        yield samples.top(at, min(size, stop - at), k)


def counts_above(top: Floats, levels: Floats) -> NDArray[np.int64]:
    """How many of each descending row's values exceed each of its `levels`, by bisection."""
    size, counts = top.shape[1], np.zeros((len(top), levels.shape[-1]), np.int64)
    for step in 1 << np.arange(size.bit_length())[::-1]:
        more = np.minimum(counts + step, size)
        counts = np.where(np.take_along_axis(top, more - 1, axis=1) > levels, more, counts)
    return counts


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
