"""Mean excess plots with their bands, in the data's units or in the paper's coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from evtsim._analysis.result import Analysis
from evtsim._bands.result import Band
from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.sides import MAXIMA
from evtsim._tail.excess import excess_path
from evtsim._tail.limits import limit_points, normalisation
from evtsim.plots import _style

_MOST_POINTS = 2000
_OPEN_ROOM = 1.6  # an open band's panel reaches this far above the rest


def mean_excess_band(
    band: Band | Sequence[Band] | Analysis, ax: Axes | None = None, *, legend: bool = True
) -> Axes:
    """Draw the mean excess plot and its band.

    A box method's band is the union of its boxes. A band with no upper edge fills to the top.

    Parameters
    ----------
    band
        The result of `evtsim.mean_excess_band`, or a list of them at several levels, which are
        shaded dark to light. The result of `evtsim.analyze` also gives the fitted line and the
        points beyond the band, where a fit fails first.
    ax
        Where to draw. By default a new figure.
    legend
        Whether to add a legend.

    Returns
    -------
    Axes
        The axes drawn on.

    References
    ----------
    Das and Ghosh (2016), Detecting tail behavior: mean excess plots with confidence bounds.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).random(2000) ** -0.3
    >>> evtsim.plots.mean_excess_band(evtsim.analyze(x)).get_ylabel()
    'Mean excess'
    """
    bands = _widest_first(band.band if isinstance(band, Analysis) else band)
    ax = _style.prepare(ax, "Threshold", "Mean excess")
    _draw(ax, bands, 0.0, 1.0, _beyond(ax, band) if isinstance(band, Analysis) else np.empty(0))
    if legend:
        _legend(ax, bands[0])
    return ax


def _beyond(ax: Axes, analysis: Analysis) -> Floats:
    """Draw the points above the band's thresholds, and the fit's line. Gives their heights."""
    tail, side = analysis._path.chosen, analysis._path.side
    top = tail.top[: analysis.band.rank[0] - 1]
    means, above = excess_path(top)
    shown = np.flatnonzero(above)
    shown = shown[_style.thinned_points(shown.size)]
    style: dict[str, Any] = {"color": _style.INK, "fillstyle": "none", "markeredgewidth": 0.7}
    if shown.size:
        points = side.flip(top[shown]), means[shown]
        ax.plot(*points, "o", markersize=3.5, label="Beyond the band", **style)
    if tail.xi < 1 and not tail.censored:
        ends = np.array([tail.threshold, top[shown[0]] if shown.size else tail.top[0]])
        # A value recorded above u truly lies above u + step / 2.
        line = (tail.sigma + tail.xi * (ends - tail.threshold)) / (1 - tail.xi) + tail.step / 2
        label = f"Fit, ξ = {tail.xi:.3g}".replace("-", "−")
        ax.plot(side.flip(ends), line, color=_style.RED, linewidth=1, label=label)
    return means[shown]


def normalised_band(
    band: Band | Sequence[Band],
    ax: Axes | None = None,
    *,
    xi: float | None = None,
    legend: bool = True,
) -> Axes:
    """Draw a ``published`` or ``corrected`` band as Das and Ghosh (2016) do.

    Parameters
    ----------
    band
        The result of `evtsim.mean_excess_band`, or a list of them at several levels.
    ax
        Where to draw. By default a new figure.
    xi
        The dashed line is the normalised points' limit for this xi, by default the band's own.
    legend
        Whether to add a legend.

    Returns
    -------
    Axes
        The axes drawn on.

    References
    ----------
    Das and Ghosh (2016), Detecting tail behavior: mean excess plots with confidence bounds.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).random(2000) ** -0.3
    >>> band = evtsim.mean_excess_band(x, method="corrected", xi=0.3)
    >>> evtsim.plots.normalised_band(band).get_ylabel()
    'Normalised mean excess'
    """
    bands = [one._turned(MAXIMA) for one in _widest_first(band)]
    own = bands[0]
    if own.origin is None or own.unit is None:
        raise InputError(
            f"The {own.method} band has no normalised form. Draw it with mean_excess_band, or "
            "compute the band with method 'corrected' or 'published'."
        )
    xi = own.xi if xi is None else checks.number("xi", xi, high=1, ends="()")
    line = limit_points(own.rank[[0, -1]] / own.k, xi, normalisation(own.xi, own.method))
    ax = _style.prepare(ax, "Normalised threshold", "Normalised mean excess")
    ax.plot(*line, "--", color=_style.RED, linewidth=1.2, zorder=4, label=f"Limit, ξ = {xi:.3g}")
    _draw(ax, bands, own.origin, own.unit, np.empty(0))
    if legend:
        _legend(ax, bands[0])
    return ax


def _legend(ax: Axes, band: Band) -> None:
    """In the upper corner that the points keep away from."""
    rising = band._side.flip(band.mean_excess[0] - band.mean_excess[-1]) >= 0
    _style.legend(ax, loc="upper left" if rising else "upper right")


def _widest_first(band: Band | Sequence[Band]) -> list[Band]:
    bands = list(band) if isinstance(band, Sequence) else [band]
    if not bands or not all(isinstance(one, Band) for one in bands):
        raise InputError("Give a result of evtsim.mean_excess_band, or a list of them.")
    return sorted(bands, key=lambda one: -one.level)


def _draw(ax: Axes, bands: list[Band], origin: float, unit: float, others: Floats) -> None:
    """An open band's panel also leaves room for the heights `others`."""
    edges = [_outline(band._turned(MAXIMA)) for band in bands]
    finite = (
        np.concatenate([y for _, *ys in edges for y in ys] + [bands[0].mean_excess, others]) / unit
    )
    finite = finite[np.isfinite(finite)]
    ceiling = finite.min() + _OPEN_ROOM * np.ptp(finite)
    for order, (band, (x, lower, upper)) in enumerate(zip(bands, edges, strict=True)):
        strength = 0.22 + 0.3 * order / max(1, len(bands) - 1)
        colour = tuple(1 - strength * (1 - part) for part in to_rgb(_style.BLUE))
        label = f"{100 * band.level:g}% {band.method} band"
        ax.fill_between(
            (band._side.flip(x) - origin) / unit,
            lower / unit,
            np.where(np.isinf(upper), ceiling, upper / unit),
            facecolor=colour,
            edgecolor=colour,
            linewidth=0.5,
            label=label + (" (no upper edge)" if band.upper_unbounded else ""),
        )
    own = bands[0]
    shown = _run_starts(own.rank.size)
    ax.plot(
        (own.threshold[shown] - origin) / unit,
        own.mean_excess[shown] / unit,
        ".",
        color=_style.INK,
        markersize=4 if np.unique(own.threshold[shown]).size < 200 else 2,
        label="Mean excess",
    )
    if any(band.upper_unbounded for band in bands):
        ax.set_ylim(finite.min() - 0.08 * np.ptp(finite), ceiling)


def _run_starts(size: int) -> np.ndarray:
    """Where each of at most `_MOST_POINTS` runs begins. The last point is a run of its own."""
    return np.unique(np.linspace(0, size - 1, min(size, _MOST_POINTS)).round().astype(int))


def _outline(band: Band) -> tuple[Floats, Floats, Floats]:
    """Ascending thresholds, and the band's edges there: NaN in a gap between boxes."""
    x, lower, upper = band.threshold[::-1], band.lower[::-1], band.upper[::-1]
    starts = _run_starts(x.size)
    lower, upper = np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
    if not band.x_halfwidth:
        return x[starts], lower, upper
    left, right = x[starts] - band.x_halfwidth, np.maximum.reduceat(x, starts) + band.x_halfwidth
    cuts = np.unique(np.concatenate([left, right]))
    middles = cuts[:-1] / 2 + cuts[1:] / 2
    spans = zip(np.searchsorted(right, middles), np.searchsorted(left, middles), strict=True)
    heights = [(lower[a:b].min(), upper[a:b].max()) if a < b else (np.nan,) * 2 for a, b in spans]
    low, high = np.repeat(heights, 2, axis=0).T
    return np.repeat(cuts, 2)[1:-1], low, high
