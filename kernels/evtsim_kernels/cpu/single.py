"""Branch-free elementary functions on float32 lanes, good to a few units in the last place."""

import math
from typing import Any

import numpy as np

from evtsim_kernels.cpu.jit import inline
from evtsim_kernels.cpu.lanes import convert, fma, maximum, minimum, polynomial, select, view

# Taylor series, cut where the next term is below 2^-24 on the reduced range.
_ATANH = tuple(2 / (2 * n + 3) for n in range(4))
_EXPM1 = tuple(1 / math.factorial(n + 2) for n in range(6))
_SINE = tuple((-1) ** (n + 1) / math.factorial(2 * n + 3) for n in range(5))


def _fitted(function: Any, degree: int, low: float, high: float) -> list[float]:
    """The polynomial through Chebyshev's points, which needs fewer terms than Taylor's."""
    fit = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return list(map(float, fit.convert(kind=np.polynomial.Polynomial).coef.astype(np.float32)))


_LOG2, _EXP2 = (
    (tuple(terms[::2]), tuple(terms[1::2]))
    for terms in (
        _fitted(lambda f: np.log2(1 + f) / f, 7, 0.5**0.5 - 1, 2**0.5 - 1),
        [1.0, *_fitted(lambda r: np.expm1(r * math.log(2)) / r, 4, -0.5, 0.501)],
    )
)

_LN2 = math.log(2)
_LN2_HIGH = 0.693359375  # its products with whole numbers are exact
_SQRT_HALF_BITS = 0x3F3504F3
_SMALLEST_NORMAL = 2.0**-126
_ROUNDER = 1.5 * 2.0**23  # adding it rounds to a whole number, which lands in the low bits
_ROUNDER_BITS = 0x4B400000


@inline
def _split(x: Any) -> tuple[Any, Any]:
    """A whole n and a small f with x = 2^n (1 + f), both as floats."""
    bits = view(x, np.int32)
    exponent = (bits - _SQRT_HALF_BITS) >> 23
    return convert(exponent, np.float32), view(bits - (exponent << 23), np.float32) - 1.0


@inline
def log_unchecked(x: Any) -> Any:
    """ln x for finite x of at least 2^-126. Anything else gives garbage."""
    exponent, f = _split(x)
    s = f / (f + 2.0)
    z = s * s
    return fma(exponent, _LN2, fma(s, z * polynomial(z, _ATANH) - f, f))


@inline
def log(x: Any) -> Any:
    """ln x, with IEEE's values at zero, infinity and below zero."""
    tiny = x < _SMALLEST_NORMAL
    result = log_unchecked(select(tiny, x * 2.0**24, x))
    result = select(x < np.inf, select(tiny, result - 24 * _LN2, result), x)
    return select(x < 0.0, np.nan, select(x == 0.0, -np.inf, result))


@inline
def log1p(x: Any) -> Any:
    """ln(1 + x), accurate for small x."""
    u = x + 1.0
    return log(u) + select((u > 0.0) & (u < np.inf), (x - (u - 1.0)) / u, 0.0)


@inline
def split_exp(x: Any) -> tuple[Any, Any]:
    """A whole n and a small r with e^x = 2^n (1 + r), for |x| up to some thousands."""
    shifted = fma(x, 1 / _LN2, _ROUNDER)
    n = shifted - _ROUNDER
    r = fma(n, _LN2_HIGH - _LN2, fma(n, -_LN2_HIGH, x))
    return view(shifted, np.int32) - _ROUNDER_BITS, fma(r * r, polynomial(r, _EXPM1), r)


@inline
def two_to(n: Any) -> Any:
    """2^n for whole n from -126 to 127."""
    return view((n + 127) << 23, np.float32)


@inline
def exp(x: Any) -> Any:
    """e^x. It overflows and underflows as IEEE's does."""
    n, rest = split_exp(minimum(89.0, maximum(-104.0, x)))
    first = two_to(n >> 1)  # 2^n in two factors, since it may itself be out of range
    return fma(rest, first, first) * two_to(n - (n >> 1))


@inline
def expm1(x: Any) -> Any:
    """e^x - 1, accurate for small x."""
    n, rest = split_exp(minimum(20.0, maximum(-20.0, x)))
    return select(x < 20.0, fma(rest, two_to(n), two_to(n) - 1.0), exp(x))


@inline
def power(x: Any, p: Any) -> Any:
    """x^p for x >= 0. Values and results below 2^-126 count as 0, and results near 2^128 as inf.

    It is 2^y for y = p log2 x, so its relative error is about 2^-24 times the larger of 4 and |y|.
    """
    exponent, f = _split(x)
    # For 0 and inf the logarithm is huge but finite, so that their 0th power is 1.
    exponent = select(x < _SMALLEST_NORMAL, -1e38, select(x < np.inf, exponent, minimum(1e38, x)))
    y = fma(p * f, _in_halves(f, _LOG2), p * exponent)
    y = minimum(128.0, maximum(-127.0, y))
    shifted = y + (_ROUNDER + 127)
    scale = view(view(shifted, np.int32) << 23, np.float32)
    return _in_halves(y - (shifted - (_ROUNDER + 127)), _EXP2) * scale


@inline
def _in_halves(x: Any, terms: Any) -> Any:
    """A polynomial from its even and its odd terms, which the CPU sums side by side."""
    square = x * x
    return fma(x, polynomial(square, terms[1]), polynomial(square, terms[0]))


@inline
def sin(x: Any) -> Any:
    """sin x for |x| <= pi/2."""
    z = x * x
    return fma(x * z, polynomial(z, _SINE), x)
