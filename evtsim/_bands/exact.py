"""The exact band of many samples at once. docs/bands.md has the method.

If the tail is generalised Pareto, the ratios of the empirical to the true mean excess have a joint
law that depends on xi alone, and dividing by their envelope gives a band.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._bands.envelope import Envelopes, checked_xi, envelope, envelopes_for
from evtsim._core.checks import normal_reach
from evtsim._core.data import Floats
from evtsim._core.ranks import first_rank
from evtsim._core.samples import Samples
from evtsim._tables.envelope_scale import unwarp, warp
from evtsim._tail.dependence import LEAST_EXCESSES
from evtsim._tail.excess import excess_path
from evtsim._tail.rounding import rounding_rows, unrounded_excesses

__all__ = ["ExactRows", "envelope", "exact_plan", "exact_rows", "plausible_xi"]

_LOWEST_ESTIMATE = -1.0
_WIDEST_ABOVE = 0.8  # beyond this xi, the envelope's upper edge comes down again
OPEN_ABOVE = 0.99
PLUG_INS = ("hill", "moment", "pickands", "qq", "mle", "mps", "gardes")
"""The estimators that a batch of bands can take its xi from: they need only the k + 1 largest."""
_SIMULATED_XI_STEP = 0.05


@dataclass(frozen=True, kw_only=True)
class ExactRows:
    """Bands with a row for each sample, and a column for each `rank`.

    A point that is tied with its sample's maximum has no mean excess and is no part of the band:
    it is NaN, and not `defined`. A `failed` sample has no band, and NaN edges throughout.
    `xi` is the given or estimated value, and `xi_upper` the largest that the band allows for.
    """

    threshold: Floats
    mean_excess: Floats
    lower: Floats
    upper: Floats
    defined: NDArray[np.bool_]
    failed: NDArray[np.bool_]
    rank: NDArray[np.int64]
    xi: Floats
    xi_upper: Floats
    notes: tuple[str, ...]


class ExactPlan(NamedTuple):
    """For each sample: its values with rounding's ties made exact, the xi at which the two `sides`
    of its envelope are read, its divisor `tau`, and whether its band is open above."""

    top: Floats
    envelopes: Envelopes
    sides: Floats
    tau: Floats
    xi: Floats
    xi_upper: Floats
    is_open: NDArray[np.bool_]
    failed: NDArray[np.bool_]


def exact_rows(
    top: Floats,
    k: int,
    eps: float,
    level: float,
    xi: float | str | None = None,
    *,
    tau: Floats | None = None,
    estimates: Floats | None = None,
    **simulation: Any,
) -> ExactRows:
    """The band of each descending row of `top`, with rounding detected and allowed for.

    `xi` is a number, or the name of a tail index method (None means "mle"), which needs more than
    k columns. `estimates` are that method's, if they have been made already.
    `tau` holds each row's divisor for dependence, from `dependence.divisor`.
    `simulation` (paths, seed, backend, threads) serves where no table reaches.
    """
    plan = exact_plan(top, k, eps, level, xi, tau=tau, estimates=estimates, **simulation)
    top, sides, tau, first = plan.top, plan.sides, plan.tau, first_rank(k, eps)
    means, above = excess_path(top[:, :k])
    means, above, rank = means[:, first - 1 :], above[:, first - 1 :], np.arange(first, k + 1)
    untied = bool((above == rank - 1).all())
    shared = untied and (tau == 1).all() and (sides == sides[:, :1]).all()
    rows = slice(1 if shared else None)
    lo, hi = plan.envelopes.edges(sides[:, rows], rank - 1 if untied else above, tau[rows])
    lower, upper = means / hi, means / lo
    upper[plan.is_open] += np.inf
    lower[plan.failed] = upper[plan.failed] = np.nan
    return ExactRows(
        threshold=top[:, first - 1 : k],
        mean_excess=means,
        lower=lower,
        upper=upper,
        defined=above > 0,
        failed=plan.failed,
        rank=rank,
        xi=plan.xi,
        xi_upper=plan.xi_upper,
        notes=plan.envelopes.notes,
    )


def exact_plan(
    top: Floats,
    k: int,
    eps: float,
    level: float,
    xi: float | str | None = None,
    *,
    tau: Floats | None = None,
    estimates: Floats | None = None,
    **simulation: Any,
) -> ExactPlan:
    """Which envelope each row's band takes. The arguments are those of `exact_rows`."""
    tau = np.ones(1) if tau is None else tau
    top, step = rounding_rows(top[:, : k + 1])
    if xi is None or isinstance(xi, str):
        method, backend = xi or "mle", simulation.get("backend", "numba")
        estimate, m = _estimates(top, step, method, backend, estimates)
        failed = np.isnan(estimate) | (m < LEAST_EXCESSES * tau)
        xi_upper, xi_above = plausible_xi(
            np.where(failed, 0, estimate), np.maximum(m, 1) / tau, level
        )
        sides = np.stack([np.minimum(xi_upper, OPEN_ABOVE), xi_above])
        source = envelopes_for((_LOWEST_ESTIMATE, OPEN_ABOVE), k, eps, level, **simulation)
        if source.table is None:  # rounded up, so that samples share their simulations
            steps = np.ceil(warp(sides) / _SIMULATED_XI_STEP)
            sides = np.minimum(unwarp(steps * _SIMULATED_XI_STEP), [[OPEN_ABOVE], [_WIDEST_ABOVE]])
        is_open = xi_upper > OPEN_ABOVE
    else:
        xi = checked_xi(xi)
        estimate = xi_upper = np.full(len(top), xi)
        failed = np.broadcast_to((tau > 1) & (k < LEAST_EXCESSES * tau), len(top))
        source = envelopes_for((xi, xi), k, eps, level, **simulation)
        sides, is_open = np.full((2, len(top)), xi), np.zeros(len(top), dtype=bool)
    failed = failed | (top[:, 0] == top[:, k - 1])
    return ExactPlan(
        top, source, sides, np.where(failed, 1, tau), estimate, xi_upper, is_open, failed
    )


def plausible_xi(estimate: Floats, m: Floats, level: float) -> tuple[Floats, Floats]:
    """The xi at which to read the envelope's lower and upper edge, given a fit to m excesses.

    Both edges move out as xi grows, so both are upper confidence limits. The first allows for the
    standard error (1 + xi) / sqrt(m) growing with xi, and may be infinite.
    """
    z, estimate = normal_reach(level), np.maximum(estimate, _LOWEST_ESTIMATE)
    w = (z + 0.25) / np.sqrt(m)
    with np.errstate(divide="ignore"):
        margin = w * np.maximum(1 + estimate, 0.5) / np.maximum(1 - w, 0)
    return estimate + margin, np.minimum(estimate + z / np.sqrt(m), _WIDEST_ABOVE)


def _estimates(
    top: Floats, step: Floats, method: str, backend: str, given: Floats | None
) -> tuple[Floats, Any]:
    """Each row's estimate of xi, and its number of strict excesses."""
    from evtsim._methods.catalogue import estimator
    from evtsim._tail.likelihood import likelihood_rows

    excesses = unrounded_excesses(top, step)
    if method == "mle":
        fits = likelihood_rows(excesses, backend)
        return fits.xi, fits.m
    if given is None:
        given = estimator(method).estimate(Samples.of_top(top, None, backend), top.shape[1] - 1).xi
    return given, np.count_nonzero(excesses, axis=1)
