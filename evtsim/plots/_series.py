"""A series against time, and its autocorrelation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from evtsim._core.data import Floats, Series
from evtsim._series import autoregression
from evtsim._series.autoregression import Autocorrelation, Autoregression
from evtsim._series.axis import time_axis
from evtsim._series.declustering import Clusters
from evtsim._series.time import in_time_order
from evtsim.plots import _style

_DENSE, _BLOCKS = 5000, 20_000
_LONG_GAP = 10  # steps


def series(result: Any, ax: Axes | None = None) -> Axes:
    """Draw data against their dates, or against their numbers if they have none.

    Parameters
    ----------
    result
        Data, or the result of `fit_ar` (for its residuals), or that of `decluster` (for the data
        with the threshold and the peaks).
    ax
        The axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import evtsim
    >>> evtsim.plots.series([3, 1, 4, 1, 5, 9, 2, 6]).get_xlabel()
    'Observation'
    """
    if isinstance(result, Autoregression):
        data, label = result.residuals, "Residual"
    else:
        data = result._series if isinstance(result, Clusters) else in_time_order(result)
        label = _style.literal(data.name or "Value")
    ax = _style.prepare(ax, "Observation" if data.dates is None else "Date", label)
    times = np.arange(1, len(data) + 1) if data.dates is None else data.dates
    shown = _outline(data.values)
    dense = shown.size > _DENSE
    gaps = _gaps(data, shown)
    x, y = (
        np.insert(times[shown], gaps, times[shown[gaps]]),
        np.insert(data.values[shown], gaps, np.nan),
    )
    ax.plot(x, y, color=_style.BLUE, linewidth=0.5, rasterized=dense)
    if isinstance(result, Clusters):
        peaks = result._positions
        ax.axhline(result.threshold, color=_style.INK, linewidth=0.8, ls="--", label="Threshold")
        ax.plot(times[peaks], data.values[peaks], ".", color=_style.RED, ms=4, label="Cluster peak")
        _style.legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    if data.dates is None:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    else:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    return ax


def autocorrelation(result: Any, ax: Axes | None = None) -> Axes:
    """Draw an autocorrelation with the 95% bounds of independent data.

    Parameters
    ----------
    result
        Data, or the result of `autocorrelation`, or that of `fit_ar` (for its residuals).
    ax
        The axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    References
    ----------
    Brockwell and Davis (1991), Time Series: Theory and Methods, section 7.2.

    Examples
    --------
    >>> import evtsim
    >>> evtsim.plots.autocorrelation([3, 1, 4, 1, 5, 9, 2, 6]).get_xlabel()
    'Lag'
    """
    if isinstance(result, Autoregression):
        result = result.residuals
    if not isinstance(result, Autocorrelation):
        result = autoregression.autocorrelation(result)
    ax = _style.prepare(ax, "Lag", "Autocorrelation")
    ax.axhline(0, color=_style.INK, linewidth=0.6)
    ax.vlines(result.lags, 0, result.values, color=_style.BLUE, linewidth=1.2)
    bound: dict[str, Any] = {"color": _style.RED, "linewidth": 0.8, "linestyle": "--"}
    ax.axhline(result.bound, label="95% bounds if independent", **bound)
    ax.axhline(-result.bound, **bound)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    _style.legend(ax, loc="upper right")
    return ax


def _gaps(data: Series, shown: NDArray[np.int64]) -> NDArray[np.intp]:
    """Where the line breaks among the `shown` values, since a record was not kept for a while."""
    axis = time_axis(data)
    if axis.positions is None or axis.kind == "events":
        return np.empty(0, np.intp)
    return np.flatnonzero(np.diff(axis.positions[shown] - shown) > _LONG_GAP) + 1


def _outline(values: Floats) -> NDArray[np.int64]:
    """The positions that decide how a line looks: of a long series, each block's two extremes."""
    if values.size <= 4 * _BLOCKS:
        return np.arange(values.size)
    whole = values.size - values.size % _BLOCKS
    blocks = values[:whole].reshape(_BLOCKS, -1)
    starts = np.arange(0, whole, blocks.shape[1])
    rest = np.arange(whole, values.size)
    return np.unique(np.concatenate([starts + blocks.argmin(1), starts + blocks.argmax(1), rest]))
