"""Plots of a study's summary: coverage, bias and RMSE, with their Monte Carlo errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from matplotlib.transforms import ScaledTranslation

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim.plots import _style

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = ("_xi", "n", "k", "eps", "level", "dependence")
_ACROSS = {"xi": "true ξ", "k": "k", "n": "n"}
_UP = {
    "coverage": "coverage",
    "coverage_line": "coverage of the limit line, matched",
    "coverage_set": "coverage of the limit line, as a set",
    "bias": "bias of the estimate of ξ",
    "rmse": "RMSE of the estimate of ξ",
}
_USUAL = {"law.mu": 0, "law.loc": 0, "law.sigma": 1, "law.scale": 1, "law.low": 0, "law.high": 1}
_MARKERS = (*_style.MARKERS, "<", ">", "p", "h")
_DASHES = ("-", "--", ":", "-.")
_MOST_ENTRIES = 12  # in each part of a legend
_CROWDED = 25  # points on a line, beyond which its error bars merge into a ribbon
_Z = 1.96


def coverage(
    study: Any, ax: Axes | None = None, *, against: str | None = None, column: str = "coverage"
) -> Axes:
    """Coverage with 95% Monte Carlo error bars, and the nominal level as a dashed line.

    `study` is a study's result, its summary, or some rows of that. `against` is "xi", "k" or "n":
    by default the first that varies. `column` may also be "coverage_line" or "coverage_set".
    """
    checks.choice("column", column, ("coverage", "coverage_line", "coverage_set"))
    return _plot(study, ax, column, against, ("xi", "k", "n"))


def bias(study: Any, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """An estimator study's bias with 95% Monte Carlo error bars, against "k", "xi" or "n"."""
    return _plot(study, ax, "bias", against, ("k", "xi", "n"))


