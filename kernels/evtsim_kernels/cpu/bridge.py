"""Functionals of Brownian bridges, a path to a lane. `evtsim_kernels.bridge_plan` has the steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels import bridge_plan as column
from evtsim_kernels.bridge_plan import BridgePlan, Floats
from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import SINGLES, fma, iota, load, maximum, minimum, splat, store
from evtsim_kernels.quantiles import outside
from evtsim_kernels.streams import Key


def functionals(
    plan: BridgePlan, key: Key, start: int, count: int, gaps: Floats
) -> list[NDArray[np.float32]]:
    """The values of each statistic, by opening, that lie outside its gap, in any order."""
    if plan.statistic == "integral":
        integrals = np.empty(count, np.float32)
        _integrals(plan.start, plan.steps, key, start, integrals)
        return outside([integrals], gaps)
    out = np.empty((len(plan.openings), 2, plan.values_per_path, count), np.float32)
    scratch = np.empty((len(plan.openings), 8 * SINGLES), np.float32)
    _suprema(plan.start, plan.steps, plan.openings, plan.bounds, key, start, scratch, out)
    return outside((row for opening in out for row in opening[: len(plan.scales)]), gaps)


@inline
def _begin(start: Any, keys: Any) -> tuple[Any, Any, Any]:
    r, z1 = random.normal_pair(random.draw(keys, 0))
    z2, _ = random.normal_pair(random.draw(keys, 1))
    return r, fma(r, start[0], z1 * start[1]), fma(r, start[2], fma(z1, start[3], z2 * start[4]))


@inline
def _advance(rows: Any, at: Any, r: Any, b: Any, z: Any) -> Any:
    pushed = fma(z, rows[at, column.NOISE], r * rows[at, column.PULL])
    return fma(b, rows[at, column.KEEP], pushed)


@inline
def _reach(rows: Any, at: Any, r: Any, b: Any, j: Any) -> Any:
    """How high and how low u and v are taken to go around one time."""
    u = fma(b, rows[at, column.U_B], r * rows[at, column.U_R])
    v = fma(j, rows[at, column.V_J], fma(b, rows[at, column.V_B], r * rows[at, column.V_R]))
    u_shift, v_shift = rows[at, column.U_SHIFT], rows[at, column.V_SHIFT]
    return u + u_shift, u - u_shift, v + v_shift, v - v_shift


@inline
def _widest(a: Any, b: Any) -> Any:
    return maximum(a[0], b[0]), minimum(a[1], b[1]), maximum(a[2], b[2]), minimum(a[3], b[3])


@inline
def _nowhere() -> Any:
    low, high = splat(np.float32(-np.inf), SINGLES), splat(np.float32(np.inf), SINGLES)
    return low, high, low, high


@inline
def _put(row: Any, place: int, reach: Any) -> None:
    for index in range(4):
        store(row, (4 * place + index) * SINGLES, reach[index])


@inline
def _get(row: Any, place: int) -> Any:
    at = 4 * place * SINGLES
    return (
        load(row, at, SINGLES, 0),
        load(row, at + SINGLES, SINGLES, 0),
        load(row, at + 2 * SINGLES, SINGLES, 0),
        load(row, at + 3 * SINGLES, SINGLES, 0),
    )


@kernel
def _suprema(
    begin: Any, steps: Any, openings: Any, bounds: Any, key: Key, start: int, scratch: Any, out: Any
) -> None:
    for first in range(0, out.shape[3], SINGLES):
        keys = random.words(key, iota(start + first, SINGLES))
        r, b, j = _begin(begin, keys)
        z0, z1 = random.normal_pair(random.draw(keys, 2))
        words = random.draw(keys, 3)
        for opening in range(len(openings)):
            _put(scratch[opening], 0, _reach(openings, opening, r, b, j))
            reach = _nowhere()
            for pair in range(bounds[opening] >> 1, bounds[opening + 1] >> 1):
                # Three draws are in flight: one drives two steps, the next becomes normals, and
                # the third is being mixed. Threefry alone would leave the CPU waiting on latency.
                at = np.uint64(2 * pair)  # unsigned, so that indexing checks no sign
                mixed = random.mix(keys, (pair + 4, 0), 0)
                j = fma(b, steps[at, column.AREA], j)
                b = _advance(steps, at, r, b, z0)
                reach = _widest(reach, _reach(steps, at, r, b, j))
                at += np.uint64(1)
                mixed = random.mix(keys, mixed, 1)
                j = fma(b, steps[at, column.AREA], j)
                b = _advance(steps, at, r, b, z1)
                reach = _widest(reach, _reach(steps, at, r, b, j))
                mixed = random.mix(keys, random.mix(keys, mixed, 2), 3)
                z0, z1 = random.normal_pair(words)
                words = random.add_key(keys, random.mix(keys, mixed, 4), 5)
            _put(scratch[opening], 1, reach)
        later = _nowhere()
        for opening in range(len(openings) - 1, -1, -1):
            later = _widest(later, _get(scratch[opening], 1))
            whole = _widest(later, _get(scratch[opening], 0))
            for statistic in range(2):
                high, low = whole[2 * statistic], -whole[2 * statistic + 1]
                if out.shape[2] == 2:
                    store(out[opening, statistic, 0], first, high)
                    store(out[opening, statistic, 1], first, low)
                else:
                    store(out[opening, statistic, 0], first, maximum(high, low))


@kernel
def _integrals(begin: Any, steps: Any, key: Key, start: int, out: Any) -> None:
    for first in range(0, out.size, SINGLES):
        keys = random.words(key, iota(start + first, SINGLES))
        r, b, j = _begin(begin, keys)
        for at in range(0, len(steps), 2):
            z0, z1 = random.normal_pair(random.draw(keys, (at >> 1) + 2))
            j = fma(b * b, steps[at, column.AREA], j)
            b = _advance(steps, at, r, b, z0)
            j = fma(b * b, steps[at + 1, column.AREA], j)
            b = _advance(steps, at + 1, r, b, z1)
        store(out, first, j)
