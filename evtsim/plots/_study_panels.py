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

from evtsim._core.errors import InputError
from evtsim._laws.spec import MODIFIERS
from evtsim._study.output.names import measure_name, names, phrase, spelled, target_name
from evtsim.plots import _style

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = ("law", "n", "k", "eps", "level", "xi", "dependence")
ACROSS = {"xi": "true ξ", "k": "k", "n": "n"}
MANY_FAILED = 0.05

_MARKERS = (*_style.MARKERS[:6], "*", "<", ">", "p", "h")
_GREYS = ("0.0", "0.45", "0.25", "0.6")
_FAILED: dict[str, Any] = {
    "marker": "x",
    "color": "black",
    "markersize": 7,
    "markeredgewidth": 0.8,
    "ls": "none",
}
_MOST_ENTRIES = 12  # in each part of a legend
_CROWDED = 25  # points on a line, beyond which its error bars merge into a ribbon
_Z = 1.96


@dataclass(frozen=True)
class Quantity:
    """What goes up: a summary's `column`, such as ``far.rmse``, perhaps `relative` to the truth."""

    column: str
    relative: bool = False

    @property
    def measure(self) -> str:
        return self.column.rpartition(".")[2]

    @property
    def target(self) -> str:
        return self.column.rpartition(".")[0] or "xi"

    @property
    def is_share(self) -> bool:
        return self.measure.startswith(("coverage", "rejection"))

    @property
    def label(self) -> str:
        name = "relative " * self.relative + measure_name(self.measure)
        plain = self.target == "xi" and (self.is_share or self.measure.startswith(("width", "k_")))
        return name if plain else f"{name} for {_style.literal(target_name(self.target))}"


def plottable(summary: Any, column: str) -> tuple[pd.DataFrame, Quantity]:
    """The rows that have a value in `column` or that failed, with what a panel needs of them.

    That is `_y` and its interval `_low` to `_high`, the share `_failed`, and in words the
    `_method`, each setting as `_KEY`, and the law's `_family`.
    """
    if not {column, "law", "method"} <= set(getattr(summary, "columns", [])):
        raise InputError(
            f"This plot needs a study whose summary has the column {column!r}, or that summary as "
            "a DataFrame. Cells that were skipped have no results."
        )
    failed = (summary.get("failed", 0) / summary["replicates"]).astype(float).fillna(0)
    rows = summary.assign(_failed=failed)
    rows = rows[rows[column].astype(float).notna() | (failed >= MANY_FAILED)]
    rows = rows.reset_index(drop=True)
    words = {f"_{key}": _words(rows, key) for key in ("method", *SETTINGS)}
    laws = rows[[name for name in rows if name.split(".")[0] == "law"]].drop_duplicates()
    # xi runs through a family, whose members differ in their parameters and in no other key.
    keys = [name for name in laws if "." in name and name.split(".")[1] in MODIFIERS]
    keys = [name for name in keys if name != "law.tail.xi"]
    families = [spelled(law, "law", keys) for law in laws.to_dict("records")]
    by_name = dict(zip((words["_law"][row] for row in laws.index), families, strict=True))
    # A target is in the data's units, and only a relative error suits a scale that laws share.
    quantity = Quantity(column)
    truth = rows.get(f"{quantity.target}.truth")
    relative = truth is not None and not quantity.is_share and bool((truth.abs() > 0).all())
    y, low, high = (v / (truth.abs() if relative else 1) for v in _interval(rows, quantity))
    more = {"_y": y, "_low": low, "_high": high, "_family": [by_name[n] for n in words["_law"]]}
    rows = rows.assign(**words, **more)
    return rows.assign(_near=_near_minimum(rows, quantity)), Quantity(column, relative)


def _near_minimum(rows: pd.DataFrame, quantity: Quantity) -> Any:
    """The rows that a scale must hold. A curve over many k soars at its ends, and may leave it."""
    column = quantity.column.removesuffix(quantity.measure) + "rmse"
    if column not in rows or quantity.measure not in ("bias", "rmse"):
        return True
    error = rows[column].astype(float)
    curves = error.groupby([rows[f"_{key}"] for key in ("method", *SETTINGS) if key != "k"])
    return ~(error > 3 * curves.transform("min")) | (curves.transform("size") <= _CROWDED)


def _words(rows: pd.DataFrame, key: str) -> list[str]:
    columns = [name for name in rows if name.split(".")[0] == key]
    if not columns:
        return [""] * len(rows)
    groups = rows.groupby(columns, sort=False, dropna=False).ngroup()
    firsts = groups.drop_duplicates()
    found = names(rows.loc[firsts.index, columns].to_dict("records"), key)
    return list(groups.map({at: phrase(key, name) for at, name in zip(firsts, found, strict=True)}))


