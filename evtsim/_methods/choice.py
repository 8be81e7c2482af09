"""A selector's choice on a user's sample, and the curve that it chose by."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.results import Result
from evtsim._core.words import with_error
from evtsim._tail.fitted import Tails
from evtsim._tail.questions import FittedTail


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Criterion(Result):
    """What a selector chose by, against k.

    Attributes
    ----------
    name
        What the values are.
    k, value
        The curve, in ascending order of k.
    level
        The value that the rule compares the curve with, or NaN if there is none.
    """

    name: str
    k: NDArray[np.int64]
    value: Floats
    level: float = math.nan
    _log: bool = True  # whether the values are best seen on a logarithmic axis
    _marked: int | None = None  # the point that decided, if that is not at the chosen k

    def _describe(self) -> str:
        return f"{self.name}, at {self.k.size} values of k."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdChoice(FittedTail):
    """The threshold that a selector chose, and the tail that was fitted above it.

    Attributes
    ----------
    method, fit
        The names of the selector, and of the estimator that was used at its choice.
    n, k, threshold
        The tail is the k largest of the n values.
    xi, xi_se
        The estimate and its standard error, which takes the threshold as known.
    sigma
        The scale of the fitted generalised Pareto tail. For a Pareto tail it is xi times the
        threshold.
    profile
        What the selector chose by, as `.name`, `.k` and `.value`.
    notes
        The doubts that the choice deserves.
    """

    method: str
    fit: str
    n: int
    k: int
    threshold: float
    xi: float
    xi_se: float
    sigma: float
    profile: Criterion
    notes: tuple[str, ...] = ()
    _titles: tuple[str, str]
    _tails: Tails
    _observed: Floats
    _expected: Floats

    def _describe(self) -> str:
        selector, estimator = self._titles
        return (
            f"Threshold {self.threshold:.7g}, with k = {self.k} of {self.n} values in the tail, "
            f"by {selector}.\n"
            f"The {estimator} estimate there: xi = {with_error(self.xi, self.xi_se)}, "
            f"sigma = {self.sigma:.4g}."
        )
