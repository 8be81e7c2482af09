"""The figures that a finished study leaves in its folder: a panel for each group of cells."""

from __future__ import annotations

import functools
import itertools
import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from evtsim._core.errors import warn
from evtsim._study.protocol import Figures, FinishedStudy, StudyConfig
from evtsim._study.study import Finishing
from evtsim.plots import _study_panels as panels
from evtsim.plots import _style

if TYPE_CHECKING:
    import pandas as pd

_MOST_PANELS = 48  # of one figure, over all its pages
_MOST_LAWS = 12  # that are named along an axis
_LONGEST_NAME = 30  # letters in a law's name on an axis or in a legend
_MOST_MARKS = 40  # laws times methods, side by side in a panel as wide as a column
_CURVE_POINTS = 300
_PANEL_WIDTH, _PANEL_HEIGHT = 2.1, 1.8  # the least, in inches
_CHARACTER = 0.066  # the width of one in a title


class Page(NamedTuple):
    """All that it takes to draw one file, in any process."""

    name: str
    rows: pd.DataFrame
    quantity: panels.Quantity
    against: str
    looks: panels.Looks
    heading: str
    key: list[str]
    across: int
    options: Figures


def save_figures(study: FinishedStudy, config: StudyConfig, measures: Sequence[str]) -> None:
    """Write ``MEASURE_AXIS.png`` and ``.pdf``, and for each target ``TARGET_MEASURE_AXIS``.

    Later pages end in ``_2`` and so on. `_axes` says what each measure is drawn against.
    """
    _write(_all_pages(study.summary, study.folder, config, measures), study.folder, study)


def save_curves(
    frame: pd.DataFrame, folder: Path, config: Any, study: FinishedStudy | None = None
) -> None:
    """Write ``bias_k``, ``rmse_k`` and ``coverage_k`` from the rows of ``curves.csv``.

    Its column ``failed`` is a count. With the `study`, its workers share the drawing.
    """
    if "replicates" not in frame:
        frame = frame.assign(replicates=config.replicates)
    if len(frame):
        frame = frame[_worth_drawing(frame)]
    measures = ("bias", "rmse", "coverage")
    _write(_all_pages(frame, folder, config, measures, ["k"]), folder, study)


def _worth_drawing(frame: pd.DataFrame) -> Any:
    """A few hundred values of k, evenly and geometrically spaced, and those of the least RMSEs."""
    ks = np.unique(frame["k"])
    spaced = np.r_[np.geomspace(1, ks.size, _CURVE_POINTS), np.linspace(1, ks.size, _CURVE_POINTS)]
    settings = [
        name for name in frame if name.split(".")[0] in {"method", *panels.SETTINGS} - {"k"}
    ]
    least = frame.groupby(settings, dropna=False)["rmse"].transform("min")
    return frame["k"].isin(ks[spaced.round().astype(int) - 1]) | (frame["rmse"] == least)


def _all_pages(
    summary: pd.DataFrame,
    folder: Path,
    config: StudyConfig,
    measures: Sequence[str],
    axes: Sequence[str] = (),
) -> list[Page]:
    """The pages to write. Those that an earlier, different grid left are deleted."""
    found = []
    of_targets = [name for name in summary if "." in name and name.rpartition(".")[2] in measures]
    for column in dict.fromkeys([*measures, *of_targets]):
        stem = re.sub(r"[^\w-]", "_", column)
        for stale in folder.glob(f"{stem}_*"):
            if re.fullmatch(rf"{stem}_(xi|k|n|law)(_\d+)?\.(png|pdf)", stale.name):
                stale.unlink(missing_ok=True)
        if column in summary and np.isfinite(summary[column].astype(float)).any():
            rows, quantity = panels.plottable(summary, column)
            for against in axes or _axes(rows, every="bias" not in measures):
                found += pages(f"{stem}_{against}", rows, quantity, against, config)
    return found


def _axes(rows: pd.DataFrame, *, every: bool) -> list[str]:
    """k if the grid varies it; n if there are selectors or k is fixed; and else the laws.

    With `every`, as for a study that has only one measure, the laws come as well.
    """
    selectors = bool((rows["_k"] == "").any())
    axes = ["k"] * panels.varies(rows, "k", ("law", "n", "method"))
    if rows["_n"].nunique() > 1 and (selectors or not axes):
        axes.append("n")
    if rows["_law"].nunique() > 1 and (every or not axes):
        axes.append("xi" if panels.placed(rows, "xi")["_x"].nunique() > 1 else "law")
    return axes or ["n" if selectors else "k"]


