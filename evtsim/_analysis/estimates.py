"""Every estimator at the analysis's k, with its interval and what it assumes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

from evtsim._analysis.verdict import Verdict
from evtsim._core.results import Result
from evtsim._core.samples import Samples
from evtsim._methods.catalogue import estimator
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.tail_index import estimate
from evtsim._tail.prepare import Tail

_SHOWN = ("hill", "moment", "pickands", "qq", "mle", "mps", "gardes")
_DOMAINS = {"heavy": ["frechet"], "bounded": ["weibull"]}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Result):
    """An estimate and its normal interval, both widened for dependence. NaN where undefined."""

    xi: float
    xi_se: float
    xi_lower: float
    xi_upper: float
    remark: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        return f"xi = {self.xi:.4g} (standard error {self.xi_se:.2g})"


def all_estimates(tail: Tail, verdict: Verdict) -> dict[str, Estimate]:
    """The estimates by method. One that cannot apply is NaN, and its note says why."""
    z = NormalDist().inv_cdf((1 + verdict.level) / 2)
    estimates = {}
    for method in _SHOWN:
        found = estimate(Samples.of_top(tail.top), tail.k, method)
        error = found.xi_se * math.sqrt(tail.divisor)
        estimates[method] = Estimate(
            xi=found.xi,
            xi_se=error,
            xi_lower=found.xi - z * error,
            xi_upper=found.xi + z * error,
            remark=_remark(method, found.xi, error, verdict),
            notes=found.notes,
        )
    return estimates


def reasons(tail: Tail, estimates: Mapping[str, Estimate]) -> list[str]:
    """Why some estimates are undefined, with each cause once."""
    by_cause: dict[str, list[str]] = {}
    for method, found in estimates.items():
        if math.isnan(found.xi):
            cause, _ = estimator(method).why_undefined(tail.top, tail.k)
            by_cause.setdefault(cause, []).append(ESTIMATORS[method].title)
    return [f"No {' or '.join(names)} estimate: {cause}." for cause, names in by_cause.items()]


def _remark(method: str, xi: float, error: float, verdict: Verdict) -> str:
    if math.isnan(xi):
        return "does not apply: see the notes"
    if math.isnan(error):
        return "at its bound" if method == "mle" and xi == -1 else "no error for xi <= -1/2"
    if (assumes := ESTIMATORS[method].assumes) and verdict.domains != _DOMAINS[assumes]:
        return f"assumes a {assumes} tail"
    return "error too small for xi > -1/2" if method == "gardes" and xi > -0.5 else ""
