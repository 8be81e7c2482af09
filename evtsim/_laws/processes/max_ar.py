"""``max_ar: a``: the copula of X(t) = max(a X(t - 1), (1 - a) Z(t)), with Z unit Fréchet.

Its extremal index is 1 - a: Davis and Resnick (1989). The scores are ln X, which is Gumbel.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from evtsim._core.data import Floats
from evtsim._laws.modifiers import Process
from evtsim_kernels.backends import host_kernels, kernels
from evtsim_kernels.streams import Key


class MaxAutoregression(Process):
    Value = Annotated[float, Field(strict=True, ge=0, lt=1)]
    usual_scores = (-3.0, 20.0)

    def scores(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        shocks = -np.log(kernels(backend, "draws").exponentials(key, start, count, n))
        return host_kernels(backend, "recursions").max_autoregression(shocks, self.value)

    def survival(self, scores: Floats) -> Floats:
        return -np.expm1(-np.exp(-scores))
