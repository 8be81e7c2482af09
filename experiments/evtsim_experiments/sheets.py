"""A figure of lettered panels with its numbers beside it, and the panels that papers share."""

import dataclasses
import math
import re
import string
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

import evtsim
from evtsim import plots
from evtsim._errors import EvtsimWarning, InputError, warn
from evtsim._files import write_csv
from evtsim._tail.index import NAMES, thinned
from evtsim.plots import _style
from evtsim_experiments.papers import Findings, Picture, write_findings
from evtsim_experiments.samples import Sample

_NAME = "figure"
_PATH_POINTS = 1500
_GREEK = {"alpha": "α", "beta": "β", "mu": "μ", "sigma": "σ", "xi": "ξ"}
TRUTH: dict[str, Any] = {"color": _style.RED, "linestyle": "--", "linewidth": 1.1}


class Sheet:
    """Rows of panels, handed out in order. `rows` gives the number of panels in each."""

    def __init__(self, heading: str, rows: Sequence[int]) -> None:
        columns = max(rows)
        width = {1: 4.8, 2: 7.4, 3: 9.6}.get(columns, 10.8)
        height = {1: 3.2, 2: 2.7}.get(columns, 2.35) * len(rows) + 0.4
        self.figure = Figure(figsize=(width, height), layout="constrained")
        heading = textwrap.fill(_style.literal(_minus(_spelled(heading))), int(12.5 * width))
        self.figure.suptitle(heading, fontsize=_style.LABEL_SIZE + 1)
        aligned = all(columns % count == 0 for count in rows)
        grid = self.figure.add_gridspec(len(rows), columns if aligned else 1)
        self._places: list[Any] = []
        for row, count in enumerate(rows):
            if aligned:
                span = columns // count
                self._places += [grid[row, at : at + span] for at in range(0, columns, span)]
            else:
                own = grid[row].subgridspec(1, count)
                self._places += [own[at] for at in range(count)]
        self._numbers: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._letter = ""

    def panel(self, title: str) -> Axes:
        """The next panel."""
        index = len(self.figure.axes)
        self._letter = string.ascii_lowercase[index] if index < 26 else str(index + 1)
        ax = self.figure.add_subplot(self._places[index])
        _style.title(ax, f"({self._letter}) {_minus(title)}")
        return ax

    def record(self, name: str, **columns: Any) -> None:
        """Add the latest panel's numbers to ``name.csv``. A single value fills its column."""
        self._numbers[name].append({"panel": self._letter, **columns})

    def save(self, folder: Path, caption: str) -> Picture:
        """Write the figure as PNG and PDF, and its numbers as CSV."""
        self._render(folder)
        for name, parts in self._numbers.items():
            keys = dict.fromkeys(key for part in parts for key in part)
            columns: dict[str, list[Any]] = {key: [] for key in keys}
            for part in parts:
                size = max(np.size(value) for value in part.values())
                for key, column in columns.items():
                    column += np.broadcast_to(part.get(key, math.nan), size).tolist()
            write_csv(folder / f"{name}.csv", columns)
        return Picture(name=_NAME, caption=_minus(_spelled(caption)))

    def _render(self, folder: Path) -> None:
        for ax in self.figure.axes:
            for axis in (ax.xaxis, ax.yaxis):
                _thin_ticks(axis)
        self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")  # or each file would be laid out again
        _style.save(self.figure, folder, _NAME)


