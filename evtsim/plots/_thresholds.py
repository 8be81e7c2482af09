"""What a threshold was chosen by, and the QQ plot of its fit."""

import numpy as np
from matplotlib.axes import Axes

from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._laws.bulks import BULKS
from evtsim._methods.choice import ThresholdChoice
from evtsim._methods.comparison import ThresholdComparison
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.selectors.extended_gpd import ExtendedGpd
from evtsim._methods.selectors.guillou_hall import GuillouHall
from evtsim._threshold_model.fit import RIVAL
from evtsim._threshold_model.result import ThresholdFit
from evtsim.plots import _style

_DENSE = 1000  # more points than this are stored as an image in a vector file
_FEW = 40  # a curve with fewer points than this shows each
_DEPTH = 25  # how far below its maximum the profile is shown
_WIDE = 100  # positive values that span more than this ratio get logarithmic axes


def threshold_profile(
    result: ThresholdChoice | ThresholdComparison | ThresholdFit | GuillouHall,
    ax: Axes | None = None,
) -> Axes:
    """Plot what `evtsim.select_threshold` chose k by, against k.

    For a rule this is its criterion, with its critical value if it has one. For the threshold model
    it is the objective below its maximum, with the candidates within 1.92 of that marked. For
    ``method="all"`` it is each method's k and xi, over the paths of two estimators.

    Parameters
    ----------
    result
        What `evtsim.select_threshold` returned.
    ax
        The axes to draw on. By default they are those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    See Also
    --------
    evtsim.select_threshold : The methods, and their sources.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.abs(np.random.default_rng(1).standard_t(2, 2000))
    >>> evtsim.plots.threshold_profile(evtsim.select_threshold(x, method="amse")).get_xlabel()
    'k'
    """
    if isinstance(result, ThresholdComparison):
        return _side_by_side(result, ax)
    if isinstance(result, ThresholdChoice):
        return _criterion(result, ax)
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
    ax.plot([result.k], [height], "o", color=_style.RED, markersize=5, label=_chosen(result))
    _style.legend(ax, loc="best")
    return ax


def _chosen(result: ThresholdChoice | ThresholdFit | GuillouHall) -> str:
    return f"k = {result.k}, ξ = {result.xi:.2f}".replace("-", "−")


def _criterion(result: ThresholdChoice, ax: Axes | None) -> Axes:
    curve = result.profile
    ax = _style.prepare(ax, "k", curve.name)
    ax.plot(curve.k, curve.value, ".-" if curve.k.size < _FEW else "-", color=_style.BLUE, lw=1)
    ax.set_xscale("log" if curve.k[-1] > _WIDE * curve.k[0] else "linear")
    spread = curve._log and 0 < _WIDE * curve.value.min() < curve.value.max()
    ax.set_yscale("log" if spread else "linear")
    if np.isfinite(curve.level):
        ax.axhline(curve.level, color=_style.GREY, linestyle="--", linewidth=0.8)
    ax.axvline(result.k, color=_style.RED, linewidth=0.9, label=_chosen(result))
    if curve._marked is not None:
        at, label = curve.k == curve._marked, f"the minimum that gives it, at {curve._marked}"
        ax.plot(curve.k[at], curve.value[at], "o", color=_style.RED, markersize=4, label=label)
    _style.title(ax, result.method)
    _style.legend(ax, loc="best")
    return ax


def _side_by_side(result: ThresholdComparison, ax: Axes | None) -> Axes:
    ax = _style.prepare(ax, "k", "ξ, with one standard error")
    rows = [row for row in result.rows if row.k is not None]
    for i, row in enumerate(rows):
        ax.errorbar(
            np.array([row.k]),
            [row.xi],
            None if np.isnan(row.xi_se) else [row.xi_se],
            marker=_style.MARKERS[i % len(_style.MARKERS)],
            color=_style.COLOURS[i % 6],
            linestyle="none",
            elinewidth=0.8,
            markersize=5,
            label=f"{row.method} ({row.k})",
        )
    low, high = ax.get_ylim()  # the paths run wild at both ends, so the choices set the view
    first, last = min(10, rows[0].k or 10), min(result.n - 1, 3 * (rows[-1].k or 1))
    ks = np.unique(np.geomspace(max(first, 3), max(last, 3), 120).astype(np.int64))
    for name, dashes in (("hill", "-"), ("mle", "--")):
        estimator = ESTIMATORS[name]()
        xi = estimator.path(Samples.of_top(result._top), ks)[0][0]
        ax.plot(ks, xi, dashes, color=_style.GREY, lw=0.8, zorder=1, label=estimator.title)
    ax.set(xscale="log", ylim=(low - (high - low) / 5, high + (high - low) / 5))
    _style.legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def threshold_qq(
    result: ThresholdChoice | ThresholdFit | GuillouHall | ExtendedGpd,
    ax: Axes | None = None,
    *,
    log: bool | None = None,
) -> Axes:
    """Plot the values that a fit describes against its quantiles at i / (m + 1).

    Parameters
    ----------
    result
        What `evtsim.select_threshold` returned for one method, or `evtsim.fit_extended_gpd`.
    ax
        The axes to draw on. By default they are those of a new figure.
    log
        Whether the axes are logarithmic. By default they are if the values are positive and span
        more than a factor of 100.

    Returns
    -------
    Axes
        The axes that were drawn on.

    See Also
    --------
    evtsim.select_threshold : The methods, and their sources.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.abs(np.random.default_rng(1).standard_t(2, 2000))
    >>> evtsim.plots.threshold_qq(evtsim.select_threshold(x, method="amse")).get_ylabel()
    'Observed value'
    """
    if isinstance(result, ThresholdComparison):
        raise InputError("A QQ plot shows one method's fit. Pick one, as in result['eqd'].")
    if not isinstance(result, ThresholdChoice | ThresholdFit | GuillouHall | ExtendedGpd):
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
    first = max(observed.size - result.k, 0)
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
