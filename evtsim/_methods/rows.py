"""Tail index estimators on many samples at once, with their asymptotic standard errors.

Hill (1975); the moment estimator of Dekkers, Einmahl and de Haan (1989); Pickands (1975); the QQ
estimator of Kratz and Resnick (1996); the double-thresholded estimator of Gardes (2003); and the
generalised Pareto fits. A sample is a row in descending order. What is undefined is NaN.
"""

import math
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._tail.likelihood import likelihood_rows
from evtsim._tail.spacings import fit_spacings

LEAST_K = {"hill": 1, "moment": 2, "pickands": 4, "qq": 2, "mle": 3, "mps": 3, "gardes": 4}
METHODS = tuple(LEAST_K)
FITS = ("mle", "mps")


def estimate_rows(
    top: Floats, k: int, method: str, *, backend: str = "numba"
) -> tuple[Floats, Floats]:
    """xi and its standard error for each descending row of `top`, which has over k columns."""
    if k < LEAST_K[method]:
        return np.full(len(top), np.nan), np.full(len(top), np.nan)
    if method in FITS:
        return _fitted(top[:, :k] - top[:, k : k + 1], method, backend)
    with np.errstate(all="ignore"):
        xi = finite(_closed_form(top, k, method))
    return xi, standard_error(xi, k, method)


def pickands(top: Floats, k: Any) -> Floats:
    """Pickands' estimate from X(m), X(2m) and X(4m), with m = k // 4. `k` may be an array."""
    first, second, fourth = (top[..., times * (k // 4) - 1] for times in (1, 2, 4))
    return np.log2((first - second) / (second - fourth))


def gardes(top: Floats, k: Any) -> Floats:
    """Gardes' estimate with its thresholds at X(k // 4 + 1) and X(k + 1). `k` may be an array."""
    j = k // 4
    ratio = (top[..., 0] - top[..., j]) / (top[..., 0] - top[..., k])
    return np.where(ratio < 1, np.log(ratio) / np.log(k / j), np.nan)


def log_ratio(larger: Floats, smaller: Floats) -> Floats:
    """ln(larger / smaller), sound when the two are close, and NaN unless both are positive."""
    return np.log1p((larger - smaller) / np.where(smaller > 0, smaller, np.nan))


def standard_error(xi: Floats, k: Any, method: str) -> Floats:
    """The asymptotic standard error at the estimate. For a fit, `k` counts the strict excesses."""
    with np.errstate(all="ignore"):
        if method in ("hill", "qq"):
            return xi * np.sqrt((1 if method == "hill" else 2) / k)
        if method == "moment":
            bounded = (1 - xi) ** 2 * (1 - 2 * xi) * (1 - xi + 6 * xi**2)
            bounded /= (1 - 3 * xi) * (1 - 4 * xi)
            return np.sqrt(np.where(xi < 0, bounded, 1 + xi**2) / k)
        if method == "pickands":
            ln2 = math.log(2)
            factor = np.where(xi == 0, 1 / ln2, xi / np.expm1(xi * ln2)) / (2 * ln2)
            return factor * np.sqrt((2 ** (2 * xi + 1) + 1) / (k // 4))
        if method == "gardes":
            return -xi * np.sqrt(1 / (k // 4) - 1 / k) / np.log(k / (k // 4))
        return np.where(xi > -0.5, (1 + xi) / np.sqrt(k), np.nan)


def finite(values: Floats) -> Floats:
    """`values`, with NaN in place of infinities."""
    return np.where(np.isfinite(values), values, np.nan)


def _closed_form(top: Floats, k: int, method: str) -> Floats:
    if method == "pickands":
        return pickands(top, k)
    if method == "gardes":
        return gardes(top, k)
    last = k - 1 if method == "qq" else k
    logs = log_ratio(top[:, :k], top[:, last : last + 1])
    if method == "qq":
        scores = -np.log(np.arange(1, k + 1))
        scores -= scores.mean()
        slope = (logs * scores).sum(axis=1) / (scores * scores).sum()
        return np.where(logs[:, 0] > 0, slope, np.nan)
    hill = np.where(logs[:, 0] > 0, logs.mean(axis=1), np.nan)
    if method == "hill":
        return hill
    variance = np.where(top[:, 0] > top[:, k - 1], logs.var(axis=1), np.nan)
    return hill + 0.5 - hill**2 / (2 * variance)


def _fitted(excesses: Floats, method: str, backend: str) -> tuple[Floats, Floats]:
    fits = likelihood_rows(excesses, backend)
    xi, xi_se = fits.xi, fits.xi_se
    if method == "mps":
        xi = np.array([fit_spacings(*row)[0] for row in zip(excesses, xi, fits.sigma, strict=True)])
        xi_se = standard_error(xi, fits.m, method)
    enough = fits.m >= LEAST_K[method]
    return np.where(enough, xi, np.nan), np.where(enough, xi_se, np.nan)
