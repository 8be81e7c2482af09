"""The intervals of likelihood fits: one way in for a study's batch and for a user's one sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.checks import normal_reach
from evtsim._core.data import Floats
from evtsim._tail import profile, robust
from evtsim._tail.dependence import Counting
from evtsim._tail.fitted import Figure, Tails
from evtsim._tail.likelihood import Censored, Likelihood
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key

INTERVALS = ("profile", "robust")
_BLOCK_POINTS = 2**15  # so that the arrays of a block of rows stay in the cache


@dataclass(frozen=True, kw_only=True)
class LikelihoodFits:
    """Fits by likelihood, each with its row of `excesses`. A row whose xi is NaN gets NaN.

    Attributes
    ----------
    excesses, censored
        Positive values, then any zeros, and whether each is only a lower bound.
    tails
        The fits, whose fields have a value for each row or one for all.
    n
        The size of the whole sample.
    tau
        What dependence divides the counts by.
    counting
        What dependence does to the number of exceedances. Only if this is given does the profile
        interval include that number's error.
    key, start
        Row i's random number comes from path ``start + i`` of the stream `key`.
    """

    excesses: Floats
    tails: Tails
    n: int
    censored: Censored = None
    tau: Any = 1.0
    counting: Counting | None = None
    key: Key = (0, 0)
    start: int = 0

    def xi_interval(self, level: float, interval: str = "profile") -> tuple[Floats, Floats]:
        """For the shape above the threshold, or with "robust" for the limiting xi."""
        ends, z = np.full((2, len(self.excesses)), np.nan), normal_reach(level)
        for rows, likelihood, fits, tau in self._blocks(32):
            ends[:, rows] = profile.shape_intervals(likelihood, fits.xi, fits.sigma, z, tau)
        lower, upper = ends
        return (
            robust.limit_intervals(lower, upper, self.n) if interval == "robust" else (lower, upper)
        )

    def intervals(
        self, figures: Sequence[Figure], level: float, interval: str = "profile"
    ) -> list[tuple[Floats, Floats]]:
        """Each figure's lower and upper ends. A fit at xi = -1 has no profile interval."""
        if not figures:
            return []
        ends = np.full((len(self.excesses), len(figures), 2), np.nan)
        with np.errstate(all="ignore"):
            if interval == "robust":
                uniforms = kernels("numba", "draws").uniforms(self.key, self.start, len(ends), 1)
                for rows, likelihood, fits, tau in self._blocks(robust.draw_count(level)):
                    counts = np.maximum(tau, (self.counting or Counting()).tau)
                    ends[rows] = robust.central_ranges(
                        likelihood, fits, figures, level, self.n, tau, counts, uniforms[rows, 0]
                    )
            else:
                for rows, likelihood, fits, tau in self._blocks(32 * len(figures), -1):
                    z = normal_reach(level) * np.sqrt(tau)
                    ends[rows] = profile.figure_ranges(likelihood, fits, figures, z)
                if self.counting is not None:
                    for j, figure in enumerate(figures):
                        ends[:, j] = self._with_share(figure, ends[:, j].T, level).T
        return [(ends[:, j, 0], ends[:, j, 1]) for j in range(len(figures))]

    def share_range(self, figure: Figure, level: float) -> Floats:
        """The figure at the two ends of the interval for the share above the threshold."""
        share = np.broadcast_to(self.tails.share, len(self.excesses))
        error = np.sqrt((self.counting or Counting()).tau * (1 - share) / (share * self.n))
        factors = np.exp(normal_reach(level) * np.outer([-1, 1], error))
        return np.sort(figure(replace(self.tails, share=share * factors)), axis=0)

    def _with_share(self, figure: Figure, ends: Floats, level: float) -> Floats:
        """Ends that also hold the share's error: Zou and Donner's (2008) sum of squared reaches."""
        value = figure(self.tails)
        own, share = np.abs(ends - value), np.abs(self.share_range(figure, level) - value)
        correlation = (self.counting or Counting()).correlation
        reach = np.sqrt(np.hypot(own, share) ** 2 + 2 * correlation * own * share)
        wider = value + reach * [[-1], [1]]
        # No figure of a tail of positive values is negative.
        positive = (ends[0] >= 0) & (self.tails.threshold >= 0)
        wider[0] = np.where(positive, np.maximum(wider[0], 0), wider[0])
        return np.where(np.isfinite(wider), wider, ends)

    def _blocks(
        self, points: int, above: float = -np.inf
    ) -> Iterator[tuple[NDArray[np.intp], Likelihood, Tails, Floats]]:
        """The rows whose xi lies `above` a value, in blocks that suit so many `points` a row."""
        size = len(self.excesses)
        fields = {name: np.broadcast_to(value, size) for name, value in vars(self.tails).items()}
        kept = np.flatnonzero(fields["xi"] > above)
        count = max(1, min(_BLOCK_POINTS // points, 32 * _BLOCK_POINTS // self.excesses.shape[1]))
        for at in range(0, kept.size, count):
            rows = kept[at : at + count]
            censored = None if self.censored is None else self.censored[rows]
            fits = Tails(**{name: value[rows] for name, value in fields.items()})
            tau = np.broadcast_to(self.tau, size)[rows]
            yield rows, Likelihood(self.excesses[rows], censored), fits, tau
