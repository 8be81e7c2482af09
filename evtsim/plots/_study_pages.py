"""The figures that a finished study leaves in its folder: a panel for each group of cells."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from evtsim._core.errors import warn
from evtsim._core.words import FORMULA, labelled
from evtsim._study.protocol import Figures, FinishedStudy, StudyConfig
from evtsim._study.study import Finishing
from evtsim.plots import _study_panels as panels
from evtsim.plots import _style
from evtsim.plots._study_rows import (
    FAMILY,
    Quantity,
    apart,
    is_true_xi,
    keys_of,
    labels,
    lacking,
    placed,
    plottable,
    said,
    varies,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_PANELS = 48  # of one figure, over all its pages
_MOST_LAWS = 12  # that are named along an axis
_LONGEST_NAME = 30  # letters in a law's name on an axis or in a legend
_MOST_MARKS = 40  # laws times methods, side by side in a panel as wide as a column
_MOST_LINES = 4  # of a title
_CURVE_POINTS = 300
_PANEL_WIDTH, _PANEL_HEIGHT = 2.1, 1.8  # the least, in inches
_CHARACTER = 0.066  # the width of one in a title


class Page(NamedTuple):
    """All that it takes to draw one file, in any process."""

    name: str
    rows: pd.DataFrame
    quantity: Quantity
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
    _save(study.summary, study, config, measures)


def save_curves(
    frame: pd.DataFrame,
    study: FinishedStudy,
    config: StudyConfig,
    against: str,
    measures: Sequence[str],
) -> None:
    """Likewise from the rows of ``curves.csv``, against the setting that varies along a curve."""
    _save(frame[_worth_drawing(frame, against)], study, config, measures, [against])


def _worth_drawing(frame: pd.DataFrame, against: str) -> Any:
    """A few hundred points, evenly and geometrically spaced, and those of the least RMSEs."""
    xs = np.unique(frame[against])
    spaced = np.r_[np.geomspace(1, xs.size, _CURVE_POINTS), np.linspace(1, xs.size, _CURVE_POINTS)]
    settings = [name for name in list(frame)[: list(frame).index("replicates")] if name != against]
    errors = [name for name in frame if name.rpartition(".")[2] == "rmse" and name not in settings]
    least = frame.groupby(settings, dropna=False)[errors].transform("min") if errors else np.nan
    is_least = (frame[errors] == least).any(axis=1)
    return frame[against].isin(xs[spaced.round().astype(int) - 1]) | is_least


def _save(
    summary: pd.DataFrame,
    study: FinishedStudy,
    config: StudyConfig,
    measures: Sequence[str],
    axes: Sequence[str] = (),
) -> None:
    """Write the pages, and delete those that an earlier, different grid left."""
    if not any(cell.math for cell in study.cells):
        # Here ``math`` can only be an option of a user's function, and is no formula.
        summary = summary.rename(columns={"law.math": "law.math ", "method.math": "method.math "})
    wanted, options, folder = [], config.figures, study.folder
    settings = list(summary.columns[: list(summary).index("replicates")])
    of_targets = [c for c in summary if c.rpartition(".")[2] in measures and c not in settings]
    endings = "|".join(map(_stem, ["xi", "k", "n", "law", *settings]))
    for column in dict.fromkeys([*measures, *of_targets]):
        for stale in folder.glob(f"{_stem(column)}_*"):
            if re.fullmatch(rf"{_stem(column)}_({endings})(_\d+)?\.(png|pdf)", stale.name):
                stale.unlink(missing_ok=True)
        if column in of_targets and summary[column].astype(float).notna().any():
            rows, quantity = plottable(summary, column)
            chosen = axes or ([options.x] if options.x else _axes(rows, "bias" not in measures))
            for against in chosen:
                wanted += pages(_stem(f"{column}_{against}"), rows, quantity, against, config)
    save = functools.partial(_save_page, folder)
    if isinstance(study, Finishing):  # whose workers share the drawing
        study._more_notes.extend(itertools.chain(*study._workers.map(save, wanted)))
    else:
        warn(dict.fromkeys(note for page in wanted for note in save(page)))


def _stem(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)


def _axes(rows: pd.DataFrame, every: bool) -> list[str]:
    """k if the grid varies it; n if there are selectors or k is fixed; and else the laws.

    With `every`, as for a study that has only one measure, the laws come as well. A study with no
    true xi takes any other number that varies before it takes the laws by name.
    """
    selectors = bool((rows[said("k")] == "").any())
    others = [key for key in keys_of(rows) if key != "k"]
    axes = ["k"] if varies(rows, "k", ["method", *others]) else []
    if rows[said("n")].nunique() > 1 and (selectors or not axes):
        axes.append("n")
    if "xi_true" not in rows:
        settings = rows.iloc[:, : list(rows).index("replicates")].select_dtypes("number")
        numbers = [c for c in settings if settings[c].notna().all() and settings[c].nunique() > 1]
        numbers = [c for c in numbers if c.split(".")[0] in others]
        return axes or numbers[:1] or ["law" if rows[said("law")].nunique() > 1 else "method"]
    if rows[said("law")].nunique() > 1 and (every or not axes):
        axes.append("xi" if rows["xi_true"].nunique() > 1 else "law")
    return axes or ["n" if selectors else "k"]


def pages(
    name: str, rows: pd.DataFrame, quantity: Quantity, against: str, config: StudyConfig
) -> list[Page]:
    """`plottable` rows cut into panels and pages. The settings that are left make the markers."""
    options = config.figures
    if is_true_xi(rows, against) and not (options.x or _lie_on_curves(rows)):
        against = "law"
    if (rows := placed(rows, against)).empty:
        return []
    in_words = "_tick" in rows
    named = "_tick" if in_words else said(FAMILY) if is_true_xi(rows, against) else None
    rows, long_names = _shortened(rows, named)
    keys = apart(rows, against)
    # A selector has no k, so it must share a panel with every k.
    shapes = [key for key in keys if key == FAMILY or lacking(rows, key)]
    if "xi" in keys and "xi_true" in rows and against not in ("xi", "law"):
        shapes.append("xi")  # whether a band is told the true one
    keys = [key for key in keys if key not in shapes]
    fixed = [key for key in shapes + keys if rows[said(key)].nunique() == 1]
    fixed = [key for key in fixed if rows[said(key)].iloc[0] != "dependence = ignore"]
    fixed = [key for key in fixed if key != "level" or quantity.is_share]
    rows = rows.assign(_panel=labels(rows, keys), _shape=labels(rows, shapes))
    looks = panels.Looks.of(rows, grey=options.style in ("grey", "gray"))
    crowded = against == "law" and rows["_x"].nunique() * len(looks.methods) > _MOST_MARKS
    if crowded and options.size is None:
        options = options.model_copy(update={"size": "page"})
    titles = rows["_panel"].unique()
    sizes = [size for key in keys if (size := rows[said(key)].nunique()) > 1]
    across, down = _grid(options, len(titles), sizes[-1] if len(sizes) > 1 else 0, in_words)
    across = 1 if crowded else across
    heading = [config.title, labels(rows[:1], fixed, constant=True)[0]]
    heading = heading if options.title is None else [options.title]
    cut = []
    for number, first in enumerate(range(0, min(len(titles), _MOST_PANELS), across * down), 1):
        shown = titles[first : first + across * down]
        count = f"panels {first + 1} to {first + len(shown)} of {len(titles)}"
        text = "; ".join(filter(None, [*heading, count if len(shown) < len(titles) else ""]))
        file, part = f"{name}_{number}" if number > 1 else name, rows[rows["_panel"].isin(shown)]
        cut.append(Page(file, part, quantity, against, looks, text, long_names, across, options))
    return cut


def _shortened(rows: pd.DataFrame, column: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The rows with each long name in `column` cut to a word and a number, and the key to those."""
    if column is None or rows[column].nunique() == 1:
        return rows, []
    long = [name for name in rows[column].unique() if len(FORMULA.sub("", name)) > _LONGEST_NAME]
    short = {n: f"{labelled(n).partition('(')[0][:20]} [{at}]" for at, n in enumerate(long, 1)}
    key = [f"[{at}] {name}" for at, name in enumerate(long, 1)]
    return rows.assign(**{column: rows[column].replace(short)}), key


