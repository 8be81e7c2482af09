"""The variables S and T, a path to a lane. `evtsim_kernels.series_plan` defines them."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from evtsim_kernels.gpu import random
from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.gpu.loop import Page, fold, pages
from evtsim_kernels.gpu.tiles import Source, outside_gaps
from evtsim_kernels.quantiles import Floats
from evtsim_kernels.series_plan import TERMS
from evtsim_kernels.streams import Key


def series(xi: float, key: Key, start: int, count: int, gaps: Floats) -> list[Floats]:
    """The values of T, and of S too if there is a second gap, that lie outside their gaps."""
    return outside_gaps(source(xi, key, len(gaps)), start, count, gaps, np.float64)


def source(xi: float, key: Key, statistics: int = 1) -> Source:
    """T, and S as a second statistic."""

    def tile(layout: Layout, at: int) -> Array:
        (page,) = pages(layout, np.zeros(TERMS), 0, np.zeros(()), draws=TERMS)
        return _sums(layout, statistics, page, np.float64(xi), random.origin(key, at))

    return Source(1, statistics, 1, tile)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _sums(layout: Layout, statistics: int, page: Page, xi: Array, origin: Array) -> Array:
    assert TERMS % layout.unroll == 0  # no row of this plan is idle
    keys = random.tile_keys(origin, layout.lanes)

    def draw(_: Array | None, number: Array) -> Array:
        return random.exponential(random.threefry(keys, number))

    def term(arrival: Array) -> Array:
        return jnp.exp(-xi * jnp.log(arrival))

    def step(state: tuple[Array, Array], _: Array, gap: Array) -> tuple[Array, Array]:
        arrival = state[0] + gap
        return arrival, state[1] + term(arrival)

    zero = jnp.zeros(layout.lanes, np.float64)
    arrival, total = fold(layout, page, draw, step, (zero, zero))
    z = random.normal_pair(random.threefry(keys, np.uint32(TERMS))).real.astype(np.float64)
    s = total + term(arrival) * (z * jnp.sqrt(arrival / (2 * xi - 1)) - arrival / (1 - xi))
    return jnp.stack([s / term(draw(None, jnp.uint32(0))), s][:statistics])[:, None]
