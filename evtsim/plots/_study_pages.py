"""The figures that a finished study leaves in its folder: a panel for each group of cells."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from evtsim.plots import _style
from evtsim.plots._studies import SETTINGS, Looks, draw, labels, placed, plottable, varying_axes

if TYPE_CHECKING:
    import pandas as pd

_PANELS = 12  # on a page
_PAGES = 4  # of one figure; the summary has the rest


def save_figures(study: Any, config: Any, measures: Any, *older: Any) -> None:
    """Write a finished study's figures of these `measures`, as its `config` asks."""
    if older:
        _save(study, config, measures, *older)
    else:
        title = config.title if config.figures.title is None else config.figures.title
        _save(study.summary, study.folder, title, measures)


def _save(summary: pd.DataFrame, folder: Path, title: str, columns: Sequence[str]) -> None:
    """Write ``COLUMN_AXIS.png`` and ``.pdf`` for each axis that varies, with later pages as ``_2``.

    Coverage goes against xi and k; bias and RMSE go against k, or against xi if k is fixed.
    """
    for column in columns:
        for stale in folder.glob(f"{column}_*"):
            if stale.name in _file_names(column):
                stale.unlink(missing_ok=True)
        if column not in summary or (rows := plottable(summary, column)).empty:
            continue
        axes = varying_axes(rows, ("k", "xi")) or varying_axes(rows, ("n",)) or ["k"]
        for against in axes if column == "coverage" and "bias" not in columns else axes[:1]:
            for number, figure in enumerate(pages(rows, column, against, title), 1):
                _style.save(figure, folder, _name(column, against, number))


def pages(rows: pd.DataFrame, column: str, against: str, title: str) -> list[Figure]:
    """Figures of `plottable` rows, with a colour for each method and a marker for one setting."""
    rows = placed(rows, against)
    shape = "_family" if against == "xi" else "_xi"
    names = ["_law"] * (against != "xi") + [s for s in SETTINGS if s not in (against, shape)]
    fixed = [name for name in (shape, *names) if name in rows and rows[name].nunique() == 1]
    fixed = [name for name in fixed if name != "dependence" or (rows[name] != "ignore").any()]
    rows = rows.assign(_panel=labels(rows, names), _shape=rows[shape])
    looks, panels = Looks.of(rows), rows["_panel"].unique()
    figures = []
    for first in range(0, min(len(panels), _PAGES * _PANELS), _PANELS):
        shown = panels[first : first + _PANELS]
        across = 2 if len(shown) == 4 else min(3, len(shown))
        down = math.ceil(len(shown) / across)
        figure, axes = _style.new_figure(down, across, figsize=(3.5 * across + 2, 2.7 * down + 0.7))
        for name, ax in zip(shown, axes, strict=False):
            draw(rows[rows["_panel"] == name], ax, column, against, looks)
            _style.title(ax, textwrap.fill(_style.literal(name), 46, max_lines=3))
        if column == "coverage":
            lows, highs = zip(*(ax.get_ylim() for ax in axes[: len(shown)]), strict=True)
            for ax in axes:
                ax.set_ylim(min(lows), max(highs))
        for ax in axes[len(shown) :]:
            ax.remove()
        heading = [title, labels(rows[:1], fixed, constant=True)[0]]
        if len(panels) > _PANELS:
            heading.append(f"panels {first + 1} to {first + len(shown)} of {len(panels)}")
        text = _style.literal("; ".join(filter(None, heading)))
        figure.suptitle(
            textwrap.fill(text, 50 * across, max_lines=3),
            x=0.01,
            ha="left",
            fontsize=_style.LABEL_SIZE,
        )
        figure.legend(
            handles=looks.handles(),
            loc="outside right center",
            fontsize=_style.SMALL_SIZE,
            frameon=False,
        )
        figures.append(figure)
    return figures


def _name(column: str, against: str, page: int) -> str:
    return f"{column}_{against}" + (f"_{page}" if page > 1 else "")


def _file_names(column: str) -> set[str]:
    """Every file that an earlier, different grid may have left."""
    return {
        f"{_name(column, against, page)}.{suffix}"
        for against in ("xi", "k", "n")
        for page in range(1, _PAGES + 1)
        for suffix in ("png", "pdf")
    }