def _wrapped(text: str, letters: int) -> list[str]:
    """A few lines of a title, which never break a formula."""
    formulas = iter([match[0] for match in FORMULA.finditer(text)])
    # While the lines are broken, a formula stands as a mark that is padded to about its width.
    text = FORMULA.sub(lambda match: "\x02" + "\0" * (len(match[2]) // 2), text)
    lines = _style.wrapped(text.split(", "), letters).replace("\0", "").splitlines()
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [f"{lines[_MOST_LINES - 1]} …"]
    return [_style.literal(re.sub("\x02", lambda _: next(formulas, ""), line)) for line in lines]


def _lie_on_curves(rows: pd.DataFrame) -> bool:
    """Whether the laws are families that xi runs through, or are too many to name."""
    laws = rows.drop_duplicates(said("law"))
    xi = laws.groupby(said(FAMILY))["xi_true"]
    return len(laws) > _MOST_LAWS or bool(((xi.nunique() == xi.size()) & (xi.size() > 1)).all())


def _width(options: Figures, across: int) -> float:
    if isinstance(options.size, tuple):
        return options.size[0]
    narrow = options.size == "column" or (options.size is None and across == 1)
    return _style.COLUMN if narrow else _style.PAGE


def _grid(options: Figures, count: int, period: int, in_words: bool) -> tuple[int, int]:
    """The panels across and down a page. A row of `period` panels lines like settings up."""
    most = max(1, int(_width(options, count) / (_PANEL_WIDTH * (1.5 if in_words else 1))))
    across = period if 1 < period <= most else 2 if count == 4 and most == 3 else min(most, count)
    given = options.size[1] - 0.6 if isinstance(options.size, tuple) else 4 * _PANEL_HEIGHT
    return across, max(1, round(given / _PANEL_HEIGHT))


def draw_page(page: Page) -> Figure:
    """The panels on one scale, with one legend below them."""
    rows, across = page.rows, page.across
    titles = rows["_panel"].unique()
    down, width = math.ceil(len(titles) / across), _width(page.options, across)
    handles, entries = page.looks.legend()
    in_words, letters = "_tick" in rows, int(width / _CHARACTER / 1.1)
    texts = (page.heading, *page.key[:_MOST_LAWS])
    heading = [line for text in texts for line in _wrapped(text, letters)]
    height = down * min(2.3, max(_PANEL_HEIGHT, 0.7 * width / across)) + 0.2 * len(heading)
    height += _style.legend_shape(entries, width)[1] + 0.2
    if in_words:
        height += 0.035 * max(len(labelled(name)) for name in rows["_tick"].unique())
    size = page.options.size if isinstance(page.options.size, tuple) else (width, height)
    figure, axes = _style.new_figure(down, across, figsize=size)
    for ax in axes[len(titles) :]:
        ax.remove()
    for at, (title, ax) in enumerate(zip(titles, axes, strict=False)):
        own = rows[rows["_panel"] == title]
        panels.draw(own, ax, page.quantity, page.against, page.looks, page.options.xscale)
        lines = _wrapped(title, int((width - 0.6) / across / _CHARACTER))
        ax.set_title("\n".join(lines), fontsize=_style.SMALL_SIZE, loc="left")
        if at % across:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if at + across < len(titles):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=not in_words)
    panels.share_scale(axes[: len(titles)], rows, page.quantity)
    ends = rows.groupby("_panel")["_x"].max()
    if ends.nunique(dropna=False) == 1 or in_words or page.against == "xi":
        lows, highs = zip(*(ax.get_xlim() for ax in axes[: len(titles)]), strict=True)
        for ax in axes[: len(titles)]:
            ax.set_xlim(min(lows), max(highs))
    if heading:
        figure.suptitle("\n".join(heading), x=0.01, ha="left", fontsize=_style.LABEL_SIZE)
    _style.legend_below(figure, handles, entries)
    return figure


def _save_page(folder: Path, page: Page) -> list[str]:
    with _style.for_print(page.options.font):
        return _style.save_quietly(draw_page(page), folder, page.name)
