"""What the selectors among sample quantiles share. They fit the generalised Pareto law at each."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from evtsim._core.config import Axis, Real
from evtsim._core.data import Floats
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim_kernels.pool import spans

Candidates = Annotated[
    Axis[Annotated[Real, Field(ge=0, lt=1)]], AfterValidator(sorted), Field(max_length=200)
]
"""The probabilities of the sample quantiles that are tried as thresholds."""

LEAST_EXCESSES = 11
_BLOCK_VALUES = 2**15


def thresholds(top: Floats, candidates: list[float]) -> tuple[Floats, Integers]:
    """Each row's quantiles, as NumPy defines them, and how many values exceed each.

    The count is 0 for a quantile that repeats the one before, or has too few values above it.
    """
    n = top.shape[1]
    position = np.round((n - 1) * np.array(candidates), 8)  # so 0.1 of 370 is 37, not just below
    below = n - 1 - position.astype(int)
    lower, upper = top[:, below], top[:, np.maximum(below - 1, 0)]
    u = np.minimum(lower + (position % 1) * (upper - lower), upper)
    counts = np.tile(below, (len(top), 1))
    for j in np.flatnonzero(~(u < upper).all(axis=0)):  # Only ties leave fewer above.
        counts[:, j] = np.count_nonzero(top[:, : below[j]] > u[:, j, None], axis=1)
    counts[:, 1:][u[:, 1:] == u[:, :-1]] = 0
    return u, np.where(counts < LEAST_EXCESSES, 0, counts)


def excess_blocks(
    top: Floats, u: Floats, counts: Integers, extra: int = 0
) -> Iterator[tuple[tuple[Any, Any], Floats]]:
    """The candidates with a count, in blocks: their (row, column), and their padded excesses.

    A block is kept small enough for `extra` more numbers to each candidate.
    """
    columns, rows = np.nonzero(counts.T)
    for start, size in spans(rows.size, max(1, _BLOCK_VALUES // (counts.max() + extra + 1))):
        at = rows[start : start + size], columns[start : start + size]
        yield at, np.maximum(top[at[0], : counts[at].max()] - u[at][:, None], 0)


def chosen(
    u: Floats, counts: Integers, column: Integers, failed: NDArray[np.bool_], **more: Any
) -> Choices:
    """The choice of one candidate in each row that has not `failed`."""
    at = np.arange(len(u)), column
    return Choices(k=np.where(failed, 0, counts[at]), threshold=u[at], **more)


def by_candidate(name: str, choices: Choices, **more: Any) -> Criterion:
    """The curve of a batch of one, from `curves` that are the counts and the values."""
    counts, values = (curve[0, ::-1] for curve in choices.curves)
    known = np.isfinite(values)
    return Criterion(name=name, k=counts[known], value=values[known], **more)
