"""Risk figures counted from the data alone, to stand beside the fitted ones."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Observed:
    """The largest of `n` observations in descending order, and which of them are `censored`.

    A figure is NaN where the data do not reach it, or where a censored value could change it.
    """

    values: Floats
    censored: NDArray[np.bool_]
    n: int

    def quantile(self, upper: float) -> float:
        """The sample quantile that is exceeded with probability `upper`, as NumPy interpolates."""
        place = (self.n - 1) * upper
        if self.n * upper < 1 - 1e-9 or place > self.values.size - 1:
            return math.nan
        if self.censored[math.floor(place) :].any():
            return math.nan
        return float(np.interp(place, np.arange(self.values.size), self.values))

    def survival(self, x: float) -> float:
        """The share of the values that exceed x."""
        if self.values[0] <= x or self.censored[self.values <= x].any():
            return math.nan
        return np.count_nonzero(self.values > x) / self.n

    def endpoint(self) -> float:
        """The largest value."""
        return math.nan if self.censored.any() else float(self.values[0])

    def shortfall(self, upper: float) -> float:
        """The mean of the values above that quantile."""
        if self.censored.any() or math.isnan(self.quantile(upper)):
            return math.nan
        return float(self.values[: math.ceil((self.n - 1) * upper)].mean())

    def layer(self, retention: float, limit: float) -> float:
        """The mean of what the layer would have paid."""
        if self.values[0] <= retention or (self.values[self.censored] < retention + limit).any():
            return math.nan
        return float(np.clip(self.values - retention, 0, limit).sum() / self.n)

    def positions(self) -> Floats:
        """Each value's probability of being exceeded: rank / (n + 1), or Kaplan and Meier's."""
        rank = np.arange(1, self.values.size + 1)
        passed = np.where(self.censored, 1, rank / (rank + 1))
        return (rank[-1] + 1) / (self.n + 1) * np.cumprod(passed[::-1])[::-1]
