"""Choosing the tail that a band or a verdict works on, with the rules for ties and dependence."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, Series, largest
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._tail.dependence import (
    LEAST_EXCESSES,
    NOTABLE_TAU,
    OPTIONS,
    Timed,
    dependence_factor,
    divisor,
    in_time_order,
    suspect,
)
from evtsim._tail.likelihood import LEAST_OBSERVED, Censored
from evtsim._tail.rounding import rounding_rows, unrounded_excesses
from evtsim._tail.unrounding import Cells

BULK = 0.2  # a tail with more than this share of the values reaches into the bulk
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

    @classmethod
    def of(cls, top: Floats, k: int, divisor: float = 1.0) -> "Choice":
        """The choice of k among descending values, with their rounding detected."""
        rows, step = rounding_rows(top[None, : k + 1])
        m = int(np.count_nonzero(unrounded_excesses(rows, step)))
        return cls(top=rows[0], k=k, m=m, step=float(step[0]), tau=divisor, divisor=divisor)


@dataclass(frozen=True, kw_only=True, eq=False)
class Tail(Choice):
    """A choice with its one likelihood fit, which allows for rounding and censoring.

    `spread` has the m excesses over ``cells.origin``, with rounded ones spread over their cells.
    """

    cells: Cells
    spread: Floats
    xi: float
    sigma: float

    @property
    def threshold(self) -> float:
        return float(self.top[self.k])

    @property
    def censored(self) -> int:
        """How many of the excesses are only lower bounds."""
        return 0 if self.cells.censored is None else int(self.cells.censored.sum())


def default_k(n: int) -> int:
    """n^(2/3), rounded up, and at least 20."""
    k = round(n ** (2 / 3))
    return max(LEAST_EXCESSES, k + (k**3 < n * n))


def prepare_tail(
    series: Series, k: int | None = None, dependence: str = "auto", *, backend: str = "numba"
) -> Tail:
    """The tail of checked data, with at least 20 effective excesses, fitted. The caller warns."""
    return checked_tail(choose_tail(series, k, dependence, estimating=True), backend=backend)


def fitted_tail(chosen: Choice, censored: Censored = None, backend: str = "numba") -> Tail | None:
    """The fit to a choice, or None if there is none. `censored` belongs to its `top`."""
    above, flags = chosen.top[: chosen.m], None if censored is None else censored[: chosen.m]
    if chosen.m < LEAST_OBSERVED or above[0] == above[-1]:
        return None
    cells = Cells.of(above, float(chosen.top[-1]), chosen.step, flags)
    excesses, fit = cells.fit(backend)
    xi, sigma = float(fit.xi[0]), float(fit.sigma[0])
    if math.isnan(xi):
        return None
    return Tail(**vars(chosen), cells=cells, spread=excesses, xi=xi, sigma=sigma)


def checked_tail(chosen: Choice, censored: Censored = None, backend: str = "numba") -> Tail:
    """`fitted_tail` with its notes, or an error that says why there is none."""
    tail, notes = fitted_tail(chosen, censored, backend), list(chosen.notes)
    if tail is None:
        why = f"which take {np.unique(chosen.top[: chosen.m]).size} distinct value(s)"
        if censored is not None and censored[: chosen.m].any():
            why = f"of which {censored[: chosen.m].sum()} are censored"
        raise InputError(
            f"No generalised Pareto law can be fitted to the {chosen.m} values in the tail, "
            f"{why}. Choose a larger k."
        )
    if chosen.step > _NOTABLE_STEP * tail.sigma:
        text = (
            f"The tail is rounded to steps of {chosen.step:.6g}, which is "
            f"{chosen.step / tail.sigma:.2g} of its scale. The fit allows for this, and the band "
            "is for the mean excess of the values as recorded."
        )
        notes.append(Note("rounding_allowed_for", text))
    if (effective := (tail.m - tail.censored) / tail.divisor) < _FEW_EXCESSES:
        text = (
            f"xi is estimated from only {effective:.3g} "
            f"{'effective ' if effective < tail.m else ''}excesses. Below {_FEW_EXCESSES}, the "
            "band and the estimate are rough."
        )
        notes.append(Note("few", text))
    return replace(tail, notes=tuple(notes))


def choose_tail(
    series: Series,
    k: int | None,
    dependence: str,
    *,
    estimating: bool,
    flexible: bool = False,
    timed: Timed | None = None,
) -> Choice:
    """Settle k. To reach 20 effective excesses, a default or `flexible` k is raised.

    Any other is refused. Without `estimating`, that many are needed only to adjust for dependence.
    `timed` is the series `in_time_order`, if the caller has that already.
    """
    checks.choice("dependence", dependence, OPTIONS)
    n, dated = len(series), series.dates is not None
    start = checked_k(k, n, *((LEAST_EXCESSES, 1) if estimating else (3, 0)))
    timed = None if dependence == "ignore" else timed or in_time_order(series)

    def at(k: int) -> Choice:
        plain = Choice.of(largest(series.values, k + 1), k)
        tau = 1.0 if timed is None else dependence_factor(timed, plain.top[-1], k)
        return replace(plain, tau=tau, divisor=float(divisor(tau, dependence, dated=dated)))

    first = chosen = at(start)
    while (estimating or chosen.divisor > 1) and chosen.m < LEAST_EXCESSES * chosen.divisor:
        lacking = math.ceil(LEAST_EXCESSES * chosen.divisor - chosen.m)
        past_ties = int(np.count_nonzero(series.values >= chosen.top[-1]))
        larger = max(chosen.m + lacking, past_ties, chosen.k + 1, int(1.01 * chosen.k))
        if larger >= n:
            if dependence == "auto" and first.divisor > 1 and not suspect(first.tau, n):
                plain = choose_tail(series, k, "ignore", estimating=estimating, flexible=flexible)
                text = (
                    f"Large values may come in clusters (tau = {first.tau:.3g}), but {n} values "
                    "are too few to tell or to adjust for it. They are taken as independent."
                )
                return replace(plain, tau=first.tau, notes=(*plain.notes, Note("dependence", text)))
            remedy = "Give more data" + (", or ignore dependence." if first.divisor > 1 else ".")
            raise InputError(f"{_too_few(first)}, and no k gives that many. {remedy}")
        chosen = at(larger)
    notes = []
    if chosen is not first:
        if k is not None and not flexible:
            raise InputError(f"{_too_few(first)}. Use k = {chosen.k}, or leave k out.")
        text = f"{_too_few(first)}, so the default k was raised to {chosen.k}."
        notes.append(Note("k_raised", text))
    if timed is None and dependence == "adjust":
        text = "The data are sorted by size, so dependence cannot be seen or adjusted for."
        notes.append(Note("sorted", text))
    return replace(chosen, notes=(*notes, *dependence_notes(chosen, n)))


def choose_above(series: Series, threshold: float, dependence: str, timed: Timed | None) -> Choice:
    """The choice of the values above a user's threshold, of which there must be enough.

    If that is all of them, as in a list of peaks, the threshold stands for X(k + 1). With
    rounding, the last point of the grid that is not above the threshold does.
    """
    k = int(np.count_nonzero(series.values > threshold))
    chosen = choose_tail(series, k, dependence, estimating=k < len(series), timed=timed)
    below, m = (chosen.top[k], chosen.m) if k < len(series) else (-math.inf, k)
    if step := chosen.step:
        lowest = chosen.top[m - 1]
        threshold = lowest - step * max(1, math.ceil((lowest - threshold) / step - 0.02))
    if below > -math.inf and (not step or m < k or threshold - below < step / 2):
        return chosen
    return replace(chosen, top=np.append(chosen.top[:k], threshold), m=m)


def dependence_notes(chosen: Choice, n: int) -> list[Note]:
    """Whether the tail of n values is notably dependent, and whether that is adjusted for."""
    if chosen.divisor > NOTABLE_TAU:
        text = (
            f"Large values come in clusters (tau = {chosen.tau:.3g}), so the {chosen.m} excesses "
            f"count as {chosen.m / chosen.tau:.0f} independent ones. This is adjusted for, and "
            "widens the band and the intervals."
        )
        return [Note("dependence_allowed_for", text, "widened for clusters")]
    if suspect(chosen.tau, n):
        text = (
            f"In the order given, extreme values come in clusters (tau = {chosen.tau:.3g}). If "
            "that order is time, the intervals and the band are too narrow: pass "
            "dependence='adjust' (--dependence adjust)."
        )
        return [Note("dependence", text, "ignores clusters")]
    return []


def checked_k(k: int | None, n: int, least: int, spare: int) -> int:
    """The user's k or the default, from `least` up to all but `spare` of the n values."""
    if n < least + spare:
        raise InputError(f"The data have only {n} values; at least {least + spare} are needed.")
    if k is None:
        return min(default_k(n), n - spare)
    return checks.count(f"With {n} values, k", k, least, n - spare)


def _too_few(chosen: Choice) -> str:
    found = f"At k = {chosen.k}, {chosen.m} values lie strictly beyond the threshold"
    if chosen.divisor > 1:
        found += (
            f" and come in clusters (tau = {chosen.tau:.3g}), so that they count as "
            f"{math.floor(10 * chosen.m / chosen.divisor) / 10:g}"
        )
    return f"{found}; {LEAST_EXCESSES} are needed"


def bulk_size(values: Floats) -> int:
    """How many values there are, not counting a large mass at the minimum, such as dry days."""
    others = int(np.count_nonzero(values > values.min()))
    return others if others < (1 - BULK) * values.size else values.size
