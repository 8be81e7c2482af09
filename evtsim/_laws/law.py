"""A law as a study uses it: its samples, and the true values that methods are judged by."""

import functools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._laws.family import Family, floats
from evtsim._laws.modifiers import Modifier, Observation, Process
from evtsim._laws.sampler import Sampler, substream
from evtsim_kernels.streams import Key, stream_key


@dataclass(frozen=True, kw_only=True)
class Law:
    """A marginal `family`, already transformed, and all the law's `modifiers` by their keys.

    `sources` has the hashes of a user's files. The true values are those of the rounded law if it
    is rounded, but of the clean law if it is contaminated or censored.
    """

    family: Family
    settings: Mapping[str, Any]
    label: str
    modifiers: Mapping[str, Modifier] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)

    @functools.cached_property
    def xi(self) -> float | None:
        """The true extreme value index (before any rounding), or None if nobody has given it."""
        with np.errstate(all="ignore"):
            return self.family.tail_index()

    @property
    def true_threshold(self) -> float | None:
        """Where the law's generalised Pareto part starts, if it has one."""
        with np.errstate(all="ignore"):
            return self.family.threshold()

    @property
    def censored(self) -> bool:
        """Whether samples come with censoring flags."""
        return any(observation.censors for observation in self._observations)

    @property
    def dependent(self) -> bool:
        """Whether the order of a sample's values matters."""
        return self._sampler.process is not None or self.family.dependent

    @property
    def draws_top_alone(self) -> bool:
        """Whether `top` draws the largest values without the rest."""
        return self._sampler.descends

    def microseconds(self, n: int, k: int) -> float:
        """Roughly how long a row of `top` takes."""
        deeper = 0 if self._sampler.keeps_order else 0.1 * math.sqrt(n * k)
        return 0.01 * k + deeper + (0 if self.draws_top_alone else 0.03 * n)

    def stream(self, seed: int, n: int) -> Key:
        """The stream of this law's samples of size n. How they are observed does not change it."""
        drawn = {
            name: value
            for name, value in self.settings.items()
            if not isinstance(self.modifiers.get(name), Observation)
        }
        return stream_key(seed, f"law:{json.dumps(drawn, sort_keys=True)}:{n}")

    def samples(
        self,
        key: Key,
        start: int,
        count: int,
        n: int,
        k: int,
        *,
        timed: bool = False,
        backend: str = "numba",
    ) -> Samples:
        """`count` replicates of n values: their k largest, and with `timed` all in time order."""
        if not 1 <= k <= n:
            raise ValueError(f"k = {k} is outside 1 to n = {n}")
        arrays = self._sampler.rows(key, start, count, n, k, timed, backend)
        return Samples(**arrays, n=n, key=substream(key, "method"), start=start, backend=backend)

    def sample(self, key: Key, replicate: int, n: int, backend: str = "numba") -> Floats:
        """A replicate's n values in time order. Its largest are those that `top` gives."""
        series = self.samples(key, replicate, 1, n, 1, timed=True, backend=backend).series
        assert series is not None
        return series[0]

    def top(
        self, key: Key, start: int, count: int, n: int, k: int, backend: str = "numba"
    ) -> Floats:
        """The k largest of n values, descending, in a row for each of `count` replicates."""
        return self.samples(key, start, count, n, k, backend=backend).top

    def upper_quantile(self, p: ArrayLike) -> Floats:
        """The value exceeded with probability p."""
        with np.errstate(all="ignore"):
            return floats(self.truth.upper_quantile(floats(p)))

    def true_quantile(self, upper: float) -> float | None:
        """The value exceeded with probability `upper`, or None if it is not known."""
        return float(self.upper_quantile(upper)) if self.family.has_quantiles else None

    def true_shortfall(self, upper: float) -> float | None:
        """The mean of the highest share `upper` of the law, or None if it is not known."""
        if self._has_no_mean:
            return math.inf
        known = self.family.has_quantiles and not self.family.why_no_mean_excess()
        return float(self.shortfall(upper)) if known else None

    def shortfall(self, p: ArrayLike) -> Floats:
        """The mean of the highest share p of the law."""
        quantile = self.upper_quantile(p)
        with np.errstate(all="ignore"):  # an atom at the quantile leaves less than p above it
            above = self.truth.survival(quantile) / floats(p)
            return quantile + np.where(above > 0, above * self.mean_excess(quantile), 0)

    def mean_excess(self, u: ArrayLike) -> Floats:
        """The true E(X - u | X > u): infinite for xi >= 1, and 0 from the upper endpoint on."""
        u = floats(u)
        with np.errstate(all="ignore"):
            return np.full(u.shape, np.inf) if self._has_no_mean else self.truth.mean_excess(u)

    def many_excesses(self, u: Floats, backend: str) -> Floats:
        """`mean_excess` of rows of thresholds, to about 11 digits and faster."""
        with np.errstate(all="ignore"):
            return (
                self.mean_excess(u) if self._has_no_mean else self.truth.many_excesses(u, backend)
            )

    @functools.cached_property
    def truth(self) -> Family:
        """The law that the true values belong to."""
        return functools.reduce(lambda f, seen: seen.truth(f), self._observations, self.family)

    @property
    def _has_no_mean(self) -> bool:
        return self.xi is not None and self.xi >= 1

    @property
    def _observations(self) -> tuple[Observation, ...]:
        found = [each for each in self.modifiers.values() if isinstance(each, Observation)]
        return tuple(sorted(found, key=lambda each: each.stage))

    @functools.cached_property
    def _sampler(self) -> Sampler:
        processes = (each for each in self.modifiers.values() if isinstance(each, Process))
        return Sampler.of(self.family, next(processes, None), self._observations)
