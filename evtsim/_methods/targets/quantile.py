"""The value that has a given probability at or below it."""

from typing import Any

from evtsim._laws.law import Law
from evtsim._methods.target import AtProbability
from evtsim._tail.fitted import Tails


class Quantile(AtProbability):
    def truth(self, law: Law, n: int) -> float | None:
        return law.true_quantile(self.upper(n))

    def estimate(self, tails: Tails, n: int) -> Any:
        return tails.quantile(self.upper(n))
