"""The sums at each k over a block of a `curves` cell's replicates, by the quickest way there is."""

import dataclasses
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._core.errors import InputError
from evtsim._kinds import estimator
from evtsim._kinds.replicates import Replicates
from evtsim._kinds.user_method import UserMethod
from evtsim._laws.law import Law
from evtsim._laws.modifiers import Observation
from evtsim._methods.estimator import ClosedForm
from evtsim._methods.method import Integers
from evtsim_kernels.cpu import path_sums
from evtsim_kernels.pool import spans

SUMS = path_sums.SUMS
_HELD = 2**20  # estimates, or values for a user's method, in memory at once


def microseconds(law: Law, method: Any, settings: Mapping[str, Any], ks: Sequence[int]) -> float:
    """A rough time for one replicate. It sets a cell's blocks, so it never changes."""
    if isinstance(method, UserMethod):  # A block has a cost at each k, so they must not be small.
        return len(ks) * (5 if method.compiled else 50)
    one = estimator.microseconds(law, method, {**settings, "k": ks[-1]})
    return one if _has_path(method, settings) else one * len(ks) / 2


def block_sums(replicates: Replicates, ks: Integers, start: int, stop: int) -> Floats:
    """A row for each of `SUMS` and a column for each k, over replicates `start` to `stop` - 1."""
    method: Any = estimator.resolve(replicates.settings["method"], replicates.context.folder)
    sums, todo = np.zeros((len(SUMS), ks.size)), [(start, stop - start)]
    quick = _has_path(method, replicates.settings) and ks[0] >= method.least_k
    if quick and (formulas := vars(type(method)).get("of_moments")) and _is_plain(replicates):
        todo = _walk(replicates, formulas, ks, start, stop - start, sums)
    n = replicates.settings["n"]
    size = max(1, _HELD // (n if isinstance(method, UserMethod) else ks.size))
    size = batch_rows(replicates.context.backend, method.needs(n, ks)) if quick else size
    for first, count in todo:
        for at, rows in spans(count, size):
            found = _paths(replicates, method, ks, first + at, rows) if quick else None
            found = found or _one_k_at_a_time(replicates, ks, first + at, rows)
            xi, lower, upper = map(np.ascontiguousarray, found)
            path_sums.add_rows(xi, lower, upper, replicates.true_xi, sums)
    return sums


def _has_path(method: Any, settings: Mapping[str, Any]) -> bool:
    return isinstance(method, ClosedForm) and settings.get("dependence", "ignore") == "ignore"


def _is_plain(replicates: Replicates) -> bool:
    """Whether a sample is just the law's quantiles at ordered uniforms."""
    law = replicates.law
    plain = law.draws_top_alone and law.family.smooth and law.family.independent
    return plain and not any(isinstance(one, Observation) for one in law.modifiers.values())


def _z(replicates: Replicates) -> float:
    return NormalDist().inv_cdf((1 + replicates.settings["level"]) / 2)


def _walk(
    replicates: Replicates, formulas: Any, ks: Integers, start: int, count: int, sums: Floats
) -> list[tuple[int, int]]:
    """Draw, estimate and add to `sums` in one kernel. Gives the spans that it could not do."""
    groups = list(spans(count, path_sums.GROUP))
    left, n = np.zeros(len(groups), bool), replicates.settings["n"]
    pieces = path_sums.log_quantile_pieces(replicates.law.upper_quantile)
    work = sums, np.empty_like(sums), left
    walk = path_sums.walker(*formulas)
    walk(replicates.key, start, count, n, pieces, ks, replicates.true_xi, _z(replicates), *work)
    return [(start + groups[index][0], groups[index][1]) for index in np.flatnonzero(left)]


def _paths(replicates: Replicates, method: Any, ks: Integers, start: int, count: int) -> Any:
    """Estimates and their intervals' ends, or None if some replicate cannot be drawn."""
    try:
        samples = replicates.draw(start, count, method.needs(replicates.settings["n"], ks))
    except InputError:
        return None
    xi, xi_se = method.path(samples, ks)
    xi_se *= _z(replicates)
    return xi, xi - xi_se, xi + xi_se


def _one_k_at_a_time(replicates: Replicates, ks: Integers, start: int, count: int) -> Any:
    """The same from the estimator kind, which takes any method."""
    shared = dataclasses.replace(replicates, kept={})
    cells = (dataclasses.replace(shared, settings={**shared.settings, "k": int(k)}) for k in ks)
    found = np.empty((3, count, ks.size))
    for column, cell in enumerate(cells):
        outcomes = estimator.simulated(cell, start, start + count)
        found[:, :, column] = [outcomes[name] for name in ("xi_hat", "xi_lower", "xi_upper")]
    return tuple(found)
