"""What ``evtsim maxima --out`` leaves: the HTML report, the return level plot, and the numbers."""

import json
from pathlib import Path

from matplotlib.figure import Figure

from evtsim._core.files import write_atomic, write_csv
from evtsim._core.notes import code_of
from evtsim._core.sides import side_of
from evtsim._report.page import DPI, write_report
from evtsim._risk.gev_summary import MaximaSummary
from evtsim._series.maxima import BlockMaxima
from evtsim.plots import _style
from evtsim.plots._return_levels import maxima_levels, moving_level

_ABOUT_THE_ORDER = {"trend", "incomplete", "seasons"}


def write(summary: MaximaSummary, folder: Path, *, source: str, command: str) -> Path:
    """Write every file, and give the page's. `source` names the data, and `command` remakes it."""
    content = summary.to_dict()
    write_atomic(folder / "maxima.json", json.dumps(content, allow_nan=False) + "\n")
    names = {"block": "blocks", "date": "dates", "maximum": "values", "count": "counts"}
    blocks = {name: content["maxima"][key] for name, key in names.items()}
    blocks["coverage"] = summary.maxima.coverage.tolist()
    write_csv(folder / "maxima.csv", {name: part for name, part in blocks.items() if part})
    columns = ("years", "value", "lower", "upper", "empirical")
    levels = {name: [getattr(one, name) for one in summary.return_levels] for name in columns}
    write_csv(folder / "return_levels.csv", levels)

    figure, (ax,) = _style.new_figure(figsize=(7.3, 3.8))
    maxima_levels(summary.fit, ax, summary.xi_interval.level, summary._headlines)
    figures = {"levels": figure, "series": _series(summary.maxima)}
    if summary.fit.at:
        figures["moving"], (ax,) = _style.new_figure(figsize=(7.3, 3.8))
        moving_level(summary.fit, ax, max(summary.return_levels, key=lambda one: one.years))
    images = {name: _style.render(one, dpi=DPI) for name, one in figures.items()}
    write_atomic(folder / "return_levels.png", images["levels"])
    in_doubt = not (summary.fit.at or _ABOUT_THE_ORDER.isdisjoint(map(code_of, summary.notes)))
    values = {"summary": summary, "images": images, "order_in_doubt": in_doubt}
    return write_report(folder, "maxima.html", source=source, command=command, **values)


def _series(maxima: BlockMaxima) -> Figure:
    figure, (ax,) = _style.new_figure(figsize=(7.3, 2.8))
    times = maxima._years
    across = "Year" if maxima.dates is not None else "Row" if maxima.as_given else "Block"
    _style.prepare(ax, across, side_of(maxima.tail).maximum.title())
    ax.plot(times, maxima.values, "o", color=_style.INK, markersize=2.5)
    if (partial := ~maxima.complete).any():
        points = times[partial], maxima.values[partial]
        ax.plot(*points, "^", color=_style.RED, markersize=5, label="Incomplete block")
        _style.legend_on_top(ax, 1)
    return figure
