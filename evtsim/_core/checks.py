"""Checks of arguments. Each returns the clean value, or names the value and the allowed range."""

import difflib
import math
import numbers
import sys
from collections.abc import Collection
from statistics import NormalDist
from typing import Any

from evtsim._core.errors import InputError

_LEAST_TAIL = 1e-12


def number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    ends: str = "[]",
) -> float:
    """A finite real number in an interval, whose `ends` are "[]", "()", "(]" or "[)"."""
    given = _unwrapped(_widened(value))
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        x = math.inf if isinstance(given, int) and abs(given) > sys.float_info.max else float(given)
        above = x >= low if ends[0] == "[" else x > low
        below = x <= high if ends[1] == "]" else x < high
        if above and below and math.isfinite(x):
            return x
    left, right = ends[0] if low > -math.inf else "(", ends[1] if high < math.inf else ")"
    raise InputError(
        f"{name} must be a finite number in {left}{low:g}, {high:g}{right}, not {_shown(value)}."
    )


def count(name: str, value: object, low: int, high: int | None = None) -> int:
    """A whole number from `low` to `high`. A float such as 1e6 counts as whole."""
    given = _unwrapped(value)
    whole = int(given) if isinstance(given, float) and given.is_integer() else given
    integral = isinstance(whole, numbers.Integral) and not isinstance(whole, bool)
    if integral and whole >= low and (high is None or whole <= high):
        return int(whole)
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {allowed}, not {_shown(value)}.")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of `options`."""
    if isinstance(value, str) and value in options:
        return value
    raise InputError(
        f"{name} must be one of {', '.join(options)}, not {_shown(value)}."
        + near_miss(value, options)
    )


def near_miss(value: object, options: Collection[str]) -> str:
    """A sentence, with a leading space, that suggests the closest option; empty if none is."""
    close = difflib.get_close_matches(str(value).lower(), options, n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def eps(value: object) -> float:
    """The share of the top k order statistics that a band leaves out."""
    return number("eps", value, 0, 1, ends="()")


def level(value: object) -> float:
    """A confidence level, far enough from 0 and 1 for floats to tell them apart."""
    given = number("level", value, 0, 1, ends="()")
    if not _LEAST_TAIL <= given <= 1 - _LEAST_TAIL:
        raise InputError(
            f"level must be at least {_LEAST_TAIL:g} away from 0 and from 1, not {given!r}. "
            "A usual level is 0.95."
        )
    return given


def normal_reach(level: float) -> float:
    """The z for which a standard normal lies from -z to z with probability `level`."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def seed(value: object) -> int:
    """The seed of a simulation."""
    return count("seed", value, 0)


def _unwrapped(value: Any) -> Any:
    """The number inside a NumPy scalar or an array of no dimensions."""
    return value.item() if getattr(value, "shape", None) == () else value


def _widened(value: Any) -> Any:
    """A float32 or a float16 as the decimal that it shows, which is how data are widened."""
    kind = getattr(getattr(value, "dtype", None), "name", None)
    return float(str(value)) if kind in ("float32", "float16") and value.shape == () else value


def _shown(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, numbers.Number) else repr(value)
