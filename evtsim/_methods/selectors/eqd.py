"""The threshold with the least expected quantile discrepancy (EQD).

At each candidate the excesses are resampled, and a generalised Pareto law is fitted to each
resample. The discrepancy is the mean distance between the fit's quantiles and the resample's.

Each lane holds one resample. Its likelihood is maximised over s = ln(1 + theta max y), with
theta = xi / sigma, as `evtsim_kernels.gpd_fit` describes, by climbing from the fit to all the
excesses. One logarithm serves a long product of the terms 1 + theta y.
"""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from evtsim._core.config import Count
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.selector import Choices, Selector
from evtsim._methods.selectors._candidates import (
    LEAST_EXCESSES,
    Candidates,
    by_candidate,
    chosen,
    excess_blocks,
    thresholds,
)
from evtsim._methods.selectors._resampling import WIDTH, resample, room
from evtsim._tail.likelihood import likelihood_rows
from evtsim_kernels.cpu.elementary import expm1, log_unchecked
from evtsim_kernels.cpu.jit import helper, kernel
from evtsim_kernels.cpu.lanes import (
    absolute,
    fma,
    iota,
    load,
    maximum,
    minimum,
    select,
    splat,
    total,
)

_MOST_EXCESSES = 2_000_000
_SETTLED = 2e-3  # a Newton step this short is the last, and leaves an error of about its square
_OFF_ZERO = 5e-4  # the slopes are not taken nearer to s = 0, where their terms cancel
_MOST_STEPS = 60


class Eqd(Selector):
    """It draws `resamples` at each of the `candidates`, and compares at `points` quantiles."""

    title = "expected quantile discrepancy"
    source = "Murphy, Tawn and Varty (2024)"
    usual_fit = "mle"
    notes: ClassVar[dict[str, str]] = {
        "too_few": f"No candidate threshold has at least {LEAST_EXCESSES} values above it that a "
        "tail can be fitted to. Give lower candidates, or more data.",
        "highest": "The threshold is the highest candidate, so the tail may begin higher still. "
        "Give higher candidates to see.",
    }

    candidates: Candidates = Field([i / 20 for i in range(20)])
    resamples: Annotated[Count, Field(le=100_000)] = 100
    points: Annotated[Count, Field(le=100_000)] = 500

    def microseconds(self, n: int, k: Any) -> float:
        return self.resamples * sum(
            0.003 * n * (1 - p) + 0.001 * self.points for p in self.candidates
        )

    def check_size(self, n: int) -> None:
        if n * (1 - self.candidates[0]) > _MOST_EXCESSES:
            lowest = math.ceil(1000 * (1 - _MOST_EXCESSES / n)) / 1000
            raise InputError(
                f"Method 'eqd' resamples at most {_MOST_EXCESSES:,} values above a candidate, and "
                f"the data have {n:,}. Give candidates from {lowest} up."
            )

    def choose(self, samples: Samples) -> Choices:
        self.check_size(samples.n)
        top = np.require(samples.top, np.float64, ["C", "W"])
        u, counts = thresholds(top, self.candidates)
        starts, distances = np.full((2, *u.shape), np.nan)
        for at, excesses in excess_blocks(top, u, counts):
            fits = likelihood_rows(excesses)
            starts[at] = fits.xi * (excesses[:, 0] / fits.sigma)
        upper = np.arange(1, self.points + 1) / (self.points + 1)
        _discrepancies(
            (top, np.ascontiguousarray(u), np.ascontiguousarray(counts), starts),
            (upper, -np.log(upper)),
            self.resamples,
            samples.key,
            samples.start,
            (np.empty(counts.max()), *room(counts.max())),
            distances,
        )
        known = np.isfinite(distances)
        column, failed = np.where(known, distances, np.inf).argmin(axis=1), ~known.any(axis=1)
        highest = column == known.cumsum(axis=1).argmax(axis=1)
        flags = {"too_few": failed, "highest": highest & (known.sum(axis=1) > 1)}
        return chosen(u, counts, column, failed, flags=flags, curves=(counts, distances))

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        return by_candidate("Expected quantile discrepancy", choices)


