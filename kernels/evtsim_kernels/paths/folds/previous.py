"""The value one step earlier, from which Itô's sums take their left ends and increments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths.fold import Fold, Powers, Roughness
from evtsim_kernels.paths.process import Floats, Process


class Previous(Fold):
    running = True
    public = False

    def weights(self, times: Floats, inside: NDArray[np.bool_]) -> Sequence[NDArray[Any]]:
        return [inside]

    def step(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return terms[0]

    def value(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return state

    def bias(self, terms: Sequence[Roughness], process: Process) -> Powers:
        return ()  # the sum that uses it states the bias
