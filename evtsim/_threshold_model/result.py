"""The fitted threshold model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, checked_array, like_given
from evtsim._core.errors import InputError, warn
from evtsim._core.memory import available_bytes
from evtsim._core.results import Result
from evtsim._core.words import with_error
from evtsim._laws.bulk_and_tail import ThresholdModel
from evtsim._laws.bulks import BULKS
from evtsim._tail.fitted import Tails
from evtsim._tail.questions import FittedTail
from evtsim._threshold_model.fit import MANY_TIES
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import stream_key

_BYTES_A_DRAW = 100  # at the peak, with the arrays in between


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdProfile(Result):
    """The best fit at each candidate `k` that was tried.

    Attributes
    ----------
    k, threshold
        The candidates, and their thresholds.
    xi, log_spacings
        The tail index and the objective, with NaN where the fit did not converge.
    """

    k: NDArray[np.intp]
    threshold: Floats
    xi: Floats
    log_spacings: Floats

    def _describe(self) -> str:
        return f"The fits at {self.k.size} values of k, from {self.k[0]} to {self.k[-1]}."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdFit(FittedTail):
    """A bulk up to `threshold`, and a generalised Pareto law for the `k` values above it.

    Attributes
    ----------
    bulk, bulk_parameters
        The law below the threshold, and its parameters.
    n, k, threshold, tail_probability
        k of the n values exceed the threshold, which the fitted law does with this probability.
    xi, sigma, xi_se, sigma_se
        The tail's parameters. Their standard errors take the threshold as known, and are NaN for
        xi <= -1/2.
    log_spacings
        The maximised objective, in the data's units.
    moran, p_value
        Moran's test of the whole law. It is unreliable if over 5% of the spacings are tied.
    ties, resolution
        The number of tied spacings, and the width that the test gives each.
    asae, asae_tail
        The average scaled absolute error of all values, and of those above the threshold.
    profile, skipped
        The fits at the candidates for k that were tried, and how many were not.
    ranking
        With ``bulk="all"``, every bulk's fit, the best first.
    notes
        Any doubts.
    """

    method: str = "mps"
    bulk: str
    n: int
    k: int
    threshold: float
    xi: float
    xi_se: float
    sigma: float
    sigma_se: float
    bulk_parameters: Mapping[str, float]
    tail_probability: float
    log_spacings: float
    moran: float
    p_value: float
    ties: int
    resolution: float
    asae: float
    asae_tail: float
    skipped: int
    profile: ThresholdProfile
    ranking: tuple["ThresholdFit", ...] = ()
    notes: tuple[str, ...] = ()
    _model: ThresholdModel
    _observed: Floats
    _expected: Floats

    def cdf(self, x: Any) -> Any:
        """P(X <= x) under the fitted law, for a number or an array."""
        return like_given(self._model.tails(checked_array("x", x))[0])

    def survival(self, x: Any) -> Any:
        """P(X > x), which stays accurate far in the tail."""
        return like_given(self._model.tails(checked_array("x", x))[1])

    def quantile(self, p: Any) -> Any:
        """The value with probability `p` at or below it, in the bulk or in the tail."""
        lower = checked_array("p", p, 0, 1)
        return like_given(self._model.quantile(lower, np.asarray(1 - lower)))

    def sample(self, size: int, *, seed: int = 0) -> Floats:
        """Independent draws from the fitted law."""
        key = stream_key(checks.seed(seed), "threshold-model")
        size = checks.count("size", size, 0)
        if size > (most := available_bytes() // _BYTES_A_DRAW):
            raise InputError(
                f"size is {size:,}, but memory holds only about {most:,} draws. "
                "Draw them in parts, each with its own seed."
            )
        upper = kernels("numpy", "draws").uniforms(key, 0, 1, size)[0]
        return self._model.quantile(1 - upper, upper)

    def premium(self, retention: Any, limit: float = math.inf) -> Any:
        """The net premium per observation, E min(max(X - retention, 0), limit)."""
        starts = checked_array("retention", retention)
        checks.number("retention", float(starts.min(initial=0.0)))
        if limit != math.inf:
            limit = checks.number("limit", limit, 0)
        elif self.xi >= 1:
            reason = f"xi = {self.xi:.3g} is at least 1, so the fitted law has no mean"
            warn([f"The unlimited premium is infinite: {reason}. Give a limit."])
        return like_given(self._model.layer(starts, limit))

    @property
    def _tails(self) -> Tails:
        share = self.tail_probability
        return Tails(threshold=self.threshold, share=share, xi=self.xi, sigma=self.sigma)

    def _describe(self) -> str:
        bulk = ", ".join(f"{name} {value:.6g}" for name, value in self.bulk_parameters.items())
        reliable = self.ties <= MANY_TIES * self.n
        test = f"Moran's test of the whole law: p = {self.p_value:.3g}. " if reliable else ""
        lines = [
            f"Threshold {self.threshold:.7g}, with k = {self.k} of {self.n} values above it, "
            "by maximum product of spacings.",
            f"Tail: xi = {with_error(self.xi, self.xi_se)}, "
            f"sigma = {with_error(self.sigma, self.sigma_se)}.",
            f"Bulk: {BULKS[self.bulk].title}, with {bulk}.",
            f"{test}Average scaled absolute error: {self.asae:.2%} on all values, "
            f"{self.asae_tail:.2%} in the tail.",
        ]
        if self.ranking:
            names = ("k", "threshold", "xi", "sigma", "Moran", "p")[: 6 if reliable else 5]
            lines += ["", f"{'bulk':<12}" + "".join(f"{name:>11}" for name in names)]
            lines += [
                f"{fit.bulk:<12}{fit.k:>11} {fit.threshold:>10.6g} {fit.xi:>10.3f} "
                f"{fit.sigma:>10.4g} {fit.moran:>10.2f}"
                + (f" {fit.p_value:>10.3g}" if reliable else "")
                for fit in self.ranking
            ]
        return "\n".join(lines)
