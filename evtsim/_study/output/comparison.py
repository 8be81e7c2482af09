"""Each cell of a study beside the cell of a reference method that saw the same samples."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._study.output.measures import Measure, Results
from evtsim._study.output.names import CONTENDING, phrase, value_text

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
    fixed = [results.names(key) for key in free if key not in CONTENDING]
    loose = [results.names(key) for key in free if key in CONTENDING]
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
    wanted = _settings(results, reference)
    return ", ".join(phrase(key, value_text(value)) for key, value in wanted.items())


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
    text, names = value_text(value).strip(), results.names(key)
    found = [cell for cell in cells if names[cell] == text]
    for column in (f"{key}.label", key):
        found = found or [c for c in cells if value_text(results.records[c].get(column)) == text]
    options = list(dict.fromkeys(names[cell] for cell in found or cells))
    if not found:
        checks.choice(f"The reference's {key}", text, options)
    if len(options) > 1:
        raise InputError(
            f"The reference {text!r} could be any of {', '.join(map(repr, options))}. Name one."
        )
    return found


def compare(results: Results, reference: Reference, measure: Measure) -> list[dict[str, Any]]:
    """The rows of `Study.compare`."""
    rivals = [key for key in CONTENDING if key in results.keys and results.varies(key)]
    counts = results.counts(measure.target)
    rows = []
    for cell, others in enumerate(partners(results, reference)):
        record, own = results.records[cell], results.estimate(cell, measure)
        for other in [*others, None][: len(others) or 1]:
            row = {"cell": cell} | {name: record[name] for name in results.setting_columns}
            row |= {measure.name: own.value, f"{measure.name}_se": own.se, "reference": None}
            row |= dict.fromkeys(("ratio", "ratio_se", "difference", "difference_se"), math.nan)
            row |= {name: record[name] for name in ("replicates", *counts)}
            if other is not None:
                words = (phrase(key, results.names(key)[other]) for key in rivals)
                row["reference"] = ", ".join(filter(None, words))
                row["ratio"], row["ratio_se"] = results.ratio(cell, other, measure)
                row["difference"] = own.value - results.estimate(other, measure).value
                row["difference_se"] = results.paired_se(cell, other, measure)
                if "failed" in record:
                    row["reference_failed"] = results.records[other]["failed"]
            rows.append(row)
    return rows