def in_rows(panels: int, columns: int) -> list[int]:
    """`panels` spread as evenly as can be over the fewest rows of at most `columns`."""
    rows = math.ceil(panels / columns)
    return [panels // rows + (row < panels % rows) for row in range(rows)]


def publish(folder: Path, find: Callable[[], Findings]) -> None:
    """Write what `find` returns. Its warnings join the notes, and each is then given once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EvtsimWarning)
        findings = find()
    doubts = list(dict.fromkeys(str(one.message) for one in caught))
    write_findings(folder, dataclasses.replace(findings, notes=[*doubts, *findings.notes]))
    warn(doubts)


@contextmanager
def unless_undefined(ax: Axes) -> Iterator[None]:
    """If the data allow no such panel, say why in its place and go on."""
    try:
        yield
    except InputError as error:
        ax.set_axis_off()
        text = textwrap.fill(_style.literal(str(error)), 38)
        ax.text(0.5, 0.5, text, ha="center", va="center", fontsize=_style.SMALL_SIZE)
        warn([f"A panel is empty. {error}"])


def count_series_panels(sample: Sample) -> int:
    return 1 + (sample.scaled is not None) + 2 * (sample.model is not None)


def series_panels(sheet: Sheet, sample: Sample) -> None:
    """The series, and as far as they exist the scaled series, the residuals and their ACF."""
    model = sample.model
    stages = [("Series", None, sample.given), ("Scaled by season", "Scaled value", sample.scaled)]
    if model is not None:
        stages.append((f"AR({model.order}) residuals", "Residual", model.residuals))
    for title, label, series in stages:
        if series is not None:
            ax = plots.series(series, sheet.panel(title))
            if label:
                ax.set_ylabel(label)
            if series.dates is None:
                ax.lines[0].set(linestyle="none", marker=".", markersize=3, markeredgewidth=0)
            times = np.arange(1, len(series) + 1) if series.dates is None else series.dates
            sheet.record("series", time=times.astype(str), value=series.values)
    if model is not None:
        found = evtsim.autocorrelation(model.residuals)
        ax = plots.autocorrelation(found, sheet.panel("ACF of the residuals"))
        _style.legend(ax, handles=ax.lines[-1:], labels=["95% bounds"])
        sheet.record("autocorrelation", lag=found.lags, value=found.values, bound=found.bound)


def estimator_panel(
    sheet: Sheet, sample: Sample, method: str, *, last: int | None = None, xi: float | None = None
) -> None:
    """An estimate against k, up to `last`, with the true `xi` dashed. Hill's is of 1 / xi."""
    values, reciprocal = sample.series.values, method == "hill"
    ax = sheet.panel(f"{NAMES[method].capitalize()} plot")
    with unless_undefined(ax):
        last = min(last or values.size, values.size - 1)
        if method != "pickands":  # these take logarithms
            last = max(min(last, int((values > 0).sum()) - 1), 4)
        even = np.linspace(4, last, _PATH_POINTS).astype(np.int64)
        k = np.union1d(even, thinned(4, last, _PATH_POINTS // 5))
        path = evtsim.tail_index_path(values, method=method, k=k)
        plots.tail_index_path(path, ax, reciprocal=reciprocal)
        ax.lines[0].set_label("_")
        sheet.record("estimates", method=method, k=path.k, xi=path.xi, xi_se=path.xi_se)
        if xi is not None and (xi > 0 or not reciprocal):
            truth = 1 / xi if reciprocal else xi
            low, high = ax.get_ylim()
            room = 0.1 * (max(high, truth) - min(low, truth))
            ax.axhline(truth, label=_minus(f"true value, {truth:.3g}"), **TRUTH)
            ax.set_ylim(min(low, truth - room), max(high, truth + room))
            _style.legend(ax)


def _spelled(text: str) -> str:
    """A law's parameters as a journal would set them."""
    return re.sub(r"\b(\w+)=", lambda found: f"{_GREEK.get(found[1], found[1])} = ", text)


def _minus(text: str) -> str:
    return text.replace(" -", " −")


def _thin_ticks(axis: Any) -> None:
    """Few enough ticks that long labels stay apart in a narrow panel."""
    if type(locator := axis.get_major_locator()) is AutoLocator:
        locator.set_params(nbins=5 if axis.axis_name == "x" else 6)
        axis.get_major_formatter().set_powerlimits((-3, 6))
