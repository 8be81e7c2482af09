"""Intervals that allow for a tail that is not yet generalised Pareto above the threshold.

Whole tails are drawn from about the posterior under the prior 1 / (sigma (1 + xi)), with the share
above the threshold drawn too, and xi gets a random bias that is mostly upwards. The bias's sizes
are empirical: configs/studies/robust.yaml checks them, and docs/validation.md has their limits.
"""

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._tail.fitted import Figure, Tails
from evtsim._tail.likelihood import Likelihood
from evtsim_kernels.gpd_fit import HIGHEST

_BIAS_DOWN, _BIAS_UP = 0.035, 0.25  # the second is divided by ln n
_XI_DOWN, _XI_UP, _SURELY_HEAVY = 0.05, 1.25, 0.25  # so is the second of these
_HIGHEST_LEVEL = 0.9999
_LEAST_DRAWS, _DRAWS_BEYOND = 2048, 10
_NEGLIGIBLE = 16.0  # a log density this far below its peak
_SCAN, _GRID = np.linspace(-1, 1, 48), np.linspace(0, 1, 128)


def limit_intervals(lower: Floats, upper: Floats, n: int) -> tuple[Floats, Floats]:
    """The interval for the limiting xi, from the one for the shape above the threshold."""
    lower = np.where(lower < _SURELY_HEAVY, np.minimum(lower - _XI_DOWN, 0), lower - _XI_DOWN)
    return lower, upper + _XI_UP / math.log(n)


def draw_count(level: float) -> int:
    """How many tails are drawn, so that enough of them lie beyond each end."""
    if level > _HIGHEST_LEVEL:
        raise InputError(
            f"The robust interval comes from draws, which reach a level of {_HIGHEST_LEVEL}, not "
            f"{level:.13g}. Lower the level, or use the profile interval."
        )
    return max(_LEAST_DRAWS, 2 ** math.ceil(math.log2(2 * _DRAWS_BEYOND / (1 - level))))


def central_ranges(
    likelihood: Likelihood,
    fits: Tails,
    figures: Sequence[Figure],
    level: float,
    n: int,
    tau: Floats,
    count_tau: Floats,
    uniforms: Floats,
) -> Floats:
    """The central share `level` of each figure over the drawn tails, by (row, figure, end).

    Dependence divides the counts by `tau`, and for the share by `count_tau`. Each row needs one of
    `uniforms`.
    """
    count, rows = draw_count(level), len(tau)
    observed, above = (likelihood.observed / tau)[:, None], (likelihood.m / count_tau)[:, None]
    theta, best, weights = _posterior(
        likelihood, likelihood.place_of(fits.xi, fits.sigma), observed
    )
    # Systematic sampling: evenly spaced probabilities from a random start.
    reached = np.cumsum(weights, axis=1)
    reached = np.floor(reached / reached[:, -1:] * count + uniforms[:, None])
    repeats: Any = np.diff(np.minimum(reached, count).astype(np.intp), prepend=0).ravel()
    theta, best = (part.repeat(repeats).reshape(rows, count) for part in (theta, best))
    scale, bias, inside, outside = _normals(count)
    sigma = best * observed / _gamma(observed - 1, scale)
    exceeding = _gamma(above + 1, inside)
    drawn = Tails(
        threshold=fits.threshold[:, None],
        share=exceeding / (exceeding + _gamma(n / count_tau[:, None] - above, outside)),
        xi=theta * sigma + bias * np.where(bias < 0, _BIAS_DOWN, _BIAS_UP / math.log(n)),
        sigma=sigma * likelihood.unit[:, None],
    )
    beyond = int(count * (1 - level) / 2)
    found = np.empty((rows, len(figures), 2))
    for j, figure in enumerate(figures):
        values = np.broadcast_to(figure(drawn), sigma.shape)
        found[:, j] = np.sort(values)[:, [beyond, count - 1 - beyond]]
    return found


def _posterior(likelihood: Likelihood, peak: Floats, m: Floats) -> tuple[Floats, Floats, Floats]:
    """theta, its best sigma and its weight, on an even grid in s that holds the posterior."""

    def density(s: Floats) -> tuple[Floats, Floats, Floats]:
        theta, best, mean = likelihood.best_scale(s)
        logs = s - (m - 1) * np.log(best) - m * mean - np.log(np.maximum(1 + theta * best, 0.5))
        return theta, best, logs - logs.max(axis=1, keepdims=True)

    centre, width = np.maximum(peak[:, None], -np.log(likelihood.m[:, None])), 3 / np.sqrt(m)
    s = np.clip(centre + width * np.sinh(_SCAN * np.arcsinh(60 / width)), -HIGHEST, HIGHEST)
    held = density(s)[2] > -_NEGLIGIBLE
    first, last = held.argmax(axis=1) - 1, _SCAN.size - held[:, ::-1].argmax(axis=1)
    ends = np.take_along_axis(s, np.column_stack([first, last]).clip(0, _SCAN.size - 1), axis=1)
    theta, best, logs = density(ends[:, :1] + np.diff(ends) * _GRID)
    return theta, best, np.exp(logs)


@functools.lru_cache(2)
def _normals(count: int) -> Floats:
    """Four rows of normal quantiles, in orders that fill the space far more evenly than chance."""
    scores = np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])
    turns = np.arange(1, count + 1) * np.sqrt([[2], [5], [13], [29]]) % 1
    return scores[turns.argsort().argsort()]


def _gamma(shape: Floats, normal: Floats) -> Floats:
    """The gamma variable with the same rank as a normal one: Wilson and Hilferty (1931)."""
    shape = np.maximum(shape, 1e-9)
    root = np.maximum(1 - 1 / (9 * shape) + normal * (1 / (3 * np.sqrt(shape))), 1e-3)
    return root * root * (root * shape)
