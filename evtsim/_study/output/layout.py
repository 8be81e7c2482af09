"""Laying a study's cells out as a table: its rows, its columns, its marks and its footnotes."""

from __future__ import annotations

import collections
import math
import string
from collections.abc import Sequence
from typing import NamedTuple

from evtsim._core import checks
from evtsim._core.entries import Entry, rounded
from evtsim._core.errors import InputError
from evtsim._study.output.comparison import Reference, partners, reference_name
from evtsim._study.output.measures import BIASES, Estimate, Measure, Results
from evtsim._study.output.names import (
    CONTENDING,
    is_blank,
    measure_name,
    phrase,
    target_name,
    value_text,
)
from evtsim._study.output.table import StudyEntry, StudyTable

Keys = str | Sequence[str] | None

_MEASURE = "measure"
_USUAL = (("bias", "rmse"), ("coverage", "width_median"), ("rejection",), ("k_best", "rmse_best"))
_WIDEST = 6  # columns of entries, beyond which the measures go down the rows
_LISTED = 6  # entries that a footnote names
_MOST_ENTRIES = 10**6


class _Layout(NamedTuple):
    rows: list[str]
    columns: list[str]


def lay_out(
    results: Results,
    *,
    rows: Keys,
    columns: Keys,
    measures: Keys,
    target: str,
    reference: Reference | None,
    title: str,
) -> StudyTable:
    """What `Study.table` returns."""
    chosen = _measures(results, measures, target, reference)
    layout = _layout(results, _listed("rows", rows), _listed("columns", columns), len(chosen))
    places = {
        (cell, measure): tuple(_place(results, keys, cell, measure) for keys in layout)
        for cell in range(len(results.records))
        for measure in chosen
    }
    down, across = (_ordered([place[side] for place in places.values()]) for side in (0, 1))
    if len(down) * len(across) > _MOST_ENTRIES:
        raise InputError(
            f"The table would have {len(down):,} rows and {len(across):,} columns. Put more of the "
            "settings in its rows."
        )
    others = None if reference is None else _single_partners(results, reference)
    marks = {measure: _marks(results, layout, places, measure) for measure in chosen}
    signs, footnotes = _footnotes(results, layout, target)
    entries = {}
    for (cell, measure), place in places.items():
        record, found = results.records[cell], results.estimate(cell, measure)
        if others is not None:
            other = others[cell]
            absent = Estimate(math.nan, math.nan)
            found = absent if other is None else results.ratio(cell, other, measure)
        step = 1 / record["replicates"] if measure.is_share and record["replicates"] else 0.0
        numbers = rounded(*found, step if others is None else 0.0)
        printed = Entry(*numbers, marks[measure].get(cell, ""), signs[cell])
        entries[place] = StudyEntry(
            printed, _counts(results, cell, target), record["skipped"] or ""
        )
    notes = []
    if any(entry.printed.se for entry in entries.values()):
        notes.append(f"In brackets: the {'paired ' * bool(others)}Monte Carlo standard error.")
    return StudyTable(
        caption=_caption(results, chosen, title, reference),
        _row_keys=tuple(layout.rows),
        _column_keys=tuple(layout.columns),
        _rows=tuple(down),
        _columns=tuple(across),
        notes=(*notes, *footnotes),
        _best_rule=", ".join(_best_rule(measure) for measure in chosen if marks[measure]),
        _entries=tuple(tuple(entries.get((row, column)) for column in across) for row in down),
    )


def _listed(name: str, keys: Keys) -> list[str] | None:
    given = [keys] if isinstance(keys, str) else keys
    if given is None:
        return None
    if not (isinstance(given, Sequence) and all(isinstance(key, str) for key in given)):
        raise InputError(f"{name} must be a name or a list of names, not {keys!r}.")
    return list(dict.fromkeys(part.strip() for key in given for part in key.split(",")))