def _interval(rows: pd.DataFrame, quantity: Quantity) -> tuple[Any, Any, Any]:
    """The value and a 95% interval: Wilson's for a share, which does not vanish at 0 or 1."""
    y = rows[quantity.column].astype(float).replace([np.inf, -np.inf], np.nan)
    if not quantity.is_share:
        reach = _Z * np.asarray(rows.get(f"{quantity.column}_se", np.nan), float)
        return y, y - reach, y + reach
    pull = _Z**2 / rows["replicates"].to_numpy(float)
    reach = np.sqrt(pull * y * (1 - y) + pull**2 / 4)
    return y, (y + pull / 2 - reach) / (1 + pull), (y + pull / 2 + reach) / (1 + pull)


def varies(rows: pd.DataFrame, key: str, given: Sequence[str]) -> bool:
    """Whether the setting takes several values among rows that agree in the `given` ones."""
    named = rows[rows[f"_{key}"] != ""]
    return bool((named.groupby([f"_{name}" for name in given])[f"_{key}"].nunique() > 1).any())


def placed(rows: pd.DataFrame, against: str) -> pd.DataFrame:
    """The rows that have a place `_x` on this axis. Against k, a selector has none and stays."""
    if against == "law":
        return rows.assign(_x=rows["_law"].factorize()[0].astype(float))
    x = np.asarray(rows.get("xi_true" if against == "xi" else against, np.nan), float)
    rows = rows.assign(_x=x)
    return rows if against == "k" and rows["_x"].notna().any() else rows[rows["_x"].notna()]


def labels(rows: pd.DataFrame, keys: Sequence[str], *, constant: bool = False) -> list[str]:
    """For each row, its values of those settings that vary (or of all, if `constant`)."""
    shown = [rows[f"_{key}"] for key in keys if constant or rows[f"_{key}"].nunique() > 1]
    return [", ".join(filter(None, row)) for row in zip(*shown, [""] * len(rows), strict=True)]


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
        methods, shapes = (list(rows[name].unique()) for name in ("_method", "_shape"))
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
            shapes = [(name or "its own k", self.marker("", name) | alone) for name in self.shapes]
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
    rows: pd.DataFrame, ax: Axes | None, quantity: Quantity, against: str, looks: Looks
) -> Axes:
    """One panel, from `placed` rows that have a `_shape`."""
    ax = _style.prepare(ax, ACROSS.get(against, ""), quantity.label)
    places = np.unique(rows["_x"].dropna())
    room = 60 if len(places) == 1 else min(30, 90 / len(places)) if against == "law" else 7
    for (method, shape), line in rows.groupby(["_method", "_shape"], sort=False):
        line = line.sort_values("_x")
        look = looks.line(method) | looks.marker(method, shape)
        aside = ScaledTranslation(looks.offset(method, room) / 72, 0, ax.figure.dpi_scale_trans)
        if line["_x"].isna().all():
            _level_lines(ax, line, look)
        elif len(line) > _CROWDED and line["_x"].is_unique and against != "law":
            _curve(ax, line, look, quantity, looks.methods.index(method) / len(looks.methods))
        else:
            joined = line["_x"].is_unique and against != "law"
            _points(ax, line, look if joined else look | {"linestyle": "none"}, aside)
        _mark_infinite(ax, line, quantity, look["color"], aside)
    levels = rows["level"].dropna().unique() if quantity.is_share and "level" in rows else []
    guides = {"bias": [0], "rejection": [1 - level for level in levels]}
    for height in guides.get(quantity.measure, levels):
        ax.axhline(height, color="0.65", linewidth=0.7, zorder=1)
    _across(ax, rows, against, places)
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
    if quantity.measure == "rmse" and sound["_y"].notna().any():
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


def _mark_infinite(
    ax: Axes, line: pd.DataFrame, quantity: Quantity, colour: str, aside: Any
) -> None:
    """An infinity sign at the top for each such value, as one infinite shortfall gives."""
    for x in line["_x"][np.isinf(line[quantity.column].astype(float))]:
        across, x = (ax.transAxes, 0.5) if np.isnan(x) else (ax.get_xaxis_transform(), x)
        ax.text(x, 0.96, "∞", color=colour, ha="center", va="center", transform=across + aside)


def _across(ax: Axes, rows: pd.DataFrame, against: str, places: Any) -> None:
    if against == "law":
        laws = rows.drop_duplicates("_x")
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(laws["_x"], [_style.literal(name) for name in laws["_law"]], **slant)
        ax.set_xlim(places[0] - 0.5, places[-1] + 0.5)
        ax.grid(False, axis="x")
        return
    ax.xaxis.set_major_locator(MaxNLocator(5 if against == "xi" else 4, steps=[1, 2, 5, 10]))
    if against != "xi" and len(places):
        if places[-1] >= 10 * places[0] or (against == "n" and len(places) > 2):
            ax.set_xscale("log")
            _plain_log_ticks(ax.xaxis, places[-1] / places[0], most=20)
        if len(places) <= 5 and places[-1] < 1e5:
            ax.set_xticks(places)


def _plain_log_ticks(axis: Any, span: float, most: float) -> None:
    """Ticks at 1, 2 and 5 on an axis that spans less than a factor of `most`, and plain numbers."""
    if span < most:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span > 5 else (1, 2, 3, 5, 7)))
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
