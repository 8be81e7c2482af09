"""The point at which a law's generalised Pareto part starts."""

from typing import Any

from evtsim._laws.law import Law
from evtsim._methods.target import Target
from evtsim._tail.fitted import Tails


class Threshold(Target):
    extrapolated = False

    def truth(self, law: Law, n: int) -> float | None:
        return law.true_threshold

    def estimate(self, tails: Tails, n: int) -> Any:
        return tails.threshold
