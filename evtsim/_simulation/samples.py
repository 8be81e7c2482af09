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

    Parameters
    ----------
    alpha : float
        The index, in (0, 2]. Below about 0.05 a value can be beyond the range of float64. It is
        then infinite, with a warning.
    beta : float
        The skewness, in [-1, 1].
    size : int or tuple of int
        The shape of the result.
    scale : float
        The scale, above 0.
    location : float
        The location.
    parametrisation : {"S1", "S0"}
        Nolan's names for SciPy's default, and for the form that is continuous at alpha = 1.
    start : int
        The number of the first draw in the stream. Batches that continue each other join up to the
        result of one call.
    seed : int
        Names the random stream. One seed gives the same bytes with any number of threads.
    backend : {"numba", "numpy", "jax"}
        What simulates: compiled code on the CPU, plain NumPy, or JAX on a GPU.
    threads : int, optional
        By default, one for each CPU that the process may use.

    Returns
    -------
    ndarray
        Independent draws, of shape `size`.

    References
    ----------
    Chambers, Mallows and Stuck (1976). A method for simulating stable random variables. Journal of
    the American Statistical Association 71, 340-344.

    Examples
    --------
    >>> import evtsim
    >>> levy = evtsim.sample_stable(0.5, 1, size=1000)
    >>> bool((levy > 0).all())
    True
    """
    plan = _checked_plan(alpha, beta, parametrisation)
    scale = checks.number("scale", scale, 0, ends="()")
    shift = checks.number("location", location) + _scaling_drift(plan, scale)
    if not math.isfinite(shift):
        raise InputError(
            f"At alpha = 1, a scale of {scale:g} shifts the S1 form beyond the range of float64. "
            'Use a smaller scale, or parametrisation="S0".'
        )
    sides = size if isinstance(size, tuple | list) else (size,)
    shape = tuple(checks.count("size", side, 0) for side in sides)
    runner = engine(backend, threads, seed)
    start, out = _checked_start(start), _allocate(shape, "size")
    stable, key, flat = runner.kernels("stable").stable, runner.key("stable"), out.reshape(-1)

    def fill(first: int, count: int) -> bool:
        part = flat[first : first + count]
        part[:] = _scaled(lambda own: stable(own, key, 0, 1, count, start + first)[0], plan, scale)
        if shift != 0:
            with np.errstate(over="ignore"):
                part += shift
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

    Its value at time t is stable in the S1 form, with scale t^(1/alpha) and location 0.

    Parameters
    ----------
    alpha : float
        The index, in (0, 2]. Below about 0.05 a value can be beyond the range of float64. It is
        then infinite, with a warning.
    beta : float
        The skewness, in [-1, 1].
    paths : int
        The number of paths.
    steps : int
        The number of equal steps from time 0 to time 1.
    start : int
        The number of the first path in the stream. Batches that continue each other join up to the
        result of one call.
    seed : int
        Names the random stream. One seed gives the same bytes with any number of threads.
    backend : {"numba", "numpy", "jax"}
        What simulates: compiled code on the CPU, plain NumPy, or JAX on a GPU.
    threads : int, optional
        By default, one for each CPU that the process may use.

    Returns
    -------
    ndarray
        A row for each path, and a column for each of the `steps` + 1 times.

    References
    ----------
    Chambers, Mallows and Stuck (1976). A method for simulating stable random variables. Journal of
    the American Statistical Association 71, 340-344.

    Examples
    --------
    >>> import evtsim
    >>> evtsim.sample_stable_paths(1.5, 0, paths=3, steps=8).shape
    (3, 9)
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
        increments = _scaled(lambda own: stable(own, key, start + first, count, steps), plan, scale)
        with np.errstate(over="ignore", invalid="ignore"):
            np.cumsum(increments + drift, axis=1, out=rows[:, 1:])
        if np.isnan(rows[:, -1]).any():
            raise InputError(
                f"With alpha = {alpha:g}, a path jumps beyond the range of float64 both up and "
                "down, and then has no value. Use a larger alpha."
            )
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

    The values are float64 sums of single-precision normals.

    Parameters
    ----------
    paths : int
        The number of paths.
    steps : int
        The number of equal steps from time 0 to time 1.
    start : int
        The number of the first path in the stream. Batches that continue each other join up to the
        result of one call.
    seed : int
        Names the random stream. One seed gives the same bytes with any number of threads.
    backend : {"numba", "numpy", "jax"}
        What simulates: compiled code on the CPU, plain NumPy, or JAX on a GPU.
    threads : int, optional
        By default, one for each CPU that the process may use.

    Returns
    -------
    ndarray
        A row for each path, and a column for each of the `steps` + 1 times.

    See Also
    --------
    bridge_quantiles : Quantiles of a weighted statistic of such paths, and their source.

    Examples
    --------
    >>> import evtsim
    >>> bridges = evtsim.sample_bridge(paths=3, steps=8)
    >>> bridges[:, -1].tolist()
    [0.0, 0.0, 0.0]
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


def _scaled(draw: Callable[[StablePlan], Floats], plan: StablePlan, scale: float) -> Floats:
    """`scale` times the draws, of which those that overflow are drawn again on that scale."""
    values = draw(plan)
    if scale != 1:
        with np.errstate(over="ignore"):
            values *= scale
    if scale < 1 and (overflown := np.isinf(values)).any():
        own = plan._replace(s0=False, log_scale=math.log(scale))
        values[overflown] = draw(own)[overflown]
    return values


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
