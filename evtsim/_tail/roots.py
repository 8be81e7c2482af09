"""A root of a smooth function of one variable, for use inside kernels."""

import math
from collections.abc import Callable
from typing import Any

from evtsim_kernels.cpu.jit import helper


@helper
def first_root(
    function: Callable[..., float],
    start: float,
    value: float,
    end: float,
    step: float,
    data: Any = (),
) -> float | None:
    """The first change of sign from `start`, where `function` has `value`, towards `end`.

    Steps that grow from `step` bracket it, and the method of Anderson and Björck (1973) closes in
    to 1e-11. The last call ``function(x, *data)`` is at the root. None if the sign never changes.
    """
    a, fa, step = start, value, math.copysign(step, end - start)
    while True:
        b = a + step if abs(step) < abs(end - a) else end
        fb = function(b, *data)
        if a == end or math.isnan(fb):
            return None
        if fb == 0 or fa == 0 or (fa > 0) != (fb > 0):
            break
        a, fa, step = b, fb, 1.6 * step
    rounds = 0
    while fb != 0 and abs(b - a) > 1e-11:
        rounds += 1
        c = b - fb * (b - a) / (fb - fa)
        if rounds > 12 or not (c - a) * (c - b) <= 0:  # rounding noise, or a wild function
            c = (a + b) / 2
        elif abs(c - b) < 1e-13:
            break
        fc = function(c, *data)
        if (fc > 0) != (fb > 0):
            a, fa = b, fb
        else:
            fa *= 1 - fc / fb if fc / fb < 1 else 0.5
        b, fb = c, fc
    return b
