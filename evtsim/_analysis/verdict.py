"""Which tail: heavy or bounded if the profile likelihood's interval for xi leaves out zero."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.results import Result
from evtsim._core.sides import Side
from evtsim._tail.fitted import Tails
from evtsim._tail.intervals import LikelihoodFits
from evtsim._tail.prepare import Tail
from evtsim._tail.robust import limit_intervals

_FINDINGS = {
    ("frechet",): "The tail is heavy (Fréchet type)",
    ("weibull",): "The tail is bounded (Weibull type)",
    ("weibull", "gumbel", "frechet"): (
        "The data cannot tell whether the tail is bounded (Weibull type), exponential-like "
        "(Gumbel type) or heavy (Fréchet type)"
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Verdict(Result):
    """Which tail the data have.

    Attributes
    ----------
    domains
        The domains of attraction that the shape above the threshold allows.
    xi, xi_lower, xi_upper, level
        That shape, and its interval. The likelihood ends at xi = -1, so an `xi_lower` of -1 stands
        for any xi of -1 or less.
    limit_lower, limit_upper
        The robust interval for the limiting xi, far beyond the threshold. The limit is decided
        only if this leaves out zero.
    """

    domains: list[str]
    xi: float
    xi_lower: float
    xi_upper: float
    level: float
    limit_lower: float
    limit_upper: float

    def _describe(self) -> str:
        xi, lower = (
            "-1 or less" if value == -1 else f"{value:.3f}" for value in (self.xi, self.xi_lower)
        )
        return (
            f"{_FINDINGS[tuple(self.domains)]}: xi is {xi}, with a {100 * self.level:.12g}% "
            f"interval from {lower} to {self.xi_upper:.3f}."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VerdictPath(Result):
    """The verdict at each of several `k`, in ascending order.

    Attributes
    ----------
    k, threshold
        Each k and its X(k + 1).
    xi, xi_lower, xi_upper, domains, level
        As in `Verdict`, with an entry for each k.
    """

    k: NDArray[np.int64]
    threshold: Floats
    xi: Floats
    xi_lower: Floats
    xi_upper: Floats
    domains: list[list[str]]
    level: float

    def _describe(self) -> str:
        if self.k.size == 1:
            return "There are too few values to see how the verdict moves with k."
        readings = [reading(domains) for domains in self.domains]
        span = f"As k goes from {self.k[0]} to {self.k[-1]}, xi ranges from {self.xi.min():.2f} to "
        span += f"{self.xi.max():.2f}"
        changes = [j for j in range(1, len(readings)) if readings[j] != readings[j - 1]]
        if not changes:
            return f"{span} and the verdict stays the same."
        if len(changes) > 3:
            kinds = " and ".join(dict.fromkeys(readings))
            return f"{span} and the verdict changes {len(changes)} times, between {kinds}."
        later = "".join(f", {readings[j]} from {self.k[j]}" for j in changes)
        return f"{span}, and the verdict is {readings[0]} at first{later}."


def reading(domains: Sequence[str]) -> str:
    """A verdict in one word."""
    return "undecided" if "gumbel" in domains else "heavy" if "frechet" in domains else "bounded"


def judge(tail: Tail, level: float, n: int) -> Verdict:
    """The verdict on the fitted tail of a sample of n."""
    fits = LikelihoodFits(
        excesses=tail.spread[None],
        censored=None if tail.cells.censored is None else tail.cells.censored[None],
        tails=Tails(threshold=tail.cells.origin, share=tail.m / n, xi=tail.xi, sigma=tail.sigma),
        n=n,
        tau=tail.divisor,
    )
    ends = fits.xi_interval(level)
    lower, upper, limit_lower, limit_upper = (
        float(x[0]) for x in (*ends, *limit_intervals(*ends, n))
    )
    domains = ["weibull", "gumbel", "frechet"]
    return Verdict(
        domains=["frechet"] if lower > 0 else ["weibull"] if upper < 0 else domains,
        xi=tail.xi,
        xi_lower=lower,
        xi_upper=upper,
        level=level,
        limit_lower=limit_lower,
        limit_upper=limit_upper,
    )


def verdict_path(tails: Sequence[Tail], level: float, n: int, side: Side) -> VerdictPath:
    """The verdict on each of several tails of one sample."""
    verdicts = [judge(tail, level, n) for tail in tails]
    return VerdictPath(
        k=np.array([tail.k for tail in tails]),
        threshold=side.flip(np.array([tail.threshold for tail in tails])),
        xi=np.array([one.xi for one in verdicts]),
        xi_lower=np.array([one.xi_lower for one in verdicts]),
        xi_upper=np.array([one.xi_upper for one in verdicts]),
        domains=[one.domains for one in verdicts],
        level=level,
    )
