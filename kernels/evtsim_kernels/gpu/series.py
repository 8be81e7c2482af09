"""The variables S and T, a path to a lane. `evtsim_kernels.series_plan` defines them."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.gpu.loop import fold
from evtsim_kernels.gpu.tiles import each_tile, joined, outside
from evtsim_kernels.quantiles import Floats
from evtsim_kernels.series_plan import TERMS
from evtsim_kernels.streams import Key


def series(xi: float, key: Key, start: int, count: int, gaps: Floats) -> list[Floats]:
    """The values of T, and of S too if there is a second gap, that lie outside their gaps."""
    layout = device.layout()

    def tile(at: int, wanted: int) -> list[Floats]:
        rows = _sums(layout, np.float64(xi), random.origin(key, start + at))
        return [outside(row, wanted, gap) for row, gap in zip(rows, gaps, strict=False)]

    return joined(each_tile(tile, count, layout.lanes), len(gaps), np.float64)


@functools.partial(jax.jit, static_argnums=0)
def _sums(layout: Layout, xi: Array, origin: Array) -> tuple[Array, Array]:
    assert TERMS % layout.unroll == 0
    keys = random.tile_keys(origin, layout.lanes)

    def draw(index: Array) -> Array:
        return random.exponential(random.threefry(keys, index))

    def term(arrival: Array) -> Array:
        return jnp.exp(-xi * jnp.log(arrival))

    def step(state: tuple[Array, Array], _: Array, gap: Array) -> tuple[Array, Array]:
        arrival = state[0] + gap
        return arrival, state[1] + term(arrival)

    zero = jnp.zeros(layout.lanes, np.float64)
    arrival, total = fold(layout, draw, step, (zero, zero), np.uint32(TERMS))
    z = random.normal_pair(random.threefry(keys, np.uint32(TERMS))).real.astype(np.float64)
    s = total + term(arrival) * (z * jnp.sqrt(arrival / (2 * xi - 1)) - arrival / (1 - xi))
    return s / term(draw(jnp.uint32(0))), s
