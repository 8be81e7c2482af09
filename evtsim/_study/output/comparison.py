"""Each cell of a study beside the cell of a reference method that saw the same samples."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError, warn
from evtsim._core.words import listed, one_line
from evtsim._study.output.heavy_errors import ADVICE, dominated
from evtsim._study.output.measures import Measure, Results
from evtsim._study.output.names import phrase, value_text

Reference = str | Mapping[str, Any]


def partners(results: Results, reference: Reference) -> list[list[int]]:
    """For each cell, the reference's cells that agree with it in every other setting.

    A selector has no k, so it agrees with any.
    """
    wanted = _settings(results, reference)
    chosen = list(range(len(results.records)))
    for key, value in wanted.items():
        chosen = _named(results, chosen, key, value)
    free = [key for key in results.keys if key not in {name.split(".")[0] for name in wanted}]
    fixed = [results.names(key) for key in free if key not in results.contending]
    loose = [results.names(key) for key in free if key in results.contending]
    by_data: dict[tuple[str, ...], list[int]] = {}
    for cell in chosen:
        by_data.setdefault(tuple(names[cell] for names in fixed), []).append(cell)
    return [
        [
            other
            for other in by_data.get(tuple(names[cell] for names in fixed), ())
            if all(
                names[cell] == names[other] or "" in (names[cell], names[other]) for names in loose
            )
        ]
        for cell in range(len(results.records))
    ]


def reference_name(results: Results, reference: Reference) -> str:
    """The reference as the table calls it."""
    cells, words = list(range(len(results.records))), []
    for key, value in _settings(results, reference).items():
        cells = _named(results, cells, key, value)
        words.append(phrase(key, results.names(key)[cells[0]]))
    return ", ".join(words)


def _settings(results: Results, reference: Reference) -> dict[str, Any]:
    """From a method's name, a mapping, or a text such as ``method=hill, k=50``."""
    if isinstance(reference, str):
        keys = "|".join(map(re.escape, results.setting_columns))
        first, *rest = re.split(rf"(?:^|,)\s*({keys})\s*=\s*", reference)
        pairs = dict(zip(rest[::2], rest[1::2], strict=True))
        reference = pairs if pairs and not first else {"method": reference}
    if not (isinstance(reference, Mapping) and reference):
        raise InputError(
            "reference must be a method's name or label, or settings such as "
            f"{{'method': 'hill', 'k': 50}}, not {reference!r}."
        )
    for key in reference:
        checks.choice("A setting of the reference", key, results.setting_columns)
    return dict(reference)


def _named(results: Results, cells: list[int], key: str, value: Any) -> list[int]:
    """Those of `cells` with this label or full name, or else with this bare name."""
    text, names = value_text(value, exact=True).strip(), results.names(key)
    chosen = [cell for cell in cells if one_line(names[cell]) == one_line(text)]
    for column in (f"{key}.label", key):
        values = {cell: value_text(results.records[cell].get(column), exact=True) for cell in cells}
        chosen = chosen or [cell for cell in cells if values[cell] == text]
    options = list(dict.fromkeys(one_line(names[cell]) for cell in chosen or cells))
    if not chosen:
        checks.choice(f"The reference's {key}", text, options)
    if len(options) > 1:
        raise InputError(
            f"The reference {text!r} could be any of {', '.join(map(repr, options))}. Name one."
        )
    return chosen


def compare(
    results: Results, reference: Reference, name: str | None, targets: Sequence[str]
) -> list[dict[str, Any]]:
    """The rows of `Study.compare`. Those of several targets have the column ``target``."""
    measures = list(dict.fromkeys(results.measure(name, target) for target in targets))
    others, rows = partners(results, reference), []
    roots = [column.split(".")[0] for column in _settings(results, reference)]
    rivals = [key for key in dict.fromkeys([*results.contending, *roots]) if results.varies(key)]
    for measure in measures:
        for cell, record in enumerate(results.records):
            own = results.estimate(cell, measure)
            row = {"cell": cell} | {column: record[column] for column in results.setting_columns}
            row |= {"target": measure.target} if len(measures) > 1 else {}
            row |= {measure.name: own.value, f"{measure.name}_se": own.se, "reference": None}
            row |= dict.fromkeys(("ratio", "ratio_se", "difference", "difference_se"), math.nan)
            row |= {c: record[c] for c in ("replicates", *results.counts(measure.target))}
            paired = [row | _beside(results, cell, one, measure, rivals) for one in others[cell]]
            rows += paired or [row]
    cells = [
        str(cell)
        for cell, record in enumerate(results.records)
        if any(dominated(record, measure.column) for measure in measures)
    ]
    if cells:
        warn([f"The errors are heavy-tailed in these cells: {listed(cells, 10)}. {ADVICE}."])
    return rows


def _beside(
    results: Results, cell: int, other: int, measure: Measure, keys: Sequence[str]
) -> dict[str, Any]:
    """The columns that set a cell against its reference, which `keys` name."""
    words = (phrase(key, one_line(results.names(key)[other])) for key in keys)
    row: dict[str, Any] = {"reference": ", ".join(filter(None, words))}
    row["ratio"], row["ratio_se"] = results.ratio(cell, other, measure)
    own, theirs = (results.estimate(one, measure).value for one in (cell, other))
    row |= {"difference": own - theirs, "difference_se": results.paired_se(cell, other, measure)}
    if "failed" in results.records[other]:
        row["reference_failed"] = results.records[other]["failed"]
    return row
