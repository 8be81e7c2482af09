"""Running the cascade: pilots that are discarded, and then blocks that grow until `rtol` is met."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from evtsim._core import accuracy
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.progress import progress
from evtsim._functionals.cascade import design
from evtsim._functionals.cascade.law import Curve, Law, UnsuitedError, density, sample_curve
from evtsim._functionals.cascade.levels import Levels
from evtsim_kernels.cascade_plan import Counts, Strata
from evtsim_kernels.pool import ordered_map, spans

_FARTHEST_SCORE = 7.95  # of a probability of 1e-15
_SURVEY_PATHS, _TRIAL_ROOTS = 2048, 4096
_BLOCKS, _PILOT_BLOCKS = 64, 16
_LEAST_ROOTS, _PILOT_ROOTS = 2**16, 2**15
_MOST_PILOTS, _MOST_DOUBLINGS = 24, 6
_FIRST_REACH, _REACH_STEP = 2.6, 0.7  # a pilot's farthest score, and how much the next adds
_WIDEST_GAP, _LARGEST_ERROR = 0.25, 0.08  # in scores, of a curve that is known at a quantile
_LARGEST_RESIDUAL = 0.3  # of a score, on the last refinement
_SHOWING = 1.5  # standard errors, of a bias that is not itself noise
_PIECE = 2**19  # roots of a block in one call, which is then short beside Ctrl-C
_JOB_STEPS = 2**24  # short blocks go into one call, up to this cost


class Reading(NamedTuple):
    """By quantile. `doubts` is 0, or the size of the bias that the grids have not settled."""

    scores: Floats
    values: Floats
    se: Floats
    bias: Floats
    doubts: Floats
    slopes: Floats  # of the values against the scores
    spread: float  # the law's interquartile range


@dataclass(frozen=True, eq=False)
class Quantiles:
    """The goal of finding the values at these normal scores."""

    wanted: Floats

    def scores(self, curves: list[Curve], weights: Floats) -> Floats:
        return self.wanted

    def is_trivial(self, scores: Floats) -> bool:
        return False

    def shortfalls(self, reading: Reading, rtol: float) -> Floats:
        return accuracy.shortfalls(reading.values, reading.se, rtol, reading.spread)


@dataclass(frozen=True)
class Tail:
    """The goal of finding the probability beyond a value: above it for a `sign` of 1."""

    statistic: float
    sign: int

    def scores(self, curves: list[Curve], weights: Floats) -> Floats:
        return np.array([np.dot(weights, [curve.score(self.statistic) for curve in curves])])

    def is_trivial(self, scores: Floats) -> bool:
        """Whether the probability is so near 1 that a few plain paths give it."""
        return bool(self.sign * scores[0] <= -_FIRST_REACH)

    def probability(self, reading: Reading) -> tuple[Floats, Floats]:
        """The probability, and what turns a change of the quantile into a change of it."""
        slope = self.sign * density(reading.scores) / reading.slopes
        return ndtr(-self.sign * reading.scores), slope

    def shortfalls(self, reading: Reading, rtol: float) -> Floats:
        value, slope = self.probability(reading)
        return (reading.se * slope / (rtol * value)) ** 2


class TooFarError(UnsuitedError):
    """The goal lies beyond this `score`, past which the cascade cannot go."""

    def __init__(self, score: float) -> None:
        self.score = score


class Cascade:
    """One goal for one functional. Any method may raise `UnsuitedError`."""

    def __init__(self, engine: Engine, levels: Levels, goal: Quantiles | Tail, rtol: float) -> None:
        self._engine, self._levels, self._goal, self._rtol = engine, levels, goal, rtol
        self._stretch = np.eye(levels.factor.shape[1])
        self._root = design.root_of(levels, self._stretch)

    def run(self) -> tuple[Reading, int]:
        """What was found, and from how many root paths."""
        strata, cost, first = self._pilots()
        sums: list[Any] = []

        def extend(start: int, count: int) -> tuple[Reading, float]:
            roots = range(start // _BLOCKS, (start + count) // _BLOCKS)
            more = self._blocks(strata, cost, "paths", _BLOCKS, roots)
            sums[:] = [a + b for a, b in zip(more, sums, strict=True)] if sums else more
            law = Law(strata.edges.astype(float), *sums)
            reading = self._read(law, self._goal.scores(law.curves, self._levels.weights))
            if not self._is_known(law, reading):
                raise UnsuitedError
            return reading, self._goal.shortfalls(reading, self._rtol).max()

        return accuracy.run_until(self._engine, extend, first=first, cost=cost, rtol=self._rtol)

    def _pilots(self) -> tuple[Strata, float, float]:
        """The strata, the cost of a root, and how many roots to begin with.

        Each pilot sharpens the curves, and goes a little further into a far tail than the last.
        """
        levels, weights = self._levels, self._levels.weights
        values = self._plain(weights.size, _SURVEY_PATHS, "survey").values
        curves = [sample_curve(row) for row in values]
        paths = np.array([curve.score(row) for curve, row in zip(curves, values, strict=True)])
        reach, roots = _FIRST_REACH, _PILOT_ROOTS
        for pilot in range(_MOST_PILOTS):
            scores = np.clip(self._goal.scores(curves, weights), -reach, reach)
            if self._goal.is_trivial(scores):
                raise UnsuitedError
            residuals = design.residuals(paths, scores)
            if not residuals[-1].max() < _LARGEST_RESIDUAL:
                raise UnsuitedError
            trial = self._plain(1, _TRIAL_ROOTS * min(levels.grids.copies, 4), f"roots {pilot}")
            self._stretch, root_weights = design.stretched(
                self._stretch, trial.normals, trial.values[0], scores
            )
            self._root = design.root_of(levels, self._stretch)
            errors = np.minimum(0.03 * np.exp(scores**2 / 5), 0.12)  # as the survey's are
            targets = design.Targets(
                scores, errors, design.needs(curves[-1], scores), root_weights, residuals
            )
            strata, cost = design.strata_for(levels, curves, targets)
            each = range(roots // _PILOT_BLOCKS)
            counts = self._blocks(strata, cost, f"pilot {pilot}", _PILOT_BLOCKS, each)
            law = Law(strata.edges.astype(float), *counts)
            curves = law.curves
            wanted = self._goal.scores(curves, weights)
            reading = self._read(law, np.clip(wanted, -reach, reach))
            if not self._is_known(law, reading):
                roots *= 2
                if roots > _PILOT_ROOTS << _MOST_DOUBLINGS:
                    break
            elif abs(wanted).max() <= reach:
                errors, needs = reading.se / reading.slopes, design.needs(curves[-1], wanted)
                targets = targets._replace(scores=wanted, errors=errors, needs=needs)
                needed = roots * self._goal.shortfalls(reading, self._rtol).max()
                # A far tail's errors are skewed, and take more roots to be known.
                least = _LEAST_ROOTS * max(1, (wanted**2).max() / _FIRST_REACH**2)
                first = max(min(needed / 3, 32 * _LEAST_ROOTS), least)
                return *design.strata_for(levels, curves, targets), first
            elif reach >= _FARTHEST_SCORE:
                raise TooFarError(np.copysign(reach, wanted[0]))
            else:
                reach = min(reach + _REACH_STEP, _FARTHEST_SCORE)
        raise UnsuitedError

    def _read(self, law: Law, scores: Floats) -> Reading:
        weights, finest = self._levels.weights, law.curves[-1]
        by_level = np.array([curve.value(scores) for curve in law.curves])
        values = np.einsum("l,lj->j", weights, by_level)
        se = law.se(scores, weights)
        # The extrapolation assumes the orders of the bias. Aitken's takes them from the grids.
        before, last = np.diff(by_level[-3:], axis=0)
        ratios = np.divide(before, last, out=np.full(scores.size, np.inf), where=last != 0)
        ratios = np.copysign(np.maximum(abs(ratios), 2), ratios)  # a smaller one may be noise
        apart = abs(by_level[-1] + last / (ratios - 1) - values)
        return Reading(
            scores=scores,
            values=values,
            se=se,
            bias=by_level[-1] - values,
            doubts=np.where(apart > _SHOWING * se, apart, 0),
            slopes=finest.slope(scores),
            spread=finest.spread,
        )

    def _is_known(self, law: Law, reading: Reading) -> bool:
        """Whether the curves are sharp at the quantiles. At an atom of the law they never are."""
        gaps = [curve.gap(reading.scores) for curve in law.curves[-2:]]
        sharp = reading.se < _LARGEST_ERROR * reading.slopes
        return bool(np.max(gaps) < _WIDEST_GAP and sharp.all())

    def _plain(self, levels: int, paths: int, name: str) -> Counts:
        """Paths that all go through so many levels, with their values."""
        ones = np.ones((levels, 1))
        strata = Strata(np.zeros((levels, 0), self._root.factor.dtype), ones, ones)
        return self._counts(strata, name, range(1), range(paths), most_steps=2**62, recorded=paths)

    def _blocks(
        self, strata: Strata, cost: float, name: str, blocks: int, roots: range
    ) -> tuple[Floats, NDArray[Any]]:
        """The `Counts.weights` and `Counts.moves` of these roots in each block."""
        together = max(1, int(_JOB_STEPS / (len(roots) * cost)))
        jobs = [
            (range(block, block + number), roots[first : first + size])
            for first, size in spans(len(roots), _PIECE)
            for block, number in spans(blocks, together)
        ]
        levels, width = strata.intensities.shape
        whole = np.int32 if roots.stop <= _PIECE else np.int64
        weights, moves = np.zeros((blocks, width)), np.zeros((blocks, levels, width, width), whole)
        most = int(100 * cost * min(len(roots), _PIECE)) + 10**7  # a wrong curve may ask for any

        def work(job: tuple[range, range]) -> Counts:
            return self._counts(strata, name, *job, most_steps=most)

        with progress(f"{blocks * len(roots):,} paths", blocks * len(roots)) as advance:
            done = ordered_map(work, jobs, self._engine.threads if len(jobs) > 1 else 1)
            for (some, piece), counts in zip(jobs, done, strict=True):
                weights[some.start : some.stop] += counts.weights
                moves[some.start : some.stop] += counts.moves
                advance(len(some) * len(piece))
        return weights, moves

    def _counts(self, strata: Strata, name: str, *where: range, **limits: int) -> Counts:
        plan = self._levels.graph, self._levels.grids, self._root, strata
        key = self._engine.key(f"cascade {name}")
        counts = self._engine.kernels("cascade").counts(*plan, key, *where, **limits)
        if counts is None:
            raise UnsuitedError
        return counts
