"""A study's summary, prepared for drawing: what goes up, what goes across, and all in words.

The functions here add columns to its rows. `said(KEY)` has a setting in words. `_y` is the value,
with its interval from `_low` to `_high`, and `_x` its place across.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from evtsim._core.errors import InputError
from evtsim._laws.spec import MODIFIERS
from evtsim._study.output.names import measure_name, names, phrase, spelled, target_name

if TYPE_CHECKING:
    import pandas as pd

MANY_FAILED = 0.05
CROWDED = 25  # points on a line, beyond which its error bars merge into a ribbon
FAMILY = "law family"  # a key beside the settings' own: the law without its parameters

_USUAL_KEYS = ("law", "n", "k", "eps", "level", "xi", "dependence")
_OFF_SCALE, _LARGEST = 1e8, 1e100  # times the typical value; and in any case
_Z = 1.96


@dataclass(frozen=True)
class Quantity:
    """What goes up: a summary's `column`, such as ``far.rmse``, perhaps `relative` to the truth."""

    column: str
    relative: bool = False
    title: str = ""  # what its target is called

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
        if self.measure == "mean":
            return measure_name(self.column)
        name = ("relative " if self.relative else "") + measure_name(self.measure)
        bare = self.is_share and self.column == self.measure
        return name if bare else f"{name} for {self.title or target_name(self.target, {})}"


def said(key: str) -> str:
    """The column that has a setting in words. It is empty where a cell lacks the setting."""
    return f"said: {key}"


def _setting_keys(summary: pd.DataFrame, column: str) -> list[str]:
    """The settings but for the method. In a summary they stand before ``replicates``."""
    columns = list(summary.columns)
    end = columns.index("replicates")
    own = [name.split(".")[0] for name in columns[:end]] if columns.index(column) > end else []
    return [key for key in dict.fromkeys([*_USUAL_KEYS, *own]) if key not in ("method", "targets")]


def plottable(summary: Any, column: str) -> tuple[pd.DataFrame, Quantity]:
    """The rows that have a value in `column` or that failed, with what a panel needs of them.

    `_failed` is a share. `_off` has a value that no scale can hold, in place of `_y`.
    """
    if not {column, "law", "method", "replicates"} <= set(getattr(summary, "columns", [])):
        raise InputError(
            f"This plot needs a study whose summary has the column {column!r}, or that summary as "
            "a DataFrame. Cells that were skipped have no results."
        )
    keys = _setting_keys(summary, column)
    failed = (summary.get("failed", 0) / summary["replicates"]).astype(float).fillna(0)
    rows = summary.assign(_failed=failed)
    rows = rows[rows[column].astype(float).notna() | (failed >= MANY_FAILED)]
    rows = rows.reset_index(drop=True)
    rows = rows.assign(**{said(key): _words(rows, key) for key in ("method", *keys)})
    # xi runs through a family, whose members differ in their parameters and in no other key.
    modifiers = [c for c in columns_of(rows, "law") if c == "law" or c.split(".")[1] in MODIFIERS]
    laws = rows[[name for name in modifiers if name != "law.tail.xi"]].to_dict("records")
    rows[said(FAMILY)] = [spelled(law, "law") for law in laws]
    quantity, unit = _quantity(rows, column)
    y, low, high = (values / unit for values in _interval(rows, quantity))
    sizes = y.abs()[np.isfinite(y)]
    limit = min(_LARGEST, _OFF_SCALE * max(1, float(sizes.quantile(0.5, interpolation="lower"))))
    held = y.abs() <= limit
    low, high = (end.where(held & (end.abs() <= _LARGEST)) for end in (low, high))
    rows = rows.assign(_y=y.where(held), _off=y.where(~held), _low=low, _high=high)
    return rows.assign(_near=_near_minimum(rows, quantity, keys)), quantity


def _quantity(rows: pd.DataFrame, column: str) -> tuple[Quantity, Any]:
    """With its unit. A target is in the data's units, so only its relative error suits all laws."""
    first = rows.iloc[0].to_dict() if len(rows) else {}
    quantity = Quantity(column, title=target_name(Quantity(column).target, first))
    truth, varying = (rows.get(f"{quantity.target}.{end}") for end in ("truth", "truth_varies"))
    if truth is None or quantity.is_share or quantity.target == "xi" or not truth.abs().gt(0).all():
        return quantity, 1
    if varying is not None and varying.gt(0).any():
        return quantity, 1
    return Quantity(column, relative=True, title=quantity.title), truth.abs()


def _interval(rows: pd.DataFrame, quantity: Quantity) -> tuple[Any, Any, Any]:
    """The value and a 95% interval: Wilson's for a share, which does not vanish at 0 or 1."""
    y = rows[quantity.column].astype(float)
    if not quantity.is_share:
        margin = _Z * np.asarray(rows.get(f"{quantity.column}_se", np.nan), float)
        return y, y - margin, y + margin
    pull = _Z**2 / rows["replicates"].to_numpy(float)
    margin = np.sqrt(pull * y * (1 - y) + pull**2 / 4)
    return y, (y + pull / 2 - margin) / (1 + pull), (y + pull / 2 + margin) / (1 + pull)


