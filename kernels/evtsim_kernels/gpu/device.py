"""The devices that the kernels run on, and how much work suits them."""

import functools
import os
import threading
from collections import Counter
from typing import Any, NamedTuple

import jax

from evtsim_kernels.gpu import JAX_WAS_IMPORTED

_CPU_LANES = 2**13  # a tile's state stays in the second-level cache
_FEWEST_LANES, _MOST_LANES = 2**14, 2**20
_BYTES_PER_LANE = 2**14  # twice what a table with 200 openings keeps for a path
_LONG_PATH = 2**14  # in bridge steps
_BATCH_COST, _MOST_TILES = 2**12, 4  # for each lane, and for each device

_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
_starting = threading.Lock()


class Layout(NamedTuple):
    """How a tile's programs are compiled."""

    lanes: int  # the paths, or the values, in a tile
    unroll: int  # the draws in one turn of a loop
    ahead: bool  # whether a turn makes the draws for the next one


def devices() -> list[Any]:
    """Every local device, or only the one that the user has made JAX's default."""
    with _starting:
        _start()
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        return list(jax.local_devices(backend=chosen))
    return [chosen]


def describe() -> str:
    """Such as "cpu" or "4 x NVIDIA H100 80GB HBM3". It starts with "cpu" only on the CPU."""
    found = devices()
    if found[0].platform == "cpu":
        return "cpu" if len(found) == 1 else f"cpu ({len(found)} devices)"
    kinds = Counter(device.device_kind for device in found)
    return ", ".join(f"{count} x {kind}" for kind, count in kinds.items())


def layout(cost: int = 1) -> Layout:
    """The layout for paths that take about as long as `cost` bridge steps each.

    Very long paths get narrower tiles, which keeps a tile's time and a batch's memory bounded.
    """
    widest = _widest(tuple(devices()))
    lanes = widest.lanes
    while cost > _LONG_PATH and lanes > 1:
        cost, lanes = -(-cost // 16), max(lanes // 16, 1)
    return widest._replace(lanes=lanes)


def batch_size(cost: int) -> int:
    """How many items of this cost to ask for at once: whole tiles, and some for every device."""
    lanes = layout(cost).lanes
    tiles = _BATCH_COST * layout().lanes // (cost * lanes)
    return len(devices()) * lanes * min(max(tiles, 1), _MOST_TILES)


@functools.cache
def _widest(found: tuple[Any, ...]) -> Layout:
    if found[0].platform == "cpu":
        # XLA's CPU compiler makes a loop for each output, and would repeat the draws in each.
        return Layout(lanes=_CPU_LANES, unroll=1, ahead=True)
    memory = min((device.memory_stats() or {}).get("bytes_limit", 0) for device in found)
    lanes = min(max(memory // _BYTES_PER_LANE, _FEWEST_LANES), _MOST_LANES)
    return Layout(lanes=1 << lanes.bit_length() - 1, unroll=4, ahead=False)


@functools.cache
def _start() -> None:
    """Start JAX. If only evtsim uses it, it takes a GPU's memory as needed, not most of it at once.

    That lets a study's workers share a card. JAX reads the choice from the environment alone.
    """
    if JAX_WAS_IMPORTED or _PREALLOCATE in os.environ:
        return
    os.environ[_PREALLOCATE] = "false"
    try:
        jax.local_devices()
    finally:
        del os.environ[_PREALLOCATE]
