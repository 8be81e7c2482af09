"""Columns of a table as text: for the terminal, for R, or for a paper's appendix."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from evtsim._core.files import csv_text
from evtsim._core.results import plain
from evtsim._core.words import padded, pipe_table

Columns = Mapping[str, Sequence[Any]]

_LATEX_NAMES = {
    "xi": r"$\xi$",
    "eps": r"$\varepsilon$",
    "c": "$c$",
    "d": "$d$",
    "k": "$k$",
    "i": "$i$",
    "d_lower": r"$d_{\mathrm{lower}}$",
    "d_upper": r"$d_{\mathrm{upper}}$",
}
_LATEX_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}
_ROWS_ON_A_PAGE = 40


def as_csv(columns: Columns, about: Mapping[str, Any]) -> str:
    """One header line and full precision, as ``read.csv`` expects."""
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def as_json(columns: Columns, about: Mapping[str, Any]) -> str:
    """The table's provenance, with an object for each row under ``entries``."""
    entries = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return json.dumps(plain({**about, "entries": entries}), indent=1, allow_nan=False) + "\n"


def as_text(columns: Columns) -> str:
    """Aligned columns, each value with its standard error in brackets."""
    printed = _printed(columns)
    rows = [list(printed), *zip(*printed.values(), strict=True)]
    return "\n".join("  ".join(row) for row in padded(rows))


def as_markdown(columns: Columns, about: Mapping[str, Any]) -> str:
    printed = _printed(columns)
    body = (list(map(_markdown, row)) for row in zip(*printed.values(), strict=True))
    table = pipe_table(padded([list(printed), ["--:"] * len(printed), *body]))
    return f"{table}\n\n{_markdown(_caption(about))}\n"


def as_latex(columns: Columns, about: Mapping[str, Any]) -> str:
    """A ``table``, or a ``longtable`` if it needs more than a page."""
    printed = _printed(columns)
    header = " & ".join(_LATEX_NAMES.get(name, _latex(name)) for name in printed) + r" \\"
    rows = [
        " & ".join(map(_latex_cell, row)) + r" \\" for row in zip(*printed.values(), strict=True)
    ]
    caption, layout = rf"\caption{{{_latex(_caption(about))}}}", "r" * len(printed)
    if len(rows) > _ROWS_ON_A_PAGE:
        head = [r"\toprule", header, r"\midrule"]
        begin = [r"% Needs \usepackage{booktabs,longtable}", rf"\begin{{longtable}}{{{layout}}}"]
        begin += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead"]
        end = [r"\end{longtable}"]
    else:
        begin = [r"% Needs \usepackage{booktabs}", r"\begin{table}", r"\centering", caption]
        begin += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", header, r"\midrule"]
        end = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*begin, *rows, r"\bottomrule", *end, ""])


FORMATS: dict[str, Callable[[Columns, Mapping[str, Any]], str]] = {
    "csv": as_csv,
    "json": as_json,
    "markdown": as_markdown,
    "latex": as_latex,
}
SUFFIXES = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex"}


def _caption(about: Mapping[str, Any]) -> str:
    return f"{about['title']}. Standard errors are in brackets. {about['provenance']}"


def _printed(columns: Columns) -> dict[str, list[str]]:
    """Cells to read: a value joins its standard error, and ends at the error's second digit."""
    printed = {}
    for name, values in columns.items():
        if (errors := columns.get(f"{name}_se")) is not None:
            printed[name] = [_with_error(v, e) for v, e in zip(values, errors, strict=True)]
        elif name == "bias" and "value_se" in columns:  # to the same digit as the value
            places = map(_places, columns["value_se"])
            printed[name] = [f"{v:z.{n}f}" for v, n in zip(values, places, strict=True)]
        elif not (name.endswith("_se") and name.removesuffix("_se") in columns):
            printed[name] = [f"{v:.6g}" if isinstance(v, float) else str(v) for v in values]
    return printed


def _with_error(value: float, error: float) -> str:
    return f"{value:.{_places(error)}f} ({error:.{_places(error)}f})"


def _places(error: float) -> int:
    return max(0, 1 - math.floor(math.log10(error))) if 0 < error < math.inf else 4


def _markdown(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*_|\[\]$#])", r"\\\1", text)


def _latex(text: str) -> str:
    return "".join(_LATEX_SIGNS.get(sign, sign) for sign in " ".join(text.split()))


def _latex_cell(text: str) -> str:
    return re.sub(r"^-(?=\d)", "$-$", _latex(text))
