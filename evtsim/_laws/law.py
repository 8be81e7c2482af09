"""A law as a study uses it: a family, perhaps rounded, perhaps made dependent."""

import functools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from evtsim._core.data import Floats
from evtsim._laws.family import Family, floats
from evtsim_kernels.backends import kernels
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import Key, stream_key

BLOCK_VALUES = 1 << 15  # how many values to work on at once, so that they stay in the cache
_TERMS = 24  # of a rounded law's sum, before its remainder is taken as an integral


@dataclass(frozen=True, kw_only=True)
class Law:
    """`rounding` is the step that values are rounded to, and `ar` the coefficient of the Gaussian
    AR(1) series that serves as their copula. `sources` has the hashes of a user's files."""

    family: Family
    settings: Mapping[str, Any]
    label: str
    rounding: float | None = None
    ar: float | None = None
    sources: Mapping[str, str] = field(default_factory=dict)

    @functools.cached_property
    def xi(self) -> float | None:
        """The true extreme value index (before any rounding), or None if nobody has given it."""
        return self.family.tail_index()

    @property
    def dependent(self) -> bool:
        """Whether the order of a sample's values matters."""
        return self.ar is not None or self.family.dependent

    @property
    def draws_top_alone(self) -> bool:
        """Whether `top` costs O(k) and not O(n)."""
        return self.ar is None and self.family.ordered

    def microseconds(self, n: int, k: int) -> float:
        """Roughly how long a row of `top` takes."""
        return 0.01 * k + (0 if self.draws_top_alone else 0.03 * n)

    def stream(self, seed: int, n: int) -> Key:
        """The stream of this law's samples of size n. Rounding does not change it."""
        drawn = {name: value for name, value in self.settings.items() if name != "rounding"}
        return stream_key(seed, f"law:{json.dumps(drawn, sort_keys=True)}:{n}")

    def sample(self, key: Key, replicate: int, n: int, backend: str = "numba") -> Floats:
        """A replicate's n values in time order. Its largest are those that `top` gives."""
        with np.errstate(all="ignore"):
            if self.ar is not None:
                values = self._from_scores(self._scores(key, replicate, 1, n, backend), backend)[0]
            elif self.family.ordered:
                order_key = stream_key(key[0] << 32 | key[1], "time order")
                times = kernels(backend, "draws").uniforms(order_key, replicate, 1, n)[0]
                values = self.family.top(key, replicate, 1, n, n, backend)[0][np.argsort(times)]
            else:
                values = self.family.draw(key, replicate, 1, n, backend)[0]
        return self._rounded(values)

    def top(
        self, key: Key, start: int, count: int, n: int, k: int, backend: str = "numba"
    ) -> Floats:
        """The k largest of n values, descending, in a row for each of `count` replicates."""
        if not 1 <= k <= n:
            raise ValueError(f"k = {k} is outside 1 to n = {n}")
        with np.errstate(all="ignore"):
            if self.draws_top_alone:
                return self._rounded(self.family.top(key, start, count, n, k, backend))
            draw = self.family.draw if self.ar is None else self._scores
            top = np.empty((count, k))
            for at, rows in spans(count, max(1, BLOCK_VALUES // n)):
                values = np.partition(draw(key, start + at, rows, n, backend), n - k, axis=1)
                top[at : at + rows] = np.sort(values[:, n - k :], axis=1)[:, ::-1]
            return self._rounded(top if self.ar is None else self._from_scores(top, backend))

    def upper_quantile(self, p: ArrayLike) -> Floats:
        """The value exceeded with probability p."""
        with np.errstate(all="ignore"):
            return self._rounded(self.family.upper_quantile(floats(p)))

    def mean_excess(self, u: ArrayLike) -> Floats:
        """The true E(X - u | X > u): infinite for xi >= 1, and 0 from the upper endpoint on."""
        u = floats(u)
        if self.xi is not None and self.xi >= 1:
            return np.full(u.shape, np.inf)
        with np.errstate(all="ignore"):
            if self.rounding is None:
                return self.family.mean_excess(u)
            steps = np.round(u / self.rounding)
            steps = np.where(steps * self.rounding > u, steps - 1, steps)
            distinct, where = np.unique(steps, return_inverse=True)
            on_grid = self._grid_excess(distinct, self.rounding)[where].reshape(u.shape)
            return np.maximum(on_grid - (u - steps * self.rounding), 0)

    def many_excesses(self, u: Floats, backend: str) -> Floats:
        """`mean_excess` of rows of thresholds, to about 11 digits and faster."""
        if self.rounding is not None or (self.xi is not None and self.xi >= 1):
            return self.mean_excess(u)
        with np.errstate(all="ignore"):
            return self.family.many_excesses(u, backend)

    def _grid_excess(self, steps: Floats, step: float) -> Floats:
        """At u = steps * step: step times the sum over j of P(rounded > u + j step | rounded > u).

        The sum's remainder is an integral, by the midpoint form of Euler and Maclaurin's formula.
        """
        family = self.family
        chances = family.survival((steps[:, None] + 0.5 + np.arange(_TERMS + 1)) * step)
        cut = (steps + _TERMS) * step
        left = family.survival(cut)
        remainder = np.where(left > 0, left * family.mean_excess(cut), 0)
        total = step * (chances[:, :-1].sum(axis=1) + (chances[:, -1] - chances[:, -2]) / 24)
        return np.where(chances[:, 0] > 0, (total + remainder) / chances[:, 0], 0)

    def _rounded(self, values: Floats) -> Floats:
        return values if self.rounding is None else np.round(values / self.rounding) * self.rounding

    def _scores(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        """Rows of a stationary Gaussian AR(1) series with unit variance."""
        from scipy.signal import lfilter

        ar = self.ar or 0.0
        shocks = -special.ndtri(kernels(backend, "draws").uniforms(key, start, count, n))
        shocks[:, 1:] *= math.sqrt(1 - ar * ar)
        return lfilter([1.0], [1.0, -ar], shocks, axis=1)

    def _from_scores(self, scores: Floats, backend: str) -> Floats:
        p = np.minimum(special.ndtr(-scores), 1 - 2.0**-53)
        return self.family.many_quantiles(p, backend)
