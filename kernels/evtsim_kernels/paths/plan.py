"""What a back end is given to simulate a functional."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.graph import Graph
from evtsim_kernels.paths.process import Walk
from evtsim_kernels.streams import Key, stream_key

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
    def work(self) -> int:
        """About how long a path takes, in bridge steps."""
        draw = (1 if self.walk.law is None else 4) + (
            self.walk.mixing is not None
        ) * self.steps / 256
        graph = (
            len(self.graph) // 32
            + sum(map(len, ops.inner_loops(self.graph).values())) * self.steps / 128
        )
        return int(self.steps * (draw * ops.copies(self.graph) + graph))

    @property
    def cost(self) -> int:
        """The `work`, capped so that a CPU's batch fills its lanes."""
        return min(self.work, 2**17)


def copy_keys(key: Key, copies: int) -> list[tuple[Key, Key]]:
    """For each copy of a process, the stream of its steps and that of its start.

    The first copy has the stream itself, and so the paths of a functional with no other copy.
    """
    seed = key[0] + (key[1] << 32)
    return [
        (stream_key(seed, f"copy {copy}") if copy else key, stream_key(seed, f"start {copy}"))
        for copy in range(copies)
    ]
