"""The profile in k and the QQ plot of a threshold's fit."""

import numpy as np
from matplotlib.axes import Axes

from evtsim._core.errors import InputError
from evtsim._laws.bulks import BULKS
from evtsim._methods.selectors.extended_gpd import ExtendedGpd
from evtsim._methods.selectors.guillou_hall import GuillouHall
from evtsim._threshold_model.fit import RIVAL
from evtsim._threshold_model.result import ThresholdFit
from evtsim.plots import _style

_DENSE = 1000  # more points than this are stored as an image in a vector file
_DEPTH = 25  # how far below its maximum the profile is shown
_WIDE = 100  # positive values that span more than this ratio get logarithmic axes


def threshold_profile(result: ThresholdFit | GuillouHall, ax: Axes | None = None) -> Axes:
    """Plot what `evtsim.select_threshold` chose k by, against k.

    For the threshold model this is the objective below its maximum, with the candidates within
    1.92 of it marked. For Guillou and Hall's rule it is their statistic and its critical value.
    """
    if isinstance(result, GuillouHall):
        ax = _style.prepare(ax, "k", "Guillou and Hall's statistic")
        shown = result.statistic[: max(3 * result.k, 50)]
        ax.plot(np.arange(1, shown.size + 1), shown, color=_style.BLUE, linewidth=1.1)
        ax.axhline(result.critical, color=_style.GREY, linestyle="--", linewidth=0.8)
        height = result.statistic[result.k - 1]
    elif isinstance(result, ThresholdFit):
        ax = _style.prepare(ax, "k", "Log spacings, less their maximum")
        k, behind = result.profile.k, result.profile.log_spacings - result.log_spacings
        close, height = behind > -RIVAL, 0.0
        ax.plot(k, behind, color=_style.BLUE, linewidth=0.9)
        ax.axhline(-RIVAL, color=_style.GREY, linestyle="--", linewidth=0.8)
        xi = result.profile.xi[close]
        if close.sum() > 1:
            label = f"within {RIVAL}: ξ from {xi.min():.2f} to {xi.max():.2f}".replace("-", "−")
            ax.plot(k[close], behind[close], ".", color=_style.BLUE, markersize=4, label=label)
        if np.nanmin(behind) < -_DEPTH:
            ax.set_ylim(-_DEPTH, 1)
    else:
        raise _style.wrong_result(result, "select_threshold(x)")
    label = f"k = {result.k}, ξ = {result.xi:.2f}".replace("-", "−")
    ax.plot([result.k], [height], "o", color=_style.RED, markersize=5, label=label)
    _style.legend(ax, loc="best")
    return ax


def threshold_qq(
    result: ThresholdFit | GuillouHall | ExtendedGpd,
    ax: Axes | None = None,
    *,
    log: bool | None = None,
) -> Axes:
    """Plot the values that a fit describes against its quantiles at i / (m + 1).

    `result` comes from `evtsim.select_threshold` or `evtsim.fit_extended_gpd`. By default the axes
    are logarithmic if the values are positive and span more than a factor of 100.
    """
    if not isinstance(result, ThresholdFit | GuillouHall | ExtendedGpd):
        raise _style.wrong_result(result, "select_threshold or evtsim.fit_extended_gpd")
    observed, expected = result._observed, result._expected
    least = min(observed[0], expected[0])
    if log and least <= 0:
        raise InputError(f"Logarithmic axes need positive values, and the least is {least:g}.")
    ax = _style.prepare(ax, "Model quantile", "Observed value")
    if log or (log is None and least > 0 and observed[-1] > _WIDE * observed[0]):
        ax.set(xscale="log", yscale="log")
    ends = [least, max(observed[-1], expected[-1])]
    ax.plot(ends, ends, color=_style.GREY, linewidth=0.8)
    first = observed.size - result.k
    parts = [(slice(first, None), _style.RED, f"above {result.threshold:.4g} (k = {result.k})")]
    if isinstance(result, ThresholdFit):
        parts.insert(0, (slice(first), _style.BLUE, f"{BULKS[result.bulk].title} bulk"))
    for part, colour, label in parts:
        ax.plot(
            expected[part],
            observed[part],
            linestyle="none",
            marker="o",
            markersize=2.8,
            markeredgewidth=0,
            color=colour,
            label=label,
            rasterized=observed.size > _DENSE,
        )
    _style.legend(ax, loc="lower right")
    return ax
