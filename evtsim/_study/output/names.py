"""What tables and legends call a cell's settings and a summary's columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from evtsim._core.words import significant

Record = Mapping[str, Any]
"""A row of the summary, by column."""

CONTENDING = ("method", "k", "xi", "dependence")
"""The settings that say how a sample is analysed. The others say what is sampled and asked."""

_USUAL = {"law.mu": 0, "law.loc": 0, "law.sigma": 1, "law.scale": 1, "law.low": 0, "law.high": 1}
_MEASURES = {
    "rmse": "RMSE",
    "sd": "SD",
    "median_error": "median error",
    "median_bias": "median bias",
    "width_median": "median width",
    "rejection": "rejection rate",
    "k_mean": "mean k",
    "k_best": "best k",
    "rmse_best": "RMSE at the best k",
    "bias_best": "bias at the best k",
    "coverage_best": "coverage at the best k",
    "coverage_line": "coverage of the limit line, matched",
    "coverage_set": "coverage of the limit line, as a set",
}


def is_blank(value: Any) -> bool:
    """Whether the summary has nothing here: None, or NaN."""
    return value is None or value != value


def value_text(value: Any) -> str:
    """A setting's value, with a whole number in full."""
    if is_blank(value):
        return ""
    if isinstance(value, float):
        return (
            str(int(value)) if value.is_integer() and abs(value) < 1e15 else significant(value, 6)
        )
    return str(value)


def spelled(record: Record, key: str, only: Sequence[str] | None = None) -> str:
    """A setting with its parameters, or `only` some, as in ``pareto(alpha=3)``."""
    parts = [
        f"{column[len(key) + 1 :]}={value_text(value)}"
        for column, value in record.items()
        if column.startswith(f"{key}.")
        and column != f"{key}.label"
        and (only is None or column in only)
        and not (is_blank(value) or value == _USUAL.get(column))
    ]
    return value_text(record.get(key)) + (f"({', '.join(parts)})" if parts else "")


def names(records: Sequence[Record], key: str) -> list[str]:
    """What each record's setting is called: its label if it has one, and otherwise `spelled`.

    Different settings that share a label get their parameters after it.
    """
    full = [spelled(record, key) for record in records]
    labels = [value_text(record.get(f"{key}.label")) for record in records]
    meanings: dict[str, set[str]] = {}
    for label, text in zip(labels, full, strict=True):
        meanings.setdefault(label or text, set()).add(text)
    return [
        (label if len(meanings[label]) == 1 else f"{label}: {text}") if label else text
        for label, text in zip(labels, full, strict=True)
    ]


def phrase(key: str, name: str) -> str:
    """A setting as it stands alone: ``n = 500``, but a law or a method just by its name."""
    if not name or key in ("law", "method", "measure") or key.endswith(".label"):
        return name
    return f"ξ {name}" if key == "xi" and name.isalpha() else f"{key} = {name}"


def measure_name(measure: str) -> str:
    """A summary's column in words."""
    return _MEASURES.get(measure, measure)


def target_name(target: str) -> str:
    return "ξ" if target == "xi" else target
