"""The cascade of `evtsim_kernels.cascade_plan`, a path to a lane.

Each level has a queue of one vector of paths. A full queue is refined, evaluated and sorted into
strata, and its children then join the next level's, so all that is in use stays in the cache. The
functional is called through a pointer, so this kernel compiles once for all functionals.

Normals would be most of the cost, so the bridges that fill the gaps are used several times, with
both signs, on different parents. Each path keeps its exact law, and blocks stay independent.
"""

import functools
import hashlib
import threading
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from evtsim_kernels.cascade_plan import (
    FROM_LEFT,
    FROM_RIGHT,
    KEEP,
    NOISE,
    Counts,
    Grids,
    Root,
    Strata,
)
from evtsim_kernels.cpu import random, single
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import SINGLES, call, convert, fma, iota, load, select, splat, store
from evtsim_kernels.cpu.listing import Listing, aligned, compile_with
from evtsim_kernels.paths.graph import Graph
from evtsim_kernels.streams import Key

_BRIDGES = 32  # side by side, whatever the CPU's lanes, so that all CPUs have the same paths
_SHARING = 64  # paths in a row have the same bridges, times 2 for each level: more add variance
_FRACTION = 30  # the bits after the point in an expected number of children
_MOST_CHILDREN = 2.0**24  # of one path: any more would overflow, and `most_steps` ends the run
_compiling = threading.Lock()

_EVALUATE = """
def on_level(grid, size, x, table, constants, spare, out):
    zero, one = splat(real(0), WIDTH), splat(real(1), WIDTH)
    columns, variant, stride = table[:, :, :size], 0, 1
    for lane in range(0, SINGLES, WIDTH):
        {body}
        store(out, lane, {result})
"""


class _Work(NamedTuple):
    """The kernel's memory. Paths are by level, and then by time and lane."""

    queues: NDArray[Any]  # the paths that wait, with the times of the level before
    bridges: NDArray[Any]
    x: NDArray[Any]  # the paths last evaluated
    spare: NDArray[Any]  # the functional's own room, and its values
    points: NDArray[np.uint32]  # the first Sobol points, by dimension and lane
    z: NDArray[np.float32]  # the roots' normals, likewise
    weights: NDArray[np.float64]  # of the paths that wait, by level and lane
    origins: NDArray[np.uint32]  # the strata of their parents
    strata: NDArray[np.int32]  # of the paths last evaluated
    starts: NDArray[np.int64]  # the number of each one's first child, and then of all children
    parents: NDArray[np.uint32]  # the lanes of the children that are being passed on
    tallies: NDArray[np.int64]  # by level: paths evaluated, paths waiting, and children passed on


def counts(
    graph: Graph,
    grids: Grids,
    root: Root,
    strata: Strata,
    key: Key,
    blocks: range,
    roots: range,
    *,
    most_steps: int,
    recorded: int = 0,
) -> Counts | None:
    """The cascade on some `roots` of each block. Their ends are multiples of 64.

    It is None if a value is NaN, or a block takes more than `most_steps`.
    """
    real: Any = grids.columns.dtype.type
    levels, width = strata.intensities.shape
    with _compiling:
        evaluate, listing = _evaluator(graph, real)
    shifts = np.array([_words((key, block), root.tilt.size) for block in blocks])
    words = np.array([_words((key, block, roots.start), 2 + levels * width) for block in blocks])
    # Children are dealt by systematic sampling: a stratum's running total of expected children
    # starts at a uniform number, and each whole number that it passes is a child.
    uniforms = words[:, 2:].reshape(-1, levels, width) % 2**_FRACTION
    keys, totals = words[:, :2].astype(np.int64), uniforms.astype(np.int64)
    moves = np.zeros((*totals.shape, width), np.int32)
    values = np.empty((levels, recorded), real)
    normals = np.empty((root.tilt.size, recorded), np.float32)
    plan, work = (evaluate.address, grids, root, strata), _work(grids, root, levels, listing)
    draws = keys, shifts, roots.start, len(roots)
    if not _run(*plan, *draws, most_steps, work, totals, moves, values, normals):
        return None
    weights = (totals - uniforms)[:, 0] / 2**_FRACTION / strata.intensities[0]
    return Counts(weights, moves, values, normals)


def _words(name: object, count: int) -> NDArray[np.uint32]:
    return np.frombuffer(hashlib.shake_128(repr(name).encode()).digest(4 * count), "<u4")


