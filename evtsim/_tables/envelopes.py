"""Looking up the exact band's envelopes, with NumPy alone.

An envelope is the pivot's pointwise quantiles at the normal scores -s and s, where s makes a whole
path stay inside with the band's level. A table holds two arrays:

- ``score``: s, by `z` (the level as a normal score), `xi`, `first` (the count above the band's
  first point) and `span` (the square root of the logarithm of the last count over the first);
- ``deviation``: the quantiles, by side, `fine_xi`, `score` and `count`, as asinh(deviation /
  spread) in the terms of `envelope_scale`.
"""

import functools
from statistics import NormalDist
from typing import Any

import numpy as np

from evtsim._data import Floats
from evtsim._tables.catalogue import candidates
from evtsim._tables.envelope_scale import blend, cubic, resample, spread, warp
from evtsim._tables.format import Table

KIND = "envelope_table"
SHIPPED = "envelopes"


def normal_score(level: float) -> float:
    """The z that a standard normal stays within, in absolute value, with probability `level`."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def find(**wanted: tuple[float, float]) -> Table | None:
    """The first table that reaches over these ranges of xi, k, eps and level."""
    for table in candidates(KIND, SHIPPED):
        ranges = ((table.config[name], ends) for name, ends in wanted.items())
        if all(held[0] <= ends[0] and ends[1] <= held[1] for held, ends in ranges):
            return table
    return None


def scores(
    table: Table, xi: Floats, first: Floats, last: Floats, level: float, array: str = "score"
) -> Floats:
    """The local score for windows of counts from `first` to `last`. The three broadcast."""
    xi, first, last = np.broadcast_arrays(xi, first, last)
    a, by_xi = cubic(warp(table.axes["xi"]), warp(xi))
    b, by_first = cubic(np.log(table.axes["first"]), np.log(first))
    c, by_span = cubic(table.axes["span"], np.sqrt(np.log(last / first)))
    near = _at_level(table, array, level)[a[:, None, None], b[:, None], c]
    return blend(blend(blend(near, by_xi[:, None, None]), by_first[:, None]), by_span)


def deviations(table: Table, xi: Floats, score: Floats) -> Floats:
    """The envelope's deviations (side, row, count node), from xi and scores by side and row."""
    a, by_xi = cubic(warp(table.axes["fine_xi"]), warp(xi))
    b, by_score = cubic(table.axes["score"], score)
    near = table.arrays["deviation"][np.arange(2)[:, None], a[:, None], b]
    stored = blend(blend(near, by_xi[:, None]), by_score)
    return np.sinh(stored) * spread(xi[..., None], table.axes["count"])


@functools.lru_cache(maxsize=16)
def _at_level(table: Table, array: str, level: float) -> Any:
    return resample(table.arrays[array], table.axes["z"], normal_score(level))
