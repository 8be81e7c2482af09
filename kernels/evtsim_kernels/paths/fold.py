"""What a fold is: an operation that gathers a process over time, in one number for each path."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.paths.process import Floats, Process

Powers = tuple[float, ...]
"""Powers of the step that stand in a grid's bias."""

Roughness = float | None
"""Over a short time h a process moves by h to this power. It is None for a smooth one."""


class Fold(ABC):
    """Its state starts as `empty`, and takes a `step` at each time whose first weight is not 0.

    `step` and `value` are written once for all back ends. Their arguments hold many paths at once,
    and take ``+ - * / < >``. `xp` has ``fma(a, b, c)``, ``select(condition, a, b)``, ``maximum``,
    ``minimum``, ``absolute``, ``sqrt``, ``exp`` and ``log``.
    """

    running = False  # whether it gives a process, and not one number for the whole path
    extreme = False  # whether a few times decide it, so that the grid should be finest there
    public = True  # whether users have it as a method of `path`, under its file's name
    empty = 0.0
    term_count = 1  # the processes that it gathers
    weight_count = 1  # the numbers that it needs at each time

    @abstractmethod
    def weights(self, times: Floats, inside: NDArray[np.bool_]) -> Sequence[NDArray[Any]]:
        """Each of its weights at a grid's `times`, of which some are `inside` its interval."""

    @abstractmethod
    def step(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        """The state after a time, from the state before it. The last state is the result."""

    def value(self, xp: Any, state: Any, terms: Sequence[Any], weights: Sequence[Any]) -> Any:
        """What a running fold gives at a time, from the state before it."""
        return self.step(xp, state, terms, weights)

    @abstractmethod
    def bias(self, terms: Sequence[Roughness], process: Process) -> Powers:
        """The lowest powers of the step in its error on a grid."""

    def roughness(self, terms: Sequence[Roughness]) -> Roughness:
        """Of the process that a running fold gives."""
        return roughest(terms)


def roughest(processes: Sequence[Roughness]) -> Roughness:
    return min((power for power in processes if power is not None), default=None)
