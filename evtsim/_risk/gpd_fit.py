"""A fitted generalised Pareto tail, and the risk figures that follow from it.

See McNeil, Frey and Embrechts (2015), Quantitative Risk Management, section 5.2, and for return
levels Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 4.3.3.
"""

import math
from dataclasses import dataclass

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._core.words import significant
from evtsim._laws.gpd import excess_at, layer_mean
from evtsim._tail.fitted import Tails
from evtsim._tail.intervals import LikelihoodFits

_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReturnLevel(Result):
    """The value exceeded once in `years` on average, with its profile likelihood interval."""

    value: float
    lower: float
    upper: float
    years: float
    per_year: float
    level: float
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        # A level such as a height above the sea may be far larger than its interval.
        ratio = abs(self.value) / (self.upper - self.lower or math.inf)
        digits = 3 + math.ceil(math.log10(ratio)) if ratio > 100 else 5
        value, lower, upper = (significant(x, digits) for x in (self.value, self.lower, self.upper))
        interval = f"{100 * self.level:g}% interval {lower} to {upper}"
        return (
            f"The {self.years:g}-year return level is {value} "
            f"({'no interval' if math.isnan(self.lower) else interval}), "
            f"at {self.per_year:.5g} observations a year."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GpdFit(Result):
    """The tail S(x) = (exceedances / n) (1 + xi (x - threshold) / sigma)^(-1 / xi).

    `exceedances` counts the values fitted: those strictly above the threshold, or with `run` the
    peaks of their clusters. The standard errors are NaN for xi <= -1/2. `per_year` is the number
    of observations a year by the dates, and None without dates.
    """

    xi: float
    sigma: float
    xi_se: float
    sigma_se: float
    threshold: float
    exceedances: int
    n: int
    log_likelihood: float
    method: str
    run: int | None
    per_year: float | None
    notes: tuple[str, ...] = ()
    _rate_notes: tuple[str, ...]  # the doubts about `per_year`, for the figures that use it
    _excesses: Floats
    _likelihood_peak: tuple[float, float]  # xi and sigma by likelihood, whatever the method

    def quantile(self, p: float) -> float:
        """The value that one observation exceeds with probability 1 - p."""
        return self.threshold + self.sigma * float(excess_at(self._hazard(p), self.xi))

    def expected_shortfall(self, p: float) -> float:
        """The mean of the observations above `quantile(p)`. It is infinite for xi >= 1."""
        hazard = self._hazard(p)
        if self.xi >= 1:
            warn([self._no_mean("expected shortfall")])
            return math.inf
        return self.quantile(p) + self.sigma * math.exp(self.xi * hazard) / (1 - self.xi)

    def premium(self, retention: float, limit: float = math.inf) -> float:
        """The mean payment, per observation, of a layer of `limit` in excess of `retention`."""
        retention = checks.number("retention", retention)
        limit = math.inf if limit == math.inf else checks.number("limit", limit, 0)
        if retention < self.threshold:
            raise InputError(
                f"The retention {retention:.13g} lies below the threshold {self.threshold:.10g}, "
                "where the fit says nothing. Raise the retention, or fit above a lower threshold."
            )
        if self.xi >= 1 and limit == math.inf:
            warn([self._no_mean("premium of an unlimited layer") + " Give a limit."])
            return math.inf
        paid = layer_mean(retention - self.threshold, limit, self.xi, self.sigma)
        return float(self.exceedances / self.n * paid)

    def return_level(
        self, years: float, per_year: float | None = None, level: float = 0.95
    ) -> ReturnLevel:
        """The value exceeded once in `years` on average, with `per_year` observations a year.

        `per_year` comes from the dates if left out. The interval is the profile likelihood's, with
        the share of exceedances held fixed.
        """
        years, level = checks.number("years", years, 0, ends="()"), checks.level(level)
        if per_year is None and self.per_year is None:
            raise InputError(
                "A return level needs the number of observations a year, and the data have no "
                "dates to count it from. Give per_year (--per-year), such as 365.25 for days."
            )
        given, doubts = (self.per_year, self._rate_notes) if per_year is None else (per_year, ())
        per_year = checks.number("per_year", given, 0, ends="()")
        shortest = self.n / (self.exceedances * per_year)
        if years < shortest * (1 - _ROUNDING):
            raise InputError(
                f"The {years:g}-year level lies below the threshold {self.threshold:.10g}, which "
                f"is exceeded once in {shortest:.4g} years. Ask for a longer period, or fit above "
                "a lower threshold."
            )
        hazard = max(math.log(years) - math.log(shortest), 0.0)
        lower, upper, notes = self._interval(hazard, level)
        notes += doubts
        warn(notes)
        return ReturnLevel(
            value=self.threshold + self.sigma * float(excess_at(hazard, self.xi)),
            lower=self.threshold + lower,
            upper=self.threshold + upper,
            years=years,
            per_year=per_year,
            level=level,
            notes=tuple(notes),
        )

    def _interval(self, hazard: float, level: float) -> tuple[float, float, list[str]]:
        xi, sigma = self._likelihood_peak
        if xi == -1:
            return math.nan, math.nan, ["The likelihood has no interior maximum, so no interval."]
        if hazard == 0:
            return 0.0, 0.0, []
        fit = Tails(threshold=0.0, share=1.0, xi=xi, sigma=sigma)
        fits = LikelihoodFits(excesses=self._excesses[None], tails=fit, n=self.n)
        (ends,) = fits.intervals([lambda tails: tails.sigma * excess_at(hazard, tails.xi)], level)
        lower, upper = (float(end[0]) for end in ends)
        irregular = "For xi <= -1/2 a profile likelihood interval may not hold its level."
        return lower, upper, [irregular] if xi <= -0.5 else []

    def _hazard(self, p: float) -> float:
        """-ln of the share of the exceedances that lie above the p quantile."""
        p, share = checks.number("p", p, 0, 1, ends="[)"), self.exceedances / self.n
        if 1 - p > share * (1 + _ROUNDING):
            raise InputError(
                f"The {p:g} quantile lies below the threshold {self.threshold:.10g}, where the "
                f"fit says nothing: p must be at least {1 - share:.6g}. Raise p, or fit above a "
                "lower threshold."
            )
        return max(math.log(share) - math.log1p(-p), 0.0)

    def _no_mean(self, figure: str) -> str:
        return f"The {figure} is infinite: with xi = {self.xi:.4g} >= 1 the tail has no mean."

    def _describe(self) -> str:
        errors = [
            "" if math.isnan(error) else f" (standard error {error:.3g})"
            for error in (self.xi_se, self.sigma_se)
        ]
        return (
            f"Generalised Pareto fit by {'likelihood' if self.method == 'mle' else 'spacings'} to "
            f"the {self.exceedances} {'values' if self.run is None else 'cluster peaks'} above "
            f"{significant(self.threshold, 7)}, among {self.n} observations:\n"
            f"xi = {self.xi:.4g}{errors[0]}, sigma = {significant(self.sigma)}{errors[1]}."
        )
