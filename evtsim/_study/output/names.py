"""What tables and legends call a cell's settings and a summary's columns."""

from __future__ import annotations

import collections
from collections.abc import Mapping, Sequence
from typing import Any

from evtsim._core.words import significant, with_formula

Record = Mapping[str, Any]
"""A row of the summary, by column."""

_ANALYSIS = ("method", "k", "xi", "dependence")
_UNSAID = ("law", "method", "measure", "measure_", "target", "target_")
_TYPED_DIGITS = 12  # A number with more was computed, as 1/3 is, and six of them name it.
_USUAL = {"law.mu": 0, "law.loc": 0, "law.sigma": 1, "law.scale": 1, "law.low": 0, "law.high": 1}
_MEASURES = {
    "rmse": "RMSE",
    "mse": "MSE",
    "sd": "SD",
    "median_error": "median error",
    "median_bias": "median bias",
    "width_median": "median width",
    "rejection": "rejection rate",
    "k_mean": "mean k",
    "coverage_line": "coverage of the limit line, matched",
    "coverage_set": "coverage of the limit line, as a set",
}


def is_blank(value: Any) -> bool:
    """Whether the summary has nothing here: None, or NaN."""
    return value is None or value != value


def value_text(value: Any, *, exact: bool = False) -> str:
    """A setting's value, with all the digits that someone may have typed, or else `exact`."""
    if is_blank(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    typed = float(f"{value:.{_TYPED_DIGITS}g}") == value
    return repr(float(value)) if exact or typed else significant(value, 6)


def spelled(record: Record, key: str, *, exact: bool = False) -> str:
    """A setting with its parameters, as in ``pareto(alpha=3)``.

    Unless it must be `exact`, a parameter at its usual value is left out.
    """

    def shown(column: str, value: Any) -> str:
        if exact and (value is None or isinstance(value, str)):
            return repr(value)  # which tells "1" from 1, and an option of None from no option
        return "" if value == _USUAL.get(column) and not exact else value_text(value, exact=exact)

    parts = [
        f"{column[len(key) + 1 :]}={text}"
        for column, value in record.items()
        if column.startswith(f"{key}.") and column != f"{key}.label"
        if (text := shown(column, value))
    ]
    return value_text(record.get(key), exact=exact) + (f"({', '.join(parts)})" if parts else "")


def names(records: Sequence[Record], key: str, *, formulas: bool = False) -> list[str]:
    """What each record's setting is called: its label if it has one, and otherwise `spelled`.

    Different settings never share a name. They get all their digits if need be, and after a label
    that they share, as those of a sweep do, what tells them apart. With `formulas`, the column
    ``KEY.math`` is how LaTeX and figures set the name, and no parameter.
    """
    maths = [value_text(record.get(f"{key}.math")) if formulas else "" for record in records]
    if formulas:
        records = [{c: v for c, v in record.items() if c != f"{key}.math"} for record in records]
    exact = [spelled(record, key, exact=True) for record in records]
    full = [spelled(record, key) for record in records]
    alike = _shared(full, exact)
    full = [whole if name in alike else name for name, whole in zip(full, exact, strict=True)]
    swept = _shared(maths, full) - {""}  # Without a label, these go by their bare name.
    plain = [
        value_text(record.get(f"{key}.label")) or (str(record[key]) if math in swept else name)
        for record, name, math in zip(records, full, maths, strict=True)
    ]
    named = [with_formula(n, math) if math else n for n, math in zip(plain, maths, strict=True)]
    told: dict[int, str] = {}
    for shown in (plain, maths):
        for name in _shared(shown, full) - {""}:
            group = [at for at, own in enumerate(shown) if own == name]
            short = _differences([records[at] for at in group], key)
            enough = all(short) and len(set(short)) == len({full[at] for at in group})
            for at, parameters in zip(group, short, strict=True):
                ending = f" {parameters}" if enough else f": {full[at]}"
                told[at] = ending if shown[at] != full[at] else ""
    return [name + told.get(at, "") for at, name in enumerate(named)]


def _shared(names: Sequence[str], meanings: Sequence[str]) -> set[str]:
    """The names that have several meanings."""
    counts = collections.Counter(name for name, _ in set(zip(names, meanings, strict=True)))
    return {name for name, count in counts.items() if count > 1}


def _differences(records: Sequence[Record], key: str) -> list[str]:
    """Each record's parameters, in brackets, less those that all of them share."""
    columns = {column for record in records for column in record} - {key}
    varying = {c for c in columns if len({value_text(record.get(c)) for record in records}) > 1}
    return [spelled({c: v for c, v in record.items() if c in varying}, key) for record in records]


def contending(kind: str, settings: Sequence[Record]) -> list[str]:
    """The keys that say how a sample is analysed. The others say what is sampled and asked.

    In a `simulation` any key may be the law's. There only the method counts, and a key that some
    cells of a law lack, since then it is not that law's.
    """
    if kind != "simulation":
        return list(_ANALYSIS)
    keys = [key for key in dict.fromkeys(k for row in settings for k in row) if "." not in key]
    states = {(row["law"], k, is_blank(row.get(k))) for row in settings for k in keys}
    lacking = {key for law, key, blank in states if (law, key, not blank) in states}
    return ["method", *(key for key in keys if key in lacking)]


def phrase(key: str, name: str) -> str:
    """A setting as it stands alone: ``n = 500``, but a law or a method just by its name."""
    if not name or key in _UNSAID or key.endswith(".label"):
        return name
    return f"ξ {name}" if key == "xi" and name.isalpha() else f"{key} = {name}"


def measure_name(measure: str, along: str = "k") -> str:
    """A summary's column in words. `along` is the setting that varies along a curve."""
    if measure.endswith(".mean"):
        return f"mean {measure.removesuffix('.mean')}"
    if measure == f"{along}_best":
        return f"best {along}"
    if measure in ("rmse_best", "bias_best", "coverage_best"):
        return f"{measure_name(measure.removesuffix('_best'))} at the best {along}"
    return _MEASURES.get(measure, measure)


def target_name(target: str, record: Record) -> str:
    """What a target is called. Any row of the summary has its label and its formula."""
    label, math = (value_text(record.get(f"targets.{target}.{key}")) for key in ("label", "math"))
    plain = label or ("ξ" if target == "xi" else target)
    return with_formula(plain, math) if math else plain
