"""The value at one time, which is both ends of the fold's interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths.fold import Fold, Powers, Roughness
from evtsim_kernels.paths.process import Floats, Process


class At(Fold):
    def weights(self, times: Floats, inside: NDArray[np.bool_]) -> Sequence[NDArray[Any]]:
        return [np.arange(times.size) == np.argmax(inside)]

    def step(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return state + terms[0]

    def bias(self, terms: Sequence[Roughness], process: Process) -> Powers:
        return ()