def _near_minimum(rows: pd.DataFrame, quantity: Quantity, keys: Sequence[str]) -> Any:
    """The rows that a scale must hold. A curve over many k soars at its ends, and may leave it."""
    column = quantity.column.removesuffix(quantity.measure) + "rmse"
    if column not in rows or quantity.measure not in ("bias", "rmse"):
        return True
    error = rows[column].astype(float)
    curves = error.groupby([rows[said(key)] for key in ("method", *keys) if key != "k"])
    return ~(error > 3 * curves.transform("min")) | (curves.transform("size") <= CROWDED)


def columns_of(rows: pd.DataFrame, key: str) -> list[str]:
    """A setting's columns. A result may share its name, as ``k.mean`` does, but comes later."""
    columns = list(rows.columns)
    later = columns[columns.index("replicates") :]
    results = later if {f"{key}.bias", f"{key}.mean"} & {*later} else []
    return [c for c in columns if c == key or (c.startswith(f"{key}.") and c not in results)]


def _words(rows: pd.DataFrame, key: str) -> list[str]:
    if not (columns := columns_of(rows, key)):
        return [""] * len(rows)
    groups = rows.groupby(columns, sort=False, dropna=False).ngroup()
    firsts = groups.drop_duplicates()
    formulas = f"{key}.math" in rows and all(
        isinstance(m, str) for m in rows[f"{key}.math"].dropna()
    )
    named = names(rows.loc[firsts.index, columns].to_dict("records"), key, formulas=formulas)
    return list(groups.map({at: phrase(key, name) for at, name in zip(firsts, named, strict=True)}))


def keys_of(rows: pd.DataFrame) -> list[str]:
    """The settings' keys in `plottable` rows."""
    keys = [name.removeprefix(said("")) for name in rows if name.startswith(said(""))]
    return [key for key in keys if key not in ("method", FAMILY)]


def varies(rows: pd.DataFrame, key: str, given: Sequence[str]) -> bool:
    """Whether the setting takes several values among rows that agree in the `given` ones."""
    named = rows[rows[said(key)] != ""]
    return bool((named.groupby([said(name) for name in given])[said(key)].nunique() > 1).any())


def lacking(rows: pd.DataFrame, key: str) -> bool:
    """Whether some methods lack a setting that others have, as a selector lacks k."""
    blank = rows[said(key)] == ""
    return bool((blank.groupby(rows[said("law")]).nunique() > 1).any())


def is_true_xi(rows: pd.DataFrame, against: str) -> bool:
    return against == "xi" and "xi_true" in rows


def placed(rows: pd.DataFrame, against: str) -> pd.DataFrame:
    """The rows with their place `_x` on the axis of a setting, such as ``n`` or ``law.theta``.

    A setting in words has the places 0, 1, 2 and so on, named in `_tick`. A row that lacks the
    setting has no place, and stays if others have one.
    """
    if is_true_xi(rows, against):
        return rows.assign(_x=rows["xi_true"].astype(float)).dropna(subset="_x")
    if against not in rows or rows[against].isna().all():
        return rows[:0].assign(_x=np.nan)
    if any(isinstance(value, str | bool) for value in rows[against].unique().tolist()):
        ticks = [
            words.removeprefix(f"{against} = ") or "not set" for words in _words(rows, against)
        ]
        rows = rows.assign(_tick=ticks, _x=lambda own: own["_tick"].factorize()[0].astype(float))
    else:
        rows = rows.assign(_x=rows[against].astype(float))
    if "." not in against:
        return rows
    # The law or the method is now named without this parameter, and without labels that follow it.
    key = against.split(".")[0]
    rest = rows.drop(columns=columns_of(rows, against))
    labels = [name for name in (f"{key}.label", f"{key}.math") if name in rest]
    alike = rest.groupby([c for c in columns_of(rest, key) if c not in labels], dropna=False)
    kept = {c: rest[c].where(alike[c].transform("nunique", dropna=False) == 1) for c in labels}
    return rows.assign(**{said(key): _words(rest.assign(**kept), key)})


def apart(rows: pd.DataFrame, against: str) -> list[str]:
    """The keys that tell lines apart, once the rows are `placed`.

    A key that moves with the axis, as k does if it is n/10, is not one of them.
    """
    keys = [key for key in keys_of(rows) if key != against or is_true_xi(rows, against)]
    keys = [FAMILY if key == "law" and is_true_xi(rows, against) else key for key in keys]
    rows = rows.assign(**{said("the axis"): rows["_x"].astype(str)})
    for key in reversed(keys):
        others = [other for other in ("method", *keys) if other != key]
        if key in ("law", FAMILY) or rows[said(key)].nunique() == 1:
            continue
        if not varies(rows, key, [*others, "the axis"]) and (
            key == "k"
            or (varies(rows, key, others) and not varies(rows, "the axis", [*others, key]))
        ):
            keys = others[1:]
    return keys


def labels(rows: pd.DataFrame, keys: Sequence[str], *, constant: bool = False) -> list[str]:
    """For each row, its values of those settings that vary (or of all, if `constant`)."""
    shown = [rows[said(key)] for key in keys if constant or rows[said(key)].nunique() > 1]
    return [", ".join(filter(None, row)) for row in zip(*shown, [""] * len(rows), strict=True)]
