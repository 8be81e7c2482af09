"""Where the cascade spends its paths: the root's law, and each level's strata and intensities.

All of it comes from pilot runs that are then discarded, so it cannot bias the result.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from evtsim._core.data import Floats
from evtsim._functionals.cascade.law import Curve, UnsuitedError, chances, density
from evtsim._functionals.cascade.levels import Levels
from evtsim_kernels.cascade_plan import Root, Strata, sobol_directions

_STRATA, _MOST_STRATA = 32, 128  # for each quantile, and for all
_MANY_QUANTILES = 30
_ROOT_SHARE = 0.25  # the root's variance is small for its cost, since its points are Sobol's
_FINEST_SHARE = 4 / 3  # the finest level's weight in the extrapolation
_WIDE = 1.15  # times the variance that chance gives, for a direction to be widened
_LEAST_TAIL = 0.04  # of the roots, in a round of the cross-entropy method
_SURVEYED = 2.5  # the farthest score near which plain paths are seen


class Targets(NamedTuple):
    """The quantiles that a design is for, and what the pilots tell of each."""

    scores: Floats
    errors: Floats  # of the curves there, in scores
    root_weights: Floats  # the mean likelihood ratio of the roots in its tail
    residuals: Floats  # by level and quantile: how far a path's score moves up to the finest level


def residuals(paths: Floats, scores: Floats) -> Floats:
    """`Targets.residuals`, from the scores of plain paths by level and path."""
    middles = (paths[:-1, None] + paths[-1]) / 2
    weights = np.exp(-2 * (middles - np.clip(scores, -_SURVEYED, _SURVEYED)[:, None]) ** 2)
    squares = (paths[:-1, None] - paths[-1]) ** 2
    return np.sqrt((weights * squares).sum(axis=2) / weights.sum(axis=2))


def _needs(curve: Curve, scores: Floats) -> Floats:
    """How much each quantile counts: its relative variance from a plain path, up to a factor."""
    sizes = np.maximum(abs(curve.value(scores)), curve.spread / 20)
    variances = (curve.slope(scores) / sizes / density(scores)) ** 2 * ndtr(scores) * ndtr(-scores)
    if not variances.all():
        raise UnsuitedError
    return variances / variances.max()


def root_of(levels: Levels, stretch: Floats) -> Root:
    """The root whose normals are ``stretch @ z``. The columns of `stretch` are orthogonal."""
    factor, variances = levels.factor @ stretch, (stretch**2).sum(axis=0)
    if variances.size % 2:  # normals come in pairs
        factor, variances = (
            np.column_stack([factor, np.zeros(len(factor))]),
            np.append(variances, 1),
        )
    return Root(
        factor.astype(levels.grids.columns.dtype, order="C"),
        ((1 - variances) / 2).astype(np.float32),
        float(np.float32(np.log(variances).sum() / 2)),
        sobol_directions(variances.size),
    )


def stretched(
    stretch: Floats, z: NDArray[Any], values: Floats, scores: Floats
) -> tuple[Floats, Floats]:
    """A better `stretch` by the cross-entropy method, and the new `Targets.root_weights`.

    Roots were drawn with this `stretch`, and had these normals and values.
    The normals are widened in the directions in which they are large in the tails that are asked
    for. Their mean stays 0, which serves a two-sided statistic as well.
    """
    z = z[: len(stretch)].astype(float)
    normals = np.einsum("ij,jn->in", stretch, z)
    ratios = np.exp(((z**2).sum(axis=0) - (normals**2).sum(axis=0)) / 2)
    ratios /= ratios.sum()
    order, weights = np.argsort(values, kind="stable"), np.zeros((scores.size, values.size))
    for score, row in zip(scores, weights, strict=True):
        inwards = order[::-1] if score > 0 else order
        count = np.searchsorted(np.cumsum(ratios[inwards]), min(3 * ndtr(-abs(score)), 0.5))
        tail = inwards[: max(int(count), int(_LEAST_TAIL * values.size))]
        row[tail] = ratios[tail] / ratios[tail].sum()
    used = weights.any(axis=0)
    normals, weights = normals[:, used], weights[:, used]
    # A few ratios can outweigh all others. Their roots count more paths, and err on the wide side.
    mixed = (np.sqrt(weights) / np.sqrt(weights).sum(axis=1)[:, None]).mean(axis=0)
    variances, directions = np.linalg.eigh(np.einsum("in,jn->ij", normals * mixed, normals))
    # Marchenko and Pastur's bound on the variances that chance alone gives.
    chance = (1 + np.sqrt(len(normals) * (mixed**2).sum())) ** 2
    wide = np.flatnonzero(variances > _WIDE * chance)[::-1]
    # The other directions keep the order of the principal components.
    basis = np.linalg.qr(np.column_stack([directions[:, wide], np.eye(len(stretch))]))[0]
    basis *= np.sign(basis[abs(basis).argmax(axis=0), np.arange(len(basis))])
    least = 1 + 0.03 * max((scores**2).max() - 7, 0) / np.sqrt(len(basis))  # in a far tail
    variances = np.append(variances[wide], np.full(len(basis) - wide.size, least))
    squares = np.einsum("ij,in->jn", basis, normals) ** 2
    exponents = np.log(variances).sum() - np.einsum("j,jn->n", 1 - 1 / variances, squares)
    return basis * np.sqrt(variances), np.einsum("jn,n->j", weights, np.exp(exponents / 2))


def strata_for(levels: Levels, curves: list[Curve], targets: Targets) -> tuple[Strata, float]:
    """The strata, and the bridge steps that a root and all its descendants then cost."""
    count, costs = min(_STRATA * max(2, targets.scores.size), _MOST_STRATA), levels.costs
    # Residuals are widened for safety, and more so far beyond where they were seen.
    safety = 1.15 + 0.06 * np.maximum(abs(targets.scores) - _SURVEYED, 0)
    needs = _needs(curves[-1], targets.scores)
    spreads = np.clip(np.hypot(safety * targets.residuals, 2 * targets.errors), 0.01, 1.4)
    edges, intensities = np.empty((len(curves), count - 1)), np.ones((len(curves), count))
    # Each level's paths are as its standard deviation over the root of its cost.
    roots, cost = (
        _ROOT_SHARE * np.sqrt((needs * targets.root_weights).sum() / costs[0]),
        costs[0],
    )
    for level, spread in enumerate(spreads):
        cuts, shares, deviation = _allocation(targets.scores, needs, spread, count)
        children = deviation / np.sqrt(costs[level + 1]) / roots
        if level == len(spreads) - 1:
            children *= _FINEST_SHARE
            edges[-1] = curves[-1].value(cuts)
        edges[level] = curves[level].value(cuts)
        intensities[level] = children * shares / chances(cuts)
        cost += children * shares.sum() * costs[level + 1]
    rounded = intensities.astype(np.float32).astype(float)  # so that all CPUs have the same
    with np.errstate(over="ignore"):
        return Strata(edges.astype(levels.grids.columns.dtype), rounded, 1 / rounded), float(cost)


def _allocation(
    scores: Floats, needs: Floats, spreads: Floats, count: int
) -> tuple[Floats, Floats, float]:
    """A level's cuts between strata as scores, their shares of its children, and its deviation."""
    ends = min(scores.min() - 1.5, -4), max(scores.max() + 1.5, 4)
    near = scores[:, None] + spreads[:, None] * np.linspace(-5, 5, 41)
    s = np.linspace(*ends, 161 if scores.size < _MANY_QUANTILES else 1001)
    s = np.union1d(s, near.clip(*ends)) if scores.size < _MANY_QUANTILES else s
    correlations, tails = 1 - spreads**2 / 2, ndtr(-abs(scores))
    crossing = ndtr(-abs(correlations * s[:, None] - scores) / np.sqrt(1 - correlations**2))
    variances = needs * crossing * (1 - crossing) / (tails * (1 - tails))
    neyman = np.sqrt(variances.sum(axis=1)) * density(s)
    heavy = (1 + ((s[:, None] - scores) / spreads) ** 2 / 8) ** -1.5 / spreads
    needed = (heavy * np.sqrt(needs / tails) * density(scores)).sum(axis=1)
    # Most children follow Neyman's allocation, for a score that moves by a normal amount. Some
    # allow for moves with heavy tails, and the rest for a coarse value that says nothing.
    children = _mixture(s, (0.8, neyman), (0.15, needed), (0.05, density(s)))
    # The cuts also keep every quantile in sight, and the whole curve.
    inner = (s >= ends[0] + 1) & (s <= ends[1] - 0.5)
    wanted = _mixture(s, (0.6, children), (0.2, heavy.sum(axis=1)), (0.2, inner.astype(float)))
    cuts = np.interp(np.arange(1, count) / count, _running(wanted, s), s)
    shares = np.diff(np.interp(cuts, s, _running(children, s)), prepend=0, append=1)
    # Beyond a quantile paths get rare fast, and would be split without bound.
    most = 1.5 * np.interp(scores, s, children / density(s)).max()
    return cuts, np.minimum(shares, most * chances(cuts)), float(np.trapezoid(neyman, s)) / 0.85


def _mixture(s: Floats, *parts: tuple[float, Floats]) -> Floats:
    """The density with these shares of parts, each of which is given up to a factor."""
    return np.sum([share * part / np.trapezoid(part, s) for share, part in parts], axis=0)


def _running(values: Floats, s: Floats) -> Floats:
    return np.append(0, np.cumsum(np.diff(s) * (values[1:] + values[:-1]) / 2))