def _measures(
    results: Results, measures: Keys, target: str, reference: Reference | None
) -> list[Measure]:
    names, offered = _listed("measures", measures), results.measures(target)
    if not names and reference is None:
        names = next((list(usual) for usual in _USUAL if set(usual) <= set(offered)), None)
        names = names or [n for n, m in offered.items() if f"{m.column}_se" in results.records[0]]
    return [results.measure(name, target) for name in names or [None]]  # type: ignore[list-item]


def _layout(
    results: Results, rows: list[str] | None, columns: list[str] | None, measures: int
) -> _Layout:
    """The keys that were asked for, and any others that it takes to give each cell a place."""
    asked = [*(rows or ()), *(columns or ())]
    for key in asked:
        checks.choice("A key of the rows or columns", key, [*results.setting_columns, _MEASURE])
        if asked.count(key) > 1:
            raise InputError(f"{key} is in both the rows and the columns. Leave it out of one.")
    layout = _Layout(list(rows or ()), list(columns or ()))
    rest = layout.columns if columns is None and "method" in layout.rows else layout.rows
    cells = range(len(results.records))

    def places(keys: list[str]) -> int:
        names = [results.names(key) for key in keys if key != _MEASURE]
        return len({tuple(each[cell] for each in names) for cell in cells})

    order = sorted(results.keys, key=lambda key: {"method": 1, "k": 2}.get(key, 0))
    for key in order:
        placed = [*layout.rows, *layout.columns]
        if places([*placed, key]) > places(placed):
            side = layout.columns if key == "method" and columns is None else rest
            if key == "k" and "" in results.names(key):  # Selectors have none: it is the method's.
                side = layout.columns if "method" in layout.columns else layout.rows
            side.append(key)
    if _MEASURE not in asked and (measures > 1 or not layout.columns):
        wide = columns is None and layout.columns and places(layout.columns) * measures > _WIDEST
        (layout.rows if wide else layout.columns).append(_MEASURE)
    return layout


def _place(results: Results, keys: list[str], cell: int, measure: Measure) -> tuple[str, ...]:
    return tuple(
        measure_name(measure.name) if key == _MEASURE else results.names(key)[cell] for key in keys
    )


