"""Finding the step to which a tail was rounded, and the excesses that a fit should then see."""

import numpy as np

from evtsim._core.data import Floats

_SAME = 1e-10  # of the tail's scale: 0.1 + 0.2 and 0.3 are one recorded value


def rounding_rows(top: Floats) -> tuple[Floats, Floats]:
    """For descending rows: the values, and each row's step, which is 0 if none is found.

    Rounding matters only through ties, so a row without ties has no step. In a row with a step,
    values that differ by floating-point error alone come back equal.
    """
    scale = top[:, top.shape[1] // 2] - top[:, -1]
    scale = np.where(scale > _SAME * abs(top[:, -1]), scale, top[:, 0] - top[:, -1])
    tied = top[:, :-1] - top[:, 1:] <= _SAME * scale[:, None]
    if not tied.any():
        return top, np.zeros(len(top))
    from evtsim_kernels.cpu.rounding import merge_and_find_steps

    top = np.array(top, dtype=np.float64, order="C")
    return top, merge_and_find_steps(top, tied)


def unrounded_excesses(top: Floats, step: Floats) -> Floats:
    """The excesses of each row over its last value, with zeros for those that are not strict.

    A value that was recorded above the threshold lay above it by at least half a step, so the
    threshold moves up by that much.
    """
    excesses = top[:, :-1] - top[:, -1:]
    return np.maximum(excesses - step[:, None] / 2, 0) if step.any() else excesses
