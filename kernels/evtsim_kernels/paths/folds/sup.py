"""The supremum, as the largest value at the grid's times."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths.fold import Fold, Powers, Roughness
from evtsim_kernels.paths.process import Floats, Process


class Sup(Fold):
    extreme = True
    empty = -math.inf

    def weights(self, times: Floats, inside: NDArray[np.bool_]) -> Sequence[NDArray[Any]]:
        return [inside]

    def step(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return xp.maximum(terms[0], state)

    def bias(self, terms: Sequence[Roughness], process: Process) -> Powers:
        """A grid misses about one step's movement (Asmussen, Glynn and Pitman, 1995)."""
        return (1, 2) if terms[0] is None else (terms[0], 2 * terms[0], 1)
