"""The sums at each k over a block of a `curves` cell's replicates, by the quickest way there is."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._core.errors import InputError
from evtsim._kinds import estimator, user_fits
from evtsim._kinds.curve_cells import Exceptions, is_exception
from evtsim._kinds.judging import is_costly
from evtsim._kinds.replicates import Columns, Replicates, Shared, run
from evtsim._kinds.user_calls import Call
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
    if getattr(method, "vectorised", None) == "k":
        return 50 + 0.05 * settings["n"]
    if isinstance(method, UserMethod):  # A block has a cost at each k, so they must not be small.
        return len(ks) * (5 if method.compiled else 50)
    one = estimator.microseconds(law, method, {**settings, "k": ks[-1]})
    return one if _has_path(method, settings) else one * len(ks) / 2


class Block:
    """What replicates `start` to `stop` - 1 come to."""

    def __init__(self, replicates: Replicates, ks: Integers, start: int, stop: int) -> None:
        self._replicates, self._ks = replicates, ks
        self._sums = np.zeros((len(SUMS), ks.size))  # a row for each sum, a column for each k
        self._has_interval, self._exceptions = False, Exceptions()
        method: Any = estimator.resolve(replicates.settings["method"], replicates.context.folder)
        n, todo = replicates.settings["n"], [(start, stop - start)]
        quick = _has_path(method, replicates.settings) and ks[0] >= method.least_k
        if quick and (formulas := vars(type(method)).get("of_moments")) and _is_plain(replicates):
            todo = _walk(replicates, formulas, ks, start, stop - start, self._sums)
            self._has_interval = True
        size = max(1, _HELD // (n if isinstance(method, UserMethod) else ks.size))
        at_once = self._vectorised if getattr(method, "vectorised", None) == "k" else None
        if quick or at_once:
            size = batch_rows(replicates.context.backend, method.needs(n, ks) if quick else n)
            at_once = at_once or self._paths
        for first, count in todo:
            for at, rows in spans(count, size):
                estimates = None
                with contextlib.suppress(InputError):  # Some replicate cannot be drawn.
                    estimates = at_once and at_once(method, first + at, rows)
                estimates = estimates or self._each_k(method, first + at, rows)
                xi, lower, upper = map(np.ascontiguousarray, estimates)
                self._has_interval = self._has_interval or not np.isnan(lower).all()
                path_sums.add_rows(xi, lower, upper, replicates.true_xi, self._sums)

    def outcomes(self) -> Columns:
        """What is stored of the block."""
        sums = dict(zip(SUMS, self._sums, strict=True))
        facts = {"xi_true": self._replicates.true_xi, "has_interval": self._has_interval}
        return sums | facts | self._exceptions.outcomes()

    def _paths(self, method: Any, start: int, count: int) -> Any:
        """Estimates and their intervals' ends, from a closed form."""
        needs = method.needs(self._replicates.settings["n"], self._ks)
        xi, xi_se = method.path(self._replicates.draw(start, count, needs), self._ks)
        xi_se *= _z(self._replicates)
        return xi, xi - xi_se, xi + xi_se

    def _vectorised(self, method: UserMethod, start: int, count: int) -> Any:
        """The same from a user's function that takes every k at once."""
        replicates, read = self._replicates, user_fits.reader(method, {})
        call = Call(replicates, method, user_fits.offered(replicates), read)
        numbers, texts = call.at(self._ks, start, count)
        self._exceptions.add([_exceptions_only(texts, count)], count)
        blank = np.full((count, self._ks.size), np.nan)
        xi = numbers.get("xi", blank)
        if "xi_lower" in numbers:
            lower, upper = numbers["xi_lower"], numbers["xi_upper"]
        elif "xi_se" in numbers:
            reach = _z(replicates) * numbers["xi_se"]
            lower, upper = xi - reach, xi + reach
        else:
            lower = upper = blank
        if (failed := ~np.isfinite(xi) | (lower > upper)).any():
            xi, lower, upper = (np.where(failed, np.nan, values) for values in (xi, lower, upper))
        return xi, lower, upper

    def _each_k(self, method: Any, start: int, count: int) -> Any:
        """The same from the estimator kind, which takes any method."""
        together = isinstance(method, UserMethod) or is_costly(self._replicates.law)
        tables = []
        for ks in [self._ks.tolist()] if together else self._ks[:, None].tolist():
            one = dataclasses.replace(self._replicates, shared=Shared(len(ks)))
            cells = (dataclasses.replace(one, settings={**one.settings, "k": k}) for k in ks)
            tables += run([estimator.trial(cell) for cell in cells], start, start + count)
        if isinstance(method, UserMethod) or self._replicates.law.sources:
            self._exceptions.add([_exceptions_only(table, count) for table in tables], count)
        names = ("xi_hat", "xi_lower", "xi_upper")
        return tuple(np.stack([table[name] for table in tables], axis=1) for name in names)


def _exceptions_only(table: Columns, count: int) -> Columns:
    """The table without the errors of estimates that are merely undefined."""
    errors = [
        text if text and is_exception(text) else None for text in table.get("error", [None] * count)
    ]
    return table | {"error": np.array(errors, object)}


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
