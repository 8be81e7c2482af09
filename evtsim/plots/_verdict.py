"""The verdict as a path in k."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from evtsim._analysis.result import Analysis
from evtsim._analysis.verdict import VerdictPath, reading
from evtsim.plots import _style

_MARKS = {
    "heavy": (_style.RED, "^"),
    "undecided": (_style.GREY, "o"),
    "bounded": (_style.BLUE, "v"),
}


def verdict_path(result: Analysis | VerdictPath, ax: Axes | None = None) -> Axes:
    """Draw xi and its interval against k, marked by the verdict.

    Parameters
    ----------
    result
        The result of `evtsim.analyze`, or its `verdict_path`.
    ax
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = np.random.default_rng(0).random(2000) ** -0.3
    >>> evtsim.plots.verdict_path(evtsim.analyze(x)).get_xlabel()
    'k'
    """
    path = result.verdict_path if isinstance(result, Analysis) else result
    if not isinstance(path, VerdictPath):
        raise _style.wrong_result(result, "analyze(x)")
    ax = _style.prepare(ax, "k", f"ξ, with its {100 * path.level:g}% interval")
    ax.axhline(0, color=_style.INK, linewidth=0.8)
    readings = np.array([reading(domains) for domains in path.domains])
    for word, (colour, marker) in _MARKS.items():
        if (own := readings == word).any():
            ax.vlines(path.k[own], path.xi_lower[own], path.xi_upper[own], colour, linewidth=1.1)
            ax.plot(path.k[own], path.xi[own], marker, color=colour, markersize=4, label=word)
    if isinstance(result, Analysis):
        chosen = f"k = {result.k}"
        ax.axvline(result.k, color=_style.ORANGE, alpha=0.35, linewidth=6, zorder=0, label=chosen)
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    ticks = [step * 10**power for power in range(1, 10) for step in (1, 2, 5)]
    ax.set_xticks([tick for tick in ticks if low <= tick <= high])
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    _style.legend_on_top(ax, 2 if len(set(readings)) == 3 else 3)
    return ax
