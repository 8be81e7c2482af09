"""The uniform law from low to high. xi = -1."""

from typing import Self

from pydantic import model_validator

from evtsim._core.config import Real
from evtsim._laws.family import ParetoFamily


class Uniform(ParetoFamily):
    low: Real = 0.0
    high: Real = 1.0

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.high <= self.low:
            raise ValueError(f"high must be above low = {self.low:g}, not {self.high:g}.")
        return self

    def centre(self) -> float:
        return (self.low + self.high) / 2

    def form(self) -> tuple[float, float, float]:
        return -1.0, self.low, self.high - self.low
