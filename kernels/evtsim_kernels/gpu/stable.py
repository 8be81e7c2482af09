"""Stable draws. `evtsim_kernels.stable_plan` has the method."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from evtsim_kernels.gpu import random
from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.gpu.draws import filled, places
from evtsim_kernels.gpu.tiles import Source
from evtsim_kernels.stable_plan import SMALL_ALPHA, StablePlan
from evtsim_kernels.streams import Key


def stable(
    plan: StablePlan, key: Key, start: int, count: int, size: int, first: int = 0
) -> NDArray[np.float64]:
    """Values `first` to `first` + `size` - 1 of each of `count` paths from `start`."""
    program = functools.partial(_values, np.array(plan, np.float64))
    return filled(program, np.float64, key, start, count, size, first)


def source(plan: StablePlan, key: Key) -> Source:
    """The values of path 0, each as a path of its own."""
    constants = np.array(plan, np.float64)

    def tile(layout: Layout, at: int) -> Array:
        origin = random.origin(key, 0, 0, layout.lanes, at)
        return _values(constants, layout.lanes, origin, (1, 1, -1))

    return Source(1, 1, 1, tile)


@functools.partial(jax.jit, static_argnums=(1, 3))
def _values(constants: Any, lanes: int, origin: Array, shape: Any = -1) -> Array:
    keys, columns = places(lanes, origin)
    p = random.uniform(random.threefry(keys, 2 * columns))
    w = random.exponential(random.threefry(keys, 2 * columns + 1))
    return transform(StablePlan(*constants), p, w).reshape(shape)


def transform(plan: StablePlan, p: Array, w: Array) -> Array:
    """The stable value of a uniform `p` and an independent exponential `w`."""
    sign, q = jnp.where(p < 0.5, 1.0, -1.0), jnp.minimum(p, 1 - p)
    sin_y, cos_y = jnp.sin(math.pi * q), jnp.sin(math.pi * (0.5 - q))
    half = jnp.sin((math.pi / 2 * plan.e) * q)
    versine_ey = 2 * half * half
    sin_ey, cos_ey = 2 * half * jnp.sqrt(1 - half * half), 1 - versine_ey
    sin_ay, cos_ay = sin_y * cos_ey - cos_y * sin_ey, cos_y * cos_ey + sin_y * sin_ey
    angle = (math.pi * plan.alpha) * q
    sin_ay = jnp.where(plan.alpha < SMALL_ALPHA, angle - angle**3 / 6, sin_ay)
    tau = sign * plan.tau
    a, c = (1 + sign * plan.beta) * plan.sine, plan.cosine - tau * plan.sine
    base = jnp.maximum((a * cos_ey + c * sin_ey) / (w * sin_y), 1e-300)
    exponent = (plan.e / plan.alpha) * jnp.log(base) + plan.log_scale
    power = jnp.exp(exponent)
    small = plan.versine * sin_ay + sin_y * versine_ey + cos_y * sin_ey
    centred = (a * cos_ay - plan.cosine * sin_ay - tau * small) / sin_y
    return jnp.where(
        plan.expanded != 0,
        sign * (centred * power + tau * jnp.expm1(exponent)),
        sign * (a * cos_ay - c * sin_ay) / sin_y * power - plan.s0 * plan.tau,
    )
