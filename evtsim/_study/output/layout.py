"""Laying a study's cells out as a table: its rows, its columns, its marks and its caption."""

from __future__ import annotations

import collections
from collections.abc import Sequence
from typing import NamedTuple

from evtsim._core import checks
from evtsim._core.entries import Entry, rounded
from evtsim._core.errors import InputError
from evtsim._core.words import one_line
from evtsim._study.output.comparison import Reference, partners, reference_name
from evtsim._study.output.footnotes import counts, footnotes, remarks
from evtsim._study.output.measures import BIASES, Measure, Results
from evtsim._study.output.names import measure_name, phrase, target_name, value_text
from evtsim._study.output.table import StudyEntry, StudyTable

Keys = str | Sequence[str] | None

_WIDEST = 6  # columns of entries, beyond which the measures go down the rows
_MOST_ENTRIES = 10**6

_Item = tuple[int, Measure]
"""An entry of the table: a cell, and which of its measures."""


class _Layout(NamedTuple):
    rows: list[str]
    columns: list[str]


def lay_out(
    results: Results,
    *,
    rows: Keys,
    columns: Keys,
    measures: Keys,
    target: Keys,
    reference: Reference | None,
    title: str,
) -> StudyTable:
    """What `Study.table` returns."""
    targets = results.targets(listed("target", target) or [])
    chosen = _measures(results, listed("measures", measures), targets, reference)
    own = _measure_keys(results, chosen)
    layout = _layout(results, listed("rows", rows), listed("columns", columns), own)
    places = {
        (cell, measure): tuple(
            tuple(own[key][measure] if key in own else results.names(key)[cell] for key in keys)
            for keys in layout
        )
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
    settings = [key for key in (*layout.rows, *layout.columns) if key not in own]
    signs, notes = footnotes(results, chosen, settings)
    entries = {
        place: StudyEntry(
            Entry(
                *_numbers(results, cell, measure, others),
                mark=marks[measure].get(cell, ""),
                signs=signs[cell, measure],
            ),
            counts(results, cell, measure),
            remarks(results, cell),
        )
        for (cell, measure), place in places.items()
    }
    if any(entry.printed.se for entry in entries.values()):
        paired = "paired " if others else ""
        notes.insert(0, f"In brackets: the {paired}Monte Carlo standard error.")
    return StudyTable(
        _caption=_caption(results, chosen, title, reference),
        _notes=tuple(notes),
        _row_keys=tuple(layout.rows),
        _column_keys=tuple(layout.columns),
        _rows=tuple(down),
        _columns=tuple(across),
        _best_rule=", ".join(dict.fromkeys(_best_rule(results, m) for m in chosen if marks[m])),
        _entries=tuple(tuple(entries.get((row, column)) for column in across) for row in down),
    )


def listed(name: str, keys: Keys) -> list[str] | None:
    """The names in an argument that takes one, several with commas, or a list."""
    given = [keys] if isinstance(keys, str) else keys
    if given is None:
        return None
    if not (isinstance(given, Sequence) and all(isinstance(key, str) for key in given)):
        raise InputError(f"{name} must be a name or a list of names, not {keys!r}.")
    return list(dict.fromkeys(part.strip() for key in given for part in key.split(",")))


def _measures(
    results: Results, names: list[str] | None, targets: list[str], reference: Reference | None
) -> list[Measure]:
    """Each target's measures. One of no target stands once, after all of several targets'."""
    if names or reference is not None:
        wanted: Sequence[str | None] = names or [None]
        chosen = [results.measure(name, target) for target in targets for name in wanted]
    else:
        chosen = [measure for target in targets for measure in results.usual(target)]
        if len(targets) == 1 and (rejection := results.measures(targets[0]).get("rejection")):
            chosen.append(rejection)
    return sorted(dict.fromkeys(chosen), key=lambda m: len(targets) > 1 and not m.target)


def _measure_keys(results: Results, measures: list[Measure]) -> dict[str, dict[Measure, str]]:
    """What each measure is called under the keys "target" and "measure".

    If the study has a setting of either name, the key gets an underscore after it.
    """
    names = {
        "target": {m: target_name(m.target, results.records[0]) for m in measures},
        "measure": {measure: measure_name(measure.name, results.along) for measure in measures},
    }
    return {f"{key}_" if key in results.keys else key: each for key, each in names.items()}


def _layout(
    results: Results,
    rows: list[str] | None,
    columns: list[str] | None,
    own: dict[str, dict[Measure, str]],
) -> _Layout:
    """The keys that were asked for, and any others that it takes to give each entry a place."""
    asked = [*(rows or ()), *(columns or ())]
    for key in asked:
        checks.choice("A key of the rows or columns", key, [*results.setting_columns, *own])
        if asked.count(key) > 1:
            raise InputError(f"{key} is in both the rows and the columns. Leave it out of one.")
    layout = _Layout(list(rows or ()), list(columns or ()))
    rest = layout.columns if columns is None and "method" in layout.rows else layout.rows

    def places(keys: list[str]) -> int:
        cells = set(zip(*(results.names(key) for key in keys if key not in own), strict=True))
        measures = set(zip(*(own[key].values() for key in keys if key in own), strict=True))
        return (len(cells) or 1) * (len(measures) or 1)

    # A key that some methods lack, as a selector lacks k, stands beside the method.
    partial = [key for key in results.contending if "" in results.names(key)]
    order = sorted(results.keys, key=lambda key: (key == "k" or key in partial, key == "method"))
    for key in order:
        placed = [*layout.rows, *layout.columns]
        if places([*placed, key]) > places(placed):
            side = layout.columns if key == "method" and columns is None else rest
            if key in partial:
                side = layout.columns if "method" in layout.columns else layout.rows
            side.append(key)
    target, measure = own
    if target not in asked and len(set(own[target].values()) - {""}) > 1:
        layout.rows.insert(0, target)
    if measure not in asked and (len(set(own[measure].values())) > 1 or not layout.columns):
        wide = columns is None and layout.columns and places([*layout.columns, measure]) > _WIDEST
        (layout.rows if wide else layout.columns).append(measure)
    return layout


def _numbers(
    results: Results, cell: int, measure: Measure, others: list[int | None] | None
) -> tuple[str, str]:
    """An entry's value and error, or with a reference those of its ratio."""
    if others is None:
        replicates = results.records[cell]["replicates"]
        step = 1 / replicates if measure.is_share and replicates else 0.0
        return rounded(*results.estimate(cell, measure), step)
    other = others[cell]
    return ("", "") if other is None else rounded(*results.ratio(cell, other, measure))


def _ordered(places: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Each once, grouped by their first parts, and otherwise in the config's order."""
    first: dict[tuple[str, ...], int] = {}
    for place in places:
        for end in range(len(place)):
            first.setdefault(place[: end + 1], len(first))
    return sorted(set(places), key=lambda p: [first[p[: end + 1]] for end in range(len(p))])


def _single_partners(results: Results, reference: Reference) -> list[int | None]:
    others = partners(results, reference)
    if several := next((cells for cells in others if len(cells) > 1), None):
        example = ", ".join(
            f"{key}={one_line(name)}"
            for key in results.contending
            if (name := results.names(key)[several[0]])
        )
        raise InputError(
            f"A cell has {len(several)} possible references, as a selector has one for each k. "
            f"Name one, as in the reference {example!r}."
        )
    return [cells[0] if cells else None for cells in others]


def _marks(
    results: Results,
    layout: _Layout,
    places: dict[_Item, tuple[tuple[str, ...], ...]],
    measure: Measure,
) -> dict[int, str]:
    """Cells marked "best" or "tie" among the methods of a row or column with the same data."""
    sides = [
        side
        for key in results.contending
        for side, keys in enumerate(layout)
        if key in (name.split(".")[0] for name in keys) and results.varies(key)
    ]
    if not sides:
        return {}
    data = [results.names(key) for key in results.keys if key not in results.contending]
    rivals = collections.defaultdict(list)
    for cell in range(len(results.records)):
        rivals[places[cell, measure][1 - sides[0]], *(names[cell] for names in data)].append(cell)
    return {k: v for cells in rivals.values() for k, v in results.marks(cells, measure).items()}


def _caption(
    results: Results, measures: list[Measure], title: str, reference: Reference | None
) -> str:
    what = _joined([measure_name(measure.name, results.along) for measure in measures])
    targets = list(dict.fromkeys(measure.target for measure in measures if measure.target))
    if targets and "bias" in results.measures(targets[0]):
        what += f" for {_joined([target_name(name, results.records[0]) for name in targets])}"
    if reference is not None:
        what += f", relative to {reference_name(results, reference)}"
    keys = [key for key in results.keys if key != "targets" and not results.varies(key)]
    fixed = [
        (f"{target_name(target, results.records[0])}: " if len(targets) > 1 else "")
        + f"{column.rpartition('.')[2]} {value_text(results.records[0][column])}"
        for target in targets
        for column in results.setting_columns
        if column.startswith(f"targets.{target}.")
        if not column.endswith((".truth", ".label", ".math"))
    ]
    fixed += [phrase(key, results.names(key)[0]) for key in keys]
    sizes = sorted({record["replicates"] for record in results.records} - {0}) or [0]
    fixed.append(" to ".join(dict.fromkeys(map(str, (sizes[0], sizes[-1])))) + " replicates")
    text = f"{what[0].upper()}{what[1:]} ({', '.join(filter(None, fixed))})."
    return f"{title.rstrip('.')}. {text}" if title else text


def _joined(words: list[str]) -> str:
    *most, last = dict.fromkeys(words)
    return f"{', '.join(most)} and {last}" if most else last


def _best_rule(results: Results, measure: Measure) -> str:
    aims = dict.fromkeys(BIASES, "nearest 0")
    aims |= {"size": "nearest 1 − level", "power": "highest"}
    aim = aims.get(measure.name, "nearest the level" if measure.is_share else "least")
    return f"{measure_name(measure.name, results.along)} {aim}"
