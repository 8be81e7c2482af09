"""A fitted generalised extreme value law, and the figures that follow from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, checked_numbers, like_given
from evtsim._core.errors import warn
from evtsim._core.notes import beside, code_of
from evtsim._core.sides import Side, side_of
from evtsim._core.words import one_line, significant, with_error
from evtsim._risk.covariates import far_from_the_data, moved_point
from evtsim._tail.empirical import Observed
from evtsim._tail.figures import Endpoint, Exceedance, ReturnLevel, ReturnPeriod, RiskFigure
from evtsim._tail.fitted import Figure, GevTails, standard
from evtsim._tail.gev.covariates import CovariateFit
from evtsim._tail.gev.fits import GevFits
from evtsim._tail.questions import FittedTail, Intervals

_IRREGULAR = ("at_bound", "no_standard_error")  # the notes on xi <= -1/2
_INTERVALS = {"mle": "profile", "lmom": "pivotal"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximaReturnLevel(ReturnLevel):
    """The value that a year's maximum exceeds with probability 1 / `years`.

    Attributes
    ----------
    years, per_year
        The return period, and the blocks in a year. The other attributes are those of every
        `RiskFigure`, but a fit by L-moments has the `interval` "pivotal".
    """

    def _suffix(self, at: int) -> str:
        return RiskFigure._suffix(self, at)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Shape(RiskFigure):
    """The estimate of xi with its interval. A lower end of -1 by likelihood means -1 or less."""

    def _name(self, at: int = 0) -> str:
        return "shape xi"

    def _cells(self, at: int = 0, times: float = 1.0) -> list[str]:
        value, lower, upper = self.value, self.lower, self.upper
        ends = f"{lower:.3f} to {upper:.3f}" if upper < math.inf else f"{lower:.3f} or more"
        return [f"{value:.3f}", "" if math.isnan(lower) else ends, ""]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Slope(RiskFigure):
    """What the location gains for one unit of a covariate, with its interval.

    Attributes
    ----------
    covariate
        Its name. The other attributes are those of every `RiskFigure`.
    """

    covariate: str
    _digits = 3

    def _name(self, at: int = 0) -> str:
        return f"slope in {one_line(self.covariate)}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GevFit(FittedTail):
    """The law F(x) = exp(-(1 + xi (x - mu) / sigma)^(-1 / xi)) of a block's maximum.

    For minima it is mirrored: P(minimum > x) is the same formula with mu - x for x - mu, and
    "exceeds" means falls below. Each figure takes one number or an array, and gives `value`,
    `lower`, `upper` and `empirical`. With covariates it is for their values in `at`, which its own
    `at` may change.

    Attributes
    ----------
    mu, sigma, xi
        The location where every covariate is 0, the scale and the shape. A positive xi is a heavy
        tail: the c of SciPy's ``genextreme`` is -xi.
    mu_se, sigma_se, xi_se
        Their standard errors. By likelihood they come from the observed information, and are NaN
        for xi <= -1/2. By L-moments they are the jackknife's, and NaN for xi >= 1/2.
    slopes, slope_se
        By covariate, what the location gains for one unit of it, and the standard error.
    p_value
        Of the likelihood ratio test against no covariates. NaN without any.
    at
        The covariates' values for a figure: the last year, and the means of the others.
    n, per_year
        The number of maxima, and of blocks in a year.
    log_likelihood
        At the estimates. NaN for a fit by L-moments.
    method, tail
        As given.
    notes
        Any doubts.
    """

    mu: float
    sigma: float
    xi: float
    mu_se: float
    sigma_se: float
    xi_se: float
    slopes: dict[str, float]
    slope_se: dict[str, float]
    p_value: float
    at: dict[str, float]
    n: int
    per_year: float
    log_likelihood: float
    method: str
    tail: str
    notes: tuple[str, ...] = ()
    _maxima: Floats  # in the sign of the fit
    _covariates: dict[str, Floats]
    _fits: GevFits | CovariateFit

    def return_level(
        self, years: Any, *, level: float = 0.95, at: Mapping[str, float] | None = None
    ) -> MaximaReturnLevel:
        """The value that a year's maximum exceeds with probability 1 / `years`, for years > 1."""
        fit, years = self._moved(at), checked_numbers("years", years, 1, ends="()")
        upper = -np.expm1(np.log1p(-1 / years) / self.per_year)
        fields = fit._figures("quantile", [upper], level)
        return MaximaReturnLevel(years=like_given(years), per_year=self.per_year, **fields)

    def return_period(
        self, value: Any, *, level: float = 0.95, at: Mapping[str, float] | None = None
    ) -> ReturnPeriod:
        """One over the probability that a year's maximum exceeds `value`."""
        fit = self._moved(at)
        return fit._period(fit._exceedance(value, level), self.per_year)

    def exceedance(
        self, value: Any, *, level: float = 0.95, at: Mapping[str, float] | None = None
    ) -> Exceedance:
        """The probability that one block's maximum exceeds `value`."""
        return self._moved(at)._exceedance(value, level)

    def endpoint(self, *, level: float = 0.95, at: Mapping[str, float] | None = None) -> Endpoint:
        """Where the law ends. It, or an end of its interval, is infinite for xi >= 0."""
        return Endpoint(**self._moved(at)._figures("endpoint", [], level))

    def xi_interval(self, level: float = 0.95) -> Shape:
        """xi with its interval at `level`, as `value`, `lower` and `upper`."""
        lower, upper = self._fits.xi_interval(level := checks.level(level))[0].tolist()
        notes = tuple(note for note in self.notes if code_of(note) in _IRREGULAR)
        kind = _INTERVALS[self.method]
        return Shape(
            value=self.xi, lower=lower, upper=upper, level=level, interval=kind, notes=notes
        )

    def _slope_intervals(self, level: float) -> list[Slope]:
        if not isinstance(self._fits, CovariateFit):
            return []
        ends = np.sort(self._side.flip(self._fits.slope_intervals(level))).tolist()
        return [
            Slope(covariate=name, value=slope, lower=lower, upper=upper, level=level)
            for (name, slope), (lower, upper) in zip(self.slopes.items(), ends, strict=True)
        ]

    def _moved(self, at: Mapping[str, float] | None) -> "GevFit":
        if at is None:
            return self
        point = moved_point(self.at, at)
        warn(notes := far_from_the_data(point, self._covariates))
        return replace(self, at=point, notes=(*self.notes, *notes))

    @property
    def _where(self) -> str:
        values = ", ".join(f"{name} = {significant(x, 6)}" for name, x in self.at.items())
        return f" at {values}" if values else ""

    @property
    def _here(self) -> GevFits | CovariateFit:
        """The fit for the covariates' values in `at`."""
        if isinstance(self._fits, CovariateFit):
            return self._fits.at(np.array(list(self.at.values())))
        return self._fits

    @property
    def _side(self) -> Side:
        return side_of(self.tail)

    @property
    def _tails(self) -> GevTails:
        return GevTails(threshold=self._here.mu[0], xi=self.xi, sigma=self.sigma)

    @property
    def _event(self) -> str:
        return f"a {self._side.maximum} {self._side.above}"

    @property
    def _covered(self) -> float:
        return 1.0

    def _intervals(self, figures: Sequence[Figure], level: float, interval: str) -> Intervals:
        ends = self._here.intervals([standard(figure) for figure in figures], level)[:, 0]
        doubts = [note for note in self.notes if beside(note)]
        return Intervals(ends, _INTERVALS[self.method], doubts)

    def _empirical(self, figure: methodcaller) -> float:
        return math.nan if self.at else float(figure(self._observed))

    def _years(self, upper: Any, per_year: float) -> Any:
        return 1 / (0.0 - np.expm1(per_year * np.log1p(-upper)))

    @property
    def _observed(self) -> Observed:
        """The maxima, each moved by the slopes to the covariates' values in `at`."""
        moves = (self.slopes[name] * (x - self._covariates[name]) for name, x in self.at.items())
        values = self._maxima + self._side.flip(sum(moves))
        return Observed(values=-np.sort(-values), censored=np.zeros(self.n, bool), n=self.n)

    def _describe(self) -> str:
        mu, mu_se = self._side.flip(self._here.mu[0]), self._here.errors[0, 0]
        # A location such as a height above the sea may be far larger than the scale.
        digits = min(max(5, 4 + int(math.log10(1 + abs(mu) / self.sigma))), 13)
        way = "likelihood" if self.method == "mle" else "L-moments"
        lines = [
            f"Generalised extreme value fit by {way} to {self.n} {self._side.maxima}:",
            f"mu = {with_error(mu, mu_se, digits)}{self._where}, "
            f"sigma = {with_error(self.sigma, self.sigma_se, 5)}, "
            f"xi = {with_error(self.xi, self.xi_se)}.",
        ]
        for name, slope in self.slopes.items():
            lines.append(f"The slope of mu in {name} is {with_error(slope, self.slope_se[name])}.")
        if not math.isnan(self.p_value):
            lines.append(
                f"The likelihood ratio test against no slope gives p = {self.p_value:.2g}."
            )
        return "\n".join(lines)
