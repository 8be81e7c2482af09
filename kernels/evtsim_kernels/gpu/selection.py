"""Quantiles of a stream of tiles, selected on the device with one read at the end.

This is the method of `evtsim_kernels.quantiles`, for many statistics at once and in arrays of a
fixed size. A few lanes of the first tile give a window around each quantile. Values inside a
window are kept, and the others only counted. The windows narrow as the stream grows fourfold.

Sorting and sifting take seconds to compile, for each shape. So they see the statistics in groups of
one size, a copy at a time, and the room for kept values is mostly the same too.
"""

import functools
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from evtsim_kernels.gpu import device
from evtsim_kernels.gpu.tiles import Source, each_tile
from evtsim_kernels.pool import spans
from evtsim_kernels.quantiles import Floats, estimates, spanning_ranks, window_margins

_MOST_QUANTILES = 32  # every value is compared with every window
_MOST_KEPT = 128  # values for each lane of the widest tile
_PILOT_SHARE = 32
_GROUP = 16  # statistics. So many rows of a tile keep a card busy.
_TILES_TOGETHER = 16  # between two reports of progress


class _Windows(NamedTuple):
    """A row for each statistic of a group. The first three have a column for each quantile."""

    low: Array
    high: Array
    dropped: Array  # how many of the values below `low` are not in `kept`
    kept: Array  # in any order, and then infinity
    size: Array  # how many are kept. It stays above the room in `kept` once that has run out.


