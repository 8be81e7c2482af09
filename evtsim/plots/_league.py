"""A league's figure: each method's error on each law, over the reference's."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from evtsim._core.words import FORMULA, labelled
from evtsim._study.protocol import Figures, StudyConfig
from evtsim.plots import _style

if TYPE_CHECKING:
    import pandas as pd

_MOST_METHODS, _MOST_LAWS = 80, 60  # that are drawn, and that are named
_REACH = 1.5  # of the colours, in doublings


def draw_league(pooled: pd.DataFrame, by_law: pd.DataFrame, title: str, options: Figures) -> Figure:
    """A map for the targets and one for xi. The best methods are on top, the light tails left."""
    pooled = pooled[:_MOST_METHODS]
    entrants, laws = list(zip(pooled["method"], pooled["k"], strict=True)), by_law["law"].unique()
    panels = [name for name in ("targets", "xi") if name in pooled]
    height = 2 + 0.15 * len(entrants)
    size = options.size if isinstance(options.size, tuple) else (_style.PAGE, height)
    figure, axes = _style.new_figure(1, len(panels), figsize=size)
    for name, ax in zip(panels, axes, strict=True):
        rows = by_law[(by_law["target"] == "xi") == (name == "xi")]
        with np.errstate(divide="ignore"):
            rows = rows.assign(doublings=np.log2(rows["ratio"]).clip(-_REACH, _REACH))
        grid = rows.groupby(["method", "k", "law"])["doublings"].mean().unstack()
        colours = "Greys" if options.style in ("grey", "gray") else "RdBu_r"
        shown = grid.reindex(index=entrants, columns=laws).to_numpy(float)
        image = ax.imshow(shown, colours, vmin=-_REACH, vmax=_REACH, aspect="auto")
        ax.set_facecolor(_style.ORANGE)  # shows where a method has no result
        _style.title(ax, "Error of ξ" if name == "xi" else "Error of the targets")
        named = laws if len(laws) <= _MOST_LAWS else []
        ax.set_xticks(range(len(named)), [_short(law) for law in named], rotation=90)
        labels = [
            _short(one) + (", best k" if k == "best in hindsight" else "") for one, k in entrants
        ]
        ax.set_yticks(range(len(entrants)), labels)
        ax.tick_params(labelsize=_style.TINY_SIZE, length=0, labelleft=ax is axes[0])
        beside = ax.secondary_yaxis("right")
        beside.set_yticks(
            range(len(entrants)), [f"{r:.2f}" if r < 1e4 else f"{r:.0e}" for r in pooled[name]]
        )
        beside.tick_params(labelsize=_style.TINY_SIZE, length=0)
    bar = figure.colorbar(image, ax=axes, location="bottom", extend="both", aspect=50, shrink=0.8)
    bar.set_ticks(np.log2([0.5, 0.7, 1, 1.4, 2]).tolist(), labels=["0.5", "0.7", "1", "1.4", "2"])
    bar.ax.xaxis.set_minor_locator(NullLocator())
    bar.ax.tick_params(labelsize=_style.SMALL_SIZE)
    bar.set_label(
        "Ratio to the likelihood fit at $k = n^{2/3}$. The numbers pool all laws.",
        fontsize=_style.SMALL_SIZE,
    )
    if title:
        figure.suptitle(_style.literal(title), x=0.01, ha="left", fontsize=_style.LABEL_SIZE)
    return figure


def _short(name: str) -> str:
    return _style.literal(name if len(FORMULA.sub("", name)) <= 40 else labelled(name)[:40])


def save_league(
    pooled: pd.DataFrame, by_law: pd.DataFrame, folder: Path, config: StudyConfig
) -> None:
    """Write ``ranking.png`` and ``ranking.pdf``."""
    options = config.figures
    title = config.title if options.title is None else options.title
    with _style.for_print(options.font):
        _style.save(draw_league(pooled, by_law, title, options), folder, "ranking")
