"""Compiling a functional's graph, a path to a lane. `evtsim_kernels.paths.graph` has the graph.

One vector of paths at a time is drawn into a buffer that stays in the cache. The generated code
only reads that buffer, once for each pass, grid and variant, so it is short and compiles quickly.
Its source holds no value of a parameter and no number of steps.
"""

import functools
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import functional_paths
from evtsim_kernels.cpu.lanes import SINGLES
from evtsim_kernels.cpu.listing import Listing, aligned, compile_with
from evtsim_kernels.paths.graph import Graph
from evtsim_kernels.paths.plan import FunctionalPlan, copy_keys
from evtsim_kernels.streams import Key

_compiling = threading.Lock()

_KERNEL = """
def functional(law, walk, origin, mixing, streams, columns, constants, start, x, spare, out):
    zero, one = splat(real(0), WIDTH), splat(real(1), WIDTH)
    count = out.size // (columns.shape[0] * columns.shape[1])
    for first in range(0, count, SINGLES):
        for copy in range(len(streams)):
            draw(law, walk, origin, streams, copy, start + first, x)
            if mixing is not None:
                multiply(mixing, copy, x)
        for variant in range(columns.shape[0]):
            stride = 1
            for grid in range(columns.shape[1]):
                for lane in range(0, SINGLES, WIDTH):
                    {body}
                    store(out, (variant * columns.shape[1] + grid) * count + first + lane, {result})
                stride *= STRIDE
"""


def values(plan: FunctionalPlan, key: Key, start: int, count: int) -> NDArray[Any]:
    """The functional on `count` paths from `start`, by variant, grid and path."""
    real: Any = plan.columns.dtype.type
    walk, times = plan.walk, plan.steps + 1
    with _compiling:
        run, listing = _compiled(plan.graph, real, functional_paths.drawing(walk, real))
    out = np.empty((*plan.columns.shape[:2], count + -count % SINGLES), real)
    run(
        walk.law and functional_paths.in_single_precision(walk.law),
        walk.coefficients.astype(real),
        (float(walk.start), float(walk.start_sd)),
        walk.mixing,
        np.array(copy_keys(key, listing.copies), np.int64).reshape(-1, 4),
        plan.columns,
        plan.constants,
        start,
        aligned(listing.copies * times * SINGLES, real),
        aligned(listing.spare_entries(times) * SINGLES, real),
        out.reshape(-1),
    )
    return out[..., :count]


@functools.lru_cache(maxsize=256)
def _compiled(graph: Graph, real: Any, draw: Any) -> tuple[Any, Listing]:
    names = {"draw": draw, "multiply": functional_paths.multiply}
    return compile_with(_KERNEL, graph, real, names), Listing(graph)
