"""Estimates of the tail index xi, at one k or as a path in k."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, as_series
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.ranks import thinned
from evtsim._core.results import Result
from evtsim._core.samples import Samples, censoring_flags
from evtsim._methods import doubts
from evtsim._methods.catalogue import estimator
from evtsim._methods.estimator import ESTIMATORS, ClosedForm, Estimator
from evtsim._methods.estimators.gardes import BOUNDED_ONLY
from evtsim._tail.prepare import default_k

_FITS_ON_A_PATH = 100
_Estimates = TypeVar("_Estimates", "TailIndex", "TailIndexPath")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TailIndex(Result):
    """An estimate of xi at one k.

    Attributes
    ----------
    xi, xi_se
        The estimate and its asymptotic standard error, which is NaN where there is none.
    k, threshold
        It uses the k values above the threshold, X(k + 1). But "gev" uses the maxima of k blocks.
    method
        The estimator's name.
    notes
        Doubts about the estimate, in words.
    """

    xi: float
    xi_se: float
    k: int
    threshold: float
    method: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        error = "" if math.isnan(self.xi_se) else f" (standard error {self.xi_se:.2g})"
        kind, used = ESTIMATORS[self.method], f"the k = {self.k} values above {self.threshold:.6g}"
        used = f"the maxima of k = {self.k} blocks" if kind.blocks else used
        return f"The {kind.title} estimate of xi is {self.xi:.4g}{error}, from {used}."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TailIndexPath(Result):
    """Estimates of xi as k varies.

    Attributes
    ----------
    k
        The numbers of largest values used.
    xi, xi_se
        The estimate and its standard error at each k, with NaN where one is undefined.
    method
        The estimator's name.
    notes
        Doubts about the estimates, in words.
    """

    k: NDArray[np.int64]
    xi: Floats
    xi_se: Floats
    method: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        defined = np.isfinite(self.xi)
        return (
            f"The {ESTIMATORS[self.method].title} estimate of xi at {self.k.size} values of k from "
            f"{self.k.min()} to {self.k.max()}; it is defined at {defined.sum()} of them."
        )


def tail_index(
    x: Any,
    k: int | None = None,
    *,
    method: str = "hill",
    nan_policy: str = "raise",
    censored: Any = None,
    **options: Any,
) -> TailIndex:
    """Estimate the extreme value index xi from the k largest values.

    The values are taken as given: nothing is corrected for ties, rounding or dependence.

    Parameters
    ----------
    x
        The data.
    k
        How many values to use: those above X(k + 1). By default n^(2/3), and at least 20.
        For "gev" it is the number of consecutive blocks, whose maxima are fitted.
    method
        The estimator, such as "hill" (for xi > 0), "moment", "pickands", "mle" or
        "corrected-hill". The manual lists them all, and so does the error for an unknown name.
    nan_policy
        "raise" refuses NaN, and "omit" leaves it out.
    censored
        A boolean for each value, true where it is only a lower bound. For "hill" and "mle".
    options
        The estimator's own, such as ``trim`` for "trimmed-hill".

    Returns
    -------
    TailIndex
        The estimate `xi`, with `xi_se`, `k`, `threshold` and `notes`.

    References
    ----------
    Hill (1975), A simple general approach to inference about the tail of a distribution. The
    manual's list of methods gives each other estimator's source.

    Examples
    --------
    >>> import evtsim
    >>> x = evtsim.sample_stable(1.25, 1, size=20_000)
    >>> round(evtsim.tail_index(x, k=400).xi, 1)
    0.8
    """
    chosen = estimator(method, **options)
    values, flags = _checked(x, chosen, nan_policy, censored)
    k = chosen_k(k, chosen.least_k, values.size)
    samples = Samples.of(values, chosen.needs(values.size, k), censored=flags)
    result = estimate(samples, k, method, chosen)
    if math.isnan(result.xi):
        raise InputError(result.notes[0])
    result = _with_doubts(result, values, k, chosen, censored=flags is not None)
    warn(result.notes)
    return result


def tail_index_path(
    x: Any,
    *,
    method: str = "hill",
    k: Any = None,
    nan_policy: str = "raise",
    censored: Any = None,
    **options: Any,
) -> TailIndexPath:
    """The estimates of `tail_index` as k varies: with "hill", the numbers of a Hill plot.

    Parameters
    ----------
    x, method, nan_policy, censored, options
        As for `tail_index`.
    k
        A sequence of values, or the largest one (n - 1 by default). Up to it, closed forms take
        every k, in one pass, and the other fits about a hundred, evenly spaced in ln k.

    Returns
    -------
    TailIndexPath
        The arrays `k`, `xi` and `xi_se`. ``evtsim.plots.tail_index_path`` draws them.

    References
    ----------
    Drees, de Haan and Resnick (2000), How to make a Hill plot.

    Examples
    --------
    >>> import evtsim
    >>> x = evtsim.sample_stable(1.25, 1, size=20_000)
    >>> evtsim.tail_index_path(x, k=[200, 400]).xi.round(1)
    array([0.7, 0.8])
    """
    chosen = estimator(method, **options)
    values, flags = _checked(x, chosen, nan_policy, censored)
    least, most = chosen.least_k, values.size - 1
    if np.ndim(k) == 0:
        last = checks.count("k", most if k is None else k, least, most)
        every = isinstance(chosen, ClosedForm)
        first = max(least, min(10, last))
        ks = np.arange(least, last + 1) if every else thinned(first, last, _FITS_ON_A_PATH)
    else:
        ks = np.array([checks.count("k", one, least, most) for one in k], np.int64)
        if ks.size == 0:
            raise InputError("k is an empty sequence. Give at least one value, or leave it out.")
    samples = Samples.of(values, chosen.needs(values.size, ks), censored=flags)
    result = path(samples, ks, method, chosen)
    if np.isnan(result.xi).all():
        raise InputError(estimate(samples, int(ks.min()), method, chosen).notes[0])
    usual = min(int(ks[np.isfinite(result.xi)].max()), default_k(values.size))
    result = _with_doubts(result, values, usual, chosen, censored=flags is not None)
    warn(result.notes)
    return result


def chosen_k(k: object, least: int, n: int) -> int:
    """The user's k, checked, or the default."""
    return min(default_k(n), n - 1) if k is None else checks.count("k", k, least, n - 1)


