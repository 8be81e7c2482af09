"""Compiling a functional's graph, a path to a lane. `evtsim_kernels.paths.graph` has the graph.

One vector of paths at a time is drawn into a buffer that stays in the cache. The generated code
only reads that buffer, once for each pass, grid and variant, so it is short and compiles quickly.
Its source holds no value of a parameter and no number of steps.
"""

import functools
import re
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.cpu import functional_paths
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, SINGLES
from evtsim_kernels.cpu.source import FUNCTIONS, ON_LANES, Source, defined
from evtsim_kernels.paths import graph as ops
from evtsim_kernels.paths.graph import Graph
from evtsim_kernels.paths.plan import STRIDE, FunctionalPlan
from evtsim_kernels.streams import Key

_CACHE_LINE = 64
_compiling = threading.Lock()

_KERNEL = """
def functional(law, walk, columns, constants, key, start, x, spare, out):
    zero, one = splat(real(0), WIDTH), splat(real(1), WIDTH)
    count = out.size // (columns.shape[0] * columns.shape[1])
    for first in range(0, count, SINGLES):
        draw(law, walk, key, start + first, x)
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
    law = plan.walk.law
    with _compiling:
        run = _compiled(plan.graph, real, functional_paths.drawing(plan.walk, real))
    out = np.empty((*plan.columns.shape[:2], count + -count % SINGLES), real)
    x, spare = _aligned((plan.steps + 1) * SINGLES, real), _aligned(2 * SINGLES, real)
    x[:SINGLES] = 0
    law = law and functional_paths.in_single_precision(law)
    walk = plan.walk.coefficients.astype(real)
    run(law, walk, plan.columns, plan.constants, key, start, x, spare, out.reshape(-1))
    return out[..., :count]


def _aligned(size: int, real: Any) -> NDArray[Any]:
    room = np.empty(size + _CACHE_LINE, real)
    return room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][:size]


@functools.lru_cache(maxsize=256)
def _compiled(graph: Graph, real: Any, draw: Any) -> Any:
    return compile_with(_KERNEL, graph, real, {"draw": draw})


def compile_with(template: str, graph: Graph, real: Any, names: dict[str, Any]) -> Any:
    """The kernel in `template`, with the graph's evaluation at ``{body}`` and its ``{result}``.

    The template may use `names`, and defines the variables that `_KERNEL` does.
    """
    ops.refuse_unknown(graph)
    (indent,) = re.findall(r"\n *(?={body})", template)
    source = template.format(body=indent.join(_body(graph)), result=f"v{len(graph) - 1}")
    width = SINGLES if real is np.float32 else DOUBLES
    return kernel(defined(source, real, {"STRIDE": STRIDE, "WIDTH": width, **names}))


def _body(graph: Graph) -> Iterator[str]:
    """The lines that evaluate the graph on one grid. Operation i has the value vi."""
    for numbers, loop in ops.passes(graph):
        for i in numbers:
            yield from _statements(i, graph)
        if not loop:
            return
        for i in loop:
            if fold := ops.FOLDS.get(graph[i].name):
                yield f"{'s' if fold.running else 'v'}{i} = splat(real({fold.empty}), WIDTH)"
        yield "for time in range(0, columns.shape[2], stride):"
        yield "    row = np.uint64(time)"  # unsigned, so that indexing checks no sign
        yield from (f"    {line}" for i in loop for line in _statements(i, graph))


def _column(slot: int) -> str:
    return f"columns[variant, grid, row, {slot:d}]"


def _statements(i: int, graph: Graph) -> list[str]:
    op = graph[i]
    args = [Source(f"v{arg:d}") for arg in op.args]
    if op.name == "x":
        return [f"v{i} = load(x, time * SINGLES + lane, WIDTH, 0)"]
    if op.name == "column":
        return [f"v{i} = splat({_column(op.slot)}, WIDTH)"]
    if op.name == "constant":
        return [f"v{i} = splat(constants[variant, {op.slot:d}], WIDTH)"]
    if fold := ops.FOLDS.get(op.name):
        slots = range(op.slot, op.slot + fold.weight_count)
        weights = [Source(f"splat({_column(slot)}, WIDTH)") for slot in slots]
        given = FUNCTIONS, Source(f"{'s' if fold.running else 'v'}{i}"), args, weights
        counts = f"if {_column(op.slot)} != 0:"
        if fold.running:
            return [
                f"v{i} = s{i}",
                counts,
                f"    v{i}, s{i} = {fold.value(*given)}, {fold.step(*given)}",
            ]
        return [counts, f"    v{i} = {fold.step(*given)}"]
    if op.name == "power" and graph[op.args[0]].name == "absolute":
        return [f"v{i} = power({args[0]}, {args[1]})"]
    if op.name in ON_LANES:
        return [f"v{i} = {ON_LANES[op.name].format(*args)}"]
    home = "math" if op.name in ops.ERROR_FUNCTIONS else "np"
    scalars = ", ".join(f"spare[{place} * WIDTH + k]" for place in range(len(args)))
    return [
        *(f"store(spare, {place} * WIDTH, {arg})" for place, arg in enumerate(args)),
        "for k in range(WIDTH):",
        f"    spare[k] = {home}.{op.name}({scalars})",
        f"v{i} = load(spare, 0, WIDTH, 0)",
    ]
