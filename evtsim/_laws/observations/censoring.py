"""``censoring``: X is recorded as min(X, C), with a flag where C is the smaller."""

from typing import Any

import numpy as np
from pydantic import model_validator

from evtsim._core.config import Probability, Real, Section
from evtsim._core.data import Floats
from evtsim._laws.family import Family
from evtsim._laws.modifiers import Flags, Marks, Observation, OtherLaw

_NEVER = 1e-40  # no draw has a smaller probability of being exceeded


class Limit(Section):
    """C is drawn from `law`, or is the number `at`, or censors a `share` at every level of X."""

    law: OtherLaw | None = None
    at: Real | None = None
    share: Probability | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_way(cls, given: Any) -> Any:
        if isinstance(given, str) or (isinstance(given, dict) and "name" in given):
            return {"law": given}
        if not isinstance(given, dict) or sum(v is not None for v in given.values()) != 1:
            raise ValueError(
                "Give one of law (of the censoring values), at (a fixed cap) and share, as in "
                "censoring: {share: 0.2}."
            )
        return given


class Censoring(Observation):
    Value = Limit
    censors = True
    stage = 2

    def fault(self, family: Family) -> str | None:
        return None if self.value.share is None else super().fault(family)

    def observed(
        self, values: Floats, family: Family, marks: Marks, backend: str
    ) -> tuple[Floats, Flags]:
        law, limits, share = self.value.law, self.value.at, self.value.share
        if law is not None:
            limits = law.family.many_quantiles(marks("censoring"), backend)
        elif share is not None:  # P(C > x) is a power of P(X > x): Koziol and Green (1976)
            chances = np.minimum(marks("censoring") ** ((1 - share) / share), 1 - 2.0**-53)
            # A limit beyond all the values censors none, and so far out a quantile can be costly.
            least = family.survival(values.max(initial=-np.inf)) / 2 if family.smooth else 0
            limits, within = np.full(values.shape, np.inf), chances > max(_NEVER, least)
            if within.any():
                limits[within] = family.many_quantiles(chances[within], backend)
        return np.minimum(values, limits), values > limits

    def ceiling(self, lowest: Floats) -> Floats:
        return lowest if self.value.at is None else np.minimum(lowest, self.value.at)
