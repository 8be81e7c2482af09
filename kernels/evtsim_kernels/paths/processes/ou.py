"""The Ornstein-Uhlenbeck process dJ = cJ dt + dW, by its exact steps."""

import math
from dataclasses import dataclass

import numpy as np

from evtsim_kernels.paths.process import Floats, Process, Walk, parameter

_STEPS_IN_MEMORY = 8  # within the time 1/|c|, over which a path forgets its past


@dataclass(frozen=True)
class Ou(Process):
    """It starts at 0, or from its stationary law."""

    c: float = parameter(-5000, 100, meaning="its rate c")
    stationary: bool = False

    title = "an Ornstein-Uhlenbeck process"

    def __post_init__(self) -> None:
        if self.stationary and self.c >= 0:
            raise ValueError(f"The process ou is stationary only if c < 0, and c is {self.c:g}.")

    @property
    def default_steps(self) -> int:
        return max(super().default_steps, math.ceil(_STEPS_IN_MEMORY * abs(self.c)))

    def walk(self, times: Floats) -> Walk:
        widths, c = np.diff(times), self.c
        variances = np.expm1(2 * c * widths) / (2 * c) if abs(c) > 1e-100 else widths
        start_sd = math.sqrt(-0.5 / c) if self.stationary else 0.0
        return Walk(np.column_stack([np.exp(c * widths), np.sqrt(variances)]), start_sd=start_sd)
