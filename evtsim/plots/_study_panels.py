"""One panel of a study's figure: a line for each method, with its Monte Carlo error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import IdentityTransform, ScaledTranslation

from evtsim.plots import _style
from evtsim.plots._study_rows import CROWDED, MANY_FAILED, Quantity, is_true_xi, said

if TYPE_CHECKING:
    import pandas as pd

_MARKERS = (*_style.MARKERS[:6], "*", "<", ">", "p", "h")
_GREYS = ("0.0", "0.45", "0.25", "0.6")
_FAILED: dict[str, Any] = {
    "marker": "x",
    "color": "black",
    "markersize": 7,
    "markeredgewidth": 0.8,
    "ls": "none",
}
_BEHIND_TEXT = {"color": "white", "alpha": 0.7, "pad": 0.5}
_MOST_ENTRIES = 12  # in each part of a legend
_MOST_SIGNS = 4  # on one line, for values that are off the scale


@dataclass(frozen=True)
class Looks:
    """A colour and a dash for each method, the same in every panel.

    The markers tell the `_shape`s apart if there are several, and otherwise the methods too.
    """

    methods: list[str]
    shapes: list[str]
    colours: Sequence[str]
    any_failed: bool

    @classmethod
    def of(cls, rows: pd.DataFrame, *, grey: bool = False) -> Looks:
        methods, shapes = (list(rows[name].unique()) for name in (said("method"), "_shape"))
        failed = bool((rows["_failed"] >= MANY_FAILED).any())
        return cls(methods, shapes, _GREYS if grey else _style.COLOURS, failed)

    def line(self, method: str) -> dict[str, Any]:
        at = self.methods.index(method)
        colour, dash = self.colours[at % len(self.colours)], _style.DASHES[at % len(_style.DASHES)]
        return {"color": colour, "linestyle": dash, "linewidth": 1}

    def marker(self, method: str, shape: str) -> dict[str, Any]:
        at = self.shapes.index(shape) if len(self.shapes) > 1 else self.methods.index(method)
        turn, marker = divmod(at, len(_MARKERS))
        fill = "none" if turn % 2 else "full"
        return {"marker": _MARKERS[marker], "fillstyle": fill, "markersize": 3.5}

    def offset(self, method: str, room: float) -> float:
        """A shift sideways, within `room` points, so that equal values do not hide each other."""
        count = len(self.methods)
        return (self.methods.index(method) - (count - 1) / 2) * room / max(4, count)

    def legend(self) -> tuple[list[Line2D], list[str]]:
        """The legend's lines and their labels."""
        if len(self.shapes) > 1:
            alone = {"color": _style.INK, "linestyle": "none"}
            shapes = [
                (name or "chosen by the method", self.marker("", name) | alone)
                for name in self.shapes
            ]
            parts = [[(name, self.line(name)) for name in self.methods], shapes]
        else:
            parts = [[(name, self.line(name) | self.marker(name, "")) for name in self.methods]]
        for part in parts:
            if len(part) > _MOST_ENTRIES + 1:
                part[_MOST_ENTRIES:] = [(f"and {len(part) - _MOST_ENTRIES} more", {"alpha": 0})]
        entries = [entry for part in parts for entry in part]
        entries += [(f"{MANY_FAILED:.0%} or more failed", _FAILED)] * self.any_failed
        # A label that starts with an underscore would be left out.
        texts = [f" {_style.literal(name)}" for name, _ in entries]
        return [Line2D([], [], **look) for _, look in entries], texts


