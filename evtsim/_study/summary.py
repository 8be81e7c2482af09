"""The summary's rows and columns."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from evtsim._study.protocol import Cell


class Rows(NamedTuple):
    """The summary, with None where a cell has no value."""

    columns: list[str]
    rows: list[list[Any]]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """``{"law": {"name": "pareto", "alpha": 3}}`` as ``{"law": "pareto", "law.alpha": 3}``."""
    flat: dict[str, Any] = {}
    for key in sorted(values, key=lambda key: not (prefix and key == "name")):
        value = values[key]
        column = prefix if prefix and key == "name" else f"{prefix}.{key}" if prefix else key
        if isinstance(value, Mapping):
            flat |= flatten(value, column)
        else:
            flat[column] = json.dumps(value) if isinstance(value, list) else value
    return flat


def settings_of(cell: Cell) -> dict[str, Any]:
    """A cell's settings and labels, by their columns in the summary."""
    labels = {f"{key}.label": text for key, text in cell.labels.items()}
    return (
        flatten(cell.settings) | labels | {f"{key}.math": text for key, text in cell.math.items()}
    )


def label(cell: Cell) -> str:
    """A cell's settings on one line."""
    settings = flatten(cell.settings)
    if "curves.values" in settings:
        settings["curves.values"] = textwrap.shorten(
            settings["curves.values"], 40, placeholder=" …]"
        )
    return " ".join(f"{key}={value}" for key, value in settings.items() if value is not None)


def table(cells: Sequence[Cell], results: Sequence[Mapping[str, Any]]) -> Rows:
    """Columns and rows: the settings, ``replicates``, each cell's results and ``skipped``."""
    settings = [settings_of(cell) for cell in cells]
    plain = [flatten(result) for result in results]
    for cell, result in zip(cells, plain, strict=True):
        if cell.note and cell.skipped is None:
            result["note"] = " ".join(filter(None, [cell.note, result.get("note")]))
    columns = list(dict.fromkeys(key for row in settings for key in row if key != "replicates"))
    families = list(dict.fromkeys(column.split(".")[0] for column in columns))
    columns.sort(
        key=lambda name: (families.index(name.split(".")[0]), "." in name, name[-6:] != ".label")
    )
    columns += ["replicates", *(key for row in plain for key in row), "skipped"]
    columns = list(dict.fromkeys(columns))
    rows = []
    for cell, setting, result in zip(cells, settings, plain, strict=True):
        replicates = cell.replicates if cell.skipped is None else 0
        row = setting | {"replicates": replicates, "skipped": cell.skipped} | result
        rows.append([row.get(column) for column in columns])
    return Rows(columns, rows)
