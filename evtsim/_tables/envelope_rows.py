"""`envelopes.scores` and `envelopes.deviations` in compiled code, for the batches of a study."""

import functools

import numpy as np

from evtsim._core.data import Floats
from evtsim._tables import envelopes
from evtsim._tables.envelope_scale import spread, warp
from evtsim._tables.format import Table
from evtsim_kernels.backends import kernels

Grid = tuple[Floats, tuple[Floats, Floats, Floats]]


def deviation_rows(
    table: Table, xi: Floats, first: Floats, last: Floats, level: float, most: int
) -> tuple[Floats, Floats]:
    """The count nodes that serve up to `most`, and the deviations (side, row, node) at them.

    `xi` is (side, row), and each row's window of counts runs from `first` to `last`.
    """
    interpolate = kernels("numba", "bands").interpolate
    counts, by_window, by_score = _grids(table, level, most)
    points = np.empty((3, *xi.shape))
    points[0], points[1], points[2] = warp(xi), np.log(first), np.sqrt(np.log(last / first))
    points[2] = interpolate(*by_window, points)[..., 0]
    points[1], points[0] = points[0], [[0], [1]]
    return counts, np.sinh(interpolate(*by_score, points)) * spread(xi[..., None], counts)


@functools.lru_cache(maxsize=16)
def _grids(table: Table, level: float, most: int) -> tuple[Floats, Grid, Grid]:
    def plain(array: Floats) -> Floats:
        return np.array(array, dtype=np.float64, order="C")

    nodes = {
        name.removesuffix("_nodes"): plain(array)
        for name, array in table.arrays.items()
        if name.endswith("_nodes")
    }
    used = max(4, np.searchsorted(nodes["count"], most, "right") + 2)
    scores = plain(envelopes.at_level(table, "score", level)[..., None])
    return (
        nodes["count"][:used],
        (scores, (warp(plain(table.axes["xi"])), np.log(nodes["first"]), nodes["span"])),
        (
            plain(table.arrays["deviation"][..., :used]),
            (np.arange(2.0), warp(nodes["fine_xi"]), nodes["score"]),
        ),
    )
