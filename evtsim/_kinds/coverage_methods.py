"""Each band method on a batch of replicates, judged against the true mean excess function."""

import collections
import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from evtsim._bands.exact import envelope, exact_plan
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.ranks import first_rank
from evtsim._core.samples import Samples
from evtsim._kinds.replicates import ANYTHING, Batch, Columns, Replicates, counted, messages
from evtsim._kinds.user_calls import Call
from evtsim._kinds.user_method import UserMethod
from evtsim._laws.family import floats
from evtsim._methods.catalogue import estimator
from evtsim._simulation import critical
from evtsim._tables.critical import NAMES, look_up_rows
from evtsim._tail.dependence import LEAST_EXCESSES
from evtsim._tail.excess import excess_path
from evtsim._tail.limits import (
    checked_origin_and_unit,
    limit_points,
    normalisation,
    origin_and_unit,
)
from evtsim_kernels.backends import host_kernels, kernels

_PATHS_BEYOND = 1000
_ALL_EQUAL = "The {k} largest values are all equal, so they have no mean excess."
_known_envelope = functools.lru_cache(maxsize=16)(envelope)
_critical_values = functools.lru_cache(maxsize=256)(critical.find_critical_values)


def plug_in(method: str, xi: str) -> str | None:
    """The tail index method behind a cell's setting `xi`; None if the true value is used."""
    if xi == "estimated":
        return "pickands" if method == "published" else "mle"
    return None if xi == "known" else xi


def exact_fused(replicates: Replicates) -> Batch:
    """The exact band on a generalised Pareto law with xi known, wholly in one kernel."""
    n, k, eps, level = (replicates.settings[key] for key in ("n", "k", "eps", "level"))
    xi, first = replicates.true_xi, first_rank(k, eps)
    low, high = _known_envelope(xi, k, eps, level, **replicates.simulation)
    ratios = kernels(replicates.context.backend, "replicates").gpd_ratios

    def batch(start: int, count: int) -> Columns:
        least, greatest, rho = ratios(replicates.key, start, count, n, xi, first, low, high).T
        return _verdict(greatest > 1, least < 1) | {"width": rho * (1 / low[0] - 1 / high[0])}

    return batch


def exact_known(replicates: Replicates) -> Batch:
    """The exact band on any law with xi known, where all samples share one envelope."""
    k, eps, level = (replicates.settings[key] for key in ("k", "eps", "level"))
    low, high = _known_envelope(
        replicates.true_xi, k, eps, level, range(1, k), **replicates.simulation
    )
    ratios = host_kernels(replicates.context.backend, "curves").ratios

    def batch(start: int, count: int) -> Columns:
        top = replicates.top(start, count, k)
        truth = replicates.truth(top[:, first_rank(k, eps) - 1 :])
        least, greatest, width = ratios(top, truth, low, high).T
        errors = messages(top[:, 0] == top[:, -1], lambda _: _ALL_EQUAL.format(k=k))
        return _verdict(greatest > 1, least < 1) | {"width": width, "error": errors}

    return batch


def exact(replicates: Replicates) -> Batch:
    """The exact band with xi estimated, or with an allowance for dependence."""
    k, eps, level = (replicates.settings[key] for key in ("k", "eps", "level"))
    name = plug_in("exact", replicates.settings["xi"])

    def batch(start: int, count: int) -> Columns:
        top, tau = replicates.top_and_divisor(start, count, k)
        xi = name or replicates.true_xi
        plan = exact_plan(top, k, eps, level, xi, tau=tau, **replicates.simulation)

        def why(row: int) -> str:
            above = np.count_nonzero(top[row] > top[row, k])
            if name and above >= LEAST_EXCESSES * tau[row] and np.isnan(plan.xi[row]):
                return f"The {name} estimate of xi is undefined on this sample."
            if plan.top[row, 0] == plan.top[row, k - 1]:
                return _ALL_EQUAL.format(k=k)
            return (
                f"The {above} values above the threshold count as {above / tau[row]:.1f} "
                f"independent ones; {LEAST_EXCESSES} are needed."
            )

        truth = replicates.truth(plan.top[:, first_rank(k, eps) - 1 : k])
        envelopes = plan.envelopes.at_nodes(plan.sides, plan.tau, compiled=True)
        verdicts = _kernels().exact_verdicts(plan.top, k, truth, plan.sides, *envelopes, plan.tau)
        low, high, width = verdicts.T
        width = np.where(np.isinf(truth[:, -1]), np.nan, np.where(plan.is_open, np.inf, width))
        found = _verdict(low > 0, (high > 0) & ~plan.is_open)
        found |= {"xi_hat": plan.xi} if name else {}
        return found | {
            "unbounded": plan.is_open,
            "width": width,
            "error": messages(plan.failed, why),
        }

    return batch


