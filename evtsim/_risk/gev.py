"""The generalised extreme value law, fitted to block maxima, and its return levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, checked_numbers, like_given
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.words import with_error
from evtsim._methods.estimators.gev import BlockMaximaFit
from evtsim._risk import gev_doubts
from evtsim._series.maxima import BlockMaxima
from evtsim._tail.empirical import Observed
from evtsim._tail.figures import ReturnLevel, RiskFigure
from evtsim._tail.fitted import Figure, GevTails, Tails, standard
from evtsim._tail.gev.fits import GevFits
from evtsim._tail.questions import FittedTail, Intervals
from evtsim_kernels.streams import stream_key

_METHODS = {name: BlockMaximaFit(method=name) for name in ("mle", "lmom")}  # type: ignore[arg-type]
_RESAMPLES = 3999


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
        reach = f"{lower:.3f} to {upper:.3f}" if upper < math.inf else f"{lower:.3f} or more"
        return [f"{value:.3f}", "" if math.isnan(lower) else reach, ""]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GevFit(FittedTail):
    """The law F(x) = exp(-(1 + xi (x - mu) / sigma)^(-1 / xi)) of a block's maximum.

    Attributes
    ----------
    mu, sigma, xi
        The location, the scale and the shape. A positive xi is a heavy tail: SciPy's c is -xi.
    mu_se, sigma_se, xi_se
        Their standard errors. By likelihood they come from the observed information, and are NaN
        for xi <= -1/2. By L-moments they are the jackknife's, and NaN for xi >= 1/2.
    n, per_year
        The number of maxima, and of blocks in a year.
    log_likelihood
        At the estimates. NaN for a fit by L-moments.
    method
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
    n: int
    per_year: float
    log_likelihood: float
    method: str
    notes: tuple[str, ...] = ()
    _tails: Tails
    _maxima: Floats
    _fits: GevFits

    def return_level(self, years: Any, *, level: float = 0.95) -> MaximaReturnLevel:
        """The 1 - 1 / `years` quantile of a year's maximum, with its interval at `level`.

        `years` is a number above 1, or an array of them. The result has `value`, `lower`, `upper`
        and `empirical`.
        """
        years = checked_numbers("years", years, 1, ends="()")
        upper = -np.expm1(np.log1p(-1 / years) / self.per_year)
        fields = self._figures("quantile", [upper], level, "profile", [])
        return MaximaReturnLevel(years=like_given(years), per_year=self.per_year, **fields)

    def xi_interval(self, level: float = 0.95) -> Shape:
        """xi with its interval at `level`, as `value`, `lower` and `upper`."""
        lower, upper = self._fits.xi_interval(level := checks.level(level))[0].tolist()
        _, kind, notes = self._intervals([], level, "profile")
        return Shape(
            value=self.xi, lower=lower, upper=upper, level=level, interval=kind, notes=tuple(notes)
        )

    @property
    def _covered(self) -> float:
        return 1.0

    def _intervals(self, figures: Sequence[Figure], level: float, interval: str) -> Intervals:
        ends = np.empty((0, 2))
        if figures:
            ends = self._fits.intervals([standard(figure) for figure in figures], level)[:, 0]
        if self.method == "lmom":
            return Intervals(ends, "pivotal")
        return Intervals(ends, "profile", self.notes[:1] if self.xi <= -0.5 else ())

    def _empirical(self, figure: methodcaller) -> float:
        return float(figure(self._observed))

    @property
    def _observed(self) -> Observed:
        return Observed(values=-np.sort(-self._maxima), censored=np.zeros(self.n, bool), n=self.n)

    def _describe(self) -> str:
        # A location such as a height above the sea may be far larger than the scale.
        digits = min(max(5, 4 + int(math.log10(1 + abs(self.mu) / self.sigma))), 13)
        way = "likelihood" if self.method == "mle" else "L-moments"
        return (
            f"Generalised extreme value fit by {way} to {self.n} maxima:\n"
            f"mu = {with_error(self.mu, self.mu_se, digits)}, "
            f"sigma = {with_error(self.sigma, self.sigma_se, 5)}, "
            f"xi = {with_error(self.xi, self.xi_se)}."
        )


def fit_gev(x: Any, method: str = "mle", *, seed: int = 0, nan_policy: str = "raise") -> GevFit:
    """Fit the generalised extreme value law to maxima, one for each block.

    The maxima are taken as exact, independent and alike, and a note says when they do not look so.

    Parameters
    ----------
    x
        The result of `block_maxima`, or at least five values that are each a year's maximum.
    method
        "mle" finds the likelihood's maximum with xi >= -1, and gives profile intervals. "lmom"
        matches the first three L-moments, which is steadier for few maxima but needs xi < 1.
    seed
        Of the simulation that gives the intervals of "lmom".
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    GevFit
        With `mu`, `sigma` and `xi`, their standard errors, and the methods `return_level` and
        `xi_interval`.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 3. Hosking,
    Wallis and Wood (1985), Estimation of the generalized extreme-value distribution by the method
    of probability-weighted moments, Technometrics 27, 251-261.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> fit = evtsim.fit_gev(np.random.default_rng(0).gumbel(100, 20, size=80))
    >>> century = fit.return_level(100)
    >>> century.lower < 192 < century.upper
    True
    """
    estimator = _METHODS[checks.choice("method", method, _METHODS)]
    key, blocks = stream_key(checks.seed(seed), "method"), x if isinstance(x, BlockMaxima) else None
    if blocks is not None and len(blocks) < estimator.least_k:
        raise InputError(
            f"There are only {len(blocks)} block(s), and the fit needs the maxima of at least "
            f"{estimator.least_k}. Use shorter blocks, or fit above a threshold (evtsim analyze)."
        )
    series = as_series(x, nan_policy, least=estimator.least_k)
    fits, n = estimator.fit(series.values[None], key=key, resamples=_RESAMPLES), len(series)
    raised = [name for name, rows in estimator.flags(fits).items() if rows[0]]
    notes = [Note(name, estimator.notes[name].format(k=n)) for name in raised]
    unblocked = gev_doubts.not_yearly(series) if blocks is None else []
    if math.isnan(fits.xi[0]):
        raise InputError((unblocked or notes)[0])
    notes += unblocked
    notes += gev_doubts.of_the_maxima(series, blocks, method) + gev_doubts.stray(fits)
    warn(notes)
    mu_se, sigma_se, xi_se = fits.errors[0].tolist()
    return GevFit(
        mu=float(fits.mu[0]),
        sigma=float(fits.sigma[0]),
        xi=float(fits.xi[0]),
        mu_se=mu_se,
        sigma_se=sigma_se,
        xi_se=xi_se,
        n=n,
        per_year=(blocks.per_year if blocks is not None else None) or 1.0,
        log_likelihood=float(fits.log_likelihood[0]),
        method=method,
        notes=tuple(notes),
        _tails=GevTails(threshold=fits.mu[0], xi=fits.xi[0], sigma=fits.sigma[0]),
        _maxima=series.values.copy(),
        _fits=fits,
    )