def _work(grids: Grids, root: Root, levels: int, listing: Listing) -> _Work:
    real, room = grids.columns.dtype.type, levels * grids.sizes[levels - 1] * SINGLES
    queues, bridges, x = aligned(3 * room, real).reshape(3, levels, -1)
    queues[:, : grids.sizes[max(levels - 2, 0)] * SINGLES] = 0  # idle lanes are refined too
    bits = np.arange(SINGLES)[:, None, None] >> np.arange(6)[:, None] & 1 == 1
    points = np.bitwise_xor.reduce(root.directions[:6] * bits, axis=1).T.ravel()
    return _Work(
        *(
            queues,
            bridges,
            x,
            aligned(2 * listing.spare_entries(grids.columns.shape[2]) * SINGLES, real).reshape(
                2, -1
            ),
            points,
        ),
        z=aligned(points.size, np.float32),
        weights=np.zeros((levels, SINGLES)),
        origins=np.zeros((levels, SINGLES), np.uint32),
        strata=np.zeros((levels, SINGLES), np.int32),
        starts=np.zeros((levels, SINGLES + 1), np.int64),
        parents=np.zeros(SINGLES + 1, np.uint32),
        tallies=np.zeros((3, levels + 1), np.int64),
    )


@functools.lru_cache(maxsize=256)
def _evaluator(graph: Graph, real: Any) -> tuple[Any, Listing]:
    """The functional on one vector of paths, with the `address` at which a kernel can call it."""
    x, table, constants = (types.Array(getattr(types, real.__name__), n, "C") for n in (1, 4, 2))
    signature = types.none(types.int64, types.int64, x, table, constants, x, x)
    evaluate = compile_with(_EVALUATE, graph, real, {})
    evaluate.targetoptions["no_cfunc_wrapper"] = False  # other kernels need no C entry point
    return types.CompileResultWAP(evaluate.get_compile_result(signature)), Listing(graph)


@inline
def _move_sobol(directions: Any, changed: int, point: Any) -> None:
    """Go to the Sobol point whose number differs in the `changed` bits."""
    bit = 0
    while changed >> bit:
        if changed >> bit & 1:
            for dimension in range(point.size):
                point[dimension] ^= directions[bit, dimension]
        bit += 1


@inline
def _draw_roots(root: Any, point: Any, points: Any, z: Any, x: Any, weights: Any) -> None:
    """The vector of roots whose first has this shifted Sobol point."""
    exponent = splat(np.float32(root.offset), SINGLES)
    for at in range(0, point.size, 2):
        a = load(points, at * SINGLES, SINGLES, 0) ^ point[at]
        b = load(points, (at + 1) * SINGLES, SINGLES, 0) ^ point[at + 1]
        z0, z1 = random.normal_pair((a, b))
        exponent = fma(z0 * z0, root.tilt[at], fma(z1 * z1, root.tilt[at + 1], exponent))
        store(z, at * SINGLES, z0)
        store(z, (at + 1) * SINGLES, z1)
    store(weights, 0, convert(single.exp(exponent), np.float64))
    for time in range(len(root.factor)):
        here = splat(x.dtype.type(0), SINGLES)
        for at in range(point.size):
            normal = convert(load(z, at * SINGLES, SINGLES, 0), x.dtype.type)
            here = fma(normal, root.factor[time, at], here)
        store(x, time * SINGLES, here)


@inline
def _draw_bridges(filling: Any, size: int, key: Key, first: int, bridges: Any) -> None:
    """The bridges over the gaps. Each odd lane is the mirror image of the even one before."""
    lanes = iota(first, _BRIDGES)
    here = second = splat(bridges.dtype.type(0), _BRIDGES)
    sign = select((lanes & 1) == 0, 1.0, here - 1.0)
    for time in range(size):
        normal = second
        if time & 1 == 0:
            z0, z1 = random.normal_pair(random.words(key, (lanes >> 1) + (time << 32)))
            normal, second = convert(z0, bridges.dtype.type), convert(z1, bridges.dtype.type)
        here = fma(here, filling[time, KEEP], normal * filling[time, NOISE])
        store(bridges, time * _BRIDGES, here * sign)


@inline
def _refine(gaps: Any, filling: Any, first: int, queue: Any, bridges: Any, x: Any) -> None:
    """The queue's paths on their new level. `first` is the number of the first."""
    for gap in range(gaps.size - 1):
        for lane in range(0, SINGLES, _BRIDGES):
            left = load(queue, gap * SINGLES + lane, _BRIDGES, 0)
            right = load(queue, (gap + 1) * SINGLES + lane, _BRIDGES, 0)
            sign = x.dtype.type(-1 if (first + lane) & _BRIDGES else 1)
            for time in range(gaps[gap], gaps[gap + 1]):
                line = fma(left, filling[time, FROM_LEFT], right * filling[time, FROM_RIGHT])
                bridge = load(bridges, time * _BRIDGES, _BRIDGES, 0)
                store(x, time * SINGLES + lane, fma(bridge, sign, line))


@inline
def _classify(values: Any, edges: Any, strata: Any) -> None:
    """Each lane's stratum, which is -1 for NaN."""
    value = load(values, 0, SINGLES, 0)
    stratum = select(value == value, 0, splat(np.int32(-1), SINGLES))
    for at in range(edges.size):
        stratum = select(value > edges[at], stratum + 1, stratum)
    store(strata, 0, stratum)


