"""Tail index estimates against k, and QQ plots."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evtsim._bands.qq import QQPoints
from evtsim._core import checks
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.tail_index import TailIndexPath
from evtsim.plots import _style


def tail_index_path(
    result: TailIndexPath,
    ax: Axes | None = None,
    *,
    level: float | None = 0.95,
    reciprocal: bool = False,
) -> Axes:
    """Draw an estimate of xi against k. The vertical range leaves out the wildest values.

    Parameters
    ----------
    result
        The result of `evtsim.tail_index_path`.
    ax
        Where to draw. By default a new figure. Further paths on one Axes take further colours.
    level
        Of the pointwise intervals. None draws none.
    reciprocal
        Draw alpha = 1 / xi, as in a classical Hill plot.

    Returns
    -------
    Axes
        The axes drawn on.

    References
    ----------
    Drees, de Haan and Resnick (2000), How to make a Hill plot.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).random(2000) ** -0.3
    >>> evtsim.plots.tail_index_path(evtsim.tail_index_path(x)).get_xlabel()
    'k'
    """
    if not isinstance(result, TailIndexPath):
        raise _style.wrong_result(result, "tail_index_path(x)")
    ax = _style.prepare(ax, "k", "α = 1/ξ" if reciprocal else "ξ")
    shown = np.argsort(result.k)[_style.thinned_points(result.k.size)]
    k, centre, error = result.k[shown], result.xi[shown], result.xi_se[shown]
    if reciprocal:
        centre = 1 / np.where(centre == 0, np.nan, centre)
        error = error * centre**2
    earlier = sum(line.get_gid() == "path" for line in ax.lines)
    limits = ax.get_ylim() if earlier else (np.inf, -np.inf)
    colour = _style.COLOURS[earlier % len(_style.COLOURS)]
    ax.plot(k, centre, color=colour, linewidth=1, label=ESTIMATORS[result.method].title, gid="path")
    margin = np.zeros(k.size)
    if level is not None:
        margin = checks.normal_reach(checks.level(level)) * error
        ax.fill_between(k, centre - margin, centre + margin, color=colour, alpha=0.2, linewidth=0)
    settled = np.isfinite(centre) & (k >= k[-1] / 50)
    if settled.sum() > 20:
        margin = np.nan_to_num(margin)
        low = np.quantile((centre - margin)[settled], 0.02)
        high = np.quantile((centre + margin)[settled], 0.98)
        room = 0.2 * (high - low) or 0.1
        ax.set_ylim(min(low - room, limits[0]), max(high + room, limits[1]))
    if earlier:
        _style.legend(ax)
    return ax


def qq(result: QQPoints, ax: Axes | None = None) -> Axes:
    """Draw a QQ plot with its line and its simultaneous band.

    Parameters
    ----------
    result
        The result of `evtsim.qq_points`.
    ax
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    References
    ----------
    Das and Resnick (2008), QQ plots, random sets and data from a heavy tailed distribution.
    Das and Ghosh (2013), Bernoulli 19, 308-342, for the band of the Pareto plot.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).random(2000) ** -0.3
    >>> evtsim.plots.qq(evtsim.qq_points(x, law="gpd")).get_ylabel()
    'Observed value'
    """
    if not isinstance(result, QQPoints):
        raise _style.wrong_result(result, "qq_points(x)")
    if result.law == "pareto":
        ax = _style.prepare(ax, "−ln(i / k)", "ln(X(i) / X(k))")
        line = f"slope {result.slope:.3g}"
    else:
        ax = _style.prepare(ax, "Fitted generalised Pareto quantile", "Observed value")
        line = f"fit, ξ = {result.xi:.3g}"
    shown = _style.thinned_points(result.rank.size)
    x = result.theoretical[shown]
    band: dict[str, Any] = {"color": _style.SKY, "alpha": 0.45, "linewidth": 0}
    label = f"{100 * result.level:g}% band"
    ax.fill_between(x, result.lower[shown], result.upper[shown], label=label, **band)
    ax.plot(x, result.observed[shown], ".", color=_style.INK, markersize=2.5)
    ends = x[[0, -1]]
    ax.plot(ends, result.intercept + result.slope * ends, color=_style.RED, lw=1, label=line)
    if result.law == "gpd" and result.xi > 0 and 0 < 15 * np.nanmin(result.lower) < x[0]:
        ax.set(xscale="log", yscale="log")  # else the few largest values take all the room
    _style.legend(ax, loc="upper left")
    return ax
