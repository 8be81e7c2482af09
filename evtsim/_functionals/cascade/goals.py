"""What a cascade is run for: some quantiles, or the probability beyond a value."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from evtsim._core import accuracy
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._functionals.cascade.law import Curve, Law, UnsuitedError, density
from evtsim._functionals.extrapolation import Estimate

FARTHEST_SCORE = 7.95  # of a probability of 1e-15
_NEARLY_SURE = 2.5  # the score of a probability that a few plain paths give
_WIDEST_GAP, _LARGEST_ERROR = 0.25, 0.08  # in scores, of a curve that is known at a quantile
_SHOWING = 1.5  # standard errors, of a bias that is not itself noise


class Reading(NamedTuple):
    """The quantiles at some `scores`. They are `known` if the curves are sharp there."""

    scores: Floats
    quantiles: Estimate
    finest: Curve
    known: bool

    @property
    def errors(self) -> Floats:
        """The standard errors, in scores."""
        return self.quantiles.se / self.finest.slope(self.scores)


def read(law: Law, scores: Floats, weights: Floats) -> Reading:
    """The quantiles at these scores, extrapolated with these `weights` of the levels."""
    by_level, finest = np.array([curve.value(scores) for curve in law.curves]), law.curves[-1]
    values, se = np.einsum("l,lj->j", weights, by_level), law.se(scores, weights)
    # The extrapolation assumes the orders of the bias. Aitken's takes them from the grids.
    before, last = np.diff(by_level[-3:], axis=0)
    ratios = np.divide(before, last, out=np.full(scores.size, np.inf), where=last != 0)
    ratios = np.copysign(np.maximum(abs(ratios), 2), ratios)  # a smaller one may be noise
    apart = abs(by_level[-1] + last / (ratios - 1) - values)
    estimate = Estimate(
        values, se, by_level[-1] - values, np.where(apart > _SHOWING * se, apart, 0)
    )
    # At an atom of the law a curve always has a gap.
    gap = np.max([curve.gap(scores) for curve in law.curves[-2:]])
    known = gap < _WIDEST_GAP and (se < _LARGEST_ERROR * finest.slope(scores)).all()
    return Reading(scores, estimate, finest, bool(known))


@dataclass(frozen=True, eq=False)
class Quantiles:
    """The goal of finding the values at these normal scores."""

    wanted: Floats

    def scores(self, curves: list[Curve], weights: Floats) -> Floats:
        return self.wanted

    def estimate(self, reading: Reading) -> Estimate:
        return reading.quantiles

    def shortfall(self, reading: Reading, rtol: float) -> float:
        return accuracy.shortfall(*reading.quantiles[:2], rtol, reading.finest.spread)

    def too_far(self) -> Exception:
        return UnsuitedError()


@dataclass(frozen=True)
class Tail:
    """The goal of finding the probability beyond a value: above it for a `sign` of 1."""

    statistic: float
    sign: int

    def scores(self, curves: list[Curve], weights: Floats) -> Floats:
        score = np.dot(weights, [curve.score(self.statistic) for curve in curves])
        if self.sign * score < -_NEARLY_SURE:
            raise UnsuitedError
        return np.array([score])

    def estimate(self, reading: Reading) -> Estimate:
        _, se, bias, doubt = reading.quantiles
        slope = density(reading.scores) / reading.finest.slope(reading.scores)
        value = ndtr(-self.sign * reading.scores)
        return Estimate(value, se * slope, self.sign * bias * slope, doubt * slope)

    def shortfall(self, reading: Reading, rtol: float) -> float:
        return accuracy.shortfall(*self.estimate(reading)[:2], rtol, 0)

    def too_far(self) -> Exception:
        return InputError("The p-value is below 1e-15, which is as far as evtsim goes into a tail.")
