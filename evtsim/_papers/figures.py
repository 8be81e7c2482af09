"""The style of evtsim's figures, and the layout of a journal's page, for the papers' own."""

import itertools
import re
from typing import Any

from matplotlib.figure import Figure

from evtsim.plots import _style


def panel_width(ax: Any) -> float:
    """The inches across that a panel has for itself and its labels."""
    place = ax.get_subplotspec()
    return float(ax.figure.get_figwidth() * len(place.colspan) / place.get_gridspec().ncols)


def fit_page(figure: Figure) -> None:
    """Make panels that were drawn one by one into a journal's figure, with one legend below them.

    A number that a panel's legend gave for that panel alone stays with the panel.
    """
    size = _style.TINY_SIZE if min(map(panel_width, figure.axes)) < 2.5 else _style.SMALL_SIZE
    entries: dict[str, tuple[Any, list[int]]] = {}
    before = ""
    for at, ax in enumerate(figure.axes):
        lines = ax.get_title("left").split(", ")
        if (own := ax.get_legend()) is not None:
            for handle, text in zip(own.legend_handles, own.get_texts(), strict=True):
                name, detail = _general_and_own(text.get_text())
                entries.setdefault(name, (handle, []))[1].append(at)
                if detail.startswith("slope "):  # in the corner that the line leaves free
                    x, side = (0.97, "right") if detail[6] in "-−" else (0.04, "left")
                    ax.text(x, 0.97, detail, transform=ax.transAxes, ha=side, va="top", size=size)
                elif detail:
                    lines.append(detail)
            own.remove()
        heading = _style.wrapped(lines, int((panel_width(ax) - 0.25) * 135 / size))
        ax.set_title(heading, fontsize=size, loc="left", pad=3)
        ax.tick_params(labelsize=size, pad=2, length=2.5)
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(size)
            axis.labelpad = 2
        label, place = ax.get_ylabel(), ax.get_subplotspec()
        if label == before and place is not None and not place.is_first_col():
            ax.set_ylabel("")
        before = label
    lettered = len(entries) > 1 and figure.axes[0].get_title("left").startswith("(a)")
    labels = [
        f"{name} ({_letters(panels)})" if lettered and len(panels) < len(figure.axes) else name
        for name, (_, panels) in entries.items()
    ]
    if labels:
        _style.legend_below(figure, [handle for handle, _ in entries.values()], labels)


def _general_and_own(label: str) -> tuple[str, str]:
    """A label's words for the legend, and the rest for its panel: "limit" and "ξ = 0.2"."""
    for start, name in (("slope ", "fitted line"), ("above ", "tail")):
        if label.startswith(start):
            return name, label
    if label.endswith(" bulk"):  # which the title names
        return "bulk", ""
    name, _, detail = label.partition(", ")
    if not detail or re.fullmatch(r"[−\d.e+-]+", detail):
        return label, ""
    return name, detail


def _letters(panels: list[int]) -> str:
    """Panels 0, 2, 3 and 4 as "a, c–e"."""
    runs = [
        [at for _, at in run]
        for _, run in itertools.groupby(enumerate(panels), lambda p: p[1] - p[0])
    ]
    ends = ([chr(97 + at) if at < 26 else str(at + 1) for at in (run[0], run[-1])] for run in runs)
    return ", ".join("–".join(dict.fromkeys(pair)) for pair in ends)
