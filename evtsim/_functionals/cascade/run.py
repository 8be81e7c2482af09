"""Running the cascade: pilots that are discarded, and then blocks that grow until `rtol` is met."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from evtsim._core import accuracy
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.progress import progress
from evtsim._functionals.cascade import design
from evtsim._functionals.cascade.goals import FARTHEST_SCORE, Quantiles, Tail, read
from evtsim._functionals.cascade.law import Law, UnsuitedError, sample_curve
from evtsim._functionals.cascade.levels import Levels, levels_of
from evtsim._functionals.extrapolation import Estimate
from evtsim._functionals.program import Program
from evtsim_kernels.cascade_plan import Counts, Strata
from evtsim_kernels.pool import ordered_map, spans

_SURVEY_PATHS, _TRIAL_ROOTS = 2048, 4096
_BLOCKS, _PILOT_BLOCKS = 64, 16
_LEAST_ROOTS, _MOST_FIRST_ROOTS = 2**16, 2**21
_PILOT_ROOTS, _MOST_PILOT_ROOTS, _MOST_PILOTS = 2**15, 2**21, 24
_FIRST_LIMIT, _LIMIT_STEP = 2.6, 0.7  # a pilot's farthest score, and how much the next adds
_LARGEST_RESIDUAL = 0.3  # of a score, on the last refinement
_PIECE = 2**19  # roots of a block in one call, which is then short beside Ctrl-C
_JOB_STEPS = 2**24  # short blocks go into one call, up to this cost


class _StoppedError(UnsuitedError):
    """The kernel met a NaN, or far more work than the design foresaw."""


def cascade(
    engine: Engine, program: Program, goal: Floats | tuple[float, int], rtol: float
) -> tuple[Estimate, int] | None:
    """The quantiles at some probabilities, or a `Tail`'s probability, and the number of roots."""
    if (levels := levels_of(program)) is None:
        return None
    aim = Tail(*goal) if isinstance(goal, tuple) else Quantiles(ndtri(goal))
    try:
        return _Cascade(engine, levels, aim, rtol).run()
    except _StoppedError:  # on a rare path, float32 makes a tiny variance negative
        return (
            None if program.double else cascade(engine, replace(program, double=True), goal, rtol)
        )
    except UnsuitedError:
        return None


class _Cascade:
    def __init__(self, engine: Engine, levels: Levels, goal: Quantiles | Tail, rtol: float) -> None:
        self._engine, self._levels, self._goal, self._rtol = engine, levels, goal, rtol
        self._stretch = np.eye(levels.factor.shape[1])
        self._root = design.root_of(levels, self._stretch)

    def run(self) -> tuple[Estimate, int]:
        goal, weights = self._goal, self._levels.weights
        strata, cost, first = self._pilots()
        sums: list[Any] = []

        def extend(start: int, count: int) -> tuple[Estimate, float]:
            roots = range(start // _BLOCKS, (start + count) // _BLOCKS)
            more = self._blocks(strata, cost, "paths", _BLOCKS, roots)
            sums[:] = [a + b for a, b in zip(more, sums, strict=True)] if sums else more
            law = Law(strata.edges.astype(float), *sums)
            reading = read(law, goal.scores(law.curves, weights), weights)
            if not reading.known:
                raise UnsuitedError
            return goal.estimate(reading), goal.shortfall(reading, self._rtol)

        return accuracy.run_until(self._engine, extend, first=first, cost=cost, rtol=self._rtol)

    def _pilots(self) -> tuple[Strata, float, float]:
        """The strata, the cost of a root, and how many roots to begin with.

        Each pilot sharpens the curves, and goes a little further into a far tail than the last.
        """
        levels, weights = self._levels, self._levels.weights
        values = self._plain(weights.size, _SURVEY_PATHS, "survey").values
        curves = [sample_curve(row) for row in values]
        paths = np.array([curve.score(row) for curve, row in zip(curves, values, strict=True)])
        limit, roots, wanted = _FIRST_LIMIT, _PILOT_ROOTS, self._goal.scores(curves, weights)
        for pilot in range(_MOST_PILOTS):
            targets = self._aimed(wanted.clip(-limit, limit), paths, f"roots {pilot}")
            strata, cost = design.strata_for(levels, curves, targets)
            each = range(roots // _PILOT_BLOCKS)
            counts = self._blocks(strata, cost, f"pilot {pilot}", _PILOT_BLOCKS, each)
            law = Law(strata.edges.astype(float), *counts)
            curves, wanted = law.curves, self._goal.scores(law.curves, weights)
            reading = read(law, wanted.clip(-limit, limit), weights)
            if not reading.known:
                if (roots := 2 * roots) > _MOST_PILOT_ROOTS:
                    break
            elif abs(wanted).max() <= limit:
                targets = targets._replace(scores=wanted, errors=reading.errors)
                needed = roots * self._goal.shortfall(reading, self._rtol)
                # A far tail's errors are skewed, and take more roots to be known.
                least = _LEAST_ROOTS * max(1, (wanted**2).max() / _FIRST_LIMIT**2)
                first = max(min(needed / 3, _MOST_FIRST_ROOTS), least)
                return *design.strata_for(levels, curves, targets), first
            elif limit == FARTHEST_SCORE:
                raise self._goal.too_far()
            else:
                limit = min(limit + _LIMIT_STEP, FARTHEST_SCORE)
        raise UnsuitedError

    def _aimed(self, scores: Floats, paths: Floats, name: str) -> design.Targets:
        """Stretch the root towards the tails at these `scores`, given the survey's `paths`."""
        residuals = design.residuals(paths, scores)
        if not residuals[-1].max() < _LARGEST_RESIDUAL:
            raise UnsuitedError
        factor = 4 if abs(scores).max() > _FIRST_LIMIT else min(self._levels.grids.copies, 4)
        trial = self._plain(1, _TRIAL_ROOTS * factor, name)
        given = self._stretch, trial.normals, trial.values[0], scores
        self._stretch, root_weights = design.stretched(*given)
        self._root = design.root_of(self._levels, self._stretch)
        errors = np.minimum(0.03 * np.exp(scores**2 / 5), 0.12)  # about as the survey's are
        return design.Targets(scores, errors, root_weights, residuals)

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
            raise _StoppedError
        return counts
