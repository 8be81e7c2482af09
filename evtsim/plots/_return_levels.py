"""The return level plot, and a risk figure against the threshold."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from evtsim._analysis.result import Analysis
from evtsim._core.errors import InputError, warn
from evtsim._core.words import significant
from evtsim._risk.gev import GevFit
from evtsim._risk.gpd_fit import GpdFit
from evtsim._tail.empirical import Observed
from evtsim._tail.figures import ReturnLevel
from evtsim.plots import _style

_CURVE_POINTS = 40
_BEYOND_THE_RECORD = 10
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
        return maxima_levels(fit, ax, 0.95 if level is None else level)
    asked: Sequence[ReturnLevel] = ()
    usual = 0.95, "profile"
    if isinstance(fit, Analysis):
        usual = fit.verdict.level, fit.interval
        if per_year is None:
            asked, per_year = fit.return_levels, fit._asked.per_year
        fit = fit.fit or fit._path.fit(fit._path.chosen, fit._given_threshold)
    if not isinstance(fit, GpdFit):
        raise _style.wrong_result(fit, "fit_gpd(x, ...), evtsim.fit_gev(x) or evtsim.analyze(x)")
    rate, notes = fit._rate(per_year)
    observed = fit._observed
    periods = 1 / (observed.positions() * (rate or 1))
    first = fit.n / (fit.exceedances * (rate or 1))
    last = max([_BEYOND_THE_RECORD * fit.n / (rate or 1), *(1.3 * one.years for one in asked)])
    level, interval = usual[0] if level is None else level, interval or usual[1]
    curve = fit._return_level(np.geomspace(first, last, _CURVE_POINTS), rate or 1, level, interval)
    warn(notes)

    ax = _style.prepare(
        ax,
        f"Return period, in {'years' if rate else 'observations'}",
        "Return level" + ", negated" * (fit.tail == "lower"),
    )
    name = "Observations" if fit.run is None else "Cluster peaks"
    return _draw(ax, curve, asked, periods, observed, name, fit.threshold, fit.xi)


def maxima_levels(
    fit: GevFit, ax: Axes | None, level: float, asked: Sequence[ReturnLevel] = ()
) -> Axes:
    """`return_levels` for a fit to block maxima, with the levels that were `asked` for."""
    observed = fit._observed
    periods = -1 / np.expm1(fit.per_year * np.log1p(-observed.positions()))
    last = max([_BEYOND_THE_RECORD * periods[0], *(1.3 * one.years for one in asked)])
    years = 1 + np.geomspace(max(periods[-1] - 1, 1e-6), last - 1, _CURVE_POINTS)
    curve = fit.return_level(years, level=level)
    ax = _style.prepare(ax, "Return period, in years", "Return level")
    return _draw(ax, curve, asked, periods, observed, "Observations", curve.value[0], fit.xi)


def _draw(
    ax: Axes,
    curve: ReturnLevel,
    asked: Sequence[ReturnLevel],
    periods: np.ndarray,
    observed: Observed,
    name: str,
    lowest: float,
    xi: float,
) -> Axes:
    low, high = min(lowest, observed.values[-1]), max(curve.value[-1], observed.values[0])
    logarithmic = xi > 0.25 and 0 < _LOG_RATIO * low < high
    ceiling = min(np.fmax(curve.upper[-1], high), high * 10 if logarithmic else 2 * high - low)
    if not np.isnan(curve.lower).all():
        upper = np.minimum(curve.upper, ceiling + 10 * (ceiling - low))
        _shade(ax, curve.years, curve.lower, upper, curve._interval_name())
    ax.plot(curve.years, curve.value, color=_style.BLUE, linewidth=1.4, label="Fit")
    shown = np.arange(periods.size)[_style.thinned_points(periods.size)]
    for flag, marker, label in ((False, "o", name), (True, "^", "Censored: truly higher")):
        if (own := shown[observed.censored[shown] == flag]).size:
            colour = _style.RED if flag else _style.INK
            points = periods[own], observed.values[own]
            ax.plot(*points, marker, color=colour, markersize=4 if flag else 2.5, label=label)
    if asked:
        points = [one.years for one in asked], [one.value for one in asked]
        ax.plot(*points, "D", color=_style.ORANGE, markersize=5, label="Asked for")
    _logarithmic(ax, "x")
    _vertical_range(ax, low, ceiling, logarithmic)
    _style.legend(ax, loc="upper left" if xi > -0.3 else "lower right")
    return ax


def figure_path(analysis: Analysis, at: int, ax: Axes) -> Axes:
    """Draw one of the figures that an analysis was asked for against the threshold."""
    own, (thresholds, value, lower, upper) = analysis._figures[at], analysis._figure_paths[at]
    ax = _style.prepare(ax, "Threshold", "")
    name = own._name().replace("premium of ", "")
    _style.title(ax, name[0].upper() + name[1:])
    if not np.isfinite(value).any():
        ax.text(0.5, 0.5, "infinite at every threshold", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax
    heights = np.concatenate([value, lower, [own.upper, own.empirical]])
    low, high = heights[np.isfinite(heights)].min(), heights[np.isfinite(heights)].max()
    _shade(ax, thresholds, lower, np.minimum(upper, high + 10 * (high - low)), own._interval_name())
    ax.plot(thresholds, value, ".-", color=_style.BLUE, linewidth=1, markersize=4, label="Fit")
    if np.isfinite(own.empirical):
        ax.axhline(own.empirical, color=_style.INK, linestyle="--", linewidth=1, label="Empirical")
    used = analysis.fit.threshold if analysis.fit else analysis.threshold
    ax.axvline(used, color=_style.ORANGE, alpha=0.35, linewidth=6, zorder=0)
    ax.locator_params(axis="x", nbins=5)
    if 0 < _LOG_RATIO / 2 * thresholds.min() < thresholds.max():
        _logarithmic(ax, "x")
    logarithmic = 0 < _LOG_RATIO * low < high and low > 1e-4 * value.min()
    _vertical_range(ax, low, high * 3 if logarithmic else high + 0.3 * (high - low), logarithmic)
    _style.legend(ax, loc="upper center", ncols=3, columnspacing=0.8, handlelength=1.2)
    return ax


def _shade(ax: Axes, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, label: str) -> None:
    ax.fill_between(x, lower, upper, color=_style.SKY, alpha=0.35, linewidth=0, label=label)


def _vertical_range(ax: Axes, low: float, high: float, logarithmic: bool) -> None:
    if logarithmic:
        ax.set_ylim(low / 1.2, high * 1.2)
        _logarithmic(ax, "y")
    elif high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))


def _logarithmic(ax: Axes, name: str) -> None:
    """A logarithmic axis with plain numbers."""
    ax.set(**{f"{name}scale": "log"})
    axis, (low, high) = getattr(ax, f"{name}axis"), getattr(ax, f"get_{name}lim")()
    if high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    if low > 1e-4 and high < 1e7:
        axis.set_major_formatter(FuncFormatter(lambda x, _: significant(x, 2)))
    axis.set_minor_formatter(NullFormatter())
