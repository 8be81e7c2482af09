"""From the values on three nested grids to quantiles without the grid's bias.

Richardson's extrapolation removes the two lowest powers of the step from each quantile. A law with
atoms has quantiles that jump, so there it is the distribution function that is extrapolated. So it
is too where the quantiles have not settled and the distribution function has.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._functionals.richardson import STEPS_FOR_THREE_GRIDS, richardson, slow_ratio
from evtsim._functionals.sketch import CHECKPOINTS, HUGE, Sketch, Summary
from evtsim._tables.look_up import tolerance
from evtsim_kernels.paths.plan import STRIDE

_SPAN_SDS = 3.0  # the half-width over which the density behind a standard error is taken
_RUNAWAY = 0.02  # the least change of a quantile, on the last refinement, that counts as one
_LEAST_DOUBT = 5e-4  # of a quantile: less is not worth a note, however small the standard error
_FEWEST_IN_ATOM = 20
_STEADY_MASS = 0.65  # an atom that the grid made loses at least half its mass on the next grid
_BODY = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


class Estimate(NamedTuple):
    """By probability. `doubt` is 0, or the size of the bias that the grids have not settled."""

    values: Floats
    se: Floats
    bias: Floats
    doubt: Floats

    @property
    def finite(self) -> NDArray[np.bool_]:
        """Where no infinite value of the functional had a part."""
        return abs(np.array(self)).max(axis=0) < HUGE * 1e-12


class Extrapolation:
    """The law of a functional in continuous time, from a summary on grids of up to `steps`."""

    def __init__(self, summary: Summary, orders: tuple[float, float], steps: int) -> None:
        self._summary, self._fine_enough = summary, steps >= STEPS_FOR_THREE_GRIDS
        first, second = (richardson([order]) for order in orders)
        two: Floats = np.append(first, 0)
        three = richardson(orders)
        self._weights, self._rival = (three, two) if self._fine_enough else (two, three)
        self._second_power_alone = np.append(second, 0)
        self._slow = slow_ratio(orders[0])
        self.atoms, self._sketches = _with_true_atoms(summary)
        self._quartiles = float(np.diff(self._on_grids(np.array([0.25, 0.75]))[0])[0])

    @np.errstate(over="ignore", invalid="ignore")
    def estimate(self, p: Floats) -> Estimate:
        grids, curve = self._on_grids(p), self._curve(self._weights)
        values = curve(p)
        se = self._plain_se(p, curve if self.atoms.size else None) * self._inflation(p)
        correction = abs(values - self._curve(self._rival)(p))
        # Two grids err by about their difference from three, and three by less than half of it.
        doubt = np.maximum(
            correction / (1 + self._fine_enough), self._unshrunk(grids, self._slow, se)
        )
        doubt[doubt <= np.maximum(tolerance(values, self._quartiles), 2 * se)] = 0
        if not self.atoms.size:
            doubt = np.maximum(doubt, self._bias_left(p))
            # One quantile can pass by chance, so a doubt about most of the body holds for all.
            body = np.median(self._bias_left(_BODY))
            doubt = np.maximum(doubt, body * (body > 3 * se))
            if doubt.any():
                values, se = self._by_probabilities(p, values, se, correction * (doubt > 0))
        return Estimate(values, se, grids[0] - values, np.maximum(doubt, self._at_ends(p, curve)))

    def _at_ends(self, p: Floats, curve: Callable[[Floats], Floats]) -> Floats:
        """The doubt about quantiles in an atom that the grid made at an end of the law.

        Such an atom, as of the paths that pass 0 only between the grid's times, is the same value
        on every grid. The grids then agree, and are all wrong.
        """
        doubt, (fine, *_, coarse) = np.zeros(p.shape), self._summary.sketches
        for end, tail in ((0, p), (-1, 1 - p)):
            mass, coarse_mass = (own.upto[end] - own.below[end] for own in (fine, coarse))
            if _FEWEST_IN_ATOM <= mass < coarse_mass and fine.values[end] not in self.atoms:
                reach = min(1.5 * mass / self._summary.paths, 0.5)  # it displaces its neighbours
                inner = curve(np.array([1 - reach if end else reach]))
                doubt[tail <= reach] = abs(inner[0] - fine.values[end])
        return doubt

    def _bias_left(self, p: Floats) -> Floats:
        """About the bias that extrapolation leaves, or 0 if the standard error hides it."""
        grids, se = self._on_grids(p), self._plain_se(p, None) * self._inflation(p)
        values, rival = (_combined(weights, grids) for weights in (self._weights, self._rival))
        left = abs(values - rival)
        if self._fine_enough:
            # The next correction is to the second about as the second is to half of the first.
            left *= np.minimum(1, 2 * left / np.maximum(abs(rival - grids[0]), 1e-300))
            # The first power may also be absent, and the second explain the grids alone.
            left = np.minimum(left, abs(values - _combined(self._second_power_alone, grids)))
            left = np.maximum(left, self._unshrunk(grids, self._slow, se))
        least = _LEAST_DOUBT * np.maximum(abs(values), self._quartiles)
        return np.where(left > np.maximum(3 * se, least), left, 0)

    def _by_probabilities(
        self, p: Floats, values: Floats, se: Floats, correction: Floats
    ) -> tuple[Floats, Floats]:
        """The values and errors, replaced where the distribution function settles much better.

        That is so beside a gap in the law, across which a quantile jumps from grid to grid.
        """
        curve = self._inverted_probabilities(self._weights)
        other = curve(p)
        own_correction = abs(other - self._inverted_probabilities(self._rival)(p))
        differs = (correction > 0) & (abs(other - values) > 3 * se)
        better = differs & (3 * own_correction < np.maximum(correction, abs(other - values) / 10))
        other_se = self._plain_se(p, curve) * self._inflation(p)
        return np.where(better, other, values), np.where(better, other_se, se)

    def runaway(self) -> Floats | None:
        """A quantile on each grid, if finer grids move the body of the law no less than coarse."""
        grids = self._on_grids(_BODY)
        moved = self._unshrunk(grids, 0.8, self._plain_se(_BODY, None))
        large = moved > _RUNAWAY * np.maximum(abs(grids[0]), self._quartiles)
        return grids[:, moved.argmax()] if self._fine_enough and large.sum() >= 2 else None

    def atom_ends(self) -> Floats:
        """The probabilities at which each atom begins and ends."""
        if not self.atoms.size:
            return self.atoms
        return np.clip(self._probabilities(self._weights, self.atoms), 0, 1).ravel()

    def _on_grids(self, p: Floats) -> Floats:
        return np.array([_inverse(p * self._summary.paths, *sketch) for sketch in self._sketches])

    def _probabilities(self, weights: Floats, at: Floats) -> Floats:
        """The chances of lying below and up to each value, extrapolated as normal scores."""
        from scipy.special import ndtr, ndtri

        paths = self._summary.paths
        shares = np.array([sketch.counts(at, paths) for sketch in self._sketches]) / paths
        scored = (abs(shares - 0.5) < 0.5 - _FEWEST_IN_ATOM / paths).all(axis=0)
        found = _combined(weights, shares)
        found[scored] = ndtr(_combined(weights, ndtri(shares[:, scored])))
        return found

    def _inverted_probabilities(self, weights: Floats) -> Callable[[Floats], Floats]:
        at = np.unique(np.concatenate([sketch.values for sketch in self._sketches]))
        ascending = np.sort(self._probabilities(weights, at).T, axis=None)
        return lambda p: _inverse(p, at, ascending[::2], ascending[1::2])

    def _curve(self, weights: Floats) -> Callable[[Floats], Floats]:
        """The extrapolated quantile function."""
        if self.atoms.size:
            return self._inverted_probabilities(weights)
        # Many paths at the least or the greatest value show a bound, such as 0 for a time spent.
        values, below, upto = self._summary.sketches[0]
        ends = [0, -1]
        bounds = np.where((upto - below)[ends] >= _FEWEST_IN_ATOM, values[ends], [-np.inf, np.inf])
        return lambda p: np.clip(_combined(weights, self._on_grids(p)), *bounds)

    def _plain_se(self, p: Floats, curve: Callable[[Floats], Floats] | None) -> Floats:
        """The error of one grid's quantile, from the slope of `curve` or of the finest grid's."""
        sd = np.sqrt(p * (1 - p) / self._summary.paths)
        span = np.clip(
            np.minimum(p, 1 - p) / sd / 3, 1, _SPAN_SDS
        )  # the slope changes fast in a tail
        ends = np.clip(p + span * sd * np.array([[-1], [1]]), 0, 1)
        low, high = curve(ends) if curve else self._on_grids(ends)[0]
        return (high - low) / (ends[1] - ends[0]) * sd

    def _inflation(self, p: Floats) -> Floats:
        """What extrapolation does to the error, from how often two grids disagree on a path."""
        apart = self._summary.apart / (self._summary.compared * CHECKPOINTS * (1 - CHECKPOINTS))
        products = np.array([a * b for a, b in combinations(self._weights, 2)])
        return np.sqrt(np.interp(p, CHECKPOINTS, np.maximum(1 - products @ apart, 1)))

    def _unshrunk(self, grids: Floats, ratio: float, se: Floats) -> Floats:
        """The last refinement's change, where it is clearly over `ratio` times the one before."""
        last, before = grids[0] - grids[1], grids[1] - grids[2]
        slow = (np.sign(last) == np.sign(before)) & (abs(last) - ratio * abs(before) > 3 * se)
        return abs(last) * (slow & ~np.isin(grids, self.atoms).any(axis=0))


