"""Log spacings of ascending samples under many laws of one family (Cheng and Amin, 1983).

Each row of `laws` is one law, and its row of `spans` is (sample, start, stop): it applies to
``xs[sample, start:stop]``. Its row of `out` receives the log probability before the first value,
the sum of the log probabilities between neighbours, and the log probability beyond the last value.
`gaps` holds the logarithm of each value's distance from the one before or, at a tie, of the width
that the density is to be multiplied by. `weights` says how often each gap counts in the sum.

A law with a closed form takes each spacing from its cumulative hazard. The gamma and Student laws
expand the mean density over a narrow gap about its middle, which costs one logarithm, and turn to
the incomplete gamma and beta functions only for the few wide gaps.
"""

import math
from typing import Any

import numpy as np

from evtsim_kernels.cpu.elementary import exp, expm1, log, log1p
from evtsim_kernels.cpu.incomplete import (
    gamma_tails,
    log_complement,
    student_log_peak,
    student_tails,
)
from evtsim_kernels.cpu.jit import helper, inline, kernel
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    absolute,
    iota,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
    total,
)

# Hazards that differ by less than this share would cancel; the trapezoid rule is then as good.
_CLOSE = 1e-5


@kernel
def weibull(xs: Any, gaps: Any, weights: Any, laws: Any, spans: Any, out: Any) -> None:
    """Laws are (location, scale, shape)."""
    hazard, log_density = np.empty(xs.shape[1]), np.empty(xs.shape[1])
    for row in range(len(spans)):
        x, log_gaps, weight, count = _span(xs, gaps, weights, spans[row])
        location, scale, shape = laws[row, 0], laws[row, 1], laws[row, 2]
        constant = math.log(shape / scale)
        for i in range(0, count, DOUBLES):
            log_z = log((load(x, i, DOUBLES, 1.0) - location) * (1.0 / scale))
            power = exp(log_z * shape)
            store(hazard, i, power)
            store(log_density, i, log_z * (shape - 1.0) - power + constant)
        out[row, 0] = log_complement(-hazard[0])
        out[row, 1] = _from_hazards(hazard, log_density, log_gaps, weight, count)
        out[row, 2] = -hazard[count - 1]


@kernel
def burr(xs: Any, gaps: Any, weights: Any, laws: Any, spans: Any, out: Any) -> None:
    """Laws are (ln scale, a, c): type XII for c > 0, and type III with exponent -c for c < 0."""
    hazard, log_density = np.empty(xs.shape[1]), np.empty(xs.shape[1])
    log_x = np.empty(xs.shape[1])
    for row in range(len(spans)):
        x, log_gaps, weight, count = _span(xs, gaps, weights, spans[row])
        log_scale, a, c = laws[row, 0], laws[row, 1], laws[row, 2]
        constant = math.log(a * abs(c))
        if row == 0 or spans[row, 0] != spans[row - 1, 0] or spans[row, 1] != spans[row - 1, 1]:
            for i in range(0, x.size, DOUBLES):
                store(log_x, i, log(load(x, i, DOUBLES, 1.0)))
        for i in range(0, count, DOUBLES):
            v = load(log_x, i, DOUBLES, 0.0)
            t = (v - log_scale) * c
            rest = log1p(exp(0.0 - absolute(t)))
            value = (maximum(t, 0.0) + rest) * a
            store(hazard, i, value)
            store(log_density, i, minimum(t, 0.0) - rest - value - v + constant)
        first, last = -hazard[0], -hazard[count - 1]
        out[row, 0] = log_complement(first) if c > 0.0 else first
        out[row, 1] = _from_hazards(hazard, log_density, log_gaps, weight, count)
        out[row, 2] = last if c > 0.0 else log_complement(last)


@kernel
def gamma(xs: Any, gaps: Any, weights: Any, laws: Any, spans: Any, out: Any) -> None:
    """Laws are (location, scale, shape)."""
    terms = np.empty(xs.shape[1])
    for row in range(len(spans)):
        x, log_gaps, weight, count = _span(xs, gaps, weights, spans[row])
        location, scale, shape = laws[row, 0], laws[row, 1], laws[row, 2]
        constant, power = -math.lgamma(shape) - math.log(scale), shape - 1.0
        for i in range(1, count, DOUBLES):
            z, width = _gap(x, i, location, scale)
            r = width / z
            slope, curve = r * power - width, r * r * -power
            narrow = (r < 0.12) & (absolute(slope) < 0.2) & (absolute(curve) < 0.02)
            excess = _mean_over_middle(slope, curve, curve * r * -2.0, curve * r * r * 6.0)
            term = log(z) * power - z + constant + excess + load(log_gaps, i, DOUBLES, 0.0)
            store(terms, i, select(narrow, term, np.nan))
        _finish(gamma_tails, x, laws[row], terms, weight, count, out[row])


