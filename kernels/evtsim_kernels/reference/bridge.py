"""Functionals of Brownian bridges, from whole paths in double precision."""

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels import bridge_plan as column
from evtsim_kernels.bridge_plan import BridgePlan, Floats
from evtsim_kernels.pool import spans
from evtsim_kernels.quantiles import outside
from evtsim_kernels.reference.draws import normals
from evtsim_kernels.streams import Key

_BLOCK_VALUES = 2**16


def functionals(
    plan: BridgePlan, key: Key, start: int, count: int, gaps: Floats
) -> list[NDArray[np.float32]]:
    """The values of each statistic, by opening, that lie outside its gap, in any order."""
    size = max(64, _BLOCK_VALUES // len(plan.steps))
    blocks = [_block(plan, key, start + offset, paths) for offset, paths in spans(count, size)]
    return outside(np.concatenate(blocks, axis=1).astype(np.float32), gaps)


def _block(plan: BridgePlan, key: Key, start: int, count: int) -> Floats:
    """An array by statistic and path. Inside, paths lie along the last axis."""
    z = normals(key, start, count, 4 + len(plan.steps)).T.astype(np.float64, order="C")
    r, steps = z[0], plan.steps.T[:, :, None].astype(np.float64)
    b = np.empty((len(plan.steps) + 1, count))
    b[0] = plan.start[0] * r + plan.start[1] * z[1]
    b[1:] = steps[column.PULL] * r + steps[column.NOISE] * z[4:]
    for at, keep in enumerate(plan.steps[:, column.KEEP].tolist()):
        b[at + 1] += keep * b[at]
    if plan.statistic == "integral":
        return np.cumsum(steps[column.AREA] * b[:-1] ** 2, axis=0)[-1:]
    first = plan.start[2] * r + plan.start[3] * z[1] + plan.start[4] * z[2]
    j = np.cumsum(np.vstack([first, steps[column.AREA] * b[:-1]]), axis=0)
    later = _shifted(steps, r, b[1:], j[1:])
    opens = plan.bounds[:-1]
    opening = _shifted(plan.openings.T[:, :, None], r, b[opens], j[opens])
    suprema = np.array(
        [np.maximum(opening[:, :, m], later[:, :, at:].max(axis=2)) for m, at in enumerate(opens)]
    )[:, : len(plan.scales)]
    if plan.statistic == "sup_abs":
        suprema = suprema.max(axis=2)
    return suprema.reshape(len(opens) * len(plan.scales), -1)


def _shifted(rows: NDArray[np.floating], r: Floats, b: Floats, j: Floats) -> Floats:
    """u and v with their shifts, by statistic, sign, time and path."""
    u = rows[column.U_B] * b + rows[column.U_R] * r
    v = rows[column.V_J] * j + rows[column.V_B] * b + rows[column.V_R] * r
    pairs = ((u, rows[column.U_SHIFT]), (v, rows[column.V_SHIFT]))
    return np.array([[shift + value, shift - value] for value, shift in pairs])
