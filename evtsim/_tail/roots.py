"""A root of a smooth function. Importing SciPy's would take longer than a whole analysis."""

import math
from collections.abc import Callable


def first_root(
    function: Callable[[float], float], start: float, value: float, end: float, step: float
) -> float | None:
    """The first change of sign from `start`, where `function` has `value`, towards `end`.

    Steps that grow from `step` bracket it, and the method of Anderson and Björck (1973) closes in
    to 1e-11. The last call of `function` is at the root. None if the sign never changes.
    """
    a, fa, step = start, value, math.copysign(step, end - start)
    while a != end:
        b = a + step if abs(step) < abs(end - a) else end
        fb = function(b)
        if math.isnan(fb):
            return None
        if fb == 0 or fa == 0 or (fa > 0) != (fb > 0):
            return _close_in(function, a, fa, b, fb)
        a, fa, step = b, fb, 1.6 * step
    return None


def _close_in(
    function: Callable[[float], float], a: float, fa: float, b: float, fb: float
) -> float:
    rounds = 0
    while fb != 0 and abs(b - a) > 1e-11:
        rounds += 1
        c = b - fb * (b - a) / (fb - fa)
        if rounds > 12 or not min(a, b) <= c <= max(a, b):  # rounding noise, or a wild function
            c = (a + b) / 2
        elif abs(c - b) < 1e-13:
            break
        fc = function(c)
        if (fc > 0) != (fb > 0):
            a, fa = b, fb
        else:
            fa *= shrink if (shrink := 1 - fc / fb) > 0 else 0.5
        b, fb = c, fc
    return b
