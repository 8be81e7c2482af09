"""The likelihood fit to one sample of maxima whose location is linear in covariates.

See Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 6. A law has
the coordinates (mu, ln sigma, xi, slopes), for maxima and covariates that have been standardised,
so nothing depends on their units or origins.
"""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._laws.gpd import hazard_at
from evtsim._tail.gev.fits import Standard
from evtsim._tail.gev.likelihood import MaximaLikelihood
from evtsim._tail.newton import maximise

_XI = 2  # its place among the coordinates
_NUDGE = 1e-3  # in standard errors
_TOLERANCE = 1e-5  # of the edge of an interval's region, in standard errors
_DIFFERENCE = 1.5e-8  # in standard errors, for a gradient
_Quantity = Callable[[Floats], Floats]
"""A function of the steps from the peak, which lie on the last axis."""


class CovariateFit:
    """The fit to `maxima` that have a row of `covariates` each. It answers as `GevFits` does.

    Attributes
    ----------
    mu, sigma, xi, errors, log_likelihood
        As for a `GevFits` of one row, where every covariate is 0. `at` gives them elsewhere.
    slopes, slope_errors
        What the location gains for a unit of each covariate, and the standard errors.
    """

    def __init__(self, maxima: Floats, covariates: Floats) -> None:
        self._centre, self._spread = covariates.mean(axis=0), covariates.std(axis=0)
        self._covariates = (covariates - self._centre) / self._spread
        self._origin, self._unit, starts = _starts(maxima, self._covariates)
        self._y = (maxima - self._origin) / self._unit
        peaks = maximise(lambda laws, _: self._height(laws), starts)
        if not (interior := peaks.converged & (peaks.points[:, _XI] > -0.99)).any():
            raise InputError(
                f"With covariates, the likelihood of the {maxima.size} values has no maximum with "
                "xi > -1, as may happen when they are few or coarse. Leave a covariate out."
            )
        best = np.flatnonzero(interior)[peaks.values[interior].argmax()]
        self._peak, self._top = peaks.points[best], peaks.values[best]
        self._axes = self._independent_steps(peaks.axes[best])
        self._point = -self._centre / self._spread
        self._ends: dict[tuple[int, int, float], Floats] = {}
        self.sigma, self.xi = self._unit * np.exp(self._peak[1:2]), self._peak[2:3]
        self.log_likelihood = np.array([self._top - maxima.size * math.log(self._unit)])
        self.slopes = self._unit * self._peak[3:] / self._spread
        self.slope_errors = self._unit * self._errors(self._axes[:, 3:]) / self._spread

    def at(self, point: Floats) -> "CovariateFit":
        """The same fit, answering for these values of the covariates."""
        moved = copy.copy(self)
        moved._point = (point - self._centre) / self._spread
        return moved

    @property
    def mu(self) -> Floats:
        return self._origin + self._unit * self._location(self._peak[None])

    @property
    def errors(self) -> Floats:
        steps = np.column_stack([self._location(self._axes), self._axes[:, 1:3]])
        return (self._errors(steps) * [self._unit, self.sigma[0], 1])[None]

    def xi_interval(self, level: float) -> Floats:
        """The ends of xi's interval, by (row, end)."""
        return np.array([self._range(_XI, level)])

    def slope_intervals(self, level: float) -> Floats:
        """The ends of each slope's interval, by (covariate, end)."""
        ends = [self._range(at, level) for at in range(_XI + 1, self._peak.size)]
        return np.array(ends) * (self._unit / self._spread)[:, None]

    def intervals(self, figures: Sequence[Standard], level: float) -> Floats:
        """The ends of each figure's profile interval, by (figure, row, end)."""
        ends = np.empty((len(figures), 1, 2))
        for end, way in enumerate((-1, 1)):
            # Far figures depend mostly on xi, so its own end is a good start for theirs.
            start = self._end(_XI, way, level)
            for at, figure in enumerate(figures):
                value = functools.partial(self._value, figure)
                ends[at, 0, end] = value(start)
                if math.isfinite(ends[at, 0, end]):
                    ends[at, 0, end] = value(self._extreme(value, way, start, level))
        return self._origin + self._unit * ends

    def _height(self, laws: Floats) -> Floats:
        """The log-likelihood of each law on the last axis."""
        log_sigma, xi = laws[..., 1:2], laws[..., 2:3]
        excesses = self._y - laws[..., :1] - laws[..., 3:] @ self._covariates.T
        with np.errstate(all="ignore"):
            reduced = hazard_at(excesses / np.exp(log_sigma), xi)
            height = -(log_sigma + (1 + xi) * reduced + np.exp(-reduced)).sum(axis=-1)
        return np.where(np.isfinite(height), height, -np.inf)

    def _independent_steps(self, rough: Floats) -> Floats:
        """Rows that are independent steps of one standard error, by the observed information."""
        step = _NUDGE * rough
        across, along = step[:, None] - step, step[:, None] + step
        around = self._height(self._peak + np.array([across, -across, along, -along]))
        information = (around[0] + around[1] - around[2] - around[3]) / (4 * _NUDGE**2)
        sizes, turn = np.linalg.eigh(information)
        return (turn / np.sqrt(np.abs(sizes))).T @ rough

    def _errors(self, steps: Floats) -> Floats:
        return np.linalg.norm(steps, axis=0) * (1 if self.xi[0] > -0.5 else np.nan)

    def _location(self, laws: Floats) -> Floats:
        return laws[..., 0] + laws[..., 3:] @ self._point

    def _law(self, steps: Floats) -> Floats:
        """The law that lies so many standard errors from the peak along each axis."""
        return self._peak + steps @ self._axes

    def _value(self, figure: Standard, steps: Floats) -> Floats:
        law = self._law(steps)
        with np.errstate(all="ignore"):
            return self._location(law) + np.exp(law[..., 1]) * figure(law[..., _XI])

    def _range(self, at: int, level: float) -> list[float]:
        """One coordinate's profile interval."""
        return [self._law(self._end(at, way, level))[at] for way in (-1, 1)]

    def _end(self, at: int, way: int, level: float) -> Floats:
        """The steps to the lower or upper end of one coordinate's profile interval."""
        if (key := (at, way, level)) not in self._ends:
            start = 0.3 * way * self._axes[:, at] / np.linalg.norm(self._axes[:, at])
            self._ends[key] = self._extreme(lambda s: self._law(s)[..., at], way, start, level)
        return self._ends[key]

    def _extreme(self, quantity: _Quantity, way: int, start: Floats, level: float) -> Floats:
        """Where a quantity is least or greatest in the region of the profile interval.

        That region has the laws with xi >= -1 whose log-likelihood is within z^2 / 2 of the peak's.
        Near xi = -1 its edge has corners, at which a search may lose its way. So the best point
        that was seen inside it is kept, and a search that stops short starts again near there.
        """
        from scipy import optimize

        z, inside = checks.normal_reach(level), [0 * start]

        def room(steps: Floats) -> Floats:
            """Two numbers, which are positive inside the region."""
            law = self._law(steps)
            fall = np.clip(self._top - self._height(law), 0, 1e4)
            return np.stack([z - np.sqrt(2 * fall), 1 + law[..., _XI]], axis=-1)

        def noted_room(steps: Floats) -> Floats:
            if (left := room(steps)).min() > -_TOLERANCE:
                inside.append(steps.copy())
            return left

        def objective(steps: Floats) -> Any:
            return -way * np.clip(np.arcsinh(quantity(steps)), -700, 700)

        region = {"type": "ineq", "fun": noted_room, "jac": functools.partial(_gradient, room)}
        slope = functools.partial(_gradient, objective)
        for shrunk in (1.0, 0.9, 0.5, 0.99):
            search = optimize.minimize(
                objective, shrunk * start, method="SLSQP", jac=slope, constraints=region, tol=1e-9
            )
            if search.success and abs(room(search.x)[0]) < _TOLERANCE:
                return min(search.x, start, key=objective) if shrunk < 1 else search.x
            start = min(inside, key=objective)
        return start


