"""The return level plot, a moving level, and a figure against the threshold."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from evtsim._analysis.result import Analysis
from evtsim._core.errors import InputError, warn
from evtsim._core.sides import MAXIMA, Side
from evtsim._core.words import significant
from evtsim._risk.covariates import YEAR
from evtsim._risk.gev import GevFit
from evtsim._risk.gpd_fit import GpdFit
from evtsim._tail.figures import (
    Endpoint,
    Exceedance,
    Quantile,
    ReturnLevel,
    ReturnPeriod,
    RiskFigure,
)
from evtsim.plots import _style

_CURVE_POINTS = 40
_BEYOND_THE_RECORD = 10
_LONGEST_PERIOD = 1e8  # times the record: a value that is rarer still gets a line, and no point
_LOG_RATIO = 20  # positive values that span more than this get a logarithmic axis


def return_levels(
    fit: GpdFit | GevFit | Analysis,
    ax: Axes | None = None,
    *,
    per_year: float | None = None,
    level: float | None = None,
    interval: str | None = None,
) -> Axes:
    """Draw the fitted return level against its period, with its interval and the observations.

    For a fit with covariates it draws the 100-year level against the first, over the data.

    Parameters
    ----------
    fit
        The result of `evtsim.fit_gpd`, `evtsim.fit_gev` or `evtsim.analyze`.
    ax
        Where to draw. By default a new figure.
    per_year
        The observations a year, by default the fit's. With none, periods count observations.
    level, interval
        Of the pointwise interval. By default an analysis's own, or else 0.95 and "profile".

    Returns
    -------
    Axes
        The axes drawn on.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 4.3.5.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> fit = evtsim.fit_gpd(np.random.default_rng(0).exponential(size=3650), k=200)
    >>> evtsim.plots.return_levels(fit, per_year=365).get_xlabel()
    'Return period, in years'
    """
    if isinstance(fit, GevFit):
        if per_year is not None or interval not in (None, "profile"):
            raise InputError("A fit to maxima has its own per_year and interval. Leave them out.")
        level = 0.95 if level is None else level
        if fit.at:
            return moving_level(fit, ax, fit.return_level(100, level=level))
        return maxima_levels(fit, ax, level)
    asked: Sequence[RiskFigure] = ()
    usual = 0.95, "profile"
    if isinstance(fit, Analysis):
        usual = fit.verdict.level, fit.interval
        if per_year is None:
            asked, per_year = fit._figures, fit._asked.per_year
        fit = fit.fit or fit._path.fit(fit._path.chosen, fit._given_threshold)
    if not isinstance(fit, GpdFit):
        raise _style.wrong_result(fit, "fit_gpd(x, ...), evtsim.fit_gev(x) or evtsim.analyze(x)")
    rate, notes = fit._rate(per_year)
    observed = fit._observed
    periods = 1 / (observed.positions() * (rate or 1))
    first = fit.n / (fit.exceedances * (rate or 1))
    marks = _marks(asked, rate, fit._side)
    last = _last_period(fit.n / (rate or 1), marks)
    level, interval = usual[0] if level is None else level, interval or usual[1]
    years = np.geomspace(first, last, _CURVE_POINTS)
    curve = replace(fit, _quiet=True).return_level(years, rate or 1, level, interval)
    warn(notes)

    unit, negated = "years" if rate else "observations", ", negated" if fit.tail == "lower" else ""
    ax = _style.prepare(ax, f"Return period, in {unit}", f"Return level{negated}")
    name = "Observations" if fit.run is None else "Cluster peaks"
    return _draw(ax, fit, curve, marks, periods, name)


def maxima_levels(
    fit: GevFit, ax: Axes | None, level: float, asked: Sequence[RiskFigure] = ()
) -> Axes:
    """`return_levels` for a fit to block maxima, with the figures that were `asked` for."""
    periods = fit._years(fit._observed.positions(), fit.per_year)
    marks = _marks(asked, 1.0, fit._side)
    last = _last_period(periods[0], marks)
    years = 1 + np.geomspace(max(periods[-1] - 1, 1e-6), last - 1, _CURVE_POINTS)
    ax = _style.prepare(ax, "Return period, in years", "Return level")
    return _draw(ax, fit, fit.return_level(years, level=level), marks, periods, "Observations")


def moving_level(fit: GevFit, ax: Axes | None, asked: ReturnLevel) -> Axes:
    """Draw a return level against the year, or else the first covariate, over the maxima."""
    name = next((one for one in fit.at if one.casefold() == YEAR), next(iter(fit.at)))
    across, stated = fit._covariates[name], fit.at[name]
    grid = np.linspace(min(across.min(), stated), max(across.max(), stated), 9)
    levels = [fit.return_level(asked.years, level=asked.level, at={name: x}) for x in grid]
    value, lower, upper = np.array([(one.value, one.lower, one.upper) for one in levels]).T
    ax = _style.prepare(ax, _style.literal(name), fit._side.maximum.title())
    _shade(ax, grid, lower, upper, asked._interval_name())
    ax.plot(grid, value, color=_style.BLUE, linewidth=1.4, label=f"{asked.years:g}-year level")
    median = [fit._moved({name: x}).quantile(0.5) for x in grid]
    ax.plot(grid, median, "--", color=_style.GREY, linewidth=1.2, label="Median")
    points = across, fit._side.flip(fit._maxima)
    ax.plot(*points, "o", color=_style.INK, markersize=2.5, label="Observations")
    ax.plot(stated, asked.value, "D", color=_style.ORANGE, markersize=5, label="Asked for")
    _style.legend_on_top(ax, 3)
    return ax


def _marks(
    asked: Sequence[RiskFigure], per_year: float | None, side: Side
) -> list[tuple[float, float]]:
    """The period and the level of each figure that has a place on the return level plot."""
    marks = []
    for figure in asked:
        if isinstance(figure, ReturnLevel):
            marks.append((figure.years, figure.value))
        elif isinstance(figure, Quantile):
            upper = 1 - figure.p if side == MAXIMA else figure.p
            marks.append((1 / (upper * (per_year or 1)), figure.value))
        elif isinstance(figure, ReturnPeriod):
            marks.append((figure.value, figure.of))
        elif isinstance(figure, Exceedance) and not per_year:
            marks.append((1 / figure.value if figure.value else math.inf, figure.of))
        elif isinstance(figure, Endpoint) and math.isfinite(figure.value):
            marks.append((math.inf, figure.value))
    return marks


def _last_period(record: float, marks: Sequence[tuple[float, float]]) -> float:
    asked = (1.3 * period for period, _ in marks if period < _LONGEST_PERIOD * record)
    return max([_BEYOND_THE_RECORD * record, *asked])


def _draw(
    ax: Axes,
    fit: GpdFit | GevFit,
    curve: ReturnLevel,
    marks: Sequence[tuple[float, float]],
    periods: np.ndarray,
    name: str,
) -> Axes:
    # The range is worked out for large values, and turned over for minima.
    observed, flip = fit._observed, fit._side.flip
    values = flip(curve.value)
    inner, outer = np.sort(flip(np.array([curve.lower, curve.upper])), axis=0)
    low = min(values[0], observed.values[-1])
    high = max([values[-1], observed.values[0], *(flip(height) for _, height in marks)])
    logarithmic = fit._side == MAXIMA and fit.xi > 0.25 and 0 < _LOG_RATIO * low < high
    ceiling = min(np.fmax(outer[-1], high), high * 10 if logarithmic else 2 * high - low)
    if not np.isnan(inner).all():
        outer = np.minimum(outer, ceiling + 10 * (ceiling - low))
        _shade(ax, curve.years, flip(inner), flip(outer), curve._interval_name())
    ax.plot(curve.years, curve.value, color=_style.BLUE, linewidth=1.4, label="Fit")
    shown = np.arange(periods.size)[_style.thinned_points(periods.size)]
    for flag, marker, label in ((False, "o", name), (True, "^", "Censored: truly further out")):
        if (own := shown[observed.censored[shown] == flag]).size:
            colour = _style.RED if flag else _style.INK
            points = periods[own], flip(observed.values[own])
            ax.plot(*points, marker, color=colour, markersize=4 if flag else 2.5, label=label)
    if on_the_curve := [mark for mark in marks if mark[0] <= curve.years[-1]]:
        ax.plot(
            *np.transpose(on_the_curve), "D", color=_style.ORANGE, markersize=5, label="Asked for"
        )
    for height in (height for period, height in marks if period > curve.years[-1]):
        ax.axhline(height, color=_style.ORANGE, linestyle="--", label=f"Asked for: {height:.6g}")
    logarithmic_axis(ax, "x")
    bottom, top = sorted((flip(low), flip(ceiling)))
    _vertical_range(ax, bottom, top, logarithmic)
    corner = "upper left" if fit._side == MAXIMA else "lower left"
    _style.legend(ax, loc=corner if fit.xi > -0.3 and marks == on_the_curve else "best")
    return ax


def figure_path(analysis: Analysis, at: int, ax: Axes) -> Axes:
    """Draw one of the figures that an analysis was asked for against the threshold."""
    own, (thresholds, value, lower, upper) = analysis._figures[at], analysis._figure_path(at)
    ax = _style.prepare(ax, "Threshold", "")
    name = own._name().replace("premium of ", "")
    _style.title(ax, name[0].upper() + name[1:])
    # The interval's far end may be out of all proportion at the highest thresholds.
    rare = isinstance(own, ReturnPeriod | Exceedance)
    downwards = isinstance(own, Exceedance) or (analysis.tail == "minima" and not rare)
    heights = np.concatenate([value, upper if downwards else lower, [own.empirical]])
    heights = np.append(heights, [own.lower, own.upper])
    heights = heights[np.isfinite(heights) & ((heights > 0) | (not rare))]
    if not (heights.size and np.isfinite([*value, own.lower, own.upper]).any()):
        text = f"{own._cells()[0]} at every threshold"
        ax.text(0.5, 0.5, text, ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax
    low, high = heights.min(), heights.max()
    if rare:
        span = _LONGEST_PERIOD
        low, high = (max(low, high / span), high) if downwards else (low, min(high, low * span))
    logarithmic = rare or (0 < _LOG_RATIO * low < high and low > 1e-4 * value.min())
    room = 10 * (high - low) or abs(high)  # an open interval runs well past the panel's edge
    limits = (low / 10, 100 * high) if logarithmic else (low - room, high + room)
    _shade(ax, thresholds, np.clip(lower, *limits), np.clip(upper, *limits), own._interval_name())
    ax.plot(thresholds, value, ".-", color=_style.BLUE, linewidth=1, markersize=4, label="Fit")
    if np.isfinite(own.empirical):
        ax.axhline(own.empirical, color=_style.INK, linestyle="--", linewidth=1, label="Empirical")
    used = analysis.fit.threshold if analysis.fit else analysis.threshold
    ax.plot(used, own.value, "D", color=_style.ORANGE, markersize=5)
    ax.axvline(used, color=_style.ORANGE, alpha=0.35, linewidth=6, zorder=0)
    ax.locator_params(axis="x", nbins=5)
    if 0 < _LOG_RATIO / 2 * thresholds.min() < thresholds.max():
        logarithmic_axis(ax, "x")
    with_legend = high * max(3, (high / low) ** 0.2) if logarithmic else high + 0.3 * (high - low)
    _vertical_range(ax, low, with_legend, logarithmic)
    _style.legend(ax, loc="upper center", ncols=3, columnspacing=0.8, handlelength=1.2)
    return ax


def _shade(ax: Axes, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, label: str) -> None:
    ax.fill_between(x, lower, upper, color=_style.SKY, alpha=0.35, linewidth=0, label=label)


def _vertical_range(ax: Axes, low: float, high: float, logarithmic: bool) -> None:
    if logarithmic:
        ax.set_ylim(low / 1.2, high * 1.2)
        logarithmic_axis(ax, "y")
    elif high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))


def logarithmic_axis(ax: Axes, name: str) -> None:
    """A logarithmic axis with plain numbers."""
    ax.set(**{f"{name}scale": "log"})
    axis, (low, high) = getattr(ax, f"{name}axis"), getattr(ax, f"get_{name}lim")()
    if high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    if low > 1e-4 and high < 1e7:
        axis.set_major_formatter(FuncFormatter(lambda x, _: significant(x, 2)))
    axis.set_minor_formatter(NullFormatter())
