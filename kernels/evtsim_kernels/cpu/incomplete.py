"""Logarithms of both tails of the gamma and Student laws, for one value at a time.

The series and the continued fractions are DLMF 8.7.1, 8.9.2 and 8.17.22, the fractions evaluated
by Lentz's method. An expansion that does not settle gives NaN.
"""

import math

from evtsim_kernels.cpu.jit import helper

_TERMS = 20_000
_SETTLED = 1e-15


@helper
def log_complement(log_p: float) -> float:
    """ln(1 - p) from ln p."""
    return math.log(-math.expm1(log_p)) if log_p > -0.7 else math.log1p(-math.exp(log_p))


@helper
def gamma_tails(z: float, shape: float) -> tuple[float, float]:
    """ln P(Z <= z) and ln P(Z > z) for the gamma law of unit scale."""
    front = shape * math.log(z) - z - math.lgamma(shape)
    if z < shape + 4.0:
        term = series = 1.0 / shape
        for index in range(1, _TERMS):
            term *= z / (shape + index)
            series += term
            if term < _SETTLED * series:
                lower = front + math.log(series)
                return lower, log_complement(lower)
    elif z < math.inf:
        b = z + 1.0 - shape
        c, d = math.inf, 1.0 / b
        fraction = d
        for index in range(1, _TERMS):
            a = index * (shape - index)
            b += 2.0
            c, d = b + a / c, 1.0 / (b + a * d)
            fraction *= c * d
            if abs(c * d - 1.0) < _SETTLED:
                upper = front + math.log(fraction)
                return log_complement(upper), upper
    return math.nan, math.nan


@helper
def student_log_peak(eta: float) -> float:
    """The log density at zero of Student's law with 1/`eta` degrees of freedom."""
    if eta < 0.01:  # Stirling's series, since the two log gammas cancel
        square = eta * eta
        return eta * (square * (1 / 24 - square / 20) - 0.25) - 0.5 * math.log(2 * math.pi)
    half = 0.5 / eta
    return math.lgamma(half + 0.5) - math.lgamma(half) + 0.5 * math.log(eta / math.pi)


@helper
def student_tails(z: float, eta: float) -> tuple[float, float]:
    """ln P(Z <= z) and ln P(Z > z) with 1/`eta` degrees of freedom; `eta` = 0 is the normal law."""
    ratio = eta * z * z
    if eta == 0.0:
        if abs(z) < 30.0:
            outer = math.log(0.5 * math.erfc(abs(z) * math.sqrt(0.5)))
        else:
            v = 1.0 / (z * z)
            mills = 1.0 - v * (1.0 - 3.0 * v * (1.0 - 5.0 * v * (1.0 - 7.0 * v)))
            outer = math.log(mills / (abs(z) * math.sqrt(2 * math.pi))) - 0.5 * z * z
    else:
        half = 0.5 / eta
        front = student_log_peak(eta) - (half + 0.5) * math.log1p(ratio) + math.log(abs(z))
        if z * z * (1.0 + 2.0 * eta) < 3.0:
            inner = math.exp(front) * _beta_fraction(0.5, half, ratio / (1.0 + ratio))
            outer = math.log(0.5 - inner)
        else:
            outer = front + math.log(eta * _beta_fraction(half, 0.5, 1.0 / (1.0 + ratio)))
    return (outer, log_complement(outer)) if z < 0.0 else (log_complement(outer), outer)


@helper
def _beta_fraction(a: float, b: float, x: float) -> float:
    if not x >= 0.0:
        return math.nan
    c, d = 1.0, 1.0 / (1.0 - (a + b) * x / (a + 1.0))
    fraction = d
    for m in range(1, _TERMS):
        even = m * (b - m) * x / ((a + 2 * m - 1.0) * (a + 2 * m))
        c, d = 1.0 + even / c, 1.0 / (1.0 + even * d)
        fraction *= c * d
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1.0))
        c, d = 1.0 + odd / c, 1.0 / (1.0 + odd * d)
        fraction *= c * d
        if abs(c * d - 1.0) < 10 * _SETTLED:
            return fraction
    return math.nan
