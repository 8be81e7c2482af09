"""Spreading rounded excesses over their cells, as the fitted law would place them.

Leaving each at its cell's middle biases xi downwards: with a coarse step and thousands of excesses,
an exponential tail reads as bounded. Spreading and refitting in turn is the EM algorithm for
grouped data (Dempster, Laird and Rubin, 1977), with evenly spaced conditional quantiles in place of
the expectation.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._laws.gpd import excess_at, hazard_at
from evtsim._tail.likelihood import Censored, likelihood_rows
from evtsim_kernels.gpd_fit import GpdRows

_ROUNDS = 4  # each gains a factor of about (step / sigma)^2 / 4
_SHARES, _MOST_LOSS = (np.arange(8) + 0.5) / 8, 4.0
_TELLING = 3  # so many values that all end in a further zero are no accident


@dataclass(frozen=True, kw_only=True, eq=False)
class Cells:
    """What recorded values say of the true excesses over `origin`.

    Each lies from `down` below its `middles` to `up` above it, or if `censored`, anywhere above.
    """

    origin: float
    middles: Floats
    down: Any = 0.0
    up: Any = 0.0
    censored: Censored = None

    @classmethod
    def of(cls, above: Floats, threshold: float, step: float, censored: Censored = None) -> "Cells":
        """From the descending values `above` a threshold, which with a `step` is a recorded value.

        A value that was recorded above it lay above it by at least half a step.
        """
        down, up = cell_halves(above, step, threshold) if step else (0.0, 0.0)
        return cls(
            origin=threshold + step / 2,
            middles=above - threshold - step / 2,
            down=down,
            up=up,
            censored=censored if censored is not None and censored.any() else None,
        )

    def fit(self, backend: str = "numba") -> tuple[Floats, GpdRows]:
        """The excesses spread evenly over their cells, and their likelihood fit."""
        flags = None if self.censored is None else self.censored[None]
        excesses, fit = self.middles, likelihood_rows(self.middles[None], backend, flags)
        if not np.any(self.up):
            return excesses, fit
        kinds = excesses if self.censored is None else np.where(self.censored, -excesses, excesses)
        starts = np.flatnonzero(np.abs(np.diff(kinds, prepend=np.inf)) > 1e-6 * np.min(self.up))
        counts = np.diff(starts, append=kinds.size)
        shares = 1 - (np.arange(kinds.size) - starts.repeat(counts) + 0.5) / counts.repeat(counts)
        shares[kinds < 0] = 0
        for _ in range(_ROUNDS):
            if not math.isnan(fit.xi[0]):
                excesses = self.placed(float(fit.xi[0]), float(fit.sigma[0]), shares)
                fit = likelihood_rows(excesses[None], backend, flags)
        return excesses, fit

    def information_loss(self, xi: float, sigma: float) -> float:
        """By what factor rounding raises the variance of the fitted xi.

        The scores of the likelihood are linear in the hazard h and in e^(-xi h). Rounding leaves
        only their means within each cell (Orchard and Woodbury, 1972).
        """
        if not np.any(self.up):
            return 1.0
        exact = slice(None) if self.censored is None else ~self.censored
        excesses = self.placed(xi, sigma, _SHARES[:, None])[:, exact]
        hazards, shape = hazard_at(excesses / sigma, xi), math.copysign(max(abs(xi), 1e-3), xi)
        scores = np.array([hazards, excess_at(hazards, -shape)])
        with np.errstate(all="ignore"):
            moments = (
                np.cov(part, bias=True) for part in (scores.reshape(2, -1), scores.mean(axis=1))
            )
            whole, left = (c[0, 0] - c[0, 1] ** 2 / c[1, 1] for c in moments)
            return float(np.fmin(max(whole / abs(left), 1), _MOST_LOSS))

    def placed(self, xi: float, sigma: float, shares: Floats) -> Floats:
        """Each excess at the quantile `shares` of a generalised Pareto law within its own cell."""
        edges = [np.maximum(self.middles - self.down, 0), self.middles + self.up]
        low, high = (hazard_at(edge / sigma, xi) for edge in edges)
        if self.censored is not None:
            low = np.where(self.censored, hazard_at(self.middles / sigma, xi), low)
            high = np.where(self.censored, np.inf, high)
        return sigma * excess_at(low - np.log1p(shares * np.expm1(low - high)), xi)


def cell_halves(values: Floats, step: float, lowest: float | None = None) -> tuple[Any, Any]:
    """How far the cell of each recorded value reaches down and up, given the `step` at `lowest`.

    That is half a step, unless the values have a fixed number of significant digits, as river
    flows do. Then the step grows tenfold at each power of ten.
    """
    if (lowest := values.min() if lowest is None else lowest) > 0:
        logs = np.log10(values) + 1e-9
        decades = np.floor(logs) - math.floor(math.log10(lowest) + 1e-9)
        steps = step * 10**decades
        on_grid = np.abs(values / steps - np.rint(values / steps)) < 0.02
        if on_grid.all() and np.count_nonzero(decades) >= _TELLING:
            return np.where((logs % 1 < 2e-9) & (decades > 0), steps / 20, steps / 2), steps / 2
    return step / 2, step / 2