@kernel
def _discrepancies(
    data: Any, points: Any, resamples: int, key: Any, start: int, work: Any, out: Any
) -> None:
    """The discrepancy at each candidate that has a theta to start from, in units of its max y."""
    top, u, counts, thetas = data
    upper, hazards = points
    scaled, drawn, picks = work
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            if math.isnan(thetas[row, column]):
                continue
            m, unit = counts[row, column], top[row, 0] - u[row, column]
            for i in range(m):
                scaled[i] = (top[row, i] - u[row, column]) / unit
            summed = 0.0
            for done in range(0, resamples, WIDTH):
                group = done // WIDTH * out.shape[1] + column
                resample(scaled[:m], m, key, start + row, group, drawn, picks)
                xi, theta = _fit(drawn, m, thetas[row, column])
                gaps, inverse = splat(0.0, WIDTH), 1.0 / theta
                for j in range(upper.size):
                    position = (m - 1) * upper[j]
                    rank = math.floor(position)
                    high = load(drawn, rank * WIDTH, WIDTH, 0.0)
                    low = load(drawn, (rank + 1) * WIDTH, WIDTH, 0.0)
                    observed = fma(low - high, position - rank, high)
                    gaps += absolute(fma(expm1(xi * hazards[j]), inverse, -observed))
                summed += total(select(iota(done, WIDTH) < resamples, gaps, 0.0))
            out[row, column] = unit * summed / (resamples * upper.size)


@helper
def _fit(drawn: Any, m: int, first_theta: float) -> tuple[Any, Any]:
    """xi and theta for each lane's descending resample, with xi >= -1.

    It takes Newton steps in s of at most 1, within the bracket that the slopes have shown.
    """
    largest = load(drawn, 0, WIDTH, 0.0)
    unit = 1.0 / largest
    # Starting no lower than about xi = -1/2 keeps the climb from missing a peak near the bound.
    s = log_unchecked(maximum(fma(largest, first_theta, 1.0), m**-0.5))
    reach = math.log(m) + math.log(2 + first_theta)  # no |s| exceeds it
    low, high, lowest = s - np.inf, s + np.inf, -2 * math.log(m) - 1
    climbing, xi, t = splat(1.0, WIDTH), splat(-1.0, WIDTH), splat(-1.0, WIDTH)
    for _ in range(_MOST_STEPS):
        s = select(absolute(s) < _OFF_ZERO, _OFF_ZERO, s)
        here = expm1(s)  # theta, in units of the lane's own max y
        mean_log, first, second = _sums(drawn, m, here * unit, math.ceil(300 / reach))
        first, second, p = first * unit, second * unit * unit, here + 1.0
        scale_slope = first / mean_log - 1.0 / here
        slope = -p * (scale_slope + first)
        bend = second / mean_log + scale_slope * (scale_slope + 2.0 / here) + second
        bend = fma(p * p, bend, slope)
        step = select(bend < 0.0, -slope / bend, select(slope > 0.0, 1.0, -1.0))
        step = maximum(minimum(step, 1.0), -1.0)

        settled = (absolute(step) < _SETTLED) | (high - low < _SETTLED)
        change = select(absolute(step) < _SETTLED, p * fma(0.5 * step, step, step), 0.0)
        sigma = mean_log / here * fma(scale_slope, change, 1.0)
        peak = sigma * (here + change)
        beats_bound = (log_unchecked(sigma) + peak < -1.0) & (peak > -1.0)
        keep = (climbing > 0.0) & settled & beats_bound
        xi, t = select(keep, peak, xi), select(keep, here + change, t)
        climbing = select(settled | (mean_log <= -1.0) | (s < lowest), 0.0, climbing)
        if total(climbing) == 0:
            break
        low, high = select(slope > 0.0, s, low), select(slope > 0.0, high, s)
        moved = s + step
        moved = select((moved > low) & (moved < high), moved, 0.5 * (low + high))
        s, reach = select(climbing > 0.0, moved, s), reach + 1
    return xi, t * unit


@helper
def _sums(drawn: Any, m: int, theta: Any, run: int) -> tuple[Any, Any, Any]:
    """The means of ln(1 + theta y), of y / (1 + theta y) and of its square, in each lane.

    They follow from the product of `run` terms at a time, and its two derivatives in theta.
    """
    logs = first = second = splat(0.0, WIDTH)
    for begin in range(0, m, run):
        product = splat(1.0, WIDTH)
        slope = half_bend = splat(0.0, WIDTH)
        for i in range(begin, begin + run if begin + run < m else m):
            y = load(drawn, i * WIDTH, WIDTH, 0.0)
            term = fma(theta, y, 1.0)
            half_bend = fma(half_bend, term, slope * y)
            slope = fma(slope, term, product * y)
            product *= term
        inverse = 1.0 / product
        logs += log_unchecked(product)
        slope *= inverse
        first += slope
        second += fma(slope, slope, half_bend * inverse * -2.0)
    return logs / m, first / m, second / m
