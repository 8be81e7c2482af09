"""Means and tail probabilities from plain paths, with the grid's bias taken out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core import accuracy
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.errors import InputError
from evtsim._functionals.extrapolation import Estimate
from evtsim._functionals.program import GRIDS, Program, plan
from evtsim._functionals.richardson import STEPS_FOR_THREE_GRIDS, richardson, slow_ratio
from evtsim._functionals.routes import FIRST_PATHS, Outcome, in_batches
from evtsim._functionals.simulate import refuse_nan, values_of
from evtsim._tables.look_up import scores

_FEWEST_IN_TAIL = 30  # paths, for a standard error that can be trusted
_LEAST_ATOM = 1e-3  # of the paths: fewer may share a value only since float32 is coarse
_ROUNDING = 1e-9  # of an estimate: a smaller doubt is no bias of the grid
_LARGEST_SHARE = 0.1  # of the variance, from one path


class _Moments:
    """The means on each grid of a function of the program's values, and their covariance."""

    def __init__(self, engine: Engine, program: Program, transform: Callable[[Any], Any]) -> None:
        self._engine, self._program, self._transform = engine, program, transform
        self._orders = program.orders
        self.paths, self.means = 0, np.zeros(GRIDS)
        self.lowest, self.highest = np.inf, -np.inf
        self._products = np.zeros((GRIDS, GRIDS))

    def add(self, start: int, count: int) -> None:
        raw = values_of(self._engine, [self._program], start, count, GRIDS)[0]
        refuse_nan(raw, self._program.name)
        values = self._transform(raw).astype(float)
        self.lowest = min(self.lowest, values[0].min())
        self.highest = max(self.highest, values[0].max())
        with np.errstate(over="ignore", invalid="ignore"):
            means = values.mean(axis=1)
            values -= means[:, None]
            # Chan, Golub and LeVeque's update, in which nothing cancels.
            share, change = count / (self.paths + count), means - self.means
            self._products += np.einsum("in,jn->ij", values, values)
            self._products += np.outer(change, change) * self.paths * share
            self.paths, self.means = self.paths + count, self.means + share * change
        if not np.isfinite(self._products).all():
            raise InputError(
                f"On some paths {self._program.name} is infinite or huge, so it has no mean that "
                "can be simulated. Look for a division by zero or an overflow."
            )

    def se(self, weights: Floats) -> float:
        """Of a weighted sum of the means."""
        squares = max(float(weights @ self._products @ weights), 0)
        return float(np.sqrt(squares / (self.paths * (self.paths - 1))))

    def extrapolated(self, by_grid: Floats, slopes: Any = 1) -> Estimate:
        """From a function of each grid's mean, and that function's `slopes` there."""
        two, three = np.append(richardson(self._orders[:1]), 0), richardson(self._orders)
        fine_enough = self._program.steps >= STEPS_FOR_THREE_GRIDS
        weights = three if fine_enough else two
        changes = by_grid - by_grid[0]
        bias, se = -weights @ changes, self.se(weights * slopes)
        # Two grids err by about their difference from three. Three err by less: the next
        # correction is to the second about as the second is to half of the first.
        doubt = abs((three - two) @ changes)
        if fine_enough:
            doubt *= min(0.5, 2 * doubt / max(abs(two @ changes), 1e-300))
        # No extrapolation holds if refinements shrink the change less than the lowest power says.
        last, before = -np.diff(by_grid)
        slow = slow_ratio(max(self._orders[0], 0.5))
        noise = self.se(np.array([1, -1 - slow, slow]) * slopes)
        if last * before > 0 and abs(last) - slow * abs(before) > 3 * noise:
            doubt = max(doubt, abs(last))
        shows = doubt > max(se, _ROUNDING * abs(by_grid[0]))
        return Estimate(*np.array([[by_grid[0] - bias, se, bias, doubt if shows else 0]]).T)