def _combined(weights: Floats, by_grid: Floats) -> Floats:
    """A weighted sum that is exact where the grids agree."""
    return by_grid[0] + sum(w * (row - by_grid[0]) for w, row in zip(weights, by_grid, strict=True))


def _inverse(ranks: Floats, values: Floats, below: Floats, upto: Floats) -> Floats:
    return np.interp(ranks, np.column_stack([below, upto]).ravel(), np.repeat(values, 2))


def _with_true_atoms(summary: Summary) -> tuple[Floats, Sequence[Sketch]]:
    """The law's own atoms, and sketches in which all other ties are spread out.

    Ties also come from the grid, as when a time spent is a whole number of steps. On a finer grid
    those lose their mass and get new neighbours, and an atom of the law does not do both.
    """
    fine, *coarse = sketches = [sketch.distinct() for sketch in summary.sketches]
    masses, atoms = fine.upto - fine.below, []
    for at in np.flatnonzero(masses >= max(_FEWEST_IN_ATOM, 1e-4 * summary.paths)):
        value, mass = fine.values[at], masses[at]
        # Rounding, or the trapezoid rule, may move an atom a little from grid to grid.
        slack = abs(value) * (1e-3 if mass > 0.01 * summary.paths else 1e-5)
        twin, twin_mass = _heaviest_near(coarse[0], value, slack)
        discrete = np.array_equal(_with_neighbours(fine, value), _with_neighbours(coarse[0], value))
        if discrete or _STEADY_MASS * mass < twin_mass < mass / _STEADY_MASS:
            atoms.append(value)
            twins = twin, _heaviest_near(coarse[1], value, STRIDE**2 * slack)[0]
            for grid, (sketch, place) in enumerate(zip(coarse, twins, strict=True)):
                moved = abs(sketch.values - value) <= abs(place - value)
                coarse[grid] = sketch._replace(values=np.where(moved, value, sketch.values))
    sketches = []
    for values, below, upto in (sketch.distinct() for sketch in (fine, *coarse)):
        kept, middle = np.isin(values, atoms), (below + upto) / 2
        sketches.append(Sketch(values, np.where(kept, below, middle), np.where(kept, upto, middle)))
    return np.array(atoms), sketches


def _with_neighbours(sketch: Sketch, value: float) -> Floats:
    at = int(np.searchsorted(sketch.values, value))
    return sketch.values[max(at - 1, 0) : at + 2]


def _heaviest_near(sketch: Sketch, value: float, slack: float) -> tuple[float, float]:
    masses = (sketch.upto - sketch.below) * (abs(sketch.values - value) <= slack)
    at = masses.argmax()
    return sketch.values[at] if masses[at] else value, masses[at]
