"""Whole replicates of a coverage study, on a generalised Pareto law with xi known.

A replicate is a row of `order`'s blocks. The sum of its excesses, in units of the current
threshold's scale, obeys a linear recursion, which one cumulative sum solves within a block.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from evtsim_kernels.gpu import device, random
from evtsim_kernels.gpu.order import next_block, nonzero
from evtsim_kernels.gpu.tiles import each_tile
from evtsim_kernels.streams import Key


class _Progress(NamedTuple):
    """Each replicate at the end of a block. The first three are the outcomes so far."""

    least: Any
    greatest: Any
    first_rho: Any
    depth: Any  # the logarithm of the last probability
    excesses: Any


def gpd_ratios(
    key: Key,
    start: int,
    count: int,
    n: int,
    xi: float,
    first: int,
    low: NDArray[np.float64],
    high: NDArray[np.float64],
) -> NDArray[np.float64]:
    """For each replicate: the least rho / low, the greatest rho / high, and the first rho.

    rho is M(X(i)) / e(X(i)) on the sample of `order.gpd_top`, and the envelopes `low` and `high`
    belong to the ranks i = `first`, `first` + 1, ...
    """
    k = first + low.size - 1
    out, (rows, width) = np.empty((count, 3)), device.block_shape(k, count)
    above = np.arange(k + -k % width, dtype=np.float64)
    table = np.stack([above, above + 1 - first, np.zeros_like(above), np.zeros_like(above)])
    table[1, k:], table[2:, first - 1 : k] = -1, (1 / low, 1 / high)

    def tile(at: int, wanted: int) -> None:
        spent = zero = np.zeros(rows)
        progress = _Progress(np.full(rows, np.inf), zero, zero, zero, zero)
        for column in range(0, k, width):
            block, spent = next_block(width, random.origin(key, start + at, column, n, k), spent)
            progress = _judge(nonzero(xi), table[:, column : column + width], block, progress)
        out[at : at + wanted] = np.transpose(jax.device_get(progress[:3]))[:wanted]

    each_tile(tile, count, rows)
    return out


@jax.jit
def _judge(xi: Array, table: Array, probabilities: Array, before: _Progress) -> _Progress:
    """Take in a block. A column's `point` is its place in the band, or negative if it has none."""
    above, point, over_low, over_high = table
    depth = jnp.log(probabilities)
    previous = jnp.concatenate([before.depth[:, None], depth[:, :-1]], axis=1)
    previous = jnp.where(above > 0, previous, depth)
    scales = jnp.exp(xi * (depth[:, -1:] - depth))
    added = above * jnp.expm1(xi * (depth - previous)) / xi * scales
    carried = before.excesses * jnp.exp(xi * (depth[:, -1] - previous[:, 0]))
    excesses = (carried[:, None] + jnp.cumsum(added, axis=1)) / scales
    rho = excesses * ((1 - xi) / above)
    return _Progress(
        least=jnp.minimum(before.least, jnp.where(point >= 0, rho * over_low, np.inf).min(axis=1)),
        greatest=jnp.maximum(
            before.greatest, jnp.where(point >= 0, rho * over_high, 0).max(axis=1)
        ),
        first_rho=before.first_rho + jnp.where(point == 0, rho, 0).sum(axis=1),
        depth=depth[:, -1],
        excesses=excesses[:, -1],
    )
