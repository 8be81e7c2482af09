"""The k that follows from where Hill's estimates first drift apart, for rho = -1.

Let kappa(r) be the first k at which sqrt(i) |H(i) - H(k)| exceeds r for some i from 2 to k. The
rule compares kappa(r) with kappa(r^0.7), for r = 2.5 H(2 sqrt(n)) n^(1/4). It shrinks r by a
tenth until both exist.
"""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._logarithmic import Logarithmic, along_k, moment_paths

_POWER = 0.7
_RETRIES = 200


class DreesKaufmann(Logarithmic):
    title = "the sequential rule"
    source = "Drees and Kaufmann (1998)"

    def microseconds(self, n: int, k: Any) -> float:
        return 0.07 * n

    def search(self, samples: Samples, positive: Integers) -> Choices:
        hill = moment_paths(samples)[0]
        pilot = hill[np.arange(len(hill)), (2 * np.sqrt(positive)).astype(int) - 1]
        r = 2.5 * pilot * positive**0.25
        stops = np.full((2, len(hill)), np.nan)
        left = np.flatnonzero(r > 0)
        for _ in range(_RETRIES):
            stops[0, left] = _first_drift(hill[left], r[left])
            met = left[np.isfinite(stops[0, left])]
            stops[1, met] = _first_drift(hill[met], r[met] ** _POWER)
            if not (left := left[np.isnan(stops[1, left])]).size:
                break
            r[left] *= 0.9
        ratio = stops[1] / stops[0] ** _POWER
        k = np.floor(np.cbrt(2 * pilot**2) * ratio ** (1 / (1 - _POWER)) / 3)
        return Choices(k=k, curves=(hill,))

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        return along_k("Hill's estimate", choices.curves[0][0], _log=False)


def _first_drift(hill: Floats, r: Floats) -> Floats:
    """kappa(r), or NaN: the first H(k) outside one of the earlier intervals H(i) ± r / sqrt(i)."""
    hill = hill[:, 1:]
    reach = r[:, None] / np.sqrt(np.arange(2, hill.shape[1] + 2))
    outside = hill > np.minimum.accumulate(hill + reach, axis=1)
    outside |= hill < np.maximum.accumulate(hill - reach, axis=1)
    return np.where(outside.any(axis=1), outside.argmax(axis=1) + 2, np.nan)
