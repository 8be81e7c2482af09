"""The expected shortfall: the mean of the values above the quantile at a given probability."""

from typing import Any

from evtsim._laws.law import Law
from evtsim._methods.target import AtProbability
from evtsim._tail.fitted import Tails


class Shortfall(AtProbability):
    def truth(self, law: Law, n: int) -> float | None:
        return law.true_shortfall(self.upper(n))

    def estimate(self, tails: Tails, n: int) -> Any:
        return tails.shortfall(self.upper(n))
