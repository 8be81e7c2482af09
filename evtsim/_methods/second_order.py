"""The parameters rho and beta of a heavy tail's second order, which sets the bias of Hill's xi.

At k of n values that bias is about xi beta (n / k)^rho / (1 - rho). rho is estimated as by Fraga
Alves, Gomes and de Haan (2003), and beta as by Gomes and Martins (2002). Both use nearly all the
positive values, so the bulk decides them.
"""

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.estimator import log_moments
from evtsim._tail.excess import log_ratio


def second_order(samples: Samples, rho: float | None = None) -> tuple[Floats, Floats]:
    """rho, unless it is given, and beta for each whole sample. NaN where they are undefined."""
    top, n = samples.top, samples.n
    positive = np.count_nonzero(top > 0, axis=1)[:, None]
    first, last = (np.clip(positive**power, 1, n - 1).astype(int) for power in (0.995, 0.999))
    with np.errstate(all="ignore"):
        found = _rho(samples, first, last) if rho is None else np.full((len(top), 1), rho)
        rank = np.arange(1, n)
        spacings = np.where(rank <= last, rank * log_ratio(top[:, :-1], top[:, 1:]), 0)
        weights = np.where(rank <= last, np.exp(-found * (np.log(rank) - np.log(last))), 0)
        w, u, wu, wwu = (
            terms.sum(axis=1, keepdims=True) / last
            for terms in (weights, spacings, weights * spacings, weights * weights * spacings)
        )
        beta = (last / positive) ** found * (w * u - wu) / (w * wu - wwu)
    return found[:, 0], beta[:, 0]


def _rho(samples: Samples, first: np.ndarray, last: np.ndarray) -> Floats:
    """The estimate at `last`, in whichever of its two forms varies less from `first` on."""
    k = first + np.arange(int(samples.n**0.999) - int(samples.n**0.995) + 2)
    m1, m2, m3 = log_moments(samples, np.minimum(k, last), 3)
    a, b, c = m1, np.sqrt(m2 / 2), np.cbrt(m3 / 6)
    ratios = np.array([np.log(a / b) / np.log(b / c), (a - b) / (b - c)])
    forms = -np.abs(3 * (ratios - 1) / (ratios - 3))
    ordered, span = np.sort(np.where(k <= last, forms, np.nan)), (last - first)[None]
    median = sum(np.take_along_axis(ordered, (span + up) // 2, 2) for up in (0, 1)) / 2
    spread = np.nansum((ordered - median) ** 2, axis=2, keepdims=True)
    return np.where(spread[0] <= spread[1], forms[0, :, -1:], forms[1, :, -1:])
