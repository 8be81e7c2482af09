"""Every estimator at the analysis's k, with its interval and what it assumes."""

import math
from dataclasses import dataclass

import numpy as np

from evtsim._analysis.verdict import Verdict
from evtsim._core.checks import normal_reach
from evtsim._core.results import Result
from evtsim._core.samples import Samples
from evtsim._core.words import with_error
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.tail_index import estimate
from evtsim._tail.prepare import Tail

_SHOWN = ("hill", "moment", "pickands", "qq", "mle", "mps", "gardes")
_DOMAINS = {"heavy": ["frechet"], "bounded": ["weibull"]}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Result):
    """An estimate and its normal interval, both widened for dependence.

    Attributes
    ----------
    xi, xi_se, xi_lower, xi_upper
        The estimate, its standard error and its interval. NaN where undefined.
    remark, notes
        A few words on what it assumes, and any doubts.
    """

    xi: float
    xi_se: float
    xi_lower: float
    xi_upper: float
    remark: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        return f"xi = {with_error(self.xi, self.xi_se)}"


def all_estimates(tail: Tail, verdict: Verdict) -> dict[str, Estimate]:
    """The estimates by method. One that cannot apply is NaN, and its note says why."""
    z, samples, estimates = normal_reach(verdict.level), samples_of(tail), {}
    for method in _SHOWN:
        fit = estimate(samples, samples.n - 1, method)
        error = fit.xi_se * math.sqrt(tail.divisor)
        estimates[method] = Estimate(
            xi=fit.xi,
            xi_se=error,
            xi_lower=fit.xi - z * error,
            xi_upper=fit.xi + z * error,
            remark=_remark(method, fit.xi, error, verdict, tail),
            notes=fit.notes,
        )
    return estimates


def suited(verdict: Verdict, censored: bool) -> list[str]:
    """The estimators whose assumptions neither the verdict nor censoring contradicts."""
    # Gardes' estimator holds for xi < -1/2.
    possible = {None: True, "heavy": verdict.xi_upper > 0, "bounded": verdict.xi_lower < -0.5}
    kinds = {method: ESTIMATORS[method] for method in _SHOWN}
    return [
        method
        for method, kind in kinds.items()
        if possible[kind.assumes] and (kind.censoring or not censored)
    ]


def samples_of(tail: Tail) -> Samples:
    """The tail as the verdict's fit sees it: rounded values are spread over their cells."""
    top = np.append(tail.spread, 0) + tail.cells.origin if tail.step else tail.top
    flags = None if tail.cells.censored is None else np.zeros(top.size, bool)
    if flags is not None:
        flags[: tail.m] = tail.cells.censored
    return Samples.of(top, censored=flags)


def _remark(method: str, xi: float, error: float, verdict: Verdict, tail: Tail) -> str:
    if math.isnan(xi):
        return "does not apply"
    if tail.censored and not ESTIMATORS[method].censoring:
        return "ignores censoring"
    if math.isnan(error):
        return "at its bound" if method == "mle" and xi == -1 else "no error for xi <= -1/2"
    if (assumes := ESTIMATORS[method].assumes) and verdict.domains != _DOMAINS[assumes]:
        return f"assumes a {assumes} tail"
    return "error too small for xi > -1/2" if method == "gardes" and xi > -0.5 else ""