def plain_mean(engine: Engine, program: Program, paths: int | None, rtol: float | None) -> Outcome:
    """The mean from so many `paths`, or to within `rtol`, with any notes."""
    moments = _Moments(engine, program, lambda values: values)
    notes: list[str] = []

    def extend(start: int, count: int) -> tuple[Estimate, float]:
        in_batches(moments.add, start, count)
        estimate = moments.extrapolated(moments.means)
        if moments.lowest == moments.highest:  # as when a rare condition has not yet held
            return estimate, program.default_paths / moments.paths
        may_be_zero = moments.lowest < 0 < moments.highest
        spread = estimate.se * moments.paths**0.5 if may_be_zero else 0
        return estimate, accuracy.shortfall(estimate.values, estimate.se, rtol or 1, spread)

    if rtol is None:
        estimate, _ = extend(0, paths or program.default_paths)
    else:
        cost = plan([program], 1).work
        estimate, _ = accuracy.run_until(engine, extend, first=FIRST_PATHS, cost=cost, rtol=rtol)
        notes += accuracy.zero_note(estimate.values, estimate.se, rtol)
    farthest = max(moments.highest - moments.means[0], moments.means[0] - moments.lowest)
    if moments.lowest == moments.highest:
        notes.append(
            f"All {moments.paths:,} paths gave the same value, so the standard error says nothing "
            f"of events with a chance below about {3 / moments.paths:.1g}."
        )
    elif farthest / moments.paths > _LARGEST_SHARE**0.5 * moments.se(np.eye(GRIDS)[0]):
        notes.append(
            f"A few paths make up much of the variance of {program.name}, so the standard error is "
            "unsure. Use more paths. If this note stays, the variance or the mean may be infinite."
        )
    return Outcome(estimate, moments.paths, program.steps, "plain", tuple(notes))


def plain_tail(
    engine: Engine, program: Program, statistic: float, sign: int, rtol: float
) -> Outcome:
    """The probability of at least the `statistic` for a `sign` of 1, and of at most for -1."""
    moments = _Moments(engine, program, lambda x: _reaches(x, statistic, sign, program.steps))
    cost = plan([program], 1).work

    def extend(start: int, count: int) -> tuple[Estimate, float]:
        in_batches(moments.add, start, count)
        estimate, reached = _tail_estimate(moments), round(moments.means[0] * moments.paths)
        if reached >= _FEWEST_IN_TAIL:
            # At the end of the law's range, all that reached it may be the grid's bias.
            size = estimate.values if estimate.values.all() else moments.means[0]
            return estimate, accuracy.shortfall(size, estimate.se, rtol, 0)
        advice = (
            f"It may be far longer: {reached} of {moments.paths:,} paths reached the statistic, so "
            f"the p-value is below about {(2 * reached + 3) / moments.paths:.1g}."
        )
        needed = moments.paths / (reached + 0.5) / rtol / rtol
        accuracy.refuse_hours(engine, needed * cost, rtol, advice)
        return estimate, 4  # so few say little of how many more paths are needed

    estimate, _ = accuracy.run_until(engine, extend, first=FIRST_PATHS, cost=cost, rtol=rtol)
    return Outcome(estimate, moments.paths, program.steps, "plain")


@np.errstate(over="ignore", invalid="ignore")
def _reaches(values: Any, statistic: float, sign: int, steps: int) -> Any:
    """Which values, by grid and path, are at the statistic or beyond it.

    Rounding in a sum over the steps moves an atom, such as a time spent of 1, by another amount on
    each grid. So a value that many paths share is at the statistic if it is within that rounding.
    """
    reached = sign * values >= sign * statistic
    rounding = steps * float(np.finfo(values.dtype).eps) * abs(statistic)
    for row, own in zip(values, reached, strict=True):
        near, counts = np.unique(row[abs(row - statistic) <= rounding], return_counts=True)
        own |= np.isin(row, near[counts > max(_LEAST_ATOM * row.size, 2)])
    return reached


def _tail_estimate(moments: _Moments) -> Estimate:
    """Shares are extrapolated as normal scores, on which a grid's bias is nearly a shift."""
    from scipy.special import ndtr

    shares = moments.means
    if (np.minimum(shares, 1 - shares) * moments.paths).min() < _FEWEST_IN_TAIL / 3:
        value, *rest = moments.extrapolated(shares)
        return Estimate(np.clip(value, 0, 1), *rest)
    z = scores(shares)
    score, se, _, doubt = moments.extrapolated(z, np.exp(z**2 / 2) * np.sqrt(2 * np.pi))
    slope = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return Estimate(ndtr(score), se * slope, shares[0] - ndtr(score), doubt * slope)
