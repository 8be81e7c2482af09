"""Turning operations, folds and steps into source code on lanes, and that code into functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim_kernels.cpu import elementary, lanes, single
from evtsim_kernels.cpu.jit import inline
from evtsim_kernels.cpu.lanes import convert, fma, maximum, minimum, select, view

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which lands in the low bits

# Operations that are not listed here go through NumPy's scalar function, one lane at a time.
ON_LANES = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "negative": "-{0}",
    "less": "select({0} < {1}, one, zero)",
    "less_equal": "select({0} <= {1}, one, zero)",
    "equal": "select({0} == {1}, one, zero)",
    "where": "select({0} == zero, {2}, {1})",
    "sin": "convert(sine({0}, 0.0), real)",
    "cos": "convert(sine({0}, 0.5), real)",
    **{name: name + "({0}, {1})" for name in ("maximum", "minimum")},
    **{name: name + "({0})" for name in ("absolute", "sqrt", "exp", "expm1", "log", "log1p")},
}


def _operator(pattern: str) -> Callable[..., "Source"]:
    return lambda *operands: Source(pattern.format(*operands))


class Source(str):
    """An expression. A fold's `step`, called with these and `FUNCTIONS`, writes its own code."""

    __add__, __radd__ = _operator("({0} + {1})"), _operator("({1} + {0})")
    __sub__, __rsub__ = _operator("({0} - {1})"), _operator("({1} - {0})")
    __mul__, __rmul__ = _operator("({0} * {1})"), _operator("({1} * {0})")
    __truediv__, __rtruediv__ = _operator("({0} / {1})"), _operator("({1} / {0})")
    __lt__, __gt__ = _operator("({0} < {1})"), _operator("({0} > {1})")  # type: ignore[assignment]
    __neg__ = _operator("(-{0})")


class _Functions:
    def __getattr__(self, name: str) -> Callable[..., Source]:
        return lambda *args: Source(f"{name}({', '.join(map(str, args))})")


FUNCTIONS = _Functions()
"""The `xp` of folds and steps."""


def defined(source: str, real: Any, names: dict[str, Any]) -> Any:
    """The one function in `source`. It may use `names`, and the lanes' functions for `real`."""
    functions = single if real is np.float32 else elementary
    known = {
        "__name__": __name__,
        **{name: getattr(functions, name) for name in ("exp", "expm1", "log", "log1p")},
        **{name: getattr(lanes, name) for name in ("absolute", "convert", "fma", "load")},
        **{name: getattr(lanes, name) for name in ("select", "splat", "sqrt", "store", "SINGLES")},
        "maximum": _larger,
        "minimum": _smaller,
        "sine": _sine,
        "power": single.power if real is np.float32 else _power,
        "inf": math.inf,
        "math": math,
        "np": np,
        "real": real,
        **names,
    }
    made: dict[str, Any] = {}
    exec(source, known, made)
    (function,) = made.values()
    return function


@inline
def _larger(a: Any, b: Any) -> Any:
    """The larger, or NaN if either is."""
    return select(a == a, maximum(a, b), a)


@inline
def _smaller(a: Any, b: Any) -> Any:
    return select(a == a, minimum(a, b), a)


@inline
def _power(x: Any, p: Any) -> Any:
    """x^p for x >= 0, in float64. The logarithm stays finite, so that a 0th power is 1."""
    return elementary.exp(p * minimum(1e300, maximum(-1e300, elementary.log(x))))


@inline
def _sine(x: Any, half_turns: float) -> Any:
    """sin(x + pi half_turns) as float64, for any x."""
    turned = fma(convert(x, np.float64), 1 / math.pi, half_turns) + _ROUNDER
    reduced = fma((turned - _ROUNDER) - half_turns, -math.pi, convert(x, np.float64))
    odd = view(turned, np.uint64) << 63
    return view(view(elementary.sin(reduced), np.uint64) ^ odd, np.float64)
