"""One look for every figure, set on each Axes and never on Matplotlib's global state."""

import io
import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evtsim._core.errors import InputError
from evtsim._core.files import write_atomic

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, INK, GREY = "#56B4E9", "#CC79A7", "#1A1A1A", "#808080"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
LABEL_SIZE, SMALL_SIZE = 9, 8


def new_figure(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, and its panels row by row."""
    options.setdefault("figsize", (3.5 * columns + 0.3, 2.8 * rows + 0.3))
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
    return ax


def wrong_result(result: object, maker: str) -> InputError:
    """The error for a plot that was not given what the function `maker` returns."""
    return InputError(
        f"The plot needs the result of evtsim.{maker}, not a {type(result).__name__}."
    )


def title(ax: Axes, text: str) -> None:
    """Set a panel's title."""
    ax.set_title(text, fontsize=LABEL_SIZE, loc="left")


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend in the house style."""
    ax.legend(**{"fontsize": SMALL_SIZE, "framealpha": 0.85, "edgecolor": "none", **options})


def legend_on_top(ax: Axes, columns: int) -> None:
    """Add a legend in room made for it above the data, on a linear axis."""
    rows = math.ceil(len(ax.get_legend_handles_labels()[0]) / columns)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * (0.04 + 0.09 * rows))
    legend(ax, loc="upper center", ncols=columns, columnspacing=1.2, handlelength=1.5)


def literal(text: str) -> str:
    """A user's text, made safe from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def render(figure: Figure, suffix: str = "png", dpi: int = 200) -> bytes:
    """The figure as a PNG or PDF file, with no date in it. It is laid out once, and stays so."""
    if (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, savefig would draw twice
    buffer = io.BytesIO()
    metadata = {"CreationDate": None} if suffix == "pdf" else None
    figure.savefig(buffer, format=suffix, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def save(figure: Figure, folder: Path, name: str) -> None:
    """Write ``name.png`` and ``name.pdf``."""
    for suffix in ("png", "pdf"):
        write_atomic(folder / f"{name}.{suffix}", render(figure, suffix))
