"""How long a simulation runs: for a number of `paths`, or until a relative error `rtol` is met.

No decision here rests on a timing, so a call with a seed repeats.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from evtsim._core import checks
from evtsim._core.engine import Engine
from evtsim._core.errors import InputError

_Result = TypeVar("_Result")

MOST_PATHS = 10**11
_MOST_DEFAULT_PATHS = 10**9
_FEWEST_BEYOND, _DEFAULT_BEYOND = 5, 1000  # paths expected beyond the farthest quantile

_SLACK = 1.2  # a run may lack this factor of its work, so that an error may be 10% too large
_SURE_GROWTH = 24  # a run's size is foretold from one that is smaller by at most this factor
_MOST_GROWTH = 256
_STEP_SECONDS = {"numba": 1e-9, "jax": 5e-9, "numpy": 5e-8}  # round figures, for one core
_MOST_SECONDS = 3600
_LESS_EXTREME = "Ask for a less extreme probability."


def checked_paths(paths: int | None, tail: float, default: int = 10**6) -> int:
    """The number of paths for a quantile with probability `tail` beyond it."""
    fewest = math.ceil(_FEWEST_BEYOND / max(tail, 1e-300) * (1 - 1e-9))
    if paths is None:
        paths = max(default, fewest * (_DEFAULT_BEYOND // _FEWEST_BEYOND))
        if paths <= _MOST_DEFAULT_PATHS:
            return paths
    elif fewest <= MOST_PATHS:
        return checks.count("paths", paths, fewest, MOST_PATHS)
    remedy = f", or give paths (up to {MOST_PATHS:.0e})" if fewest <= MOST_PATHS else ""
    raise InputError(
        f"A quantile with only {tail:.3g} of the probability beyond it needs at least "
        f"{fewest:.3g} paths. Ask for a less extreme level{remedy}."
    )


def checked_rtol(rtol: object, paths: object) -> float | None:
    if rtol is None:
        return None
    if paths is not None:
        raise InputError("Give paths or rtol, not both: rtol chooses the number of paths.")
    return checks.number("rtol", rtol, 0, 1, ends="()")


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def shortfall(values: Any, se: Any, rtol: float, spread: Any) -> float:
    """By what factor the work must grow for each standard error to be `rtol` of its value.

    A value that cannot be told from 0 would never get there. It is held to a twentieth of the
    law's `spread` instead.
    """
    sizes = np.maximum(np.abs(values), np.where(_is_zero(values, se), spread / 20, 0))
    return float(np.where(se > 0, se / (rtol * sizes), 0).max() ** 2)


def zero_note(values: Any, se: Any, rtol: float) -> tuple[str, ...]:
    if not np.any(_is_zero(values, se) & (se > _SLACK * rtol * np.abs(values))):
        return ()
    return (
        "A value cannot be told from 0, so no relative error can be met. Its standard error is "
        "instead at most rtol times a twentieth of the law's spread.",
    )


def _is_zero(values: Any, se: Any) -> Any:
    return np.abs(values) < 4 * se


class TooLongError(InputError):
    """A run that would take hours."""


def run_until(
    engine: Engine,
    extend: Callable[[int, int], tuple[_Result, float]],
    *,
    first: float,
    cost: float,
    rtol: float,
) -> tuple[_Result, int]:
    """A result that meets `rtol`, and its number of paths. A path takes `cost` bridge steps.

    ``extend(start, count)`` adds those paths to all before, and gives the result so far and its
    `shortfall`.
    """
    done, total, needed = 0, first, first
    while True:
        refuse_hours(engine, needed * cost, rtol, "" if done else _LESS_EXTREME)
        unit = 2 ** max(int(math.log2(total)) - 3, 0)  # Sobol points are most even in such numbers
        total = unit * math.ceil(total / unit)
        result, factor = extend(done, total - done)
        if factor <= _SLACK:
            return result, total
        done, needed = total, total * factor
        total = needed if factor <= _SURE_GROWTH else min(needed / 8, _MOST_GROWTH * total)


def refuse_hours(engine: Engine, steps: float, rtol: float, advice: str = "") -> None:
    """Raise an error if so many bridge steps would take one core more than about an hour."""
    seconds = steps * _STEP_SECONDS[engine.backend]
    if steps <= 1000 * MOST_PATHS if engine.on_card else seconds <= _MOST_SECONDS:
        return
    within = 1.1 * rtol * math.sqrt(seconds / _MOST_SECONDS)
    advice = advice or (f"Ask for rtol={within:.2g} or more." if within < 0.5 else _LESS_EXTREME)
    raise TooLongError(
        f"rtol={rtol:g} would take about {seconds / 3600:.2g} hours of one core, and the limit is "
        f"one hour. {advice}"
    )


def how_simulated(result: Any) -> str:
    """The last line of a result's description."""
    run = f"{result.paths:,} paths of {result.steps} steps"
    if result.route != "plain":
        run = f"{result.paths:,} paths in a cascade of up to {result.steps} steps"
    return f"Simulated from {run}, seed {result.seed}, by {result.backend} on {result.device}."
