"""The tail at several k around the chosen one, for seeing how the answers move."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats, Series, largest
from evtsim._core.sides import Side, side_of
from evtsim._risk.gpd_fit import GpdFit
from evtsim._risk.record import Record
from evtsim._tail.dependence import (
    LEAST_EXCESSES,
    Counting,
    Timed,
    counting_path,
    divisor,
    tau_path,
)
from evtsim._tail.prepare import Choice, Tail, fitted_tail

_FACTORS = 2 ** (np.arange(-16, 9) / 4)


@dataclass(frozen=True, kw_only=True, eq=False)
class Around:
    """Each `k` from a sixteenth of the chosen one to four times it, within the upper half.

    `top` has the values down to the last threshold. Dependence divides the counts at each k by
    `divisors`, and `countings` has its effect on the number of exceedances.
    """

    top: Floats
    k: NDArray[np.int64]
    divisors: Floats
    countings: list[Counting]

    @classmethod
    def of(cls, series: Series, chosen: Choice, timed: Timed | None, dependence: str) -> "Around":
        k = np.rint(chosen.k * _FACTORS).astype(np.int64)
        k = np.unique(np.clip(k, LEAST_EXCESSES, max(len(series) // 2, chosen.k)))
        top = largest(series.values, int(k[-1]) + 1)
        if top.size == k[-1]:  # a list of peaks
            top = np.append(top, chosen.top[-1])
        divisors, counts, dated = np.ones(k.size), [Counting()] * k.size, series.dates is not None
        if timed is not None and (dependence == "adjust" or (dependence == "auto" and dated)):
            divisors = divisor(tau_path(timed, top, k), dependence, dated=dated)
            counts = counting_path(timed, top[k])
        divisors[k == chosen.k] = chosen.divisor
        return cls(top=top, k=k, divisors=divisors, countings=counts)


@dataclass(frozen=True, kw_only=True, eq=False)
class Path:
    """The `chosen` tail, and the fits `around` it, which are made when first needed."""

    chosen: Tail
    around: Around
    record: Record

    @property
    def side(self) -> Side:
        return side_of(self.record.tail)

    @functools.cached_property
    def tails(self) -> list[Tail]:
        """In ascending order of k, for those with a fit and enough exact, effective excesses."""
        around, tails = self.around, []
        for k, tau in zip(around.k.tolist(), around.divisors.tolist(), strict=True):
            if k == self.chosen.k:
                tails.append(self.chosen)
                continue
            tail = fitted_tail(Choice.of(around.top, k, tau), self.record.top.censored)
            if tail and tail.m - tail.censored >= LEAST_EXCESSES * tau:
                tails.append(tail)
        return tails

    def fit(self, tail: Tail, threshold: float | None = None) -> GpdFit:
        """The fit for risk figures, with the tail's allowances for rounding and dependence.

        A user's `threshold` takes the place of X(k + 1), and the values are then taken as exact,
        unless their rounding could move xi by a tenth of its standard error.
        """
        step = tail.step
        if (
            threshold is None
            or step / 2 * math.sqrt(max(tail.m / tail.divisor, 100)) > 0.1 * tail.sigma
        ):
            threshold = tail.threshold
        else:
            step = 0.0
        counts = self.around.countings[int(self.around.k.searchsorted(tail.k))]
        return self.record.fit(
            threshold,
            step=step,
            tau=tail.divisor,
            counting=counts if tail.divisor > 1 else None,
        )
