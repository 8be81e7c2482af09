"""Stable draws by Chambers, Mallows and Stuck (1976), in terms of their angle V."""

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.reference.draws import uniforms
from evtsim_kernels.stable_plan import SMALL_ALPHA, StablePlan
from evtsim_kernels.streams import Key


def stable(
    plan: StablePlan, key: Key, start: int, count: int, size: int, first: int = 0
) -> NDArray[np.float64]:
    """Values `first` to `first` + `size` - 1 of each of `count` paths from `start`."""
    alpha, beta = plan.alpha, plan.beta
    u = uniforms(key, start, count, 2 * size, 2 * first)
    p, w = u[:, ::2], -np.log(u[:, 1::2])
    v = np.pi * (0.5 - p)
    cos_v = np.sin(np.pi * np.minimum(p, 1 - p))
    if alpha == 1:
        lever = 1 + 2 / np.pi * beta * v
        return lever * np.sin(v) / cos_v - 2 / np.pi * beta * np.log(w * cos_v / lever)
    e = 1 - alpha
    tau = beta * np.tan(np.pi / 2 * alpha) if alpha < SMALL_ALPHA else beta / np.tan(np.pi / 2 * e)
    exponent = e / alpha * np.log((np.cos(e * v) + tau * np.sin(e * v)) / (w * cos_v))
    with np.errstate(over="ignore"):
        power = np.exp(exponent + plan.log_scale)
    if plan.s0 and abs(e) < 0.5:
        cosines_apart = 2 * np.sin((1 + alpha) * v / 2) * np.sin(e * v / 2)
        return (np.sin(alpha * v) + tau * cosines_apart) / cos_v * power + tau * np.expm1(exponent)
    with np.errstate(over="ignore"):
        return (np.sin(alpha * v) + tau * np.cos(alpha * v)) / cos_v * power - tau * plan.s0
