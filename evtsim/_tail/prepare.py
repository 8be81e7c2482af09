"""Choosing the tail that a band or a verdict works on, with the rules for ties and dependence."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, Series, largest
from evtsim._core.errors import InputError
from evtsim._tail.dependence import (
    LEAST_EXCESSES,
    NOTABLE_TAU,
    OPTIONS,
    dependence_factor,
    divisor,
    in_time_order,
    suspect,
)
from evtsim._tail.rounding import rounding_rows, unrounded_excesses

if TYPE_CHECKING:
    from evtsim_kernels.gpd_fit import GpdRows

_FEW_EXCESSES = 50
_NOTABLE_STEP = 0.05  # of the fitted scale


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice:
    """The k largest values, and what is known about them without a fit.

    `top` ends with their threshold X(k + 1), unless k is the whole sample, and `m` values lie
    strictly above it. `step` is that of their rounding, or 0. `tau` is the measured dependence (1
    if it was not measured), and `divisor` is tau if counts are to be divided by it, and else 1.
    """

    top: Floats
    k: int
    m: int
    step: float
    tau: float
    divisor: float
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Tail(Choice):
    """A choice with its m strict `excesses`, less half a step, and their likelihood `fit`."""

    excesses: Floats
    fit: "GpdRows"

    @property
    def threshold(self) -> float:
        return float(self.top[self.k])

    @property
    def xi(self) -> float:
        return float(self.fit.xi[0])

    @property
    def sigma(self) -> float:
        return float(self.fit.sigma[0])


def default_k(n: int) -> int:
    """n^(2/3), rounded up, and at least 20."""
    k = round(n ** (2 / 3))
    return max(LEAST_EXCESSES, k + (k**3 < n * n))


def prepare_tail(
    series: Series, k: int | None = None, dependence: str = "auto", *, backend: str = "numba"
) -> Tail:
    """The tail of checked data, with at least 20 effective excesses, fitted. The caller warns."""
    from evtsim._tail.likelihood import likelihood_rows

    chosen = choose_tail(series, k, dependence, estimating=True)
    excesses = unrounded_excesses(chosen.top[None], np.array([chosen.step]))[:, : chosen.m]
    fit, notes = likelihood_rows(excesses, backend), list(chosen.notes)
    if math.isnan(fit.xi[0]) or excesses[0, 0] == excesses[0, -1]:
        raise InputError(
            f"No generalised Pareto law can be fitted to the {chosen.m} values above "
            f"{chosen.top[-1]:g}, which take {np.unique(excesses).size} distinct value(s). "
            "Choose a larger k."
        )
    if chosen.step > _NOTABLE_STEP * fit.sigma[0]:
        notes.append(
            f"The tail is rounded to steps of {chosen.step:.6g}, which is "
            f"{chosen.step / fit.sigma[0]:.2g} of its scale. The fit allows for this, and the band "
            "is for the mean excess of the values as recorded."
        )
    if (effective := chosen.m / chosen.divisor) < _FEW_EXCESSES:
        notes.append(
            f"xi is estimated from only {effective:.3g} "
            f"{'effective ' if chosen.divisor > 1 else ''}excesses. Below {_FEW_EXCESSES}, the "
            "band and the estimate are rough."
        )
    return Tail(**{**vars(chosen), "notes": tuple(notes)}, excesses=excesses[0], fit=fit)


def choose_tail(series: Series, k: int | None, dependence: str, *, estimating: bool) -> Choice:
    """Settle k. A default k is raised to reach 20 effective excesses, and a user's is refused.

    Without `estimating`, that many are needed only to adjust for dependence.
    """
    checks.choice("dependence", dependence, OPTIONS)
    n, dated = len(series), series.dates is not None
    start = checked_k(k, n, *((LEAST_EXCESSES, 1) if estimating else (3, 0)))
    timed = None if dependence == "ignore" else in_time_order(series)

    def at(k: int) -> Choice:
        rows, step = rounding_rows(largest(series.values, k + 1)[None])
        m = int(np.count_nonzero(unrounded_excesses(rows, step)))
        tau = 1.0 if timed is None else dependence_factor(timed, rows[0, -1], k)
        by = float(divisor(tau, dependence, dated=dated))
        return Choice(top=rows[0], k=k, m=m, step=float(step[0]), tau=tau, divisor=by)

    first = chosen = at(start)
    while (estimating or chosen.divisor > 1) and chosen.m < LEAST_EXCESSES * chosen.divisor:
        lacking = math.ceil(LEAST_EXCESSES * chosen.divisor - chosen.m)
        past_ties = int(np.count_nonzero(series.values >= chosen.top[-1]))
        larger = max(chosen.m + lacking, past_ties, chosen.k + 1, int(1.01 * chosen.k))
        if larger >= n:
            if dependence == "auto" and first.divisor > 1 and not suspect(first.tau, n):
                plain = choose_tail(series, k, "ignore", estimating=estimating)
                note = (
                    f"Large values may come in clusters (tau = {first.tau:.3g}), but {n} values "
                    "are too few to tell or to adjust for it. They are taken as independent."
                )
                return replace(plain, tau=first.tau, notes=(*plain.notes, note))
            remedy = "Give more data" + (", or ignore dependence." if first.divisor > 1 else ".")
            raise InputError(f"{_too_few(first)}, and no k gives that many. {remedy}")
        chosen = at(larger)
    notes = []
    if chosen is not first:
        if k is not None:
            raise InputError(f"{_too_few(first)}. Use k = {chosen.k}, or leave k out.")
        notes.append(f"{_too_few(first)}, so the default k was raised to {chosen.k}.")
    if timed is None and dependence == "adjust":
        notes.append("The data are sorted by size, so dependence cannot be seen or adjusted for.")
    elif chosen.divisor > NOTABLE_TAU:
        notes.append(
            f"Large values come in clusters (tau = {chosen.tau:.3g}), so the {chosen.m} excesses "
            f"count as {chosen.m / chosen.tau:.0f} independent ones. This is adjusted for, and "
            "widens the band."
        )
    elif suspect(chosen.tau, n):
        notes.append(
            f"In the order given, large values come in clusters (tau = {chosen.tau:.3g}). If that "
            "order is time, the band is too narrow: pass dependence='adjust' (on the command "
            "line, --dependence adjust)."
        )
    return replace(chosen, notes=tuple(notes))


def checked_k(k: int | None, n: int, least: int, spare: int) -> int:
    """The user's k or the default, from `least` up to all but `spare` of the n values."""
    if n < least + spare:
        raise InputError(f"The data have only {n} values; at least {least + spare} are needed.")
    if k is None:
        return min(default_k(n), n - spare)
    return checks.count(f"With {n} values, k", k, least, n - spare)


def _too_few(chosen: Choice) -> str:
    found = f"At k = {chosen.k}, {chosen.m} values lie strictly above the threshold"
    if chosen.divisor > 1:
        found += (
            f" and come in clusters (tau = {chosen.tau:.3g}), so that they count as "
            f"{math.floor(10 * chosen.m / chosen.divisor) / 10:g}"
        )
    return f"{found}; {LEAST_EXCESSES} are needed"