@inline
def _deal(
    count: int, strata: Any, weights: Any, intensities: Any, totals: Any, starts: Any
) -> None:
    """Give each of `count` paths its children."""
    children = 0
    for lane in range(count):
        stratum = np.uint32(strata[lane])  # unsigned, so that indexing checks no sign
        expected = min(weights[lane] * intensities[stratum], _MOST_CHILDREN)
        before = totals[stratum]
        totals[stratum] = after = before + np.int64(expected * 2.0**_FRACTION + 0.5)
        starts[lane] = children
        children += (after >> _FRACTION) - (before >> _FRACTION)
    for lane in range(count, SINGLES + 1):
        starts[lane] = children


@inline
def _find_parents(starts: Any, first: int, count: int, parents: Any) -> None:
    """The lanes of the parents of `count` children, from number `first` on.

    Each lane marks its first child, and the marks are then carried forward. A loop over each
    lane's children would mispredict a branch for every lane.
    """
    for child in range(SINGLES):
        parents[child] = 0
    for lane in range(SINGLES):
        parents[np.uint64(min(max(starts[lane] - first, 0), SINGLES))] = lane
    latest = parents[0]
    for child in range(count):
        parents[child] = latest = max(latest, parents[child])


@inline
def _pass_on(level: int, size: int, shares: Any, work: Any) -> bool:
    """Move a level's children to the next queue, and say whether that is now full."""
    waiting, passed, parents = work.tallies[1], work.tallies[2], work.parents
    first = waiting[level + 1]
    count = min(work.starts[level, SINGLES] - passed[level], SINGLES - first)
    if count:
        _find_parents(work.starts[level], passed[level], count, parents)
        x, queue = work.x[level], work.queues[level + 1]
        for row in range(size):
            source, target = np.uint64(row * SINGLES), np.uint64(row * SINGLES + first)
            for child in range(np.uint64(count)):
                queue[target + child] = x[source + parents[child]]
        for child in range(count):
            stratum = np.uint32(work.strata[level, parents[child]])
            work.origins[level + 1, first + child] = stratum
            work.weights[level + 1, first + child] = shares[level, stratum]
        passed[level] += count
        waiting[level + 1] += count
    return first + count == SINGLES


@kernel
def _run(
    evaluate: int,
    grids: Any,
    root: Any,
    design: Any,
    keys: Any,
    shifts: Any,
    start: int,
    roots: int,
    most_steps: int,
    work: Any,
    totals: Any,
    moves: Any,
    values: Any,
    normals: Any,
) -> bool:
    levels, sizes, out = len(design.edges), grids.sizes, work.spare[1]
    evaluated, waiting, passed = work.tallies[0], work.tallies[1], work.tallies[2]
    for block in range(len(keys)):
        key, point = (keys[block, 0], keys[block, 1]), shifts[block]
        for level in range(levels):
            evaluated[level] = 0
        level, steps, sobol_number = 0, 0, 0
        while level < levels:
            x, first, count = work.x[level], evaluated[level], waiting[level] if level else SINGLES
            if level == 0:
                _move_sobol(root.directions, sobol_number ^ (start + first), point)
                sobol_number = start + first
                _draw_roots(root, point, work.points, work.z, x, work.weights[0])
                for at in range(point.size if first < normals.shape[1] else 0):
                    store(normals[at], first, load(work.z, at * SINGLES, SINGLES, 0))
            else:
                filling, bridges = grids.filling[level], work.bridges[level]
                if first % (_SHARING << level) == 0:
                    _draw_bridges(filling, sizes[level], key, (level << 56) + first, bridges)
                gaps = grids.gaps[level, : sizes[level - 1]]
                _refine(gaps, filling, first, work.queues[level], bridges, x)
            times = sizes[level] // grids.copies
            call(evaluate, (level, times, x, grids.columns, grids.constants, work.spare[0], out))
            if first < values.shape[1]:
                store(values[level], first, load(out, 0, SINGLES, 0))
            strata = work.strata[level]
            _classify(out, design.edges[level], strata)
            for lane in range(count):
                if strata[lane] < 0:
                    return False
                moves[block, level, work.origins[level, lane], np.uint32(strata[lane])] += 1
            if level < levels - 1:
                weights, intensities = work.weights[level], design.intensities[level]
                _deal(count, strata, weights, intensities, totals[block, level], work.starts[level])
            evaluated[level], waiting[level], passed[level] = first + count, 0, 0
            steps += count * sizes[level]
            if steps > most_steps:
                return False
            # Next is the finest level whose queue fills, or else the root. When the roots are
            # over, it is the coarsest level at which any path waits.
            while level >= 0 and not _pass_on(level, sizes[level], design.weights, work):
                level -= 1
            level += 1
            if level == 0 and evaluated[0] == roots:
                while level < levels and not waiting[level]:
                    level += 1
    return True


# It allocates nothing, and counting the references to its views would take an eighth of its time.
_run.targetoptions["_nrt"] = False  # type: ignore[attr-defined]
