"""What ``--out`` leaves for several series: the HTML report, its figure, and the numbers."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from evtsim._analysis.each import EachSeries
from evtsim._core.files import csv_text, write_atomic
from evtsim._report.page import DPI, write_report
from evtsim._tail.figures import remark
from evtsim.plots import _style
from evtsim.plots._return_levels import logarithmic_axis

_MOST_DRAWN, _LONGEST_NAME = 200, 30


def write(answers: EachSeries, folder: Path, *, source: str, command: str) -> Path:
    """Write every file, and give the page's. `source` names the data, and `command` remakes it."""
    write_atomic(folder / "each.json", json.dumps(answers.to_dict(), allow_nan=False) + "\n")
    figures, rows = answers._figures, []
    for name, answer in answers.each.items():
        rows += [
            [name, heading + one._where, one.value, one.lower, one.upper, remark([one])]
            for heading, one in figures.get(name, {}).items()
        ] or [[name, None, None, None, None, str(answer)]]
    header = ["series", "figure", "value", "lower", "upper", "remark"]
    write_atomic(folder / "each.csv", csv_text(header, rows))
    write_atomic(folder / "each.png", image := _style.render(_intervals(answers), dpi=DPI))
    values = {"answers": answers, "image": image, "most": _MOST_DRAWN}
    return write_report(folder, "each.html", source=source, command=command, **values)


def _intervals(answers: EachSeries) -> Figure:
    """The first figure of each series, as a point in its interval."""
    first = {name: next(iter(own.values())) for name, own in answers._figures.items()}
    names = list(first)[:_MOST_DRAWN]
    ends = np.array([(first[name].lower, first[name].value, first[name].upper) for name in names])
    figure, (ax,) = _style.new_figure(figsize=(7.3, 1.1 + 0.19 * len(names)))
    _style.prepare(ax, _style.literal(first[names[0]]._name()), "")
    finite, places = ends[np.isfinite(ends)], np.arange(len(names))
    ax.plot(finite, np.zeros(finite.size), alpha=0)  # so that the axis holds them
    if finite.size and 0 < 20 * finite.min() < finite.max():
        logarithmic_axis(ax, "x")
    ax.set_xlim(limits := ax.get_xlim())  # an open interval runs to the edge
    ax.hlines(places, *np.clip(ends[:, ::2].T, *limits), color=_style.SKY, linewidth=2)
    ax.plot(ends[:, 1], places, "D", color=_style.BLUE, markersize=4)
    ax.set_yticks(places, [_style.literal(name[:_LONGEST_NAME]) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    return figure
