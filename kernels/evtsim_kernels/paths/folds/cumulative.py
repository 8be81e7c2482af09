"""The integral up to each time, by the trapezoid rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths.fold import Roughness
from evtsim_kernels.paths.folds.integral import Integral, half_steps
from evtsim_kernels.paths.process import Floats


class Cumulative(Integral):
    """The state holds half of the next step already. The second weight leaves that half out."""

    running = True
    weight_count = 2

    def weights(self, times: Floats, inside: NDArray[np.bool_]) -> Sequence[Floats]:
        return [*super().weights(times, inside), np.append(0, half_steps(times, inside))]

    def value(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return xp.fma(terms[0], weights[1], state)

    def roughness(self, terms: Sequence[Roughness]) -> Roughness:
        return None
