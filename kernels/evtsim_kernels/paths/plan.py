"""What a back end is given to simulate a functional."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from evtsim_kernels.paths.graph import Graph
from evtsim_kernels.paths.process import Walk

STRIDE = 4
"""Each coarser grid keeps every fourth time of the one before."""


class FunctionalPlan(NamedTuple):
    """The kernels give an array by variant, grid and path.

    Variants are the same graph with other constants and columns, on the same paths. The arithmetic
    has the type of `columns`.
    """

    graph: Graph
    walk: Walk  # of a multiple of STRIDE steps
    columns: NDArray[Any]  # by variant, grid, time of the finest grid, and slot
    constants: NDArray[Any]  # by variant and slot

    @property
    def steps(self) -> int:
        return len(self.walk.coefficients)

    @property
    def cost(self) -> int:
        """Of a path, in bridge steps. It is capped so that a CPU's batch fills its lanes."""
        return min(self.steps * (1 if self.walk.law is None else 4), 2**17)
