"""Stable motion, which at time t has the S1 form with the scale t^(1/alpha)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim_kernels.paths.process import Floats, Process, Walk, parameter
from evtsim_kernels.stable_plan import stable_plan


@dataclass(frozen=True)
class Stable(Process):
    alpha: float = parameter(0.1, 2, meaning="its index")  # less leaves the range of float64
    beta: float = parameter(-1, 1, default=0)

    title = "stable motion"
    stream = "stable paths"  # so that they are those of `evtsim.sample_stable_paths`
    heavy_tailed = True

    @property
    def index(self) -> float:
        return self.alpha

    def walk(self, times: Floats) -> Walk:
        """Near alpha = 1 the location of S1 explodes. There a draw is S0, and the rest is drift."""
        alpha, beta = self.alpha, self.beta
        widths, s0 = np.diff(times), stable_plan(alpha, beta, s0=True)
        scales = widths ** (1 / alpha)
        if alpha == 1:
            drifts = 2 / math.pi * beta * widths * np.log(np.where(widths > 0, widths, 1))
        else:
            drifts = scales * s0.tau * s0.expanded
        law = stable_plan(alpha, beta, s0=s0.expanded)
        return Walk(np.column_stack([scales, drifts]), _step, law)


def _step(xp: Any, x: Any, z: Any, coefficients: Sequence[Any]) -> Any:
    scale, drift = coefficients
    return x + xp.fma(z, scale, drift)