def draw(
    rows: pd.DataFrame,
    ax: Axes | None,
    quantity: Quantity,
    against: str,
    looks: Looks,
    xscale: str | None = None,
) -> Axes:
    """One panel, from `placed` rows that have a `_shape`."""
    name = "true ξ" if is_true_xi(rows, against) else against.rpartition(".")[2]
    name = "" if against in ("law", "method") else "ξ" if name == "xi" else name
    ax = _style.prepare(ax, _style.literal(name), _style.literal(quantity.label))
    places, in_words = np.unique(rows["_x"].dropna()), "_tick" in rows
    room = 60 if len(places) == 1 else min(30, 90 / len(places)) if in_words else 7
    for (method, shape), line in rows.groupby([said("method"), "_shape"], sort=False):
        line = line.sort_values("_x")
        look = looks.line(method) | looks.marker(method, shape)
        aside = ScaledTranslation(looks.offset(method, room) / 72, 0, ax.figure.dpi_scale_trans)
        if line["_x"].isna().all():
            _level_lines(ax, line, look)
        elif len(line) > CROWDED and line["_x"].is_unique and not in_words:
            _curve(ax, line, look, quantity, looks.methods.index(method) / len(looks.methods))
        else:
            joined = line["_x"].is_unique and not in_words
            _points(ax, line, look if joined else look | {"linestyle": "none"}, aside)
        _mark_off_scale(ax, line, look["color"], aside)
    levels = rows["level"].dropna().unique() if quantity.is_share and "level" in rows else []
    guides = {"bias": [0], "rejection": [1 - level for level in levels]}
    for height in guides.get(quantity.measure, levels):
        ax.axhline(height, color="0.65", linewidth=0.7, zorder=1)
    _across(ax, rows, against, places, xscale)
    return ax


def _points(ax: Axes, line: pd.DataFrame, look: dict[str, Any], aside: Any) -> None:
    x, y, low, high = (line[name].to_numpy() for name in ("_x", "_y", "_low", "_high"))
    bars = ax.errorbar(x, y, np.abs([y - low, high - y]), elinewidth=0.7, **look)
    for part in bars.get_children():
        part.set_transform(ax.transData + aside)
    _mark_failures(ax, line, aside)


def _curve(
    ax: Axes, line: pd.DataFrame, look: dict[str, Any], quantity: Quantity, phase: float
) -> None:
    """Many points, with a few markers. An error's least value gets a larger one."""
    x, y = line["_x"].to_numpy(), line["_y"].to_numpy()
    ax.plot(x, y, markevery=(0.2 * phase, 0.2) if np.isfinite(y).any() else None, **look)
    ribbon = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
    ax.fill_between(x, line["_low"], line["_high"], line["_near"], **ribbon)
    sound = line[line["_failed"] < MANY_FAILED]
    if quantity.measure == "rmse" and sound["_y"].nunique() > 1:
        least = sound.loc[sound["_y"].idxmin()]
        large: dict[str, Any] = {"markersize": 6.5, "markerfacecolor": "white", "zorder": 3}
        ax.plot(least["_x"], least["_y"], **look | large)
    _mark_failures(ax, line, IdentityTransform(), every=0.05)


def _level_lines(ax: Axes, line: pd.DataFrame, look: dict[str, Any]) -> None:
    """A selector chooses its own k, so against k it is a level line."""
    across: dict[str, Any] = {"transform": ax.get_yaxis_transform()}
    for y, failed in zip(line["_y"], line["_failed"], strict=True):
        ax.plot([0, 0.3, 0.7, 1], [y] * 4, markevery=[1, 2], **look, **across)
        if failed >= MANY_FAILED:
            ax.plot([0.3, 0.7], [y] * 2, **_FAILED, **across)


def _mark_failures(ax: Axes, line: pd.DataFrame, aside: Any, every: float | None = None) -> None:
    """Cross the points where many replicates failed. With no value, the cross is at the top."""
    many = line[line["_failed"] >= MANY_FAILED]
    known = many["_y"].notna()
    for part, y, place in (
        (many[known], many["_y"][known], ax.transData),
        (many[~known], [0.97] * (~known).sum(), ax.get_xaxis_transform()),
    ):
        if len(part):
            spaced = every if len(part) > 3 else None
            (crosses,) = ax.plot(
                part["_x"], y, markevery=spaced, zorder=4, transform=place, **_FAILED
            )
            crosses.set_transform(place + aside)


