"""Which tail: the interval for xi from the signed root of the profile likelihood ratio.

The root r gets an empirical small-sample correction, r* = (r + 2.3 / sqrt(m)) / (1 + 2 / m), which
configs/studies/verdict.yaml checks. With dependence, m is divided by tau and r* by sqrt(tau).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.results import Result
from evtsim._tail.dependence import LEAST_EXCESSES
from evtsim._tail.fitted import Tails
from evtsim._tail.intervals import LikelihoodFits
from evtsim._tail.likelihood import likelihood_rows
from evtsim._tail.rounding import rounding_rows, unrounded_excesses
from evtsim._tail.unrounding import unrounded_fit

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
    """The domains of attraction that the shape above the threshold allows, and xi's interval.

    The likelihood ends at xi = -1, so an `xi_lower` of -1 stands for any xi of -1 or less.
    """

    domains: list[str]
    xi: float
    xi_lower: float
    xi_upper: float
    level: float

    def _describe(self) -> str:
        xi, lower = (
            "-1 or less" if value == -1 else f"{value:.3f}" for value in (self.xi, self.xi_lower)
        )
        return (
            f"{_FINDINGS[tuple(self.domains)]}: xi is {xi}, with a {100 * self.level:g}% interval "
            f"from {lower} to {self.xi_upper:.3f}."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VerdictPath(Result):
    """The verdict at each of several `k`, in ascending order."""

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


def judge(
    excesses: Floats, xi: float, sigma: float, *, step: float, tau: float, level: float
) -> Verdict:
    """The verdict on positive, descending excesses with the likelihood fit `xi`, `sigma`."""
    excesses, xi, sigma = unrounded_fit(excesses, step, xi, sigma)
    fit = Tails(threshold=0.0, share=1.0, xi=xi, sigma=sigma)
    fits = LikelihoodFits(excesses=excesses[None], tails=fit, n=excesses.size, tau=tau)
    lower, upper = (float(end[0]) for end in fits.xi_interval(level))
    domains = ["weibull", "gumbel", "frechet"]
    return Verdict(
        domains=["frechet"] if lower > 0 else ["weibull"] if upper < 0 else domains,
        xi=xi,
        xi_lower=lower,
        xi_upper=upper,
        level=level,
    )


def verdict_path(top: Floats, ks: NDArray[np.int64], divisors: Floats, level: float) -> VerdictPath:
    """The verdict at those of `ks` that have enough effective excesses, from descending values."""
    found = {}
    for k, tau in zip(ks.tolist(), divisors.tolist(), strict=True):
        rows, step = rounding_rows(top[None, : k + 1])
        excesses = unrounded_excesses(rows, step)
        fit = likelihood_rows(excesses)
        y, xi, sigma = excesses[excesses > 0], float(fit.xi[0]), float(fit.sigma[0])
        if y.size >= LEAST_EXCESSES * tau and y[0] > y[-1] and not math.isnan(xi):
            found[k] = judge(y, xi, sigma, step=float(step[0]), tau=tau, level=level)
    return VerdictPath(
        k=np.array(list(found)),
        threshold=top[list(found)],
        xi=np.array([one.xi for one in found.values()]),
        xi_lower=np.array([one.xi_lower for one in found.values()]),
        xi_upper=np.array([one.xi_upper for one in found.values()]),
        domains=[one.domains for one in found.values()],
        level=level,
    )
