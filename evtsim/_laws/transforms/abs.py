"""``abs: true``: the absolute values of a law."""

from typing import Annotated

import numpy as np
from pydantic import Field

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._laws.family import Derived, Family, floats
from evtsim._laws.modifiers import Transform
from evtsim_kernels.streams import Key


class Absolute(Transform):
    Value = Annotated[bool, Field(strict=True)]
    stage = 1

    def fault(self, family: Family) -> None:
        return None

    def applied(self, family: Family) -> Family:
        positive = family.ordered and family.upper_quantile(floats([1 - 2.0**-53]))[0] >= 0
        return family if positive else _Folded(base=family)


class _Folded(Derived):
    @property
    def ordered(self) -> bool:
        return self.base.ordered and self.base.smooth

    @property
    def has_quantiles(self) -> bool:
        return self.base.has_quantiles

    @property
    def dependent(self) -> bool:
        return self.base.dependent

    def tail_index(self) -> float | None:
        return self.base.tail_index_of_size()

    def threshold(self) -> float | None:
        start = self.base.threshold()
        if start is None:
            return None
        lowest, highest = self.base.upper_quantile(floats([1, 0]))
        if lowest == -highest and start == lowest and self.base.centre() == 0:
            return 0.0
        return float(max(start, -lowest)) if -lowest < highest else None

    def upper_quantile(self, p: Floats) -> Floats:
        if self.base.centre() == 0:
            return np.abs(self.base.upper_quantile(p / 2))
        return np.maximum(super().upper_quantile(p), 0)

    def survival(self, x: Floats) -> Floats:
        return np.where(x < 0, 1, self.base.survival(x) + self.base.below(-x))

    def mean_excess(self, u: Floats) -> Floats:
        if self.base.centre() == 0:
            return self.base.mean_excess(np.maximum(u, 0)) - np.minimum(u, 0)
        if fault := self.why_no_mean_excess():
            raise InputError(fault)
        folded = super().mean_excess(u)
        return np.where((u < 0) | (self.base.below(-u) > 0), folded, self.base.mean_excess(u))

    def why_no_mean_excess(self) -> str | None:
        known = self.base.smooth and self.has_quantiles
        return None if known else "With abs, only a built-in or SciPy density has a mean excess."

    def draw(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        return np.abs(self.base.draw(key, start, count, n, backend))
