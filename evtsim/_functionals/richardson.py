"""The weights of Richardson's extrapolation over nested grids."""

import functools
from collections.abc import Sequence

import numpy as np

from evtsim._core.data import Floats
from evtsim_kernels.paths.plan import STRIDE

STEPS_FOR_THREE_GRIDS = 128
"""With fewer, the coarsest grid only checks the other two."""


def richardson(orders: Sequence[float]) -> Floats:
    """The weights, from the finest grid on, that take these powers of the step out of a bias."""
    pairs = (np.array([STRIDE**order, -1]) / (STRIDE**order - 1) for order in orders)
    return functools.reduce(np.convolve, pairs)


def slow_ratio(order: float) -> float:
    """With a bias of this order, a refinement changes less than this share of the change before."""
    return float(1.4 / STRIDE**order)
