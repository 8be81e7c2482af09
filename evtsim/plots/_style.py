"""One look for every figure, which leaves Matplotlib's global settings as they were."""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evtsim._core.errors import InputError, warn
from evtsim._core.files import write_atomic
from evtsim._core.latex import checked_formula
from evtsim._core.ranks import thinned
from evtsim._core.words import one_line
from evtsim.plots._fonts import fit_fonts

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, INK, GREY = "#56B4E9", "#CC79A7", "#1A1A1A", "#808080"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2, 2.5)),
)
LABEL_SIZE, SMALL_SIZE, TINY_SIZE = 9, 8, 7
COLUMN, PAGE = 3.4, 7.0  # a journal's widths, in inches

_FONTS = {"sans": {}, "serif": {"font.family": "STIXGeneral", "mathtext.fontset": "stix"}}
_SETTINGS_LOCK = threading.RLock()
_MOST_POINTS = 3000
_MARKUP = re.compile(r"[_^{}$]*\\[a-zA-Z]+[_^{}$]*")  # of a formula, which takes no room


@contextmanager
def for_print(font: str = "sans") -> Iterator[None]:
    """Matplotlib's settings for the few things that no Axes holds, such as embedding TrueType."""
    settings: Any = {"pdf.fonttype": 42, "savefig.bbox": "standard", **_FONTS[font]}
    with _SETTINGS_LOCK, matplotlib.rc_context(settings):
        yield


def new_figure(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, and its panels row by row."""
    width = COLUMN if columns == 1 else PAGE
    options.setdefault("figsize", (width, min(2.6, 0.9 * width / columns) * rows + 0.3))
    figure = Figure(layout="constrained", **options)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def prepare(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """`ax` with labels and the house style. None gives a new pyplot figure, as users expect."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.5, 3.8), layout="constrained")[1]
    ax.set_xlabel(xlabel, fontsize=LABEL_SIZE)
    ax.set_ylabel(ylabel, fontsize=LABEL_SIZE)
    ax.tick_params(labelsize=SMALL_SIZE)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(SMALL_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    warn(fit_fonts(ax.xaxis.label, ax.yaxis.label))
    return ax


def wrong_result(result: object, maker: str) -> InputError:
    """The error for a plot that was not given what the function `maker` returns."""
    return InputError(
        f"The plot needs the result of evtsim.{maker}, not a {type(result).__name__}."
    )


def title(ax: Axes, text: str) -> None:
    """Set a panel's title."""
    warn(fit_fonts(ax.set_title(text, fontsize=LABEL_SIZE, loc="left")))


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend in the house style."""
    usual: dict[str, Any] = {"fontsize": SMALL_SIZE, "framealpha": 0.85, "edgecolor": "none"}
    warn(fit_fonts(ax.legend(**usual | options)))


def legend_shape(labels: Sequence[str], width: float) -> tuple[int, float]:
    """The columns and the height, in inches, of a legend below a figure of this `width`."""
    inches = [0.55 + 0.56 * SMALL_SIZE / 72 * len(_MARKUP.sub("x", label)) for label in labels]
    for rows in range(1, len(labels) + 1):
        columns = math.ceil(len(labels) / rows)
        if sum(max(part) for part in np.array_split(inches, columns)) < width or columns == 1:
            return columns, 0.1 + 0.165 * rows
    return 1, 0.0


def legend_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Give all the panels one legend."""
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=legend_shape(labels, figure.get_figwidth())[0],
        fontsize=SMALL_SIZE,
        frameon=False,
        handlelength=2.8,
        handletextpad=0.5,
        columnspacing=1.2,
    )


def legend_on_top(ax: Axes, columns: int) -> None:
    """Add a legend in room made for it above the data, on a linear axis."""
    rows = math.ceil(len(ax.get_legend_handles_labels()[0]) / columns)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * (0.04 + 0.09 * rows))
    legend(ax, loc="upper center", ncols=columns, columnspacing=1.2, handlelength=1.5)


def wrapped(parts: Sequence[str], letters: int) -> str:
    """The parts with commas between them, on lines that break inside a part only if they must."""
    lines: list[str] = []
    for part in parts:
        if lines and len(re.sub(r"\$\\\w.*?\$", "x", f"{lines[-1]}, {part}")) <= letters:
            lines[-1] += f", {part}"
        else:
            lines[-1:] = [f"{line}," for line in lines[-1:]]
            lines += textwrap.wrap(part, max(letters, 8))
    return "\n".join(lines)


def literal(text: str) -> str:
    """A user's text, made safe from being read as mathematics. A name's formula is set as such."""
    return one_line(
        text, lambda part: part.replace("$", r"\$"), lambda tex: f"${checked_formula(tex)}$"
    )


def render(figure: Figure, suffix: str = "png", dpi: int = 200) -> bytes:
    """The figure as a PNG or PDF file, with no date in it. It is laid out once, and stays so."""
    warn(fit_fonts(figure))
    return _rendered(figure, suffix, dpi)


def _rendered(figure: Figure, suffix: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    metadata = {"CreationDate": None} if suffix == "pdf" else None
    with for_print(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fit_fonts` says it better
        if (layout := figure.get_layout_engine()) is not None:
            layout.execute(figure)
            figure.set_layout_engine(None)  # with any engine, savefig would draw twice
        figure.savefig(buffer, format=suffix, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def save(figure: Figure, folder: Path, name: str) -> None:
    """Write ``name.png`` and ``name.pdf``."""
    warn(save_quietly(figure, folder, name))


def save_quietly(figure: Figure, folder: Path, name: str) -> list[str]:
    """As `save`, but give the notes back instead of warning."""
    notes = fit_fonts(figure)
    for suffix in ("png", "pdf"):
        write_atomic(folder / f"{name}.{suffix}", _rendered(figure, suffix, 200))
    return notes


def thinned_points(size: int) -> Any:
    """Positions that draw like all of them: even ones, and more among the first."""
    if size <= _MOST_POINTS:
        return slice(None)
    even = np.linspace(1, size, _MOST_POINTS // 2).astype(np.int64)
    return np.union1d(even, thinned(1, size, _MOST_POINTS // 2)) - 1