def select(
    source: Source, probabilities: Floats, start: int, paths: int, advance: Callable[[int], Any]
) -> tuple[Floats, Floats] | None:
    """The quantiles and their standard errors, by statistic and ascending probability.

    The answer is None if the windows do not fit, as with very many quantiles or tied values.
    """
    layout, home = device.layout(source.cost, paths), device.devices()[0]
    lanes, copies = layout.lanes, source.copies
    pilot = min(paths, max(lanes // _PILOT_SHARE, 1))
    narrowings = [lanes * 4**power for power in range(20) if lanes * 4**power < paths]
    rows = min(_GROUP, 1 << (source.statistics - 1).bit_length())
    needed = _room(probabilities, [copies * seen for seen in (pilot, *narrowings, paths)])
    room = max(needed, copies * pilot, lanes // min(rows, 4))
    most = _MOST_KEPT * device.layout().lanes
    if probabilities.size > _MOST_QUANTILES or source.statistics * room > most:
        return None
    ranks = spanning_ranks(probabilities, paths * copies)
    around = np.concatenate([np.floor(ranks), np.ceil(ranks)], axis=1).astype(np.int64)
    groups: dict[int, _Windows] = {}  # by their first statistic

    def take(first: int, at: int, wanted: int) -> Any:
        seen = first + at
        values = jax.device_put(source.tile(layout, start + seen), home)
        ends = _window_ends(probabilities, (seen or pilot) * copies)
        for row in range(0, source.statistics, rows):
            by_copy = _group(rows, values, np.int32(row))
            if seen == 0:
                groups[row] = _first_windows(_in_order(_pilot(pilot, room, by_copy)), ends)
            elif seen in narrowings:
                groups[row] = _narrow(_in_order(groups[row]), ends)
            for copy in by_copy:
                groups[row] = _take(groups[row], copy, np.int32(wanted))
        if seen + wanted < paths:
            return None
        picks = [_pick(_in_order(windows), around) for windows in groups.values()]
        return np.asarray(_joined(picks))[: source.statistics]

    for first, count in spans(paths, _TILES_TOGETHER * lanes):
        picked = each_tile(functools.partial(take, first), count, lanes, in_order=True)[-1]
        advance(count)
    if not np.isfinite(picked).all():
        return None
    lower, upper = np.split(picked.astype(np.float64), 2, axis=2)
    return estimates(probabilities, paths * copies, (upper - lower) * (ranks % 1) + lower)


def _window_ends(probabilities: Floats, seen: int) -> Any:
    """The ranks of each window's two ends. They may lie beyond the values."""
    centres, margins = probabilities * seen, window_margins(probabilities, seen)
    return np.floor(np.column_stack([centres - margins, centres + margins])).astype(np.int64)


def _room(probabilities: Floats, stages: list[int]) -> int:
    """Room for what the windows set at each stage hold at the next, with six sds to spare."""
    needed = 1.0
    for seen, later in pairwise(stages):
        low, high = _window_ends(probabilities, seen).clip(-1, seen).T
        covered = np.sum((high - np.maximum(low, np.append(-1, high[:-1]))).clip(0) + 1)
        needed = max(needed, min(later, (covered + 6 * math.sqrt(covered)) * later / seen))
    return 1 << math.ceil(math.log2(needed))


@functools.partial(jax.jit, static_argnums=0)
def _group(rows: int, values: Array, first: Array) -> list[Array]:
    """Each copy of a tile's statistics from `first` on. The last is repeated to fill the rows."""
    chosen = jnp.take(values, first + lax.iota(np.int32, rows), axis=0, mode="clip")
    return list(jnp.moveaxis(chosen, 1, 0))


@functools.partial(jax.jit, static_argnums=(0, 1))
def _pilot(paths: int, room: int, by_copy: list[Array]) -> _Windows:
    """One endless window, which holds the first `paths`."""
    few = jnp.hstack([copy[:, :paths] for copy in by_copy])
    endless, none = jnp.full((len(few), 1), np.inf, few.dtype), jnp.zeros((len(few), 1), np.int64)
    kept = jnp.pad(few, ((0, 0), (0, room - few.shape[1])), constant_values=np.inf)
    return _Windows(-endless, endless, none, kept, none[:, 0] + few.shape[1])


def _in_order(windows: _Windows) -> _Windows:
    """The same with `kept` ascending, as it must be wherever a rank is looked up."""
    return windows._replace(kept=_sort(windows.kept))


@functools.partial(jax.jit, donate_argnames="kept")
def _sort(kept: Array) -> Array:
    """Floats' bits, with the negative ones flipped, are in the same order and simpler to sort."""

    def flipped(bits: Array) -> Array:
        return jnp.where(bits < 0, bits ^ jnp.iinfo(bits.dtype).max, bits)

    keys = flipped(kept.view(f"int{8 * kept.dtype.itemsize}"))
    return flipped(lax.sort(keys, dimension=1, is_stable=False)).view(kept.dtype)


@jax.jit
def _first_windows(pilot: _Windows, ends: Array) -> _Windows:
    """Empty windows, between the pilot's values of the ranks `ends`."""
    low, high = _narrowed(pilot, ends)
    none = jnp.zeros(low.shape, np.int64)
    return _Windows(low, high, none, jnp.full_like(pilot.kept, np.inf), none[:, 0])


@functools.partial(jax.jit, donate_argnames="windows")
def _take(windows: _Windows, values: Array, paths: Array) -> _Windows:
    """Take in the first `paths` of a tile."""
    return _sift(windows, values, lax.broadcasted_iota(np.int32, values.shape, 1) < paths)


@jax.jit
def _narrow(windows: _Windows, ends: Array) -> _Windows:
    kept, size = windows.kept, windows.size
    empty = jnp.full_like(kept, np.inf), jnp.where(size > kept.shape[1], size, 0)
    real = lax.broadcasted_iota(np.int32, kept.shape, 1) < size[:, None]
    return _sift(_Windows(*_narrowed(windows, ends), windows.dropped, *empty), kept, real)


@jax.jit
def _pick(windows: _Windows, ranks: Array) -> Array:
    """The values of these ranks, by statistic and quantile, or NaN where they are not known."""
    values, known = _ranked(windows, ranks)
    known &= (windows.size <= windows.kept.shape[1])[:, None, None]
    return jnp.where(known, values, np.nan)


@jax.jit
def _joined(picks: list[Array]) -> Array:
    return jnp.concatenate(picks)


def _sift(windows: _Windows, values: Array, real: Array) -> _Windows:
    """Keep the `real` values that lie in a window, and count the others."""
    low, high, dropped, kept, size = windows
    inside = real & functools.reduce(
        jnp.logical_or,
        (
            (a[:, None] <= values) & (values <= b[:, None])
            for a, b in zip(low.T, high.T, strict=True)
        ),
    )
    others = real & ~inside
    below = jnp.stack([(others & (values < a[:, None])).sum(1, np.int32) for a in low.T], axis=1)
    counts = jnp.cumsum(inside, axis=1, dtype=np.int32)
    room, rows = kept.shape[1], lax.broadcasted_iota(np.int32, values.shape, 0)
    places = jnp.where(inside, jnp.minimum(size, room).astype(np.int32)[:, None] + counts - 1, room)
    kept = kept.at[rows, places].set(values, mode="drop")
    return _Windows(low, high, dropped + below, kept, size + counts[:, -1])


def _narrowed(windows: _Windows, ends: Array) -> tuple[Array, Array]:
    """The values of the ranks `ends`, or the windows' old ends where those lie outside them."""
    values, known = _ranked(windows, ends)
    ends = jnp.where(known, values, jnp.stack([windows.low, windows.high], axis=2))
    return ends[:, :, 0], ends[:, :, 1]


def _ranked(windows: _Windows, ranks: Array) -> tuple[Array, Array]:
    """The values of each quantile's ranks, and whether they lie in its window."""
    low, high, dropped, kept, size = windows
    places = ranks - dropped[:, :, None]
    values = jnp.take_along_axis(kept, places.reshape(len(kept), -1), axis=1, mode="clip")
    values = values.reshape(places.shape)
    held = (places >= 0) & (places < size[:, None, None])
    return values, held & (low[:, :, None] <= values) & (values <= high[:, :, None])
