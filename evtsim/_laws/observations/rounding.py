"""``rounding: step``: values are rounded to multiples of the step, and so are the true values."""

import numpy as np

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._laws.family import Derived, Family
from evtsim._laws.modifiers import Observation

_TERMS = 24  # of the mean excess's sum, before its remainder is taken as an integral


class Rounding(Observation):
    Value = Positive
    keeps_order = True
    stage = 3

    def observed(self, values: Floats, *_: object) -> tuple[Floats, None]:
        return _rounded(values, self.value), None

    def ceiling(self, lowest: Floats) -> Floats:
        return _rounded(lowest, self.value)

    def truth(self, family: Family) -> Family:
        return _Rounded(base=family, step=self.value)


def _rounded(values: Floats, step: float) -> Floats:
    return np.round(values / step) * step


class _Rounded(Derived):
    step: float

    @property
    def smooth(self) -> bool:
        return False

    def threshold(self) -> float | None:
        return self.base.threshold()

    def upper_quantile(self, p: Floats) -> Floats:
        return _rounded(self.base.upper_quantile(p), self.step)

    def survival(self, x: Floats) -> Floats:
        return self.base.survival((self._steps(x) + 0.5) * self.step)

    def mean_excess(self, u: Floats) -> Floats:
        steps = self._steps(u)
        distinct, where = np.unique(steps, return_inverse=True)
        on_grid = self._grid_excess(distinct)[where].reshape(u.shape)
        return np.maximum(on_grid - (u - steps * self.step), 0)

    def _steps(self, x: Floats) -> Floats:
        """How many whole steps x holds."""
        steps = np.round(x / self.step)
        return np.where(steps * self.step > x, steps - 1, steps)

    def _grid_excess(self, steps: Floats) -> Floats:
        """At u = steps * step: step times the sum over j of P(rounded > u + j step | rounded > u).

        The sum's remainder is an integral, by the midpoint form of Euler and Maclaurin's formula.
        """
        base, step = self.base, self.step
        chances = base.survival((steps[:, None] + 0.5 + np.arange(_TERMS + 1)) * step)
        cut = (steps + _TERMS) * step
        left = base.survival(cut)
        remainder = np.where(left > 0, left * base.mean_excess(cut), 0)
        total = step * (chances[:, :-1].sum(axis=1) + (chances[:, -1] - chances[:, -2]) / 24)
        return np.where(chances[:, 0] > 0, (total + remainder) / chances[:, 0], 0)