@kernel
def student(xs: Any, gaps: Any, weights: Any, laws: Any, spans: Any, out: Any) -> None:
    """Laws are (location, scale, 1 / degrees of freedom), with 0 for the normal law."""
    terms = np.empty(xs.shape[1])
    for row in range(len(spans)):
        x, log_gaps, weight, count = _span(xs, gaps, weights, spans[row])
        location, scale, eta = laws[row, 0], laws[row, 1], laws[row, 2]
        constant, c = student_log_peak(eta) - math.log(scale), 1.0 + eta
        for i in range(1, count, DOUBLES):
            z, width = _gap(x, i, location, scale)
            square = z * z
            damped = width / (square * eta + 1.0)
            a, b = damped * z, damped * width
            e = a * a * eta
            third = a * (b * 3.0 - e * 4.0) * (2.0 * c * eta)
            fourth = (e * (e - b) * 8.0 + b * b) * (6.0 * c * eta)
            excess = _mean_over_middle(a * -c, (e * 2.0 - b) * c, third, fourth)
            fall = square * 0.5 if eta == 0.0 else log1p(square * eta) * (0.5 * c / eta)
            term = excess - fall + constant + load(log_gaps, i, DOUBLES, 0.0)
            store(terms, i, select((b * c < 0.02) & (absolute(a) * c < 0.2), term, np.nan))
        _finish(student_tails, x, laws[row], terms, weight, count, out[row])


@inline
def _span(xs: Any, gaps: Any, weights: Any, span: Any) -> tuple[Any, Any, Any, int]:
    sample, start = span[0], span[1]
    return xs[sample][start:], gaps[sample][start:], weights[sample][start:], span[2] - start


@helper
def _from_hazards(hazard: Any, log_density: Any, log_gaps: Any, weight: Any, count: int) -> float:
    """The sum of the log spacings between `count` points, whose hazards may rise or fall."""
    sums = splat(0.0, DOUBLES)
    for i in range(1, count, DOUBLES):
        before, after = load(hazard, i - 1, DOUBLES, 1.0), load(hazard, i, DOUBLES, 1.0)
        low, rise = minimum(before, after), absolute(after - before)
        ends = load(log_density, i - 1, DOUBLES, 0.0) + load(log_density, i, DOUBLES, 0.0)
        close, term = rise <= low * _CLOSE, ends * 0.5 + load(log_gaps, i, DOUBLES, 0.0)
        if total(select(close, 0.0, load(weight, i, DOUBLES, 0.0))) > 0.0:
            term = select(close, term, log(0.0 - expm1(0.0 - rise)) - low)
        sums = sums + _weighted(term, weight, i, count)
    return total(sums)


@helper
def _finish(tails: Any, x: Any, law: Any, terms: Any, weight: Any, count: int, out: Any) -> None:
    """Take the wide gaps, whose `terms` are NaN, and both ends from `tails`, and fill `out`."""
    location, scale, shape = law[0], law[1], law[2]
    known, right = 0, tails((x[0] - location) / scale, shape)
    out[0], sums = right[0], splat(0.0, DOUBLES)
    for at in range(1, count, DOUBLES):
        part = _weighted(load(terms, at, DOUBLES, 0.0), weight, at, count)
        if math.isnan(total(part)):
            for i in range(at, at + DOUBLES if at + DOUBLES < count else count):
                if math.isnan(terms[i]) and weight[i] > 0.0:
                    left = right if known == i - 1 else tails((x[i - 1] - location) / scale, shape)
                    known, right = i, tails((x[i] - location) / scale, shape)
                    terms[i] = _between(left, right)
            part = _weighted(load(terms, at, DOUBLES, 0.0), weight, at, count)
        sums = sums + part
    out[1], out[2] = total(sums), tails((x[count - 1] - location) / scale, shape)[1]


@inline
def _weighted(terms: Any, weight: Any, i: int, count: int) -> Any:
    """The terms from `i` on, weighted. One of no weight may be anything, even NaN."""
    factor = load(weight, i, DOUBLES, 0.0)
    return select((iota(i, DOUBLES) < count) & (factor > 0.0), terms * factor, 0.0)


@inline
def _gap(x: Any, i: int, location: float, scale: float) -> tuple[Any, Any]:
    """The middles and the widths of the gaps that end at `i` and on, standardised."""
    left, right = load(x, i - 1, DOUBLES, 1.0), load(x, i, DOUBLES, 1.0)
    return ((left + right) * 0.5 - location) * (1.0 / scale), (right - left) * (1.0 / scale)


@inline
def _mean_over_middle(first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """ln(mean density / density at the middle) of a unit gap, from the derivatives of ln f."""
    square = first * first
    higher = fourth * (1 / 1920) + first * third * (1 / 480) + second * second * (1 / 1440)
    return (second + square) * (1 / 24) + higher + square * (second * 4.0 - square) * (1 / 2880)


@helper
def _between(left: tuple[float, float], right: tuple[float, float]) -> float:
    """The log probability between two points, from the logs of their two tails."""
    if right[0] < left[1]:
        return right[0] + log_complement(left[0] - right[0])
    return left[1] + log_complement(right[1] - left[1])
