"""The constants of the stable sampler, shared by the compiled back ends.

The method is that of Chambers, Mallows and Stuck (1976), rearranged so that nothing cancels in
either tail or near alpha = 1. Value i of a path uses its draws 2i (a uniform p) and 2i + 1 (an
exponential W). With y = pi min(p, 1 - p), the sign s = +1 for p < 1/2, e = 1 - alpha and
tau = beta tan(pi alpha / 2):

    P = (1 + s beta) sin(pi alpha / 2)        C = cos(pi alpha / 2) - s tau sin(pi alpha / 2)
    A = (P cos(alpha y) - C sin(alpha y)) / sin y
    E = ((P cos(e y) + C sin(e y)) / (W sin y)) ^ (e / alpha)

The S1 value is s A E, and the S0 value is tau less. Near alpha = 1, where tau explodes, the S0
value is s ((A - s tau) E + s tau (E - 1)), with A - s tau expanded so that tau only ever
multiplies terms of order e. That form holds at alpha = 1 too, as its limit.
"""

import math
from typing import NamedTuple

SMALL_ALPHA = 1e-4  # below it, sin(alpha y) would cancel if it were taken as sin(y - e y)
_NEAR_ONE = 0.25
_LEAST_ALPHA = 1e-200  # stands in for any less: every draw is already infinite or nearly 0
_VANISHING = 1e-30  # stands in for e = 0, where every term has a finite limit


class StablePlan(NamedTuple):
    """A stable law of scale 1 and location 0."""

    alpha: float
    beta: float
    s0: bool
    e: float
    tau: float
    sine: float  # sin(pi alpha / 2)
    cosine: float
    versine: float  # 1 - sine
    expanded: bool  # whether to use the form for S0 near alpha = 1
    log_scale: float = 0.0  # added to ln E, to scale an S1 value that would overflow by itself


def stable_plan(alpha: float, beta: float, *, s0: bool = False) -> StablePlan:
    """The constants for index `alpha` and skewness `beta`, in the S1 or the S0 form."""
    alpha = max(alpha, _LEAST_ALPHA)
    e = (1 - alpha) or _VANISHING
    sine, cosine = math.sin(math.pi / 2 * min(alpha, 2 - alpha)), math.sin(math.pi / 2 * e)
    return StablePlan(
        alpha=float(alpha),
        beta=float(beta),
        s0=s0,
        e=float(e),
        tau=beta * sine / cosine,
        sine=sine,
        cosine=cosine,
        versine=2 * math.sin(math.pi / 4 * e) ** 2,
        expanded=alpha == 1 or (s0 and abs(e) < _NEAR_ONE),
    )
