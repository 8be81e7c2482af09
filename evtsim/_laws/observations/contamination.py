"""``contamination``: some values are replaced by outliers, or multiplied by a factor."""

import functools
import math
from typing import Any

import numpy as np
from pydantic import model_validator

from evtsim._core.config import Count, Positive, Probability, Section
from evtsim._core.data import Floats
from evtsim._laws.family import Derived, Family
from evtsim._laws.gpd import least_hazards
from evtsim._laws.modifiers import Marks, Observation, OtherLaw
from evtsim._laws.sampler import substream
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key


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
        if share is None:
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

    def top(self, key: Key, start: int, count: int, n: int, k: int, backend: str) -> Floats:
        """The outliers' count is binomial. They and the rest each have a top of their own."""
        draws, (least, chances) = kernels(backend, "draws"), _binomial(n, self.share)
        uniforms = draws.uniforms(substream(key, "contamination"), start, count, 1)
        hit = least + np.searchsorted(chances, uniforms)
        parts = []
        for stream, family, size, factor in (
            (key, self.base, n - hit, 1.0),
            (substream(key, "outliers"), self.other, hit, self.factor),
        ):
            left = size - np.arange(min(k, size.max(initial=0)))
            if left.size:
                hazards = least_hazards(stream, start, count, size, left.shape[1], backend)
                p = np.minimum(-np.expm1(-hazards), 1 - 2.0**-53)
                values = family.many_quantiles(np.where(left > 0, p, 0.5), backend)
                parts.append(np.where(left > 0, factor * values, -np.inf))
        return np.sort(np.hstack(parts), axis=1)[:, : -k - 1 : -1].copy()


@functools.lru_cache(maxsize=4)
def _binomial(n: int, p: float) -> tuple[int, Floats]:
    """The least count that can occur, and the distribution function from it on."""
    reach = 9 * math.sqrt(n * p * (1 - p)) + 30
    counts = np.arange(max(0, round(n * p - reach)), min(n, round(n * p + reach)))
    logs = np.cumsum(np.append(0, np.log((n - counts) / (counts + 1) * (p / (1 - p)))))
    chances = np.cumsum(np.exp(logs - logs.max()))
    return int(counts[0]), chances / chances[-1]
