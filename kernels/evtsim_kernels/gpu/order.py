"""The largest k of n independent values, without drawing the rest: Rényi (1953).

A study asks for few samples at once, so a sample lies along a row of a tile and not in one lane.
A long one takes several blocks of columns. A block's width follows from k alone.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.tiles import each_tile, head
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import Key

_NEARLY_ZERO = 1e-100  # stands for xi = 0, where expm1(xi x) / xi is then x to the last bit


def probabilities(key: Key, start: int, count: int, n: int, k: int) -> NDArray[np.float64]:
    """Rows of the k smallest of n uniforms, ascending. Entry j uses draws 0 to j of its path."""
    return _filled(lambda block: block, key, start, count, n, k)


def gpd_top(key: Key, start: int, count: int, n: int, k: int, xi: float) -> NDArray[np.float64]:
    """The standard generalised Pareto values with those upper-tail probabilities."""
    return _filled(functools.partial(_gpd_quantiles, nonzero(xi)), key, start, count, n, k)


def nonzero(xi: float) -> np.float64:
    return np.float64(xi if abs(xi) > _NEARLY_ZERO else _NEARLY_ZERO)


@functools.partial(jax.jit, static_argnums=0)
def next_block(width: int, origin: Array, spent: Array) -> tuple[Array, Array]:
    """A block of probabilities, and each row's sum of spacings after it.

    The origin ends in the block's first column, n and k. Columns from k on repeat the last value.
    """
    first, n, k = origin[3:]
    columns = first + lax.iota(np.uint64, width)
    keys = tuple(word[:, None] for word in random.tile_keys(origin, len(spent)))
    spacings = random.exponential(random.threefry(keys, columns)) / (n - columns).astype(np.float64)
    sums = spent[:, None] + jnp.cumsum(jnp.where(columns < k, spacings, 0), axis=1)
    return jnp.minimum(-jnp.expm1(-sums), 1 - 2.0**-53), sums[:, -1]


def _filled(
    transform: Callable[[Array], Array], key: Key, start: int, count: int, n: int, k: int
) -> NDArray[np.float64]:
    out, (rows, width) = np.empty((count, k)), device.block_shape(k, count)

    def tile(at: int, wanted: int) -> None:
        spent = np.zeros(rows)
        for first, columns in spans(k, width):
            block, spent = next_block(width, random.origin(key, start + at, first, n, k), spent)
            values = head(transform(block), wanted)
            out[at : at + wanted, first : first + columns] = values[:, :columns]

    each_tile(tile, count, rows)
    return out


@jax.jit
def _gpd_quantiles(xi: Array, block: Array) -> Array:
    return jnp.expm1(-xi * jnp.log(block)) / xi
