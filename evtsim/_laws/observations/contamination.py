"""``contamination``: some values are replaced by outliers, or multiplied by a factor."""

from typing import Any

import numpy as np
from pydantic import model_validator

from evtsim._core.config import Count, Positive, Probability, Section
from evtsim._core.data import Floats
from evtsim._laws.family import Derived, Family
from evtsim._laws.modifiers import Marks, Observation, OtherLaw


class Outliers(Section):
    """Each value is hit with probability `share`, or the `top` largest are. One that is hit is
    replaced by a draw from `law`, or multiplied by `factor`."""

    share: Probability | None = None
    top: Count | None = None
    law: OtherLaw | None = None
    factor: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_way(cls, given: Any) -> Any:
        keys = {k for k, v in given.items() if v is not None} if isinstance(given, dict) else None
        if keys not in ({"share", "law"}, {"share", "factor"}, {"top", "factor"}):
            raise ValueError(
                "Give share and law, share and factor, or top and factor, as in "
                "contamination: {share: 0.01, factor: 10}."
            )
        return given


class Contamination(Observation):
    Value = Outliers
    stage = 1

    def fault(self, family: Family) -> None:
        return None

    def recorded(self, family: Family) -> Family | None:
        share, other = self.value.share, self.value.law.family if self.value.law else family
        if share is None or not (family.smooth and other.smooth):
            return None
        return _Mixture(base=family, other=other, share=share, factor=self.value.factor or 1.0)

    def observed(
        self, values: Floats, family: Family, marks: Marks, backend: str
    ) -> tuple[Floats, None]:
        outliers = self.value
        if outliers.top is None:
            hit = marks("contamination") < outliers.share
        else:
            rest = max(values.shape[1] - outliers.top, 0)
            hit = values >= np.partition(values, rest, axis=1)[:, [rest]]
        values = values.copy()
        if outliers.law is None:
            values[hit] *= outliers.factor
        elif hit.any():
            values[hit] = outliers.law.family.many_quantiles(marks("outliers")[hit], backend)
        return values, None

    def ceiling(self, lowest: Floats) -> Floats:
        if self.value.law is not None:
            return super().ceiling(lowest)
        return np.maximum(lowest, lowest * self.value.factor)


class _Mixture(Derived):
    """`base`, but with probability `share` a value of `other` times `factor`."""

    other: Family
    share: float
    factor: float

    def survival(self, x: Floats) -> Floats:
        outlier = self.other.survival(x / self.factor)
        return (1 - self.share) * self.base.survival(x) + self.share * outlier
