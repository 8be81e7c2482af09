"""The generalised Pareto fit by maximum product of spacings: Cheng and Amin (1983).

Each log spacing is taken less the log of its gap in the data. That changes no estimate, and makes
the density, which stands in for a tied spacing, the formula's own limit: near ties need no rule.
With theta = xi / sigma fixed the objective is concave in 1 / sigma, so the search is over
s = ln(1 + theta) alone, on excesses whose maximum is 1.
"""

import math
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._tail.likelihood import likelihood_rows
from evtsim._tail.roots import first_root
from evtsim_kernels.cpu.elementary import expm1, log
from evtsim_kernels.cpu.jit import helper, kernel_in_place
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    absolute,
    convert,
    iota,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
    total,
)

_FARTHEST = 600.0


def spacings_rows(excesses: Floats, backend: str = "numba") -> Floats:
    """xi, sigma and the objective, for descending rows that may end in zeros.

    They are those of the peak nearest to the likelihood fit, and NaN if there is none. A single
    excess has an objective, but no xi.
    """
    start = likelihood_rows(excesses, backend)
    out, work = np.full((3, len(excesses)), np.nan), np.empty((7, excesses.shape[1] + 2 * DOUBLES))
    _fit_rows(np.require(excesses, np.float64, ["C", "W"]), start.xi, start.sigma, work, out)
    return out


@kernel_in_place
def _fit_rows(excesses: Any, xi: Any, sigma: Any, work: Any, out: Any) -> None:
    for row in range(xi.size):
        y, m, unit = excesses[row], 0, excesses[row, 0]
        while m < y.size and y[m] > 0:
            m += 1
        if m == 1:
            out[2, row] = -math.log(4 * unit)
        if math.isnan(xi[row]) or y[m - 1] == unit:
            continue
        for at in range(0, m + DOUBLES, DOUBLES):
            upper = load(y, at, DOUBLES, 0.0)
            store(work[0], at, upper / unit)
            store(work[1], at, (unit - upper) / unit)
            store(work[2], at, (upper - load(y, at + 1, DOUBLES, 0.0)) / unit)
        here = math.log1p(xi[row] * (unit / sigma[row])) if xi[row] > -1 else -math.log(m)
        slope = _slope(here, work, m)
        end = math.copysign(_FARTHEST, slope)
        s = first_root(_slope, here, slope, end, 4 / math.sqrt(m), (work, m))
        if s is not None:
            rate, terms = work[6, 0], splat(0.0, DOUBLES)
            for at in range(0, m, DOUBLES):
                h = maximum(load(work[3], at, DOUBLES, 0.0) * rate, 1e-300)
                density = load(work[5], at, DOUBLES, 0.0) * (expm1(-h) / -h)
                term = log(density) - h * convert(iota(at + 1, DOUBLES), np.float64)
                terms += select(iota(at, DOUBLES) < m, term, 0.0)
            out[0, row], out[1, row] = math.expm1(s) / rate, unit / rate
            out[2, row] = total(terms) + m * math.log(rate / unit)


@helper
def _slope(s: float, work: Any, m: int) -> float:
    """The objective's slope in s. It leaves the best 1 / sigma for that s in work[6, 0].

    Gap i runs down from excess i. `work` has rows for the excesses, their distances from the
    maximum and the gaps, and then for what is found here: sigma times the rise of -ln S over each
    gap, the slope in s of its logarithm, and that rise over the gap's width.
    """
    growth, theta = math.exp(s), math.expm1(s)
    exposures = sums = splat(0.0, DOUBLES)
    for at in range(0, m, DOUBLES):
        lower = load(work[0], at + 1, DOUBLES, 0.0)
        base = load(work[1], at + 1, DOUBLES, 1.0) + lower * growth  # 1 + theta y, never below 0
        above = load(work[1], at, DOUBLES, 1.0) + load(work[0], at, DOUBLES, 0.0) * growth
        inverse = 1.0 / base
        reach = load(work[2], at, DOUBLES, 0.0) * inverse
        x = reach * theta
        ratio = select(x < -0.5, above * inverse, x + 1.0)
        shrink = select(ratio == 1.0, 1.0, log(ratio) / (ratio - 1.0))
        series = x * (5 / 12 - x * 0.375) - 0.5
        bend = select(absolute(x) < 1e-4, series, (1.0 / (ratio * shrink) - 1.0) / x)
        hazard = reach * shrink
        store(work[3], at, hazard)
        store(work[4], at, (bend * reach - lower) * (inverse * growth))
        store(work[5], at, shrink * inverse)
        sums += hazard
        exposures += hazard * convert(iota(at + 1, DOUBLES), np.float64)
    exposure, slopes = total(exposures), sums
    rate = m / (exposure + total(sums) / 2)
    for _ in range(50):
        weights = curves = slopes = splat(0.0, DOUBLES)
        for at in range(0, m, DOUBLES):
            rise = load(work[3], at, DOUBLES, 0.0) * rate
            h = minimum(maximum(rise, 1e-300), 700.0)
            weight = select(iota(at, DOUBLES) < m, h / expm1(h), 0.0)
            weights += weight
            curves += weight * (weight + h - 1.0)
            later = convert(iota(at + 1, DOUBLES), np.float64)
            slopes += load(work[4], at, DOUBLES, 0.0) * (weight - rise * later)
        step = (total(weights) - rate * exposure) / (rate * exposure + total(curves))
        if abs(step) < 1e-13:
            break
        rate *= 1 + step
    work[6, 0] = rate
    return total(slopes)
