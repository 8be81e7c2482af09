"""From the cascade's counts to each level's law, and to the standard errors of its quantiles.

A stratum's probability is that of the strata before it, times the share of their children that
landed in it. That is the law of total probability, so a poor design costs variance and no bias.
Probabilities are kept as normal scores, against which tails are nearly straight.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from evtsim._core.data import Floats

_FEWEST_BEYOND = 8  # paths on either side of a point of a curve
_FAR = 40.0  # a score beyond any that is asked for
_END_SPAN = 0.7  # of scores, from which a curve's slope beyond an end is taken
_SLOPE_SPAN = 0.03  # of scores, to either side of a quantile


class UnsuitedError(Exception):
    """The paths show that the cascade does not suit the functional."""


def density(scores: Any) -> Any:
    return np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)


def chances(scores: Floats) -> Floats:
    """The normal probabilities below, between and above these scores, exact in both tails."""
    ends = np.concatenate([[-np.inf], scores, [np.inf]])
    return np.where(ends[:-1] < 0, np.diff(ndtr(ends)), -np.diff(ndtr(-ends)))


class Curve:
    """A level's values against their normal scores. It goes on straight beyond its last points."""

    def __init__(self, values: Floats, scores: Floats) -> None:
        rising = (np.diff(values, prepend=-np.inf) > 0) & (np.diff(scores, prepend=-np.inf) > 0)
        values, scores = values[rising], scores[rising]
        if values.size < 2 or not np.isfinite(values).all():
            raise UnsuitedError
        span, ends = min(_END_SPAN, scores[-1] - scores[0]), [0, -1]
        within = np.interp(scores[ends] + [span, -span], scores, values)
        low, high = values[ends] + (values[ends] - within) / span * _FAR
        self._values = np.concatenate([[low], values, [high]])
        self._scores = np.concatenate([[scores[0] - _FAR], scores, [scores[-1] + _FAR]])

    @property
    def spread(self) -> float:
        """The interquartile range."""
        return float(self.value(0.6745) - self.value(-0.6745))

    def value(self, scores: Any) -> Any:
        return np.interp(scores, self._scores, self._values)

    def score(self, values: Any) -> Any:
        return np.interp(values, self._values, self._scores)

    def slope(self, scores: Floats) -> Floats:
        rise = self.value(scores + _SLOPE_SPAN) - self.value(scores - _SLOPE_SPAN)
        return rise / (2 * _SLOPE_SPAN)

    def gap(self, scores: Floats) -> Floats:
        """The distance between the curve's points on the two sides of each score."""
        return np.diff(self._scores)[np.searchsorted(self._scores[1:-1], scores)]


def sample_curve(values: Floats) -> Curve:
    """The curve of plain paths, through some of their order statistics."""
    farthest = ndtri(_FEWEST_BEYOND / values.size)
    ranks = np.unique((ndtr(np.linspace(farthest, -farthest, 31)) * values.size).astype(int))
    return Curve(np.sort(values)[ranks].astype(float), ndtri((ranks + 0.5) / values.size))


class Law:
    """Each level's law, from the `Counts` of independent blocks. `curves` has one for each."""

    def __init__(self, edges: Floats, weights: Floats, moves: NDArray[Any]) -> None:
        pooled = moves.sum(axis=0, dtype=moves.dtype)
        self._weights, self._children = weights / weights.sum(), pooled.sum(axis=2)
        self._masses, self._shares, self._moves = [self._weights.sum(axis=0)], {}, {}
        for level in range(1, len(edges)):
            parents = np.flatnonzero(self._children[level])
            if not parents.size:
                raise UnsuitedError
            # A stratum too slight to have had a child in any block is taken to be like the next.
            rows = parents[abs(np.arange(pooled.shape[1])[:, None] - parents).argmin(axis=1)]
            self._shares[level] = pooled[level, rows] / self._children[level, rows, None]
            self._masses.append(np.einsum("a,ab->b", self._masses[-1], self._shares[level]))
            seen = np.nonzero(pooled[level])
            self._moves[level] = seen, moves[:, level, seen[0], seen[1]].astype(float, order="C")
        self.curves, self._scores = [], []
        for values, masses, landed in zip(edges, self._masses, pooled.sum(axis=1), strict=True):
            below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1]
            scores = np.clip(np.where(below < above, ndtri(below), -ndtri(above)), -_FAR, _FAR)
            lower = np.cumsum(landed)[:-1]
            known = np.minimum(lower, landed.sum() - lower) >= _FEWEST_BEYOND
            self.curves.append(Curve(values[known], scores[known]))
            self._scores.append(np.concatenate([[-_FAR], scores, [_FAR]]))

    def se(self, scores: Floats, weights: Floats) -> Floats:
        """The standard error of a weighted sum of the levels' quantiles, by the delta method.

        `effects` is what a path in each stratum adds to the sum, through all its descendants. A
        block's error is made of how much its children's effects differ from their parents'.
        """
        effects = np.zeros((self._weights.shape[1], scores.size))
        errors = np.zeros((len(self._weights), scores.size))
        for level in reversed(range(len(self.curves))):
            if weights[level]:
                effects = effects + weights[level] * self._own_effects(level, scores)
            if level:
                expected = np.einsum("ab,bj->aj", self._shares[level], effects)
                (parent, child), moves = self._moves[level]
                masses = self._masses[level - 1][parent] / self._children[level, parent]
                changes = np.ascontiguousarray((effects[child] - expected[parent]).T * masses)
                errors += np.einsum("rm,jm->rj", moves, changes)
                effects = expected
        effects -= np.einsum("b,bj->j", self._masses[0], effects)
        errors += np.einsum("rb,bj->rj", self._weights, effects)
        return np.sqrt(len(errors)) * errors.std(axis=0, ddof=1)

    def _own_effects(self, level: int, scores: Floats) -> Floats:
        """How a level's quantiles move with the probability of each of its strata."""
        ends = self._scores[level][:, None]
        below = np.clip((scores - ends[:-1]) / np.maximum(np.diff(ends, axis=0), 1e-12), 0, 1)
        # They are 0 on the side of the median, so that nothing cancels in a far tail.
        return ((scores > 0) - below) * self.curves[level].slope(scores) / density(scores)
