"""A figure of lettered panels with its numbers beside it."""

import math
import re
import string
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter

from evtsim import InputError
from evtsim._papers import warn, write_csv
from evtsim._papers.figures import _style, fit_page, panel_width
from evtsim_experiments.papers import Picture

_NAME = "figure"
_GREEK = {"alpha": "α", "beta": "β", "mu": "μ", "sigma": "σ", "xi": "ξ"}
TRUTH: dict[str, Any] = {"color": _style.RED, "linestyle": "--", "linewidth": 1.1}


class Sheet:
    """Rows of panels, handed out in order. `rows` gives the number of panels in each."""

    def __init__(self, heading: str, rows: Sequence[int]) -> None:
        columns = max(rows)
        width = _style.COLUMN if columns == 1 else _style.PAGE
        height = {1: 2.5, 2: 2.4, 3: 2.0}.get(columns, 1.7) * len(rows) + 0.6
        self.figure = Figure(figsize=(width, height), layout="constrained")
        heading = textwrap.fill(_style.literal(minus(_spelled(heading))), int(14 * width))
        self.figure.suptitle(heading, x=0.01, ha="left", fontsize=_style.LABEL_SIZE)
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
        _style.title(ax, f"({self._letter}) {minus(title)}")
        return ax

    def record(self, name: str, **columns: Any) -> None:
        """Add the latest panel's numbers to ``name.csv``. A single value fills its column."""
        self._numbers[name].append({"panel": self._letter, **columns})

    def save(self, folder: Path, caption: str) -> Picture:
        """Write the figure as PNG and PDF, and its numbers as CSV."""
        for ax in self.figure.axes:
            for axis in (ax.xaxis, ax.yaxis):
                _readable_ticks(axis, panel_width(ax))
        fit_page(self.figure)
        _style.save(self.figure, folder, _NAME)
        for name, parts in self._numbers.items():
            keys = dict.fromkeys(key for part in parts for key in part)
            columns: dict[str, list[Any]] = {key: [] for key in keys}
            for part in parts:
                size = max(np.size(value) for value in part.values())
                for key, column in columns.items():
                    column += np.broadcast_to(part.get(key, math.nan), size).tolist()
            write_csv(folder / f"{name}.csv", columns)
        return Picture(name=_NAME, caption=minus(_spelled(caption)))


def in_rows(panels: int, columns: int) -> list[int]:
    """`panels` spread as evenly as can be over the fewest rows of at most `columns`."""
    rows = math.ceil(panels / columns)
    return [panels // rows + (row < panels % rows) for row in range(rows)]


@contextmanager
def unless_undefined(ax: Axes) -> Iterator[None]:
    """If the data allow no such panel, say why in its place and go on."""
    try:
        yield
    except InputError as error:
        ax.set_axis_off()
        text = textwrap.fill(_style.literal(str(error)), int(16 * panel_width(ax)))
        ax.text(0.5, 0.5, text, ha="center", va="center", fontsize=_style.TINY_SIZE)
        warn([f"A panel is empty. {error}"])


def share_heights(axes: Sequence[Any]) -> None:
    """Give a row of panels one vertical scale."""
    limits = [limit for ax in axes for limit in ax.get_ylim()]
    for before, ax in zip([None, *axes], axes, strict=False):
        ax.set_ylim(min(limits), max(limits))
        if (
            before is not None
            and before.get_subplotspec().colspan.stop == ax.get_subplotspec().colspan.start
        ):
            ax.tick_params(labelleft=False)


def _spelled(text: str) -> str:
    """A law's parameters as a journal would set them."""
    return re.sub(r"\b(\w+)=", lambda found: f"{_GREEK.get(found[1], found[1])} = ", text)


def minus(text: str) -> str:
    return text.replace(" -", " −")


def _readable_ticks(axis: Any, width: float) -> None:
    """Few enough ticks that long labels stay apart in a narrow panel, yet enough to read."""
    if type(locator := axis.get_major_locator()) is AutoLocator:
        locator.set_params(nbins=min(5, round(1.8 * width)) if axis.axis_name == "x" else 6)
        axis.get_major_formatter().set_powerlimits((-3, 6))
    elif axis.get_scale() == "log" and np.ptp(np.log10(axis.get_view_interval())) < 2:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
