"""Compiling a functional's graph, a path to a lane. `evtsim_kernels.functional_plan` has the graph.

One vector of paths at a time is drawn into a buffer that stays in the cache. The generated code
only reads that buffer, once for each pass, grid and variant, so it is short and compiles quickly.
Its source holds no value of a parameter and no number of steps.
"""

import functools
import math
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels import functional_plan as ops
from evtsim_kernels.cpu import elementary, functional_paths, lanes, single
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import DOUBLES, SINGLES, convert, fma, maximum, minimum, select, view
from evtsim_kernels.functional_plan import FunctionalPlan, Graph
from evtsim_kernels.streams import Key

_CACHE_LINE = 64
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which lands in the low bits
_compiling = threading.Lock()

# Operations that are not listed here go through NumPy's scalar function, one lane at a time.
_ON_LANES = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "negative": "-{0}",
    "less": "select({0} < {1}, one, zero)",
    "less_equal": "select({0} <= {1}, one, zero)",
    "equal": "select({0} == {1}, one, zero)",
    "where": "select({0} == zero, {2}, {1})",
    "maximum": "larger({0}, {1})",
    "minimum": "smaller({0}, {1})",
    "sin": "convert(sine({0}, 0.0), real)",
    "cos": "convert(sine({0}, 0.5), real)",
    **{name: name + "({0})" for name in ("absolute", "sqrt", "exp", "expm1", "log", "log1p")},
}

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
    law = plan.stable
    with _compiling:
        run = _compiled(plan.graph, real, law is not None)
    out = np.empty((*plan.columns.shape[:2], count + -count % SINGLES), real)
    x, spare = _aligned((len(plan.walk) + 1) * SINGLES, real), _aligned(2 * SINGLES, real)
    x[:SINGLES] = 0
    law = law and functional_paths.in_single_precision(law)
    walk = plan.walk.astype(real)
    run(law, walk, plan.columns, plan.constants, key, start, x, spare, out.reshape(-1))
    return out[..., :count]


def _aligned(size: int, real: Any) -> NDArray[Any]:
    room = np.empty(size + _CACHE_LINE, real)
    return room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][:size]


@inline
def _larger(a: Any, b: Any) -> Any:
    """The larger, or NaN if either is."""
    return select(a == a, maximum(a, b), a)


@inline
def _smaller(a: Any, b: Any) -> Any:
    return select(a == a, minimum(a, b), a)


@inline
def _power(x: Any, p: Any) -> Any:
    """x^p for x >= 0, in float64. The logarithm stays finite, so that a 0th power is 1."""
    return elementary.exp(p * minimum(1e300, maximum(-1e300, elementary.log(x))))


@inline
def _sine(x: Any, half_turns: float) -> Any:
    """sin(x + pi half_turns) as float64, for any x."""
    turned = fma(convert(x, np.float64), 1 / math.pi, half_turns) + _ROUNDER
    reduced = fma((turned - _ROUNDER) - half_turns, -math.pi, convert(x, np.float64))
    odd = view(turned, np.uint64) << 63
    return view(view(elementary.sin(reduced), np.uint64) ^ odd, np.float64)


@functools.lru_cache(maxsize=256)
def _compiled(graph: Graph, real: Any, stable: bool) -> Any:
    functions = single if real is np.float32 else elementary
    names = {
        "__name__": __name__,
        **{name: getattr(functions, name) for name in ("exp", "expm1", "log", "log1p")},
        **{name: getattr(lanes, name) for name in ("absolute", "convert", "fma", "load")},
        **{name: getattr(lanes, name) for name in ("select", "splat", "sqrt", "store")},
        "larger": _larger,
        "smaller": _smaller,
        "sine": _sine,
        "power": single.power if real is np.float32 else _power,
        "math": math,
        "np": np,
        "real": real,
        "SINGLES": SINGLES,
        "STRIDE": ops.STRIDE,
        "WIDTH": SINGLES if real is np.float32 else DOUBLES,
        "draw": functional_paths.stable if stable else functional_paths.BROWNIAN[real],
    }
    body = ("\n" + 20 * " ").join(_body(graph))
    exec(_KERNEL.format(body=body, result=f"v{len(graph) - 1}"), names)
    return kernel(names["functional"])


def _body(graph: Graph) -> Iterator[str]:
    """The lines that evaluate the graph on one grid. Operation i has the value vi."""
    for numbers, loop in ops.passes(graph):
        for i in numbers:
            yield from _statements(i, graph)
        if not loop:
            return
        for i in loop:
            if graph[i].name in ops.FOLDS:
                state = f"{'s' if graph[i].name == 'cumulative' else 'v'}{i}"
                yield f"{state} = zero" + " - np.inf" * graph[i].name.endswith("sup")
        yield "for time in range(0, columns.shape[2], stride):"
        yield "    row = np.uint64(time)"  # unsigned, so that indexing checks no sign
        yield from (f"    {line}" for i in loop for line in _statements(i, graph))


def _statements(i: int, graph: Graph) -> list[str]:
    op = graph[i]
    args = [f"v{arg:d}" for arg in op.args]
    column, beside = (f"columns[variant, grid, row, {op.slot + k:d}]" for k in (0, 1))
    if op.name == "x":
        return [f"v{i} = load(x, time * SINGLES + lane, WIDTH, 0)"]
    if op.name == "column":
        return [f"v{i} = splat({column}, WIDTH)"]
    if op.name == "constant":
        return [f"v{i} = splat(constants[variant, {op.slot:d}], WIDTH)"]
    if op.name == "cumulative":
        return [
            f"v{i} = s{i}",
            f"if {column} != 0:",
            f"    v{i}, s{i} = fma({args[0]}, {beside}, s{i}), fma({args[0]}, {column}, s{i})",
        ]
    if op.name in ("sup", "running_sup"):
        return [f"if {column} != 0:", f"    v{i} = larger({args[0]}, v{i})"]
    if op.name in ops.FOLDS:
        return [f"if {column} != 0:", f"    v{i} = fma({args[0]}, {column}, v{i})"]
    if op.name == "power" and graph[op.args[0]].name == "absolute":
        return [f"v{i} = power({args[0]}, {args[1]})"]
    if op.name in _ON_LANES:
        return [f"v{i} = {_ON_LANES[op.name].format(*args)}"]
    if op.name not in ops.ARITY:
        raise ValueError(f"{op.name!r} is not an operation")
    home = "math" if op.name in ops.ERROR_FUNCTIONS else "np"
    scalars = ", ".join(f"spare[{place} * WIDTH + k]" for place in range(len(args)))
    return [
        *(f"store(spare, {place} * WIDTH, {arg})" for place, arg in enumerate(args)),
        "for k in range(WIDTH):",
        f"    spare[k] = {home}.{op.name}({scalars})",
        f"v{i} = load(spare, 0, WIDTH, 0)",
    ]
