"""Looking up the exact band's envelopes, with NumPy alone.

An envelope is the pivot's pointwise quantiles at the normal scores -s and s, where s makes a whole
path stay inside with the band's level. A table's axes are its nodes in xi and the ends of its
ranges of k, eps and level. It holds two arrays, and their further axes as ``NAME_nodes``:

- ``score``: s, by `z` (the level as a normal score), `xi`, `first` (the count above the band's
  first point) and `span` (the square root of the logarithm of the last count over the first);
- ``deviation``: the quantiles, by side, `fine_xi`, `score` and `count`, as asinh(deviation /
  spread) in the terms of `envelope_scale`.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.ranks import first_rank
from evtsim._tables.catalogue import candidates
from evtsim._tables.envelope_scale import pivots, spread, warp
from evtsim._tables.format import Table
from evtsim._tables.interpolation import blend, resample, stencils
from evtsim._tables.reader import Columns, Point, Reader, Selection

KIND = "envelope_table"
SHIPPED = "envelopes"
AXES = ("xi", "k", "eps", "level")
_LISTED = {
    "xi": (-1, -0.5, -0.25, 0, 0.25, 0.5, 0.75),
    "k": (50, 100, 1000, 10_000),
    "eps": (0.2,),
    "level": (0.9, 0.95, 0.99),
}
_MOST_LISTED_RANKS = 10_000


def find(**wanted: tuple[float, float]) -> Table | None:
    """The first table that reaches over these ranges of xi, k, eps and level."""
    return next((table for table in candidates(KIND, SHIPPED) if _reaches(table, wanted)), None)


def _reaches(table: Table, wanted: Mapping[str, Sequence[float]]) -> bool:
    return all(table.holds(axis, end) for axis, ends in wanted.items() for end in ends)


def scores(
    table: Table, xi: Floats, first: Any, last: Any, level: float, array: str = "score"
) -> Floats:
    """The local score for windows of counts from `first` to `last`. The three broadcast."""
    xi, first, last = np.broadcast_arrays(xi, first, last)
    a, by_xi = stencils(warp(table.axes["xi"]), warp(xi))
    b, by_first = stencils(np.log(table.arrays["first_nodes"]), np.log(first))
    c, by_span = stencils(table.arrays["span_nodes"], np.sqrt(np.log(last / first)))
    near = at_level(table, array, level)[a[:, None, None], b[:, None], c]
    return blend(blend(blend(near, by_xi[:, None, None]), by_first[:, None]), by_span)


def deviations(table: Table, xi: Floats, score: Floats) -> Floats:
    """The envelope's deviations (side, row, count node), from xi and scores by side and row."""
    a, by_xi = stencils(warp(table.arrays["fine_xi_nodes"]), warp(xi))
    b, by_score = stencils(table.arrays["score_nodes"], score)
    near = table.arrays["deviation"][np.arange(2)[:, None], a[:, None], b]
    stored = blend(blend(near, by_xi[:, None]), by_score)
    return np.sinh(stored) * spread(xi[..., None], table.arrays["count_nodes"])


@functools.lru_cache(maxsize=16)
def at_level(table: Table, array: str, level: float) -> Any:
    """An array of scores, interpolated along its first axis to this level."""
    return resample(table.arrays[array], table.arrays["z_nodes"], checks.normal_reach(level))


class EnvelopeReader(Reader):
    """The law is that of the local score s. A listing has the envelope (lo, hi) at ranks i."""

    def usual(self) -> Columns:
        return {axis: _listed(self.table, axis) for axis in AXES}

    def columns(self, selection: Selection) -> Columns:
        """A single envelope is listed at every rank, and several at their first and last."""
        single = all(len(values) == 1 for values in {**self.usual(), **selection}.values())
        return super().columns({**selection, "ranks": [_MOST_LISTED_RANKS if single else 2]})

    def entry(self, point: Point) -> Point:
        xi, k, eps, level = (point[axis] for axis in AXES)
        if not all(map(self.table.holds, AXES, (xi, k, eps, level))):
            raise self.out_of_reach(point)
        k = checks.count("k", k, 1)
        i = np.unique(np.linspace(first_rank(k, eps), k, point["ranks"]).round().astype(np.int64))
        (lo, lo_moved), (hi, hi_moved) = edges(self.table, xi, k, eps, level, i - 1)
        sides = {"lo": lo, "lo_se": abs(lo_moved - lo), "hi": hi, "hi_se": abs(hi_moved - hi)}
        return {"xi": xi, "k": k, "eps": eps, "level": level, "i": i, **sides}

    def quantile(self, point: Point) -> tuple[float, float]:
        k = checks.count("k", point["k"], 1)
        where = point["xi"], first_rank(k, point["eps"]) - 1, k - 1, point["level"]
        return float(scores(self.table, *where)), float(scores(self.table, *where, "score_se"))


def _listed(table: Table, axis: str) -> list[float]:
    low, high = table.axes[axis][[0, -1]].tolist()
    return [x for x in _LISTED[axis] if low <= x <= high] or sorted({low, high})


def edges(table: Table, xi: float, k: int, eps: float, level: float, counts: Any) -> Floats:
    """By side, the envelope and then the envelope at a local score one standard error higher."""
    both, window = np.full((2, 2), float(xi)), (first_rank(k, eps) - 1, k - 1)
    score = scores(table, both, *window, level)
    score += scores(table, both, *window, level, "score_se") * [0, 1]
    return pivots(both, deviations(table, both, score), table.arrays["count_nodes"], counts)