def box(replicates: Replicates) -> Batch:
    """The corrected or the published band."""
    k, method = replicates.settings["k"], replicates.settings["method"]
    name = plug_in(method, replicates.settings["xi"])
    first = first_rank(k, replicates.settings["eps"])

    def batch(start: int, count: int) -> Columns:
        drawn = Samples.of_top(
            replicates.top(start, count, k + 1), None, replicates.context.backend
        )
        top, fits = drawn.top[:, :k], estimator(name).estimate(drawn, k) if name else None
        xi = np.full(count, replicates.true_xi) if fits is None else fits.xi
        exists = (xi >= critical.LOWEST_XI) & (xi < 1) & (xi != 0.5)
        found = np.full((count, 5), np.nan)
        failed = np.ones(count, dtype=bool)
        for kind in (xi < 0, xi == 0, (xi > 0) & (xi < 0.5), xi > 0.5):  # each has its formulas
            if (rows := np.flatnonzero(kind & exists & (top[:, first - 1] < top[:, 0]))).size:
                found[rows], failed[rows] = _box_verdicts(
                    replicates, top[rows], xi[rows], bool(name)
                )

        def why(row: int) -> str:
            if name and fits and np.isnan(xi[row]):
                return estimator(name).explain(drawn, fits, row)[0]
            try:
                case = normalisation(critical.checked_xi(xi[row], method), method)
                checked_origin_and_unit(top[row], k, case)
            except InputError as error:
                return str(error)
            return f"The band's first point, X({first}), is tied with the maximum."

        low, high, _, line, whole = found.T > 0
        columns = _verdict(low, high) | {"width": found[:, 2], "error": messages(failed, why)}
        columns |= {"covered_line": line, "covered_set": whole} if replicates.true_xi < 1 else {}
        return columns | ({"xi_hat": xi} if name else {})

    return batch


