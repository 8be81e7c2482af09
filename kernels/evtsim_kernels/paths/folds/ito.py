"""Itô's integral of e dg, as a sum over the steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths.fold import Fold, Powers, Roughness, roughest
from evtsim_kernels.paths.process import Floats, Process


class Ito(Fold):
    """At the end of a step, its terms are e at the step's start and the increment of g."""

    public = False  # it is `path.integral(e, d=g)`
    term_count = 2

    def weights(self, times: Floats, inside: NDArray[np.bool_]) -> Sequence[NDArray[Any]]:
        return [np.append(False, inside[1:] & inside[:-1] & (np.diff(times) > 0))]

    def step(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return xp.fma(terms[0], terms[1], state)

    def bias(self, terms: Sequence[Roughness], process: Process) -> Powers:
        """The step itself for a semimartingale, and else the error of Young's integral.

        The last two terms move together in each of 1/h steps, and the sum misses or counts that.
        """
        first, second = terms[-2:]
        if process.semimartingale or first is None or second is None:
            return 1, 2
        return first + second - 1, 2 * (first + second - 1), 1

    def roughness(self, terms: Sequence[Roughness]) -> Roughness:
        return roughest(terms[1:])