def estimate(samples: Samples, k: int, name: str, method: Estimator | None = None) -> TailIndex:
    """The first sample's estimate. If it is NaN, its one note says why."""
    method = method or estimator(name)
    fits = method.estimate(samples, k)
    return TailIndex(
        xi=float(fits.xi[0]),
        xi_se=float(fits.xi_se[0]),
        k=k,
        threshold=float(samples.top[0, k]),
        method=name,
        notes=tuple(method.explain(samples, fits)),
    )


def path(
    samples: Samples, k: NDArray[np.int64], name: str, method: Estimator | None = None
) -> TailIndexPath:
    """The first sample's estimates at each `k`."""
    method = method or estimator(name)
    (xi,), (xi_se,) = method.path(samples, k)
    notes = (BOUNDED_ONLY,) if method.assumes == "bounded" else ()
    return TailIndexPath(k=k, xi=xi, xi_se=xi_se, method=name, notes=notes)


def _with_doubts(
    result: _Estimates, values: Floats, k: int, method: Estimator, *, censored: bool
) -> _Estimates:
    """The result with notes on ties, a cap, a k at a bound, and a tail of the wrong kind."""
    top: Floats = doubts.with_sorted_tail(values, k)
    notes = [*result.notes, *doubts.of_the_data(top, k, censored=censored)]
    if not censored:  # a limit makes any tail look light
        notes += method.doubts(top, k)
    if k == top.size - 1:
        text = (
            "k is at its upper bound, so the estimate describes the whole sample. Use a smaller k, "
            "unless all the values belong to the tail."
        )
        notes.append(Note("whole_sample", text))
    return dataclasses.replace(result, notes=tuple(dict.fromkeys(notes)))


def _checked(x: Any, method: Estimator, nan_policy: str, censored: Any) -> tuple[Floats, Any]:
    values = as_series(x, nan_policy, least=method.least_k + 1).values
    if censored is not None and not method.censoring:
        able = ", ".join(name for name, kind in ESTIMATORS.items() if kind.censoring)
        raise InputError(f"The {method.title} estimate cannot allow for censoring. Use {able}.")
    return values, censoring_flags(censored, x)