def _gradient(function: _Quantity, steps: Floats) -> Floats:
    """By forward differences, like SciPy's own, but with all of them in one call."""
    values = function(steps + _DIFFERENCE * np.eye(steps.size + 1, steps.size, -1))
    return (values[1:] - values[0]).T / _DIFFERENCE


def _starts(maxima: Floats, covariates: Floats) -> tuple[float, float, Floats]:
    """An origin and a unit for the maxima, and laws in those units to start the search from.

    They are the fits with no slopes and with those of least squares, and a Gumbel law, whose range
    holds any sample.
    """
    slopes = np.linalg.lstsq(covariates, maxima - maxima.mean(), rcond=None)[0]
    slopes = np.array([0 * slopes, slopes, slopes])
    if (rest := maxima - slopes @ covariates.T)[2].std() < 1e-8 * maxima.std():
        raise InputError("The covariates explain the values exactly, which leaves no law to fit.")
    fits = MaximaLikelihood(rest)
    mu, sigma, xi = fits.mu, fits.sigma, fits.xi
    mu[2], sigma[2], xi[2] = np.median(rest[2]), rest[2].std(), 0
    origin, unit = float(mu[2]), float(np.nanmin(sigma))
    starts = np.column_stack([(mu - origin) / unit, np.log(sigma / unit), xi, slopes / unit])
    return origin, unit, starts[xi > -1]
