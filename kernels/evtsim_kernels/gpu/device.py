"""The devices that the kernels run on, and how much work suits them."""

import contextlib
import functools
import os
import threading
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax

from evtsim_kernels.gpu import JAX_WAS_IMPORTED

_CPU_LANES = 2**13  # a tile's state stays in the second-level cache
_FEWEST_LANES, _MOST_LANES = 2**14, 2**20
_BYTES_PER_LANE = 2**14  # what a table with 200 openings needs for a path
_LONG_PATH = 2**14  # in bridge steps
_BATCH_COST, _MOST_TILES = 2**12, 4  # for each lane, and for each device
_UNROLL = 4  # with many more, XLA splits a turn into kernels that store their steps
_FULL = 0.9  # of each side of a tile, so that one with rows and columns is still 80% full

_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
_starting = threading.Lock()


class Layout(NamedTuple):
    """How a tile's programs are compiled."""

    lanes: int  # the paths, or the values, in a tile
    unroll: int  # the draws in one turn of a loop
    on_cpu: bool


_pretended: list[Layout] = []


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


def layout(cost: int = 1, total: int | None = None) -> Layout:
    """The layout for `total` paths that take about as long as `cost` bridge steps each.

    Very long paths get narrower tiles, which keeps a tile's time and a batch's memory bounded.
    """
    widest = _pretended[-1] if _pretended else _widest(tuple(devices()))
    lanes = widest.lanes
    while cost > _LONG_PATH and lanes > 1:
        cost, lanes = -(-cost // 16), max(lanes // 16, 1)
    if total is not None and not widest.on_cpu:
        lanes = fitted(total, _FEWEST_LANES, lanes)
    return widest._replace(lanes=lanes)


def block_shape(k: int, count: int | None = None) -> tuple[int, int]:
    """The rows and columns of a tile, for `count` rows of k values. The columns follow from k."""
    widest = layout()
    if widest.on_cpu:  # few shapes, since padding costs less there than compiling
        width = 128
        while 8 * width <= min(2 * k, widest.lanes):
            width *= 8
        return widest.lanes // width, width
    width = fitted(k, 1, widest.lanes)
    rows = _power_of_two_below(widest.lanes // width)
    return rows if count is None else fitted(count, max(_FEWEST_LANES // width, 1), rows), width


def fitted(total: int, least: int, most: int) -> int:
    """A size for the fewest equal tiles of at most `most`, a power of two, that hold `total`.

    It is the roundest that `total` nearly fills, since every size is compiled anew.
    """
    tiles = max(1, -(-total // most))
    needed = min(max(-(-total // tiles), least), most)
    step = 1 << needed.bit_length()
    while needed < _FULL * (size := needed + -needed % step):
        step //= 2
    return size


def batch_size(cost: int, total: int | None = None) -> int:
    """How many of `total` items to ask for at once: whole tiles, and some for every device."""
    tiles = _BATCH_COST * layout().lanes // (cost * layout(cost).lanes)
    return len(devices()) * layout(cost, total).lanes * min(max(tiles, 1), _MOST_TILES)


def batch_rows(width: int) -> int:
    """How many rows of `width` values give every device a full tile."""
    widest = layout()
    rows = max(block_shape(width)[0], _power_of_two_below(max(widest.lanes // width, 1)))
    return len(devices()) * rows


@contextlib.contextmanager
def as_a_card(lanes: int = _MOST_LANES) -> Iterator[None]:
    """Use a card's programs, in tiles of up to `lanes`, on whatever device there is."""
    _pretended.append(Layout(lanes, _UNROLL, on_cpu=False))
    try:
        yield
    finally:
        _pretended.pop()


def _power_of_two_below(number: int) -> int:
    return 1 << number.bit_length() - 1


@functools.cache
def _widest(found: tuple[Any, ...]) -> Layout:
    if found[0].platform == "cpu":
        return Layout(lanes=_CPU_LANES, unroll=1, on_cpu=True)
    memory = min((device.memory_stats() or {}).get("bytes_limit", 0) for device in found)
    lanes = min(max(memory // _BYTES_PER_LANE, _FEWEST_LANES), _MOST_LANES)
    return Layout(lanes=_power_of_two_below(lanes), unroll=_UNROLL, on_cpu=False)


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
