"""Branch-free elementary functions on float64 lanes, good to a few units in the last place."""

import math
from typing import Any

import numpy as np

from evtsim_kernels.cpu.jit import inline
from evtsim_kernels.cpu.lanes import convert, fma, maximum, minimum, polynomial, select, view

# Taylor series, cut where the next term is below 2^-53 on the reduced range.
_ATANH = tuple(2 / (2 * n + 3) for n in range(10))
_EXPM1 = tuple(1 / math.factorial(n + 2) for n in range(12))
_SINE = tuple((-1) ** (n + 1) / math.factorial(2 * n + 3) for n in range(10))

_LN2 = math.log(2)
_LN2_ERROR = 2.3190468138462996e-17  # ln 2 less its nearest float64
_SQRT_HALF_HIGH_WORD = 0x3FE6A09E
_SMALLEST_NORMAL = 2.0**-1022
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which lands in the low bits


@inline
def log_unchecked(x: Any) -> Any:
    """ln x for finite x of at least 2^-1022. Anything else gives garbage."""
    bits = view(x, np.int64)
    high = convert(view(x, np.uint64) >> 32, np.int32)
    exponent = (high - _SQRT_HALF_HIGH_WORD) >> 20
    f = view(bits - (convert(exponent, np.int64) << 52), np.float64) - 1.0
    s = f / (f + 2.0)
    z = s * s
    return fma(convert(exponent, np.float64), _LN2, fma(s, z * polynomial(z, _ATANH) - f, f))


@inline
def log(x: Any) -> Any:
    """ln x, with IEEE's values at zero, infinity and below zero."""
    tiny = x < _SMALLEST_NORMAL
    result = log_unchecked(select(tiny, x * 2.0**54, x)) - select(tiny, 54 * _LN2, 0.0)
    result = select(x < np.inf, result, x)
    return select(x > 0.0, result, select(x == 0.0, -np.inf, np.nan))


@inline
def log1p(x: Any) -> Any:
    """ln(1 + x), accurate for small x."""
    u = x + 1.0
    lost = (x - (u - 1.0)) / u
    return log(u) + select((u > 0.0) & (u < np.inf), lost, 0.0)


@inline
def exp_and_expm1(x: Any) -> tuple[Any, Any]:
    """e^x and e^x - 1, for the price of one. They overflow and underflow as IEEE's do."""
    x = minimum(710.0, maximum(-746.0, x))
    shifted = fma(x, 1 / _LN2, _ROUNDER)
    n = shifted - _ROUNDER
    r = fma(n, -_LN2_ERROR, fma(n, -_LN2, x))
    rest = fma(r * r, polynomial(r, _EXPM1), r)
    # 2^n in two factors, since it may itself be out of range.
    biased = view(shifted, np.uint64) + 2046
    half = biased >> 1
    first, second = view(half << 52, np.float64), view((biased - half) << 52, np.float64)
    whole = fma(rest, first, first) * second
    power = first * second
    return whole, select(x < 40.0, fma(rest, power, power - 1.0), whole)


@inline
def exp(x: Any) -> Any:
    return exp_and_expm1(x)[0]


@inline
def expm1(x: Any) -> Any:
    return exp_and_expm1(x)[1]


@inline
def sin(x: Any) -> Any:
    """sin x for |x| <= pi/2."""
    z = x * x
    return fma(x * z, polynomial(z, _SINE), x)