def rmse(study: Any, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """An estimator study's RMSE with 95% Monte Carlo error bars, against "k", "xi" or "n"."""
    return _plot(study, ax, "rmse", against, ("k", "xi", "n"))


def _plot(
    study: Any, ax: Axes | None, column: str, against: str | None, choices: Sequence[str]
) -> Axes:
    rows = plottable(getattr(study, "summary", study), column)
    if against is None:
        against = (varying_axes(rows, choices) or ["k"])[0]
    rows = placed(rows, checks.choice("against", against, _ACROSS))
    if rows.empty:
        raise InputError(f"No row of the summary has both {column} and the {_ACROSS[against]}.")
    shapes = ["_family" if against == "xi" else "_law", *(s for s in SETTINGS if s != against)]
    rows = rows.assign(_shape=labels(rows, shapes))
    looks = Looks.of(rows)
    ax = draw(rows, ax, column, against, looks)
    _style.legend(ax, handles=looks.handles(), ncols=1 + (len(looks.handles()) > 8))
    return ax


def plottable(summary: Any, column: str) -> pd.DataFrame:
    """The rows with a value in `column`, with the labels `_method`, `_xi`, `_law`, `_family`."""
    names = list(getattr(summary, "columns", []))
    if not {column, "law", "method", "xi_true"} <= set(names):
        raise InputError(
            f"This plot needs a study whose summary has the column {column!r}, or that summary as "
            "a DataFrame. Cells that were skipped have no results."
        )
    rows = summary[summary[column].notna()].reset_index(drop=True)
    parameters = [name for name in names if name.startswith("law.")]
    modifiers = [name for name in parameters if name in ("law.rounding", "law.ar")]
    records = rows[["law", *parameters]].to_dict("records")
    return rows.assign(
        _method=rows["method"].astype(str),
        _xi="ξ " + rows["xi"] if "xi" in rows else "",
        _law=[_law_label(record, parameters) for record in records],
        _family=[_law_label(record, modifiers) for record in records],
    )


def varying_axes(rows: pd.DataFrame, choices: Sequence[str]) -> list[str]:
    """Those of the `choices` of horizontal axis that take more than one value."""
    return [name for name in choices if placed(rows, name)["_x"].nunique() > 1]


def placed(rows: pd.DataFrame, against: str) -> pd.DataFrame:
    """The rows that have a place `_x` on this axis. A selector stands at the mean of its k."""
    x = rows["xi_true" if against == "xi" else against]
    if against == "k" and "k_mean" in rows:
        x = x.fillna(rows["k_mean"])
    return rows.assign(_x=x.astype(float))[x.notna()]


def labels(rows: pd.DataFrame, names: Sequence[str], *, constant: bool = False) -> list[str]:
    """For each row, its values of the settings in `names` that vary (or of all, if `constant`)."""
    shown = [name for name in names if name in rows and (constant or rows[name].nunique() > 1)]
    words = [
        [value if name[0] == "_" else _pair(name, value, " = ") for value in rows[name]]
        for name in shown
    ]
    return [", ".join(filter(None, row)) for row in zip(*words, [""] * len(rows), strict=True)]


@dataclass(frozen=True)
class Looks:
    """A colour for each method and a marker for each `_shape`, the same in every panel."""

    methods: list[str]
    shapes: list[str]

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Looks:
        return cls(list(rows["_method"].unique()), list(rows["_shape"].unique()))

    def line(self, method: str) -> dict[str, Any]:
        turn, colour = divmod(self.methods.index(method), len(_style.COLOURS))
        return {"color": _style.COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}

    def offset(self, method: str) -> float:
        """A shift sideways, in points, so that methods with equal values do not hide each other."""
        count = len(self.methods)
        return (self.methods.index(method) - (count - 1) / 2) * min(2, 8 / count)

    def marker(self, shape: str) -> dict[str, Any]:
        turn, marker = divmod(self.shapes.index(shape), len(_MARKERS))
        fill = "none" if turn % 2 else "full"
        return {"marker": _MARKERS[marker], "fillstyle": fill, "markersize": 4}

    def handles(self) -> list[Line2D]:
        """The legend's entries."""
        parts = [[(name, self.line(name)) for name in self.methods]]
        if len(self.shapes) > 1:
            alone = {"color": _style.INK, "linestyle": "none"}
            parts.append([(name, self.marker(name) | alone) for name in self.shapes])
        for part in parts:
            if len(part) > _MOST_ENTRIES + 1:
                part[_MOST_ENTRIES:] = [(f"and {len(part) - _MOST_ENTRIES} more", {"alpha": 0})]
        entries = [entry for part in parts for entry in part]
        # A label that starts with an underscore would be left out.
        return [Line2D([], [], label=f" {_style.literal(name)}", **look) for name, look in entries]


def draw(rows: pd.DataFrame, ax: Axes | None, column: str, against: str, looks: Looks) -> Axes:
    """One panel, from `placed` rows that have a `_shape`."""
    ax = _style.prepare(ax, _ACROSS[against], _UP[column])
    for (method, shape), line in rows.sort_values("_x").groupby(["_method", "_shape"], sort=False):
        x, y = line["_x"].to_numpy(), line[column].to_numpy(float)
        low, high = _interval(line, column)
        look: dict[str, Any] = {**looks.line(method), **looks.marker(shape), "linewidth": 1}
        if line["_x"].duplicated().any():  # laws that share a xi do not lie on one curve
            look["linestyle"] = "none"
        elif len(line) > _CROWDED:
            ax.plot(x, y, markevery=0.15, **look)
            ax.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
            continue
        bars = ax.errorbar(x, y, np.abs([y - low, high - y]), elinewidth=0.8, capsize=1.5, **look)
        aside = ScaledTranslation(looks.offset(method) / 72, 0, ax.figure.dpi_scale_trans)
        for part in bars.get_children():
            part.set_transform(ax.transData + aside)
    guides = {"bias": [0], "rmse": []}.get(column, rows["level"].unique())
    for height in guides:
        ax.axhline(height, color=_style.GREY, linestyle="--", linewidth=0.8, zorder=1)
    if column == "rmse":
        ax.set_ylim(bottom=0)
    places = np.unique(rows["_x"])
    if against != "xi" and places[-1] >= 10 * places[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    if against != "xi" and len(places) <= 6 and "k_mean" not in rows:
        ax.set_xticks(places)
    return ax


def _interval(rows: pd.DataFrame, column: str) -> tuple[Any, Any]:
    """A 95% interval: Wilson's for a share, which does not vanish at 0 or 1."""
    y = rows[column].to_numpy(float)
    if column in ("bias", "rmse"):
        reach = _Z * rows[f"{column}_se"].to_numpy(float)
        return y - reach, y + reach
    pull = _Z**2 / rows["replicates"].to_numpy(float)
    reach = np.sqrt(pull * y * (1 - y) + pull**2 / 4)
    return (y + pull / 2 - reach) / (1 + pull), (y + pull / 2 + reach) / (1 + pull)


def _law_label(row: dict[str, Any], parameters: Sequence[str]) -> str:
    unusual = [name for name in parameters if row[name] != _USUAL.get(name)]
    shown = ", ".join(filter(None, (_pair(name[4:], row[name], "=") for name in unusual)))
    return f"{row['law']}({shown})" if shown else str(row["law"])


def _pair(name: str, value: Any, between: str) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{name}{between}{value:g}"
    return f"{name}{between}{value}"