def _mark_off_scale(ax: Axes, line: pd.DataFrame, colour: str, aside: Any) -> None:
    """A value that no scale can hold is written at the edge that it leaves by."""
    off = line.dropna(subset="_off")
    for x, y in off[["_x", "_off"]][:: len(off) // (_MOST_SIGNS + 1) + 1].to_numpy():
        across, x = (ax.transAxes, 0.5) if np.isnan(x) else (ax.get_xaxis_transform(), x)
        look: dict[str, Any] = {"color": colour, "ha": "center", "transform": across + aside}
        text = "∞" if y > 0 else "−∞"
        if np.isfinite(y):
            number = f"{y:.0e}".replace("+", "").replace("-", "−")
            text = f"{number} →" if y > 0 else f"← {number}"
            look |= {"rotation": 90, "fontsize": _style.TINY_SIZE, "bbox": _BEHIND_TEXT}
        ax.text(x, 0.99 if y > 0 else 0.01, text, va="top" if y > 0 else "bottom", **look)


def _across(ax: Axes, rows: pd.DataFrame, against: str, places: Any, scale: str | None) -> None:
    if "_tick" in rows:
        ticks = rows.drop_duplicates("_x")
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(ticks["_x"], [_style.literal(name) for name in ticks["_tick"]], **slant)
        ax.set_xlim(places[0] - 0.5, places[-1] + 0.5)
        ax.grid(False, axis="x")
        return
    ax.xaxis.set_major_locator(MaxNLocator(5 if against == "xi" else 4, steps=[1, 2, 5, 10]))
    if not len(places):
        return
    span = places[-1] / places[0] if places[0] > 0 else 0
    if scale is None and not is_true_xi(rows, against):
        wide = span >= (10 if against in ("k", "n") else 100)
        scale = "log" if wide or (against == "n" and len(places) > 2) else "linear"
    if scale == "log" and span:
        ax.set_xscale("log")
        _plain_log_ticks(ax.xaxis, span, most=20)
    # The values themselves are the ticks, if they are few and their labels cannot collide.
    gaps = np.diff(np.log(places) if ax.get_xscale() == "log" else places)
    spaced = len(places) <= 5 and (gaps >= 0.12 * gaps.sum()).all()
    if spaced and places[-1] < 1e5 and not is_true_xi(rows, against):
        ax.set_xticks(places)


def _plain_log_ticks(axis: Any, span: float, most: float) -> None:
    """Ticks at 1, 2 and 5 on an axis that spans less than a factor of `most`, and plain numbers."""
    if span < most:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span > 5 else (1, 2, 3, 5, 7)))
    elif span < 100:  # It may hold only one power of ten.
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_major_formatter(
        lambda x, _: (
            f"{x:g}" if 1e-4 < x < 1e5 else f"{x:.0e}".replace("e+0", "e").replace("-0", "-")
        )
    )
    axis.set_minor_formatter(NullFormatter())


def share_scale(axes: Sequence[Axes], rows: pd.DataFrame, quantity: Quantity) -> None:
    """One vertical scale for these panels, on which the least errors can be told apart."""
    rows = rows[rows["_near"]]
    y = rows["_y"].dropna()
    if y.empty:
        return
    low, high = min(y.min(), rows["_low"].min()), max(y.max(), rows["_high"].max())
    for ax in axes:
        if quantity.is_share or quantity.measure == "bias":
            guides = [
                float(np.ravel(line.get_ydata())[0]) for line in ax.lines if line.get_zorder() == 1
            ]
            low, high = min([low, *guides]), max([high, *guides])
    positive = not quantity.is_share and quantity.measure != "bias" and y.min() > 0
    typical = float(y.abs().median())
    for ax in axes:
        if positive and y.max() > 4 * y.min():
            ax.set_yscale("log")
            ax.set_ylim(max(low, y.min() / 2) / 1.15, min(high, 2 * y.max()) * 1.15)
            _plain_log_ticks(ax.yaxis, y.max() / y.min(), most=200)
        elif quantity.measure == "bias" and y.abs().max() > 50 * typical > 0:
            knee = 10 ** np.ceil(np.log10(typical))
            ax.set_yscale("symlog", linthresh=knee)
            ax.set_ylim(min(1.5 * low, -0.2 * knee), max(1.5 * high, 0.2 * knee))
        elif high > low:
            ax.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))
            ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
