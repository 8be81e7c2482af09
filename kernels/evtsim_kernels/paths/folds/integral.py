"""The integral over time, by the trapezoid rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths.fold import Fold, Powers, Roughness
from evtsim_kernels.paths.process import Floats, Process


class Integral(Fold):
    def weights(self, times: Floats, inside: NDArray[np.bool_]) -> Sequence[Floats]:
        halves = half_steps(times, inside)
        return [np.append(0, halves) + np.append(halves, 0)]

    def step(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return xp.fma(terms[0], weights[0], state)

    def bias(self, terms: Sequence[Roughness], process: Process) -> Powers:
        return 1, 2


def half_steps(times: Floats, inside: NDArray[np.bool_]) -> Floats:
    """Half the length of each step, or 0 for a step outside the interval."""
    return np.diff(times) / 2 * (inside[1:] & inside[:-1])
