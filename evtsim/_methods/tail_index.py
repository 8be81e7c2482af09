"""Estimates of the tail index xi, at one k or as a path in k."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, largest
from evtsim._core.errors import InputError, warn
from evtsim._core.ranks import thinned
from evtsim._core.results import Result
from evtsim._methods.paths import closed_form_path
from evtsim._methods.rows import FITS, LEAST_K, METHODS, estimate_rows, standard_error
from evtsim._tail.likelihood import NO_INTERIOR_MAXIMUM, NO_STANDARD_ERROR
from evtsim._tail.prepare import default_k

NAMES = {
    "hill": "Hill",
    "moment": "moment",
    "pickands": "Pickands",
    "qq": "QQ",
    "mle": "likelihood",
    "mps": "spacings",
    "gardes": "Gardes",
}
BOUNDED_ONLY = (
    "Gardes' estimator assumes a bounded tail: it is negative for any data, heavy-tailed or not."
)
_FITS_ON_A_PATH = 100


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TailIndex(Result):
    """An estimate from the k values above `threshold`. `xi_se` is NaN where it is undefined."""

    xi: float
    xi_se: float
    k: int
    threshold: float
    method: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        error = "" if math.isnan(self.xi_se) else f" (standard error {self.xi_se:.2g})"
        return (
            f"The {NAMES[self.method]} estimate of xi is {self.xi:.4g}{error}, "
            f"from the k = {self.k} values above {self.threshold:.6g}."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TailIndexPath(Result):
    """Estimates and their standard errors at each `k`, with NaN where one is undefined."""

    k: NDArray[np.int64]
    xi: Floats
    xi_se: Floats
    method: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        defined = np.isfinite(self.xi)
        return (
            f"The {NAMES[self.method]} estimate of xi at {self.k.size} values of k from "
            f"{self.k.min()} to {self.k.max()}; it is defined at {defined.sum()} of them."
        )


def tail_index(
    x: Any, k: int | None = None, *, method: str = "hill", nan_policy: str = "raise"
) -> TailIndex:
    """Estimate xi from the k values above X(k + 1). By default k is n^(2/3), and at least 20.

    `method` is "hill" or "qq" (for xi > 0), "moment", "pickands" (with m = k // 4), "mle" or "mps"
    (generalised Pareto fits by likelihood and by spacings), or "gardes" (for xi < -1/2). The
    values are taken as given: ties, rounding and dependence get no treatment.
    """
    least = LEAST_K[checks.choice("method", method, METHODS)]
    values = as_series(x, nan_policy, least=least + 1).values
    k = chosen_k(k, least, values.size)
    result = estimate(largest(values, k + 1), k, method)
    if math.isnan(result.xi):
        raise InputError(result.notes[0])
    warn(result.notes)
    return result


def tail_index_path(
    x: Any, *, method: str = "hill", k: Any = None, nan_policy: str = "raise"
) -> TailIndexPath:
    """The estimates of `tail_index` as k varies.

    `k` is a sequence of values, or the largest one (n - 1 by default). Up to it the closed forms
    take every k, in one pass, and the two fits about a hundred, evenly spaced in ln k.
    """
    least = LEAST_K[checks.choice("method", method, METHODS)]
    values = as_series(x, nan_policy, least=least + 1).values
    if np.ndim(k) == 0:
        last = checks.count("k", values.size - 1 if k is None else k, least, values.size - 1)
        first = min(10, last) if method in FITS else least
        ks = thinned(first, last, _FITS_ON_A_PATH) if method in FITS else np.arange(first, last + 1)
    else:
        ks = np.array([checks.count("k", one, least, values.size - 1) for one in k], np.int64)
        if ks.size == 0:
            raise InputError("k is an empty sequence. Give at least one value, or leave it out.")
    top = largest(values, int(ks.max()) + 1)
    result = path(top, ks, method)
    if np.isnan(result.xi).all():
        raise InputError(_undefined(top, int(ks.min()), method))
    warn(result.notes)
    return result


def chosen_k(k: object, least: int, n: int) -> int:
    """The user's k, checked, or the default."""
    return min(default_k(n), n - 1) if k is None else checks.count("k", k, least, n - 1)


def estimate(top: Floats, k: int, method: str) -> TailIndex:
    """One estimate from descending values. If it is NaN, its one note says why."""
    xi, xi_se = (float(column[0]) for column in estimate_rows(top[None], k, method))
    notes = [_undefined(top, k, method)] if math.isnan(xi) else _doubts(xi, method)
    return TailIndex(
        xi=xi, xi_se=xi_se, k=k, threshold=float(top[k]), method=method, notes=tuple(notes)
    )


def path(top: Floats, k: NDArray[np.int64], method: str) -> TailIndexPath:
    """The estimates at each `k`, from descending values."""
    if method in FITS:
        xi, xi_se = np.hstack([estimate_rows(top[None], int(one), method) for one in k])
    else:
        xi = closed_form_path(top, k, method)
        xi_se = standard_error(xi, k, method)
    notes = (BOUNDED_ONLY,) if method == "gardes" else ()
    return TailIndexPath(k=k, xi=xi, xi_se=xi_se, method=method, notes=notes)


def _doubts(xi: float, method: str) -> list[str]:
    if method == "gardes":
        narrow = (
            "Its standard error is too small unless xi is well below -1/2: the 95% interval "
            "covers about 0.86 at xi = -1/2 and 0.53 at -1/3."
        )
        return [f"{BOUNDED_ONLY} {narrow}"]
    if method == "mle" and xi == -1:
        return [NO_INTERIOR_MAXIMUM]
    return [NO_STANDARD_ERROR] if method in FITS and xi <= -0.5 else []


def why_undefined(top: Floats, k: int, method: str) -> tuple[str, str]:
    """The cause of an estimate of NaN, and the remedy."""
    if method in ("hill", "moment", "qq") and top[k - (method == "qq")] <= 0:
        return (
            f"it takes logarithms, so it needs a positive threshold, and X({k + 1}) = {top[k]:g}",
            "Use a smaller k, or method 'mle' or 'pickands'.",
        )
    distinct = np.unique(top[: k + 1]).size
    if method in FITS and distinct > 3:
        return "the fit did not converge to a maximum", "Try another k or method."
    return (
        f"the order statistics that it uses are tied (the top {k + 1} values take {distinct} "
        "distinct value(s))",
        "Use a larger k or another method.",
    )


def _undefined(top: Floats, k: int, method: str) -> str:
    cause, remedy = why_undefined(top, k, method)
    return f"The {NAMES[method]} estimate is undefined at k = {k}: {cause}. {remedy}"
