"""A fitted generalised Pareto tail, and the risk figures that follow from it.

See McNeil, Frey and Embrechts (2015), Quantitative Risk Management, section 5.2, and for return
levels Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 4.3.3.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, checked_array, checked_numbers, like_given
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.words import significant, with_error
from evtsim._methods.estimator import ESTIMATORS
from evtsim._tail.empirical import Observed
from evtsim._tail.figures import (
    Premium,
    Quantile,
    ReturnLevel,
    RiskFigure,
    Shortfall,
)
from evtsim._tail.fitted import Figure, Tails
from evtsim._tail.intervals import INTERVALS, LikelihoodFits
from evtsim._tail.questions import FittedTail, Intervals
from evtsim._tail.straightness import Straightness, straightness_of
from evtsim._tail.unrounding import Cells

_ROUNDING = 1e-9
_SHARE_MATTERS = 0.7  # of the interval's width: a 95% interval then covers less than 90%
NEAR_THRESHOLD = Note(
    "near_threshold",
    "So near the threshold the profile interval is too narrow, since it takes the share of values "
    "in the tail as known. Use a larger tail, or interval='robust' (--interval robust).",
    "interval too narrow",
)
_Figure = TypeVar("_Figure", bound=RiskFigure)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GpdFit(FittedTail):
    """The tail S(x) = (exceedances / n) (1 + xi (x - threshold) / sigma)^(-1 / xi).

    Every figure takes one number or an array of them. The ``_interval`` methods and `return_level`
    give `value`, `lower`, `upper` and `empirical`. Their `interval` is "profile", the profile
    likelihood's, or "robust", which also allows for a tail that is not yet generalised Pareto. A
    method other than "mle" and "mps" gives its own instead, by the delta method.

    Attributes
    ----------
    xi, sigma, xi_se, sigma_se
        The shape and the scale, and their standard errors, which are NaN for xi <= -1/2.
    threshold
        Where the tail begins.
    exceedances, censored
        The number of values fitted, and how many of them are only lower bounds. They are the
        values strictly above the threshold, or with `run` the peaks of their clusters.
    n, per_year
        The number of all observations, and of those in a year by the dates. None without dates.
    log_likelihood
        At the estimates.
    method, run, tail
        As given, but `run` is always a number or None.
    notes
        Any doubts.
    """

    xi: float
    sigma: float
    xi_se: float
    sigma_se: float
    threshold: float
    exceedances: int
    censored: int
    n: int
    log_likelihood: float
    method: str
    run: int | None
    tail: str
    per_year: float | None
    notes: tuple[str, ...] = ()
    _rate_notes: tuple[str, ...]  # the doubts about `per_year`, for the figures that use it
    _lowest: float  # the threshold before rounding moved it: figures may reach down to there
    _observed: Observed
    _cells: Cells
    _tau: float  # what dependence divides the counts by
    _likelihood: LikelihoodFits
    # The estimator's own intervals, where the likelihood's would not suit its estimates.
    _delta: Callable[[Sequence[Figure], float], Any] | None = None

    def expected_shortfall(self, p: Any) -> Any:
        """The mean of the observations above `quantile(p)`. It is infinite for xi >= 1."""
        upper = self._upper(p)
        warn(self._no_mean("expected shortfall"))
        return like_given(self._tails.shortfall(upper))

    def premium(self, retention: Any, limit: Any = math.inf) -> Any:
        """The mean payment, per observation, of a layer of `limit` in excess of `retention`."""
        retention, limit, notes = self._layer(retention, limit)
        warn(notes)
        return like_given(self._tails.layer(retention, limit))

    def quantile_interval(self, p: Any, level: float = 0.95, interval: str = "profile") -> Quantile:
        """`quantile` with its interval."""
        return _warned(self._quantile(p, level, interval))

    def shortfall_interval(
        self, p: Any, level: float = 0.95, interval: str = "profile"
    ) -> Shortfall:
        """`expected_shortfall` with its interval."""
        return _warned(self._shortfall(p, level, interval))

    def premium_interval(
        self,
        retention: Any,
        limit: Any = math.inf,
        level: float = 0.95,
        interval: str = "profile",
        *,
        per_year: float | None = None,
    ) -> Premium:
        """`premium` with its interval, also for a year. `per_year` is by default the dates'."""
        return _warned(self._premium(retention, limit, per_year, level, interval))

    def return_level(
        self,
        years: Any,
        per_year: float | None = None,
        level: float = 0.95,
        interval: str = "profile",
    ) -> ReturnLevel:
        """The value exceeded once in `years` on average. `per_year` is by default the dates'."""
        return _warned(self._return_level(years, per_year, level, interval))

    def _quantile(self, p: Any, level: float, interval: str) -> Quantile:
        found = self._figures("quantile", [self._upper(p)], level, interval, [])
        return Quantile(p=like_given(checked_numbers("p", p)), **found)

    def _shortfall(self, p: Any, level: float, interval: str) -> Shortfall:
        notes = self._no_mean("expected shortfall")
        found = self._figures("shortfall", [self._upper(p)], level, interval, notes)
        return Shortfall(p=like_given(checked_numbers("p", p)), **found)

    def _premium(
        self, retention: Any, limit: Any, per_year: float | None, level: float, interval: str
    ) -> Premium:
        retention, limit, notes = self._layer(retention, limit)
        rate, doubts = self._rate(per_year)
        found = self._figures("layer", [retention, limit], level, interval, notes + doubts)
        yearly, lower, upper = (rate and rate * found[key] for key in ("value", "lower", "upper"))
        return Premium(
            retention=like_given(retention),
            limit=like_given(limit),
            per_observation=found["value"],
            per_year=rate,
            yearly=yearly,
            yearly_lower=lower,
            yearly_upper=upper,
            **found,
        )

    def _return_level(
        self, years: Any, per_year: float | None, level: float, interval: str
    ) -> ReturnLevel:
        years, (rate, doubts) = checked_numbers("years", years, 0, ends="()"), self._rate(per_year)
        if rate is None:
            raise InputError(
                "A return level needs the number of observations a year, and the data have no "
                "dates to count it from. Give per_year (--per-year), such as 365.25 for days. If "
                "each value is one year's maximum, use fit_gev (evtsim maxima) instead."
            )
        upper = 1 / years / rate
        if (upper > self._covered * (1 + _ROUNDING)).any():
            raise InputError(
                f"The {years.min():g}-year level lies below the threshold {self._lowest:.10g}, "
                f"which is exceeded once in {1 / (self._covered * rate):.4g} years. Ask for a "
                "longer period, or fit above a lower threshold."
            )
        found = self._figures(
            "quantile", [np.minimum(upper, self._covered)], level, interval, doubts
        )
        return ReturnLevel(years=like_given(years), per_year=rate, **found)

    def _intervals(self, figures: Sequence[Figure], level: float, interval: str) -> Intervals:
        checks.choice("interval", interval, INTERVALS)
        if self._delta is not None:
            if interval == "robust":
                raise InputError(f"The robust interval needs method 'mle', not {self.method!r}.")
            return Intervals(np.reshape(self._delta(figures, level), (-1, 2)), "delta")
        ends = np.reshape(self._likelihood.intervals(figures, level, interval), (-1, 2))
        notes = []
        if (xi := self._likelihood.tails.xi) == -1 and interval == "profile":
            text = "The likelihood has no interior maximum, so no interval."
            notes.append(Note("no_interval", text, "no interval"))
        elif xi <= -0.5:
            text = f"For xi <= -1/2 a {interval} interval may not hold its level."
            notes.append(Note("irregular", text, "interval in doubt"))
        if interval == "profile" and self._likelihood.counting is None:
            with np.errstate(invalid="ignore"):
                by_share = [np.ptp(self._likelihood.share_range(one, level)) for one in figures]
                allowed = _SHARE_MATTERS * np.ptp(ends, axis=1) + 1e-7 * self.sigma / self.n
            if (by_share > allowed).any():
                notes.append(NEAR_THRESHOLD)
        return Intervals(ends, interval, notes)

    def _empirical(self, figure: methodcaller) -> float:
        return float(figure(self._observed))

    def _straightness(self, level: float, seed: int) -> Straightness:
        return straightness_of(self._cells, self.xi, self.sigma, self._tau, level, seed)

    @property
    def _tails(self) -> Tails:
        share = self.exceedances / self.n
        return Tails(threshold=self.threshold, share=share, xi=self.xi, sigma=self.sigma)

    @property
    def _covered(self) -> float:
        return min(float(self._tails.survival(self._lowest)), 1.0)

    def _upper(self, p: Any) -> Floats:
        p = checked_numbers("The probability p", p, 0, 1, ends="[)")
        if (1 - p > self._covered * (1 + _ROUNDING)).any():
            negated = f" The values were negated: for the data's own, ask for {1 - p.min():g}."
            raise InputError(
                f"The {p.min():g} quantile lies below the threshold {self._lowest:.10g}, where the "
                f"fit says nothing: p must be at least {1 - self._covered:.6g}. Raise p, or fit "
                "above a lower threshold." + negated * bool(self.tail == "lower" and p.min() < 0.5)
            )
        return np.minimum(1 - p, self._covered)

    def _layer(self, retention: Any, limit: Any) -> tuple[Floats, Floats, list[str]]:
        """Checked retentions and limits of one shape, and any doubt."""
        retention, limit = checked_numbers("retention", retention), checked_array("limit", limit, 0)
        try:
            retention, limit = np.broadcast_arrays(retention, limit)
        except ValueError:
            raise InputError(
                f"There are {retention.size} retentions but {limit.size} limits. Give one limit "
                "for all, or one for each."
            ) from None
        if (retention < self._lowest).any():
            raise InputError(
                f"The retention {retention.min():.13g} lies below the threshold "
                f"{self._lowest:.10g}, where the fit says nothing. Raise the retention, or fit "
                "above a lower threshold."
            )
        notes = self._no_mean("premium of an unlimited layer", " Give a limit.")
        return retention, limit, notes if np.isinf(limit).any() else []

    def _rate(self, per_year: float | None) -> tuple[float | None, list[str]]:
        """The observations a year, as given or by the dates, and any doubt."""
        if per_year is None:
            return self.per_year, list(self._rate_notes)
        return checks.number("per_year", per_year, 0, ends="()"), []

    def _no_mean(self, figure: str, remedy: str = "") -> list[Note]:
        note = f"The {figure} is infinite: with xi = {self.xi:.4g} >= 1 the tail has no mean."
        return [Note("no_mean", note + remedy)] if self.xi >= 1 else []

    def _describe(self) -> str:
        what = "negated " * (self.tail == "lower")
        what += "values" if self.run is None else f"cluster peaks (run {self.run})"
        way = ESTIMATORS[self.method].title
        if self._delta is not None:
            way = f"the {way} estimator"
        censored = f", {self.censored} of them censored" if self.censored else ""
        return (
            f"Generalised Pareto fit by {way} to "
            f"the {self.exceedances} {what} above {significant(self.threshold, 7)}{censored}, "
            f"among {self.n} observations:\n"
            f"xi = {with_error(self.xi, self.xi_se)}, "
            f"sigma = {with_error(self.sigma, self.sigma_se, 5)}."
        )


def _warned(figure: _Figure) -> _Figure:
    warn(figure.notes)
    return figure
