"""Student's t law, also named `student-t`. xi = 1/df."""

import math

import numpy as np
from scipy import special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Family


class StudentT(Family):
    df: Positive

    def centre(self) -> float:
        return 0.0

    def tail_index(self) -> float:
        return 1 / self.df

    def upper_quantile(self, p: Floats) -> Floats:
        return -special.stdtrit(self.df, p)

    def survival(self, x: Floats) -> Floats:
        return special.stdtr(self.df, -x)

    def mean_excess(self, u: Floats) -> Floats:
        df = self.df
        constant = math.sqrt(df) / (df - 1) / special.beta(df / 2, 0.5)
        return constant * np.exp((1 - df) / 2 * np.log1p(u * u / df)) / self.survival(u) - u
