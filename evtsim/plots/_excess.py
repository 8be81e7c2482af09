"""The mean excess plot."""

import math

import numpy as np
from matplotlib.axes import Axes

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._tail.excess import MeanExcess, MeanExcessSlope
from evtsim.plots import _style

_DENSE = 1000  # more points than this are stored as an image in a vector file


def mean_excess(
    result: MeanExcess,
    ax: Axes | None = None,
    *,
    first: int | None = None,
    last: int | None = None,
    line: MeanExcessSlope | None = None,
) -> Axes:
    """Draw the mean excess plot.

    Parameters
    ----------
    result
        The result of `evtsim.mean_excess`.
    ax
        Where to draw. By default a new figure.
    first, last
        The ranks of the order statistics to show. By default those of `line`, or else all.
    line
        The result of `evtsim.mean_excess_slope`, which is drawn over its own window.

    Returns
    -------
    Axes
        The axes drawn on.

    References
    ----------
    Ghosh and Resnick (2010), A discussion on mean excess plots.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).random(2000) ** -0.3
    >>> evtsim.plots.mean_excess(evtsim.mean_excess(x), last=500).get_ylabel()
    'Mean excess'
    """
    if not isinstance(result, MeanExcess):
        raise _style.wrong_result(result, "mean_excess(x)")
    size = int(result.rank[-1])
    if line is not None and (not isinstance(line, MeanExcessSlope) or line.last > size):
        raise InputError("line must be the result of evtsim.mean_excess_slope on the same data.")
    if last is None:
        last = size if line is None else line.last
    if first is None:
        first = 1 if line is None else line.first
    last = checks.count("last", last, int(result.rank[0]), size)
    first = checks.count("first", first, 1, last)

    ax = _style.prepare(ax, "Threshold", "Mean excess")
    shown = (result.rank >= first) & (result.rank <= last)
    ax.plot(
        result.threshold[shown],
        result.mean_excess[shown],
        linestyle="none",
        marker="o",
        markersize=2.4,
        markeredgewidth=0,
        color=_style.BLUE,
        rasterized=bool(shown.sum() > _DENSE),
    )
    if line is not None:
        ends = np.interp([line.first, line.last], result.rank, result.threshold)
        label = f"slope {line.slope:.4g}"
        if not math.isnan(line.xi):
            label += f", ξ = {line.xi:.4g}"
        heights = line.intercept + line.slope * ends
        ax.plot(ends, heights, color=_style.RED, linewidth=1.1, label=label.replace("-", "−"))
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.15 * (high - low))  # room for the legend
        _style.legend(ax, loc="upper left" if line.slope > 0 else "upper right")
    return ax
