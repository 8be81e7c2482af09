"""What one cell of a table of envelopes simulates."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._bands import calibration
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.ranks import first_rank
from evtsim_kernels.pivot_plan import PivotPlan


@dataclass(frozen=True)
class EnvelopeGrid:
    """The windows of counts that a path is judged on: from each node to the next few."""

    xi: float
    k: tuple[int, int]
    eps: tuple[float, float]
    level: tuple[float, float]

    @functools.cached_property
    def ratios(self) -> tuple[float, float]:
        """The range of the last count over the first. The first is a whole number."""
        return (1 - 1 / self.k[0]) / self.eps[1], 2 / self.eps[0]

    @functools.cached_property
    def first(self) -> list[int]:
        return _half_octaves(max(4, first_rank(self.k[1], self.eps[1]) - 1))

    @functools.cached_property
    def nodes(self) -> list[int]:
        return _half_octaves(self.first[-1] * max(4, self.ratios[1]))

    @functools.cached_property
    def windows(self) -> list[tuple[int, int]]:
        reach = max(4, self.ratios[1])
        return [
            (begin, end)
            for begin, first in enumerate(self.first)
            for end in range(begin, int(np.searchsorted(self.nodes, first * reach)) + 1)
        ]

    @functools.cached_property
    def scores(self) -> Floats:
        return calibration.candidate_scores(self.xi, 1.5 * self.ratios[1], self.level)

    def misses(self, runner: Engine, paths: range) -> NDArray[np.int64]:
        """How many of these paths leave the quantiles at each score, by window and score."""
        return calibration.count_misses(runner, _plan(self), self.windows, paths)


@functools.lru_cache(maxsize=2)
def _plan(grid: EnvelopeGrid) -> PivotPlan:
    return calibration.quantile_plan(grid.xi, grid.nodes, grid.scores)


def _half_octaves(largest: float) -> list[int]:
    nodes = [1, 2]
    while nodes[-1] < largest:
        nodes.append(round(2 ** ((len(nodes) + 1) / 2)))
    return nodes
