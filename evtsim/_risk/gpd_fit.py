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
from evtsim._core.sides import MINIMA, Side, side_of
from evtsim._core.words import significant, with_error
from evtsim._methods.estimator import ESTIMATORS
from evtsim._tail.empirical import Observed
from evtsim._tail.figures import (
    Endpoint,
    Exceedance,
    Premium,
    Quantile,
    ReturnLevel,
    ReturnPeriod,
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

    For minima it is mirrored: everything is in the data's sign, and "above" means below.

    Every figure takes one number or an array of them. Those that take a `level` give
    `value`, `lower`, `upper` and `empirical`. Their `interval` is "profile", the profile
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
    _quiet: bool = False  # for a caller that gathers the figures' notes, and warns of them itself

    def expected_shortfall(self, p: Any) -> Any:
        """The mean of the observations above `quantile(p)`. It is infinite for xi >= 1."""
        upper = self._upper(p)
        warn(self._no_mean("expected shortfall"))
        return like_given(self._side.flip(self._tails.shortfall(upper)))

    def premium(self, retention: Any, limit: Any = math.inf) -> Any:
        """The mean payment, per observation, of a layer of `limit` in excess of `retention`."""
        retention, limit, notes = self._layer(retention, limit)
        warn(notes)
        return like_given(self._tails.layer(retention, limit))

    def quantile_interval(self, p: Any, level: float = 0.95, interval: str = "profile") -> Quantile:
        """`quantile` with its interval."""
        fields = self._figures("quantile", [self._upper(p)], level, interval)
        return self._warned(Quantile(p=like_given(checked_numbers("p", p)), **fields))

    def shortfall_interval(
        self, p: Any, level: float = 0.95, interval: str = "profile"
    ) -> Shortfall:
        """`expected_shortfall` with its interval."""
        notes = self._no_mean("expected shortfall")
        fields = self._figures("shortfall", [self._upper(p)], level, interval, notes)
        return self._warned(Shortfall(p=like_given(checked_numbers("p", p)), **fields))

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
        retention, limit, notes = self._layer(retention, limit)
        rate, doubts = self._rate(per_year)
        fields = self._figures("layer", [retention, limit], level, interval, [*notes, *doubts])
        fields["lower"] = like_given(np.maximum(fields["lower"], 0))
        yearly, lower, upper = (rate and rate * fields[key] for key in ("value", "lower", "upper"))
        premium = Premium(
            retention=like_given(self._side.flip(retention)),
            _below=self._side == MINIMA,
            limit=like_given(limit),
            per_observation=fields["value"],
            per_year=rate,
            yearly=yearly,
            yearly_lower=lower,
            yearly_upper=upper,
            **fields,
        )
        return self._warned(premium)

    def return_level(
        self,
        years: Any,
        per_year: float | None = None,
        level: float = 0.95,
        interval: str = "profile",
    ) -> ReturnLevel:
        """The value exceeded once in `years` on average. `per_year` is by default the dates'."""
        years = checked_numbers("years", years, 0, ends="()")
        rate, doubts = self._needed_rate(per_year)
        upper = 1 / years / rate
        if (upper > self._covered * (1 + _ROUNDING)).any():
            passed = f"It is passed once in {1 / (self._covered * rate):.4g} years."
            raise self._outside(f"The {years.min():g}-year level", f"{passed} Ask for longer")
        upper = np.minimum(upper, self._covered)
        fields = self._figures("quantile", [upper], level, interval, doubts)
        return self._warned(ReturnLevel(years=like_given(years), per_year=rate, **fields))

    def return_period(
        self,
        value: Any,
        per_year: float | None = None,
        level: float = 0.95,
        interval: str = "profile",
    ) -> ReturnPeriod:
        """The mean years between exceedances of `value`. `per_year` is by default the dates'."""
        rate, doubts = self._needed_rate(per_year)
        return self._warned(self._period(self._exceedance(value, level, interval), rate, doubts))

    def exceedance(self, value: Any, level: float = 0.95, interval: str = "profile") -> Exceedance:
        """The probability that one observation exceeds `value`."""
        return self._warned(self._exceedance(value, level, interval))

    def endpoint(self, level: float = 0.95, interval: str = "profile") -> Endpoint:
        """Where the tail ends. It, or an end of its interval, is infinite for xi >= 0."""
        return self._warned(Endpoint(**self._figures("endpoint", [], level, interval)))

    def _warned(self, figure: _Figure) -> _Figure:
        if not self._quiet:
            warn(figure.notes)
        return figure

    def _years(self, upper: Any, per_year: float) -> Any:
        return 1 / (upper * per_year)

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
        threshold = self._side.flip(self.threshold)
        return Tails(threshold=threshold, share=share, xi=self.xi, sigma=self.sigma)

    @property
    def _side(self) -> Side:
        return side_of(self.tail)

    @property
    def _covered(self) -> float:
        return min(float(self._tails.survival(self._lowest)), 1.0)

    def _upper(self, p: Any) -> Floats:
        minima = self._side == MINIMA
        p = checked_numbers("The probability p", p, 0, 1, ends="(]" if minima else "[)")
        if ((upper := p if minima else 1 - p) > self._covered * (1 + _ROUNDING)).any():
            worst = p.flat[upper.argmax()]
            side, limit = ("most", self._covered) if minima else ("least", 1 - self._covered)
            remedy = "Change p"
            if upper.max() > 0.5 and self.tail == "lower":
                remedy = f"The values were negated: ask for {1 - worst:g}. Or use tail='minima'"
            elif upper.max() > 0.5:
                remedy = f"Use tail={'upper' if minima else 'minima'!r} (--tail) for the other end"
            remedy = f"So p must be at {side} {limit:.6g}. {remedy}"
            raise self._outside(f"The {worst:g} quantile", remedy)
        return np.minimum(upper, self._covered)

    def _in_the_tail(self, name: str, values: Any) -> Floats:
        values = super()._in_the_tail(name, values)
        if (values < self._lowest).any():
            raise self._outside(f"The {name} {self._side.flip(values.min()):.13g}", "Change it")
        return np.asarray(values)

    def _outside(self, figure: str, remedy: str) -> InputError:
        inside = "above" if self._side == MINIMA else "below"
        return InputError(
            f"{figure} lies {inside} the threshold {self._side.flip(self._lowest):.10g}, where the "
            f"fit says nothing. {remedy}, or fit a larger tail."
        )

    def _layer(self, retention: Any, limit: Any) -> tuple[Floats, Floats, list[Note]]:
        """Checked retentions and limits of one shape, and any doubt."""
        retention = self._in_the_tail("retention", retention)
        limit = checked_array("limit", limit, 0)
        try:
            retention, limit = np.broadcast_arrays(retention, limit)
        except ValueError:
            raise InputError(
                f"There are {retention.size} retentions but {limit.size} limits. Give one limit "
                "for all, or one for each."
            ) from None
        notes = self._no_mean("premium of an unlimited layer", " Give a limit.")
        return retention, limit, notes if np.isinf(limit).any() else []

    def _rate(self, per_year: float | None) -> tuple[float | None, list[str]]:
        """The observations a year, as given or by the dates, and any doubt."""
        if per_year is None:
            return self.per_year, list(self._rate_notes)
        return checks.number("per_year", per_year, 0, ends="()"), []

    def _needed_rate(self, per_year: float | None) -> tuple[float, list[str]]:
        rate, doubts = self._rate(per_year)
        if rate is None:
            raise InputError(
                "A figure in years needs the number of observations a year, and the data have no "
                "dates to count it from. Give per_year (--per-year), such as 365.25 for days. If "
                "each value is one year's maximum, use fit_gev (evtsim maxima) instead."
            )
        return rate, doubts

    def _no_mean(self, figure: str, remedy: str = "") -> list[Note]:
        note = f"The {figure} is infinite: with xi = {self.xi:.4g} >= 1 the tail has no mean."
        return [Note("no_mean", note + remedy, "no mean")] if self.xi >= 1 else []

    def _describe(self) -> str:
        what = "values" if self.run is None else f"cluster peaks (run {self.run})"
        if self.tail == "lower":
            what = f"negated {what}"
        way = ESTIMATORS[self.method].title
        if self._delta is not None:
            way = f"the {way} estimator"
        censored = f", {self.censored} of them censored" if self.censored else ""
        return (
            f"Generalised Pareto fit by {way} to the {self.exceedances} {what} {self._side.above} "
            f"{significant(self.threshold, 7)}{censored}, among {self.n} observations:\n"
            f"xi = {with_error(self.xi, self.xi_se)}, "
            f"sigma = {with_error(self.sigma, self.sigma_se, 5)}."
        )
