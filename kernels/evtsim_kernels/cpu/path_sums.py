"""The sums behind an estimator's bias, RMSE and coverage at every k, over many replicates.

`add_rows` takes estimates that have been made. `walker` makes them too, for an estimator that is a
formula of the log moments: a lane is a replicate, which walks down its order statistics, so no
sample is ever stored. It reads ln X from polynomials in e = -ln P(X <= x). The lanes of one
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
    SINGLES,
    convert,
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

_EDGES = np.exp(np.arange(-96, 8) / 2)  # of the pieces, in e
_MIDDLES, _WIDTHS = (_EDGES[:-1] + _EDGES[1:]) / 2, np.diff(_EDGES)[:, None]
_TERMS, _AHEAD = 12, 16
_TOLERANCE = 1e-8  # of a piece's rise


def log_quantile_pieces(upper_quantile: Callable[[Any], Any]) -> Any:
    """A row of coefficients for each piece, which is NaN unless it passes a check between nodes."""
    points = (1 - np.cos(np.linspace(0, math.pi, 2 * _TERMS - 1))) / 2
    e = _EDGES[:-1, None] + _WIDTHS * points
    with np.errstate(all="ignore"):
        values = np.log(upper_quantile(-np.expm1(-e)))
        rises, powers = values - values[:, :1], np.vander(points - 0.5, _TERMS, increasing=True)
        pieces = (rises[:, None, ::2] * np.linalg.inv(powers[::2])).sum(axis=2)
        error = np.abs((pieces[:, None] * powers).sum(axis=2) - rises).max(axis=1)
        pieces[:, 0] += values[:, 0]
        # In the bulk an estimate is a mean over all the rises above, and one of them may be flat.
        sizes, bulk = np.abs(rises[:, -1]), e[:, 0] > 1 / 3
        sizes[bulk] = np.fmax.accumulate(sizes[bulk])
        pieces[~(error < _TOLERANCE * sizes)] = np.nan
    pieces[[0, -1]] = np.nan  # These also take all that lies beyond them.
    return pieces / _WIDTHS ** np.arange(_TERMS)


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
def _draw_ahead(paths: Any, first: int, n: int, spent: Any, words: Any, out: Any) -> Any:
    """e for the next ranks. Short loops with no branch let the CPU overlap their turns."""
    second = convert(iota(0, SINGLES) >= DOUBLES, np.int64)  # `paths` has each key twice
    for j in range(0, _AHEAD, 2):
        pair = random.words(paths, second + (first + j))
        store(words[0], j * DOUBLES, pair[0])
        store(words[1], j * DOUBLES, pair[1])
    for at in range(0, out.size, DOUBLES):
        pair = load(words[0], at, DOUBLES, 0), load(words[1], at, DOUBLES, 0)
        store(out, at, random.uniform(pair))
    for at in range(0, out.size, DOUBLES):
        store(out, at, log_unchecked(load(out, at, DOUBLES, 0.5)))
    for j in range(_AHEAD):
        spent = fma(load(out, j * DOUBLES, DOUBLES, 0.0), 1 / (first + j - n), spent)
        store(out, j * DOUBLES, spent)
    return spent


@inline
def _piece(ahead: Any, rank: int, lanes: int, piece: int) -> int:
    """The first piece from `piece` on that has so many `lanes` of a rank in it or below."""
    e = load(ahead, rank * DOUBLES, DOUBLES, 0.0)
    while piece < _EDGES.size - 2 and total(select(e < _EDGES[piece + 1], 1.0, 0.0)) < lanes:
        piece += 1
    return piece


@inline
def _polynomial(pieces: Any, piece: int, e: Any) -> Any:
    t, value = e - _MIDDLES[piece], splat(pieces[piece, _TERMS - 1], DOUBLES)
    for term in range(_TERMS - 2, -1, -1):
        value = fma(value, t, pieces[piece, term])
    return value


@inline
def _to_log_quantiles(pieces: Any, lowest: int, ranks: int, ahead: Any) -> int:
    """Turn so many `ranks` of e into ln X. Gives the lowest piece in use, never below `lowest`."""
    lowest = _piece(ahead, 0, 1, lowest)
    highest = _piece(ahead, ranks - 1, DOUBLES, lowest)
    for at in range(0, ranks * DOUBLES, DOUBLES):
        e = load(ahead, at, DOUBLES, 0.0)
        value = _polynomial(pieces, lowest, e)
        for piece in range(lowest + 1, highest + 1):
            value = select(e >= _EDGES[piece], _polynomial(pieces, piece, e), value)
        store(ahead, at, value)
    return lowest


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
        ahead, words = np.empty(_AHEAD * DOUBLES), np.empty((2, _AHEAD * DOUBLES), np.uint32)
        twice = iota(0, SINGLES) & (DOUBLES - 1)  # Words take half the room, so two ranks fit.
        for group in range(left.size):
            paths = random.words(key, twice + (start + group * DOUBLES))
            wanted = iota(group * DOUBLES, DOUBLES) < count
            spent = first = second = log = splat(0.0, DOUBLES)
            piece = column = 0
            size = total(select(wanted, 1.0, 0.0))
            for above in range(k[-1] + 1):
                if above % _AHEAD == 0:
                    spent = _draw_ahead(paths, above, n, spent, words, ahead)
                    ranks = min(_AHEAD, k[-1] + 1 - above)
                    piece = _to_log_quantiles(pieces, piece, ranks, ahead)
                previous, log = log, load(ahead, above % _AHEAD * DOUBLES, DOUBLES, 0.0)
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
