"""What the two fits of the generalised extreme value law share.

The law is F(x) = exp(-(1 + xi (x - mu) / sigma)^(-1/xi)). Each sample is first mapped onto [0, 1],
so nothing depends on the data's units or origin.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim_kernels.cpu.jit import inline
from evtsim_kernels.streams import Key

Standard = Callable[[Floats], Floats]
"""A figure for mu = 0 and sigma = 1, as a function of xi. Its value is mu + sigma times that."""

LN2, LN3 = math.log(2), math.log(3)


class GevFits:
    """Fits to rows of maxima. No row's results depend on another's.

    A fit that simulates its intervals takes at least `resamples` samples for each row, from the
    row's own part of the stream `key`. The first row is number `start`.

    Attributes
    ----------
    y, origin, unit
        The maxima in ascending order are origin + unit y. A row with fewer than three distinct
        values is `tied`, and its y is a stand-in.
    mu, sigma, xi
        The estimates, which are NaN where the fit fails.
    errors
        Their standard errors, in three columns. NaN where there are none.
    log_likelihood
        At the estimates, for the fit by likelihood.
    """

    def __init__(
        self, maxima: Floats, *, key: Key = (0, 0), start: int = 0, resamples: int = 399
    ) -> None:
        self._key, self._start, self._resamples = key, start, resamples
        y = np.sort(np.ascontiguousarray(maxima), axis=1)
        self.origin, self.unit = y[:, 0], y[:, -1] - y[:, 0]
        self.tied = (y[:, 1:] > y[:, :-1]).sum(axis=1) < 2
        with np.errstate(all="ignore"):
            self.y = (y - y[:, :1]) / self.unit[:, None]
            if self.tied.any():
                self.y[self.tied] = np.linspace(0, 1, y.shape[1])
            found = self._fit()
            found[self.tied] = np.nan
            self._laws = found[:, :3]
            self.mu = self.origin + self.unit * found[:, 0]
            self.sigma, self.xi = self.unit * found[:, 1], found[:, 2].copy()
            self.errors = found[:, 3:6]
            self.errors[:, :2] *= self.unit[:, None]
            self.log_likelihood = found[:, 6] - y.shape[1] * np.log(self.unit)

    def xi_interval(self, level: float) -> Floats:
        """The ends of xi's interval, by (row, end)."""
        with np.errstate(all="ignore"):
            return self._ends([None], level)[0]

    def intervals(self, figures: Sequence[Standard], level: float) -> Floats:
        """The ends of each figure's interval, by (figure, row, end)."""
        with np.errstate(all="ignore"):
            return self.origin[:, None] + self.unit[:, None] * self._ends(figures, level)

    def _fit(self) -> Floats:
        """For each row of `y`: mu, sigma, xi, their standard errors, and the log-likelihood."""
        raise NotImplementedError

    def _ends(self, figures: Sequence[Standard | None], level: float) -> Floats:
        """`intervals` in the units of `y`."""
        raise NotImplementedError


def value_of(figure: Standard | None, laws: Floats) -> Floats:
    """A figure, or xi for None, of laws that have mu, sigma and xi on the last axis."""
    return laws[..., 2] if figure is None else laws[..., 0] + laws[..., 1] * figure(laws[..., 2])


@inline
def grown(rate: float, time: float) -> float:
    """(e^(rate time) - 1) / rate, also at a rate of zero."""
    return math.expm1(rate * time) / rate if abs(rate) > 1e-30 else time


@inline
def moment_weights(rank: Any, n: int) -> tuple[Any, Any]:
    """What the value of a rank, from 0 to n - 1, counts for in the second and third L-moments."""
    second = (rank * 2.0 - (n - 1.0)) * (1.0 / (n * (n - 1.0)))
    return second, (rank * (rank - (n - 1.0))) * (6.0 / (n * (n - 1.0) * (n - 2.0))) + 1.0 / n
