"""Cases 1 to 4 of Murphy, Tawn and Varty (2024), with fixed counts below and above the threshold
1. xi = 0.1, but -0.05 in case 3.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from evtsim._core.config import Count
from evtsim._core.data import Floats
from evtsim._laws.families.uniform import Uniform
from evtsim._laws.family import Family, floats
from evtsim._laws.sampler import substream
from evtsim._laws.splice import Spliced
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key


class MurphyTawnVarty(Family):
    """Their sample sizes are 1200, 480, 2400 and 1000. Cases 1 and 2 differ in that alone."""

    case: Annotated[Count, Field(le=4)]

    def resolved(self) -> Family:
        body = _Thinned() if self.case == 4 else Uniform(low=0.5, high=3.5)
        xi, sigma = -0.05 if self.case == 3 else 0.1, 0.6 if self.case == 4 else 0.5
        chance = float(body.survival(floats(1)))
        return _FixedCounts(base=body, start=1.0, chance=chance, xi=xi, sigma=sigma)


class _FixedCounts(Spliced):
    """Of n values, the whole number nearest to n `chance` are above the threshold."""

    @property
    def independent(self) -> bool:
        return False

    def top(self, key: Key, start: int, count: int, n: int, k: int, backend: str) -> Floats:
        draw, above = kernels(backend, "order").probabilities, round(n * self.chance)
        parts = [self.chance * draw(key, start, count, above, min(k, above))] if above else []
        if k > above:
            body = draw(substream(key, "body"), start, count, n - above, k - above)
            parts.append(self.chance + (1 - self.chance) * body)
        return self.many_quantiles(np.hstack(parts), backend)


class _Thinned(Family):
    """GPD(sigma = 0.5, xi = 0.1) values that exceed an independent Beta(1, 2), up to 1."""

    def survival(self, x: Floats) -> Floats:
        return self._kept(np.clip(x, 0, 1)) / self._kept(floats(0))

    @staticmethod
    def _kept(x: Floats) -> Floats:
        """The integral from x on of the density times min(t, 1) (2 - min(t, 1)), by parts."""
        base = 1 + x / 5
        twice = (base**-8 - 1.2**-8) * 25 / 72
        return base**-10 * x * (2 - x) + 2 * (base**-9 * (1 - x) * 5 / 9 - twice)
