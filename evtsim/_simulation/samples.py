"""Draws and paths for users. `start` continues a stream, so a large sample can come in batches."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.engine import Engine, engine
from evtsim._core.errors import InputError, warn
from evtsim._core.memory import available_bytes
from evtsim_kernels.stable_plan import StablePlan, stable_plan

_LAST_START = 2**61
_NORMAL_COST, _STABLE_COST = 128, 256  # above the true costs, to keep each batch in the cache


def sample_stable(
    alpha: float,
    beta: float,
    size: int | tuple[int, ...] = 1,
    *,
    scale: float = 1.0,
    location: float = 0.0,
    parametrisation: str = "S1",
    start: int = 0,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> Floats:
    """Stable draws of index `alpha` in (0, 2] and skewness `beta` in [-1, 1], as float64.

    `parametrisation` is Nolan's "S1" (SciPy's default), or "S0", which is continuous at alpha = 1.
    The result holds draws `start`, `start` + 1, ... of the stream that `seed` names.
    """
    plan = _checked_plan(alpha, beta, parametrisation)
    scale = checks.number("scale", scale, 0, ends="()")
    shift = checks.number("location", location) + _scaling_drift(plan, scale)
    sides = size if isinstance(size, tuple | list) else (size,)
    shape = tuple(checks.count("size", side, 0) for side in sides)
    runner = engine(backend, threads, seed)
    start, out = _checked_start(start), _allocate(shape, "size")
    stable, key, flat = runner.kernels("stable").stable, runner.key("stable"), out.reshape(-1)

    def fill(first: int, count: int) -> bool:
        part = flat[first : first + count]
        part[:] = stable(plan, key, 0, 1, count, start + first)[0]
        if scale != 1 or shift != 0:
            with np.errstate(over="ignore"):
                part[:] = scale * part + shift
        return bool(np.isfinite(part).all())

    _run(runner, fill, flat.size, _STABLE_COST, "draws")
    return out


def sample_stable_paths(
    alpha: float,
    beta: float,
    paths: int = 1,
    steps: int = 256,
    *,
    start: int = 0,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> Floats:
    """Stable Lévy motion at the times 0, 1/steps, ..., 1, with a row for each path.

    Its value at time t is stable in the S1 form, with scale t^(1/alpha) and location 0. The rows
    are paths `start`, `start` + 1, ... of the stream that `seed` names.
    """
    plan, runner = _checked_plan(alpha, beta, "S1"), engine(backend, threads, seed)
    start, out = _checked_start(start), _allocate_paths(paths, steps)
    steps = out.shape[1] - 1
    scale = steps ** (-1 / plan.alpha)
    if scale < 1e-200:
        raise InputError(
            f"With alpha = {alpha:g}, the increments of {steps} steps are beyond the range of "
            "float64. Use a larger alpha or fewer steps."
        )
    drift = _scaling_drift(plan, scale)
    stable, key = runner.kernels("stable").stable, runner.key("stable paths")

    def fill(first: int, count: int) -> bool:
        rows = out[first : first + count]
        rows[:, 0] = 0
        with np.errstate(over="ignore", invalid="ignore"):
            increments = stable(plan, key, start + first, count, steps) * scale + drift
            np.cumsum(increments, axis=1, out=rows[:, 1:])
        return bool(np.isfinite(rows[:, -1]).all())

    _run(runner, fill, len(out), _STABLE_COST * steps, "paths")
    return out


def sample_bridge(
    paths: int = 1,
    steps: int = 256,
    *,
    start: int = 0,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> Floats:
    """Standard Brownian bridges at the times 0, 1/steps, ..., 1, with a row for each path.

    The rows are paths `start`, `start` + 1, ... of the stream that `seed` names. They are float64
    sums of single-precision normals.
    """
    runner = engine(backend, threads, seed)
    start, out = _checked_start(start), _allocate_paths(paths, steps)
    steps = out.shape[1] - 1
    normals, key = runner.kernels("draws").normals, runner.key("bridge paths")

    def fill(first: int, count: int) -> bool:
        rows, increments = out[first : first + count], normals(key, start + first, count, steps)
        increments = increments.astype(np.float64)
        increments -= increments.mean(axis=1, keepdims=True)
        increments *= steps**-0.5
        np.cumsum(increments, axis=1, out=rows[:, 1:])
        rows[:, 0] = rows[:, -1] = 0
        return True

    _run(runner, fill, len(out), _NORMAL_COST * steps, "paths")
    return out


def _checked_plan(alpha: object, beta: object, parametrisation: str) -> StablePlan:
    return stable_plan(
        checks.number("alpha", alpha, 0, 2, ends="(]"),
        checks.number("beta", beta, -1, 1),
        s0=checks.choice("parametrisation", parametrisation, ("S1", "S0")) == "S0",
    )


def _checked_start(start: object) -> int:
    return checks.count("start", start, 0, _LAST_START)


def _scaling_drift(plan: StablePlan, scale: float) -> float:
    """What to add to `scale` times a standard draw, for its location to stay 0."""
    if plan.alpha != 1 or plan.s0:
        return 0.0
    return 2 / math.pi * plan.beta * scale * math.log(scale)


def _allocate_paths(paths: object, steps: object) -> Floats:
    shape = checks.count("paths", paths, 1), checks.count("steps", steps, 1) + 1
    return _allocate(shape, "paths")


def _allocate(shape: tuple[int, ...], argument: str) -> Floats:
    needed, free = 8 * math.prod(shape), available_bytes()
    if needed > free:
        raise InputError(
            f"An array of shape {shape} needs {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB of "
            f"memory is available. Draw it in batches: call with a smaller {argument} and the "
            f"same seed, with start set to the number already drawn."
        )
    return np.empty(shape)


def _run(runner: Engine, fill: Callable[[int, int], Any], total: int, cost: int, what: str) -> None:
    finite = list(runner.batches(fill, total, cost=cost, label=f"{total:,} {what}"))
    overflow = "Some values are beyond the range of float64, and are not finite."
    warn(runner.notes + (() if all(finite) else (overflow,)))