def pages(
    name: str, rows: pd.DataFrame, quantity: panels.Quantity, against: str, config: StudyConfig
) -> list[Page]:
    """`plottable` rows cut into panels and pages. The settings that are left make the markers."""
    if against == "xi" and not _lie_on_curves(rows):
        against = "law"
    rows, options = panels.placed(rows, against), config.figures
    rows, long_names = _shortened(rows, {"law": "_law", "xi": "_family"}.get(against))
    keys = [key for key in panels.SETTINGS if key != {"xi": "law"}.get(against, against)]
    if against != "k" and not panels.varies(rows, "k", ("law", "n", "method")):
        keys = [key for key in keys if key != "k" or rows["_k"].nunique() == 1]  # It follows n.
    # A selector has no k, so it must share a panel with every k.
    shapes = ["family"] * (against == "xi") + ["k"] * ("k" in keys and "" in set(rows["_k"]))
    shapes += ["xi"] * (against in ("k", "n"))
    keys = [key for key in keys if key not in shapes]
    fixed = [key for key in dict.fromkeys(shapes + keys) if rows[f"_{key}"].nunique() == 1]
    fixed = [key for key in fixed if rows[f"_{key}"].iloc[0] != "dependence = ignore"]
    fixed = [key for key in fixed if key != "level" or quantity.measure not in ("bias", "rmse")]
    rows = rows.assign(_panel=panels.labels(rows, keys), _shape=panels.labels(rows, shapes))
    looks = panels.Looks.of(rows, grey=options.style in ("grey", "gray"))
    crowded = against == "law" and rows["_law"].nunique() * len(looks.methods) > _MOST_MARKS
    if crowded and options.size is None:
        options = options.model_copy(update={"size": "page"})
    titles = rows["_panel"].unique()
    sizes = [size for key in keys if (size := rows[f"_{key}"].nunique()) > 1]
    across, down = _grid(options, len(titles), sizes[-1] if len(sizes) > 1 else 0, against)
    across = 1 if crowded else across
    heading = [config.title, panels.labels(rows[:1], fixed, constant=True)[0]]
    heading = heading if options.title is None else [options.title]
    found = []
    for number, first in enumerate(range(0, min(len(titles), _MOST_PANELS), across * down), 1):
        shown = titles[first : first + across * down]
        count = f"panels {first + 1} to {first + len(shown)} of {len(titles)}"
        text = "; ".join(filter(None, [*heading, count * (len(shown) < len(titles))]))
        file, part = name + f"_{number}" * (number > 1), rows[rows["_panel"].isin(shown)]
        found.append(Page(file, part, quantity, against, looks, text, long_names, across, options))
    return found


def _shortened(rows: pd.DataFrame, column: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The rows with each long name in `column` cut to a word and a number, and the key to those."""
    if column is None or rows[column].nunique() == 1:
        return rows, []
    long = [name for name in rows[column].unique() if len(name) > _LONGEST_NAME]
    short = {name: f"{name.partition('(')[0][:20]} [{at}]" for at, name in enumerate(long, 1)}
    key = [f"[{at}] {name}" for at, name in enumerate(long, 1)]
    return rows.assign(**{column: rows[column].replace(short)}), key


def _lie_on_curves(rows: pd.DataFrame) -> bool:
    """Whether the laws are families that xi runs through, or are too many to name."""
    laws = rows.drop_duplicates("_law")
    xi = laws.groupby("_family")["xi_true"]
    return len(laws) > _MOST_LAWS or bool(((xi.nunique() == xi.size()) & (xi.size() > 1)).all())


def _width(options: Figures, across: int) -> float:
    if isinstance(options.size, tuple):
        return options.size[0]
    narrow = options.size == "column" or (options.size is None and across == 1)
    return _style.COLUMN if narrow else _style.PAGE


def _grid(options: Figures, count: int, period: int, against: str) -> tuple[int, int]:
    """The panels across and down a page. A row of `period` panels lines like settings up."""
    most = max(1, int(_width(options, count) / (_PANEL_WIDTH * (1.5 if against == "law" else 1))))
    across = period if 1 < period <= most else 2 if count == 4 and most == 3 else min(most, count)
    given = options.size[1] - 0.6 if isinstance(options.size, tuple) else 4 * _PANEL_HEIGHT
    return across, max(1, round(given / _PANEL_HEIGHT))


def draw_page(page: Page) -> Figure:
    """The panels on one scale, with one legend below them."""
    rows, across = page.rows, page.across
    titles = rows["_panel"].unique()
    down, width = math.ceil(len(titles) / across), _width(page.options, across)
    handles, labels = page.looks.legend()
    wrap = functools.partial(textwrap.wrap, width=int(width / _CHARACTER / 1.1), max_lines=3)
    key = page.key[:_MOST_LAWS]
    heading = [line for text in (page.heading, *key) for line in wrap(_style.literal(text))]
    height = down * min(2.3, max(_PANEL_HEIGHT, 0.7 * width / across)) + 0.2 * len(heading)
    height += _style.legend_shape(labels, width)[1] + 0.2
    if page.against == "law":
        height += 0.035 * rows["_law"].str.len().max()
    size = page.options.size if isinstance(page.options.size, tuple) else (width, height)
    figure, axes = _style.new_figure(down, across, figsize=size)
    for ax in axes[len(titles) :]:
        ax.remove()
    for at, (title, ax) in enumerate(zip(titles, axes, strict=False)):
        panels.draw(rows[rows["_panel"] == title], ax, page.quantity, page.against, page.looks)
        letters = int((width - 0.6) / across / _CHARACTER)
        text = _style.wrapped(_style.literal(title[:150]).split(", "), letters)
        ax.set_title(text, fontsize=_style.SMALL_SIZE, loc="left")
        if at % across:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if at + across < len(titles):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=page.against != "law")
    panels.share_scale(axes[: len(titles)], rows, page.quantity)
    if rows.groupby("_panel")["_x"].max().nunique() == 1 or page.against in ("law", "xi"):
        lows, highs = zip(*(ax.get_xlim() for ax in axes[: len(titles)]), strict=True)
        for ax in axes[: len(titles)]:
            ax.set_xlim(min(lows), max(highs))
    if heading:
        figure.suptitle("\n".join(heading), x=0.01, ha="left", fontsize=_style.LABEL_SIZE)
    _style.legend_below(figure, handles, labels)
    return figure


def _save_page(folder: Path, page: Page) -> list[str]:
    with _style.for_print(page.options.font):
        return _style.save_quietly(draw_page(page), folder, page.name)


def _write(found: list[Page], folder: Path, study: FinishedStudy | None) -> None:
    save = functools.partial(_save_page, folder)
    if isinstance(study, Finishing):
        study._more_notes.extend(itertools.chain(*study._workers.map(save, found)))
    else:
        warn(dict.fromkeys(note for page in found for note in save(page)))