def _box_verdicts(
    replicates: Replicates, top: Floats, xi: Floats, estimated: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """The verdicts on rows whose xi share their formulas, and which rows cannot be normalised."""
    k, eps, level, method = (replicates.settings[key] for key in ("k", "eps", "level", "method"))
    case, heavy, true_xi = normalisation(xi[0], method), bool(xi[0] > 0.5), replicates.true_xi
    origin, unit = origin_and_unit(top, k, case)
    values = look_up_rows(xi, eps, level, method)
    # Where no table reaches, an estimate gets a short simulation of its own, good to about 1%.
    paths = round(_PATHS_BEYOND / min(level, 1 - level)) if estimated else None
    for one in np.unique(xi[np.isnan(values[0]) & (unit > 0)]):
        found = _critical_values(float(one), eps, level, method, paths, **replicates.simulation)
        values[:, xi == one] = floats([[getattr(found, name)] for name in NAMES])
    c, d, down, up = values
    if not heavy:
        down, up = -unit * d / math.sqrt(k), unit * d / math.sqrt(k)
    else:  # the corrected line lies at the point minus a multiple of T
        down, up = top[:, 0] * np.array([-up, -down] if method == "corrected" else [down, up])
    sizes = np.column_stack([origin, unit, unit * c / math.sqrt(k), down, up])
    rank = np.arange(first_rank(k, eps), k + 1)
    # Normalised for the wrong sign of xi, the plot has no limit line for the boxes to hold.
    has_line = true_xi < 1 and {"frechet": true_xi > 0, "weibull": true_xi < 0}.get(case, True)
    limit = limit_points(rank / k, true_xi, case) if has_line else np.full((2, rank.size), np.nan)
    truth = replicates.truth(top[:, rank[0] - 1 :])
    verdicts = _kernels().box_verdicts(top, truth, sizes, heavy, limit, true_xi)
    verdicts[np.isinf(truth[:, 0]), 2] = np.nan
    return verdicts, ~(unit > 0)


def _kernels() -> Any:
    return kernels("numba", "bands")


def pointwise(replicates: Replicates) -> Batch:
    """The usual interval at each threshold: the mean of its excesses, plus or minus z sd / root m.

    A point with a single excess has no sd, and is left out.
    """
    k, eps, level = (replicates.settings[key] for key in ("k", "eps", "level"))
    first, z, counts = first_rank(k, eps), special.ndtri((1 + level) / 2), np.arange(1, k + 1)

    def batch(start: int, count: int) -> Columns:
        top = replicates.top(start, count, k)
        means, above = excess_path(top)
        # Welford's update, in which entry j is the sum of squares of the j + 1 largest values.
        unit = np.where(above[:, -1:] > 0, means[:, -1:], 1)  # so that no square overflows
        sums = np.nan_to_num(means / unit * above)
        squares = np.cumsum(sums**2 / (counts * (counts - 1)).clip(1), axis=1)
        means, above = means[:, first - 1 :], above[:, first - 1 :]
        pairs = np.maximum(above * (above - 1), 1)
        reach = z * unit * np.sqrt(np.take_along_axis(squares, above - 1, axis=1) / pairs)
        found = judged(replicates, top[:, first - 1 :], means - reach, means + reach, above > 1)
        why = f"Fewer than 2 values lie strictly above X({k}), so there is no interval."
        return found | {"error": messages(above[:, -1] < 2, lambda _: why)}

    return batch


def users(replicates: Replicates, method: UserMethod) -> Batch:
    """A user's own band. Each has its own points, so it is judged on its own."""
    xi = replicates.law.xi if replicates.settings["xi"] == "known" else replicates.settings["xi"]
    offered = {**replicates.settings, "xi": None if xi == "estimated" else xi}
    plain = dataclasses.replace(method, may_compile=False)
    call = Call(replicates, plain, offered, lambda result, _: {"band": _users_band(result)})

    def batch(start: int, count: int) -> Columns:
        numbers, texts = call(start, count)
        outcomes: Columns = collections.defaultdict(lambda: np.zeros(count))
        for row, band in enumerate(numbers.get("band", ())):
            if not np.isnan(band).all():
                with counted(*ANYTHING):
                    for name, value in judged(replicates, *band[:, None]).items():
                        outcomes[name][row] = value[0]
        return outcomes | texts

    return batch


def judged(
    replicates: Replicates,
    threshold: Floats,
    lower: Floats,
    upper: Floats,
    defined: NDArray[np.bool_] | None = None,
) -> Columns:
    """The outcomes of bands, a row for each. Only the points that are `defined` count."""
    truth = replicates.truth(threshold)
    below, above, first = truth < lower, truth > upper, np.zeros(len(truth), dtype=np.intp)
    if defined is not None and not defined[:, 0].all():
        below, above, first = below & defined, above & defined, np.argmax(defined, axis=1)
    with np.errstate(all="ignore"):
        at = np.arange(len(truth)), first
        width = np.where(np.isinf(truth[at]), np.nan, (upper[at] - lower[at]) / truth[at])
    found = {"unbounded": np.isposinf(upper).any(axis=1), "width": width}
    return _verdict(below.any(axis=1), above.any(axis=1)) | found


def _verdict(miss_low: Any, miss_high: Any) -> Columns:
    return {"covered": ~(miss_low | miss_high), "miss_low": miss_low, "miss_high": miss_high}


def _users_band(result: Any) -> Floats:
    """Thresholds, lower and upper edges as three rows, from the highest threshold down."""
    get = result.get if isinstance(result, Mapping) else lambda name: getattr(result, name, None)
    parts = [get(name) for name in ("threshold", "lower", "upper")]
    if parts[0] is None and isinstance(result, tuple | list):
        parts = list(result)
    if len(parts) != 3 or any(part is None for part in parts):
        raise InputError(
            "A method of a coverage study must return a band: an object or a dict with threshold, "
            f"lower and upper, or those three as a tuple. It returned a {type(result).__name__}."
        )
    if any(map(np.ma.is_masked, parts)):
        raise InputError("The method returned a band with masked values in it.")
    band = np.array(np.broadcast_arrays(*map(floats, parts))).reshape(3, -1)
    if band.size == 0 or np.isnan(band).any() or np.isinf(band[0]).any():
        raise InputError("The method returned a band with no points, or with NaN in it.")
    if (band[1] > band[2]).any():
        raise InputError("The method returned a band whose lower edge is above its upper edge.")
    return band[:, np.argsort(-band[0], kind="stable")]
