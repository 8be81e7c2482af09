"""Is the mean excess plot straight? It is if, and only if, the tail is generalised Pareto."""

import math
from dataclasses import dataclass

import numpy as np

from evtsim._core.results import Result
from evtsim._tables.straightness import look_up
from evtsim._tail.anderson_darling import LOWEST_XI, statistic_rows
from evtsim._tail.prepare import Tail
from evtsim._tail.unrounding import cell_halves, spread, unrounded_fit
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import stream_key


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Straightness(Result):
    """The Anderson-Darling test of the generalised Pareto fit, at the analysis's level.

    Without a test, `rejected` is None and `reason` says why. `p_value` stops at the ends of the
    table, 0.001 and 0.99, where it is a bound.
    """

    statistic: float = math.nan
    critical: float = math.nan
    critical_se: float = math.nan
    p_value: float = math.nan
    rejected: bool | None = None
    reason: str | None = None
    _relation: str = "="

    def _describe(self) -> str:
        if self.rejected is None:
            return f"The plot's straightness was not tested: {self.reason}."
        figures = f"A² = {self.statistic:.3g}, p {self._relation} {self.p_value:.2g}"
        if self.rejected:
            return f"The mean excess plot is not straight (Anderson-Darling {figures})."
        return f"A straight mean excess plot is not rejected (Anderson-Darling {figures})."


def straightness(tail: Tail, level: float, seed: int) -> Straightness:
    """The test on a prepared tail. Rounded values are first spread over their step, at random."""
    excesses = tail.excesses
    if tail.step:
        # Named by the ties: one fixed set of draws would favour or wrong all samples alike.
        ties = np.unique(excesses, return_counts=True)[1]
        key = stream_key(seed, f"unrounding {ties.tolist()}")
        uniforms = kernels("numba", "draws").uniforms(key, 0, 1, tail.m)[0]
        _, xi, sigma = unrounded_fit(excesses, tail.step, tail.xi, tail.sigma)
        halves = cell_halves(tail.top[: tail.m], tail.step)
        excesses = spread(excesses, halves, xi, sigma, uniforms)
    statistic, xi = (float(column[0]) for column in statistic_rows(np.sort(excesses)[None]))
    if not min(xi, tail.xi) > LOWEST_XI:
        return Straightness(reason="the test does not hold for xi <= -1/2")
    # Clusters inflate A² far less than they do the variance of a mean.
    statistic /= math.sqrt(tail.divisor)
    found = look_up(xi, tail.m / tail.divisor, level, statistic)
    if found is None:
        return Straightness(reason=f"no table reaches xi = {xi:.3g} at the level {level:g}")
    return Straightness(
        statistic=statistic,
        critical=found["critical"],
        critical_se=found["critical_se"],
        p_value=found["p_value"],
        rejected=statistic > found["critical"],
        _relation=">=<"[int(found["beyond"]) + 1],
    )