def _ordered(places: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Each once, grouped by their first parts, and otherwise in the config's order."""
    first: dict[tuple[str, ...], int] = {}
    for place in places:
        for end in range(len(place)):
            first.setdefault(place[: end + 1], len(first))
    return sorted(set(places), key=lambda p: [first[p[: end + 1]] for end in range(len(p))])


def _single_partners(results: Results, reference: Reference) -> list[int | None]:
    found = partners(results, reference)
    if several := next((others for others in found if len(others) > 1), None):
        example = ", ".join(
            f"{key}={results.names(key)[several[0]]}"
            for key in CONTENDING
            if key in results.keys and results.names(key)[several[0]]
        )
        raise InputError(
            f"A selector has no k, so {len(several)} cells could be its reference. Name one, as in "
            f"the reference {example!r}."
        )
    return [others[0] if others else None for others in found]


def _marks(
    results: Results,
    layout: _Layout,
    places: dict[tuple[int, Measure], tuple[tuple[str, ...], ...]],
    measure: Measure,
) -> dict[int, str]:
    """Cells marked "best" or "tie" among the methods of a row or column with the same data."""
    sides = [
        side
        for key in CONTENDING
        for side, keys in enumerate(layout)
        if key in (name.split(".")[0] for name in keys) and results.varies(key)
    ]
    if not sides:
        return {}
    data = [results.names(key) for key in results.keys if key not in CONTENDING]
    rivals = collections.defaultdict(list)
    for cell in range(len(results.records)):
        rivals[places[cell, measure][1 - sides[0]], *(names[cell] for names in data)].append(cell)
    return {k: v for cells in rivals.values() for k, v in results.marks(cells, measure).items()}


def _counts(results: Results, cell: int, target: str) -> dict[str, int]:
    """Those of the cell's counts that are not 0, each replicate that failed being counted once."""
    record = results.records[cell]
    counts = {name: record[name] for name in results.counts(target) if not is_blank(record[name])}
    counts["failed"] = counts.pop("failed_best", counts.get("failed", 0))
    lost = counts.pop(f"{target}.no_estimate", 0) - counts["failed"]
    return {name: round(n) for name, n in (counts | {"no_estimate": lost}).items() if n > 0}


def _footnotes(results: Results, layout: _Layout, target: str) -> tuple[list[str], list[str]]:
    """The signs that each cell's entries carry, and what the signs mean."""
    keys = [key for key in (*layout.rows, *layout.columns) if key != _MEASURE]
    records, letters = results.records, iter(string.ascii_letters)
    signs: list[list[str]] = [[] for _ in records]
    footnotes = []

    def add(sign: str, cells: list[int], text: str) -> None:
        footnotes.append(f"{sign}: {text}")
        for cell in cells:
            signs[cell].append(sign)

    def where(cell: int) -> str:
        words = ", ".join(filter(None, (phrase(key, results.names(key)[cell]) for key in keys)))
        return f" ({words})" if words else ""

    counts = [_counts(results, cell, target) for cell in range(len(records))]
    kinds = {"failed": "Failed replicates", "no_estimate": f"Others with no estimate of {target}"}
    kinds |= {
        n: f"Replicates with the note {n[6:]}" for n in results.counts(target) if "notes." in n
    }
    for name, what in kinds.items():
        cells = [cell for cell, own in enumerate(counts) if name in own]
        cells.sort(key=lambda cell: -counts[cell][name])
        parts = [f"{counts[c][name]} of {records[c]['replicates']}{where(c)}" for c in cells]
        if others := cells[_LISTED:]:
            parts[_LISTED:] = [f"at most {counts[others[0]][name]} in each of {len(others)} more"]
        if cells:
            sign = "†" if name == "failed" else next(letters, "‡")
            add(sign, cells, f"{what}: {'; '.join(parts)}.")
    reasons = collections.defaultdict(list)
    for cell, record in enumerate(records):
        if record["skipped"]:
            reasons[record["skipped"]].append(cell)
    for reason, cells in list(reasons.items())[:_LISTED]:
        add(next(letters, "‡"), cells, f"Skipped. {reason}")
    if more := [cell for cells in list(reasons.values())[_LISTED:] for cell in cells]:
        add(next(letters, "‡"), more, "Skipped. The summary's column `skipped` has each reason.")
    return [",".join(each) for each in signs], footnotes


def _caption(
    results: Results, measures: list[Measure], title: str, reference: Reference | None
) -> str:
    *most, last = (measure_name(measure.name) for measure in measures)
    what = f"{', '.join(most)} and {last}" if most else last
    if "bias" in results.measures(measures[0].target):
        what += f" for {target_name(measures[0].target)}"
    if reference is not None:
        what += f", relative to {reference_name(results, reference)}"
    keys = [key for key in results.keys if key != "targets" and not results.varies(key)]
    fixed = [
        f"{column.rpartition('.')[2]} {value_text(results.records[0][column])}"
        for column in results.setting_columns
        if column.startswith(f"targets.{measures[0].target}.")
    ]
    fixed += [phrase(key, results.names(key)[0]) for key in keys]
    sizes = sorted({record["replicates"] for record in results.records} - {0}) or [0]
    fixed.append(" to ".join(dict.fromkeys(map(str, (sizes[0], sizes[-1])))) + " replicates")
    text = f"{what[0].upper()}{what[1:]} ({', '.join(filter(None, fixed))})."
    return f"{title.rstrip('.')}. {text}" if title else text


def _best_rule(measure: Measure) -> str:
    aims = dict.fromkeys(BIASES, "nearest 0")
    aims |= {"size": "nearest 1 − level", "power": "highest"}
    aim = aims.get(measure.name, "nearest the level" if measure.is_share else "least")
    return f"{measure_name(measure.name)} {aim}"
