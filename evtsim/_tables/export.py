"""Columns of a table as text: for the terminal, for R, or for a paper's appendix."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from evtsim._core.entries import Entry, rounded
from evtsim._core.files import csv_text
from evtsim._core.printed_table import PrintedTable
from evtsim._core.results import plain
from evtsim._core.words import with_formula

Columns = Mapping[str, Sequence[Any]]

_FORMULAS = {
    "xi": "ξ",
    "eps": "ε",
    "d_lower": r"d_{\mathrm{lower}}",
    "d_upper": r"d_{\mathrm{upper}}",
    **{letter: letter for letter in "cdki"},
}


def as_csv(columns: Columns, about: Mapping[str, Any]) -> str:
    """One header line and full precision, as ``read.csv`` expects."""
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def as_json(columns: Columns, about: Mapping[str, Any]) -> str:
    """The table's provenance, with an object for each row under ``entries``."""
    entries = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return json.dumps(plain({**about, "entries": entries}), indent=1, allow_nan=False) + "\n"


def as_text(columns: Columns) -> str:
    """Aligned columns, each value with its standard error in brackets."""
    return _printed(columns).text()


def as_markdown(columns: Columns, about: Mapping[str, Any]) -> str:
    return _printed(columns, notes=[_caption(about)]).markdown()


def as_latex(columns: Columns, about: Mapping[str, Any]) -> str:
    """A ``table``, or a ``longtable`` if it needs more than a page."""
    return _printed(columns, caption=_caption(about)).latex(longtable=True)


FORMATS: dict[str, Callable[[Columns, Mapping[str, Any]], str]] = {
    "csv": as_csv,
    "json": as_json,
    "markdown": as_markdown,
    "latex": as_latex,
}
SUFFIXES = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex"}


def _caption(about: Mapping[str, Any]) -> str:
    return f"{about['title']}. Standard errors are in brackets. {about['provenance']}"


def _rounded(value: float, se: float) -> tuple[str, str]:
    """To the error's second digit, or to four decimals if there is no error."""
    return rounded(value, se, 1e-4, digits=2)


def _printed(columns: Columns, **words: Any) -> PrintedTable:
    """A value joins its standard error. The columns before the first such value name the rows."""
    printed: dict[str, list[Entry]] = {}
    for name, values in columns.items():
        if f"{name}_se" in columns:
            pairs = zip(values, columns[f"{name}_se"], strict=True)
            printed[name] = [Entry(*_rounded(value, se)) for value, se in pairs]
        elif name == "bias" and "value_se" in columns:  # to the same digit as the value
            pairs = zip(values, columns["value_se"], strict=True)
            printed[name] = [Entry(_rounded(bias, se)[0]) for bias, se in pairs]
        elif not (name.endswith("_se") and name.removesuffix("_se") in columns):
            printed[name] = [Entry(f"{v:.6g}" if isinstance(v, float) else str(v)) for v in values]
    keys = next((at for at, name in enumerate(printed) if f"{name}_se" in columns), len(printed))
    names = [with_formula(n, _FORMULAS[n]) if n in _FORMULAS else n for n in printed]
    rows = [
        (tuple(entry.value for entry in row[:keys]), row[keys:])
        for row in zip(*printed.values(), strict=True)
    ]
    headings = [(name,) for name in names[keys:]]
    return PrintedTable(keys=tuple(names[:keys]), headings=headings, rows=rows, **words)
