"""Following what the host would ask of a GPU, with nothing compiled and nothing computed.

`install` replaces every program of the JAX kernels by a stand-in that only traces it. So it must
come before the kernels are imported, in a process of its own.
"""

import functools
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

KERNELS = "evtsim_kernels.gpu"


@dataclass
class Trace:
    """What has happened since the last `reset`, and every program seen since `install`."""

    programs: dict[tuple[str, str], Any] = field(default_factory=dict)  # by name and arguments
    defined: set[str] = field(default_factory=set)
    inlined: set[str] = field(default_factory=set)
    calls: Counter = field(default_factory=Counter)
    counts: Counter = field(default_factory=Counter)

    def reset(self) -> None:
        self.calls, self.counts = Counter(), Counter()


@dataclass(frozen=True)
class _Unread:
    """An array on the card. Reading it blocks the host, and gives ones."""

    shape: tuple[int, ...]
    dtype: Any
    trace: Trace

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        self.trace.counts.update(reads=1, bytes=int(np.prod(self.shape)) * self.dtype.itemsize)
        return np.broadcast_to(np.ones((), self.dtype), self.shape)


def install(sharding: Any) -> Trace:
    """Put the stand-ins in place. They trace the programs for the device of `sharding`."""
    trace, jit = Trace(), jax.jit

    def describe(leaf: Any) -> Any:
        if isinstance(leaf, _Unread | np.ndarray | np.generic):
            return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding)
        return leaf

    def stand_in(function: Any, **options: Any) -> Any:
        program, module = jit(function, **options), getattr(function, "__module__", None) or ""
        if not module.startswith(KERNELS):
            return program
        name = f"{module.rpartition('.')[2]}.{function.__name__.lstrip('_')}"
        trace.defined.add(name)

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arguments)):
                trace.inlined.add(name)
                return program(*arguments)
            shapes = jax.tree.map(describe, arguments)
            if (key := (name, f"{id(program)}{shapes!r}")) not in trace.programs:
                trace.programs[key] = program.trace(*shapes)
            trace.calls[key] += 1
            outputs = trace.programs[key].out_info
            return jax.tree.map(lambda out: _Unread(out.shape, out.dtype, trace), outputs)

        return call

    jax.jit, jax.device_put = stand_in, lambda array, *_: array
    count_tiles(trace)
    return trace


def count_tiles(trace: Trace) -> None:
    """Count the tiles, their lanes, and the lanes in use. Padding within a row counts as unused."""
    from evtsim_kernels.gpu import device, tiles

    spans, block_shape, rows = tiles.spans, device.block_shape, []

    def shaped(k: int, count: int | None = None) -> tuple[int, int]:
        shape = block_shape(k, count)
        rows[:] = [] if count is None else [(k, k + -k % shape[1])]
        return shape

    def counted(total: int, size: int) -> Any:
        used, width = rows.pop() if rows else (1, 1)
        number = -(-total // size)
        trace.counts.update(tiles=number, used=total * used, lanes=number * size * width)
        return spans(total, size)

    tiles.spans, device.block_shape = counted, shaped
