"""Is the mean excess plot straight? It is if, and only if, the tail is generalised Pareto."""

import math
from dataclasses import dataclass

import numpy as np

from evtsim._core.results import Result
from evtsim._tables.straightness import look_up
from evtsim._tail.anderson_darling import LOWEST_XI, statistic_rows
from evtsim._tail.prepare import Tail
from evtsim._tail.unrounding import Cells
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import stream_key

_LEAST = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Straightness(Result):
    """The Anderson-Darling test of the generalised Pareto fit, at the analysis's level.

    Attributes
    ----------
    statistic, critical, critical_se
        A², the value above which it rejects, and that value's simulation error.
    p_value
        It stops at the ends of the table, 0.001 and 0.99, where it is a bound.
    rejected, reason
        The outcome. Without a test it is None, and `reason` says why.
    """

    statistic: float = math.nan
    critical: float = math.nan
    critical_se: float = math.nan
    p_value: float = math.nan
    rejected: bool | None = None
    reason: str | None = None
    _relation: str = "="

    def _numbers(self) -> str:
        return f"A² = {self.statistic:.3g}, p {self._relation} {self.p_value:.2g}"

    def _describe(self) -> str:
        if self.rejected is None:
            return f"The plot's straightness was not tested: {self.reason}."
        figures = self._numbers()
        if self.rejected:
            return f"The mean excess plot is not straight (Anderson-Darling {figures})."
        return f"A straight mean excess plot is not rejected (Anderson-Darling {figures})."


def straightness(tail: Tail, level: float, seed: int) -> Straightness:
    """The test on a prepared tail."""
    return straightness_of(tail.cells, tail.xi, tail.sigma, tail.divisor, level, seed)


def straightness_of(
    cells: Cells, fitted_xi: float, sigma: float, tau: float, level: float, seed: int
) -> Straightness:
    """The test of a fit. Rounded and censored values are first drawn from it, in their cells."""
    excesses, m = cells.middles, cells.middles.size
    if m < _LEAST:
        return Straightness(reason=f"it needs {_LEAST} values")
    if np.any(cells.up) or cells.censored is not None:
        # Named by the ties: one fixed set of draws would favour or wrong all samples alike.
        ties = np.unique(excesses, return_counts=True)[1].tolist()
        flags = "" if cells.censored is None else f" {np.flatnonzero(cells.censored).tolist()}"
        key = stream_key(seed, f"unrounding {ties}{flags}")
        excesses = cells.placed(
            fitted_xi, sigma, kernels("numba", "draws").uniforms(key, 0, 1, m)[0]
        )
    statistic, xi = (float(column[0]) for column in statistic_rows(np.sort(excesses)[None]))
    if not (xi > LOWEST_XI and fitted_xi > LOWEST_XI):
        return Straightness(reason="the test does not hold for xi <= -1/2")
    # Clusters inflate A² far less than they do the variance of a mean.
    statistic /= math.sqrt(tau)
    found = look_up(xi, m / tau, level, statistic)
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
