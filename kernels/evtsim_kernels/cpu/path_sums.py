"""The sums behind an estimator's bias, RMSE and coverage at every k, over many replicates.

`add_rows` takes estimates that have been made. `walker` makes them too, for an estimator that is a
formula of the log moments: a lane is a replicate, which walks down its order statistics, so no
sample is ever stored. It reads ln X from polynomials in v = ln(-ln P(X <= x)). The lanes of one
rank lie close together, so one or two pieces serve them all.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim_kernels.cpu import random
from evtsim_kernels.cpu.elementary import log_unchecked
from evtsim_kernels.cpu.jit import inline, kernel
from evtsim_kernels.cpu.lanes import (
    DOUBLES,
    fma,
    iota,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
    total,
)

SUMS = ("defined", "errors", "squares", "fourth_powers", "covered")
GROUP = DOUBLES
"""The replicates that `walker` takes, or leaves, together."""

_LOWEST, _WIDTH, _PIECES, _TERMS = -48.0, 0.5, 103, 10
_AHEAD = 16
_TOLERANCE = 1e-8  # of a piece's rise


def log_quantile_pieces(upper_quantile: Callable[[Any], Any]) -> Any:
    """A row of coefficients for each piece, which is NaN unless it passes a check between nodes."""
    points = (1 - np.cos(np.linspace(0, math.pi, 2 * _TERMS - 1))) / 2
    v = _LOWEST + _WIDTH * (np.arange(_PIECES)[:, None] + points)
    with np.errstate(all="ignore"):
        values = np.log(upper_quantile(-np.expm1(-np.exp(v))))
        rises, powers = values - values[:, :1], np.vander(points - 0.5, _TERMS, increasing=True)
        pieces = (rises[:, None, ::2] * np.linalg.inv(powers[::2])).sum(axis=2)
        error = np.abs((pieces[:, None] * powers).sum(axis=2) - rises).max(axis=1)
        pieces[:, 0] += values[:, 0]
        # In the bulk an estimate is a mean over all the rises above, and one of them may be flat.
        sizes, bulk = np.abs(rises[:, -1]), v[:, 0] >= -1
        sizes[bulk] = np.fmax.accumulate(sizes[bulk])
        pieces[~(error < _TOLERANCE * sizes)] = np.nan
    return pieces


@inline
def _terms(error: Any, covered: Any, defined: Any) -> tuple[Any, Any, Any, Any, Any]:
    error = select(defined, error, 0.0)
    square, hit = error * error, select(defined & covered, 1.0, 0.0)
    return select(defined, 1.0, 0.0), error, square, square * square, hit


@kernel
def add_rows(xi: Any, lower: Any, upper: Any, truth: float, sums: Any) -> None:
    """Add rows of estimates and of their intervals' ends to `sums`, a row for each sum."""
    for row in range(xi.shape[0]):
        for at in range(0, xi.shape[1], DOUBLES):
            error = load(xi[row], at, DOUBLES, 0.0) - truth
            low, high = load(lower[row], at, DOUBLES, 0.0), load(upper[row], at, DOUBLES, 0.0)
            terms = _terms(error, (low <= truth) & (high >= truth), error == error)
            for j in range(len(terms)):
                store(sums[j], at, load(sums[j], at, DOUBLES, 0.0) + terms[j])


@inline
def _draw_ahead(paths: Any, first: int, n: int, spent: Any, out: Any) -> Any:
    """v for the next ranks. Short loops with no branch let the CPU overlap their turns."""
    for j in range(0, _AHEAD, 2):
        store(out, j * DOUBLES, random.uniform(random.draw(paths, first + j)))
        store(out, (j + 1) * DOUBLES, random.uniform(random.draw(paths, first + j + 1)))
    for j in range(_AHEAD):
        spent = fma(log_unchecked(load(out, j * DOUBLES, DOUBLES, 0.5)), 1 / (first + j - n), spent)
        store(out, j * DOUBLES, spent)
    for j in range(_AHEAD):
        store(out, j * DOUBLES, log_unchecked(load(out, j * DOUBLES, DOUBLES, 0.5)))
    return spent


@inline
def _log_quantile(pieces: Any, piece: int, v: Any) -> tuple[Any, int]:
    """ln X at v, and the lowest piece in use, which is never below `piece`."""
    position, value = (v - _LOWEST) * (1 / _WIDTH), splat(np.nan, DOUBLES)
    lowest = piece
    while piece < _PIECES:
        reached = total(select(position < piece + 1.0, 1.0, 0.0))
        if reached == 0:
            lowest = piece + 1
        else:
            t, found = position - (piece + 0.5), splat(pieces[piece, _TERMS - 1], DOUBLES)
            for term in range(_TERMS - 2, -1, -1):
                found = fma(found, t, pieces[piece, term])
            value = select((t >= -0.5) & (t < 0.5), found, value)
            if reached == DOUBLES:
                break
        piece += 1
    return value, lowest


@functools.cache
def walker(formula: Callable[..., Any], variance: Callable[..., Any]) -> Callable[..., None]:
    """A kernel for the estimator ``formula(M1, M2)``, with k Var = ``variance(xi+, xi-)``.

    It adds `count` replicates from `start` to `sums`, which has a column for each ascending `k`.
    A group that meets a piece of NaN is left out, and marked in `left`.
    """
    formula, variance = inline(formula), inline(variance)

    @kernel
    def walk(
        key: Any,
        start: int,
        count: int,
        n: int,
        pieces: Any,
        k: Any,
        truth: float,
        z: float,
        sums: Any,
        own: Any,
        left: Any,
    ) -> None:
        ahead = np.empty(_AHEAD * DOUBLES)
        for group in range(left.size):
            paths = random.words(key, iota(start + group * DOUBLES, DOUBLES))
            wanted = iota(group * DOUBLES, DOUBLES) < count
            spent = first = second = log = splat(0.0, DOUBLES)
            piece = column = 0
            size = total(select(wanted, 1.0, 0.0))
            for above in range(k[-1] + 1):
                if above % _AHEAD == 0:
                    spent = _draw_ahead(paths, above, n, spent, ahead)
                previous, v = log, load(ahead, above % _AHEAD * DOUBLES, DOUBLES, 0.0)
                log, piece = _log_quantile(pieces, piece, v)
                step = (previous - log) * float(above)
                second = fma(previous - log, fma(first, 2.0, step), second)
                first = first + step
                if above == k[column]:
                    xi = formula(first * (1 / above), second * (1 / above))
                    error, spread = xi - truth, variance(maximum(xi, 0.0), minimum(xi, 0.0))
                    terms = _terms(error, error * error <= spread * (z * z / above), wanted)
                    own[0, column], own[1, column] = size, total(terms[1])
                    own[2, column], own[3, column] = total(terms[2]), total(terms[3])
                    own[4, column] = total(terms[4])
                    if not math.isfinite(own[3, column]):
                        left[group] = True
                        break
                    column += 1
            if not left[group]:
                for j in range(sums.shape[0]):
                    for column in range(k.size):
                        sums[j, column] += own[j, column]

    return walk
