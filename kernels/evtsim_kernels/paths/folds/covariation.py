"""The integral of e against the covariation of g and h, as a sum over the steps."""

from collections.abc import Sequence
from typing import Any

from evtsim_kernels.paths.folds.ito import Ito


class Covariation(Ito):
    """Its terms are e at a step's start, and the increments of g and of h."""

    term_count = 3

    def step(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        return xp.fma(terms[0] * terms[1], terms[2], state)
