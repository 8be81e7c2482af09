"""A table's footnotes: what went wrong in which cells, and which entries deserve doubt."""

import collections
import string
from collections.abc import Sequence

from evtsim._study.output.heavy_errors import ADVICE, dominated
from evtsim._study.output.measures import Measure, Results
from evtsim._study.output.names import Record, is_blank, phrase, target_name

_LISTED = 6  # cells that a footnote names, and different remarks that get a footnote
_OF_INTERVALS = ("coverage", "miss_low", "miss_high", "width_median")
_COUNTED = {
    "failed": "Failed replicates",
    "no_estimate": "Replicates that gave no estimate of {}",
    "no_interval": "Replicates with no interval for {}, which count as not covered",
}


def counts(results: Results, cell: int, measure: Measure) -> dict[str, int]:
    """Those of an entry's counts that are not 0. A replicate that failed is counted once."""
    record, prefix = results.records[cell], measure.column.removesuffix(measure.name)
    own = {c: record[c] for c in results.counts(measure.target) if not is_blank(record[c])}
    failed = own["failed"] = own.pop("failed_best", own.get("failed", 0))
    own["no_estimate"] = own.pop(f"{measure.target}.no_estimate", 0) - failed
    # A method that never gives an interval has no coverage, and needs no footnote.
    share = record.get(f"{prefix}no_interval")
    if measure.name in _OF_INTERVALS and not (is_blank(share) or is_blank(record[measure.column])):
        own["no_interval"] = share * record["replicates"] - failed
    return {name: round(count) for name, count in own.items() if round(count) > 0}


def remarks(results: Results, cell: int) -> dict[str, str]:
    """A cell's texts: why it was `skipped`, and its kind's `note` on it."""
    record = results.records[cell]
    columns = [column for column in ("skipped", "note") if column not in results.setting_columns]
    return {c: record[c] for c in columns if isinstance(record.get(c), str) and record[c]}


def footnotes(
    results: Results, measures: Sequence[Measure], keys: Sequence[str]
) -> tuple[dict[tuple[int, Measure], str], list[str]]:
    """The signs that each cell's measures carry, and what they mean. The `keys` name a cell."""
    records, letters, notes = results.records, iter(string.ascii_letters), []
    signs: dict[tuple[int, Measure], list[str]] = {
        (cell, measure): [] for cell in range(len(records)) for measure in measures
    }

    def add(text: str, entries: Sequence[tuple[int, Measure]], sign: str = "") -> None:
        if entries:
            sign = sign or next(letters, "‡")
            notes.append(f"{sign}: {text}")
            for entry in entries:
                signs[entry].append(sign)

    counted: dict[str, dict[tuple[int, Measure], int]] = {_COUNTED["failed"]: {}}
    never = collections.defaultdict(list)  # by target, the entries of methods that leave it out
    for cell, measure in signs:
        own = counts(results, cell, measure)
        for name, count in own.items():
            if name == "no_estimate" and _has_no_estimate(records[cell], measure.target):
                never[measure.target].append((cell, measure))
                continue
            what = f"Replicates with the note {name.removeprefix('notes.')}"
            if name in _COUNTED:
                what = _COUNTED[name].format(target_name(measure.target, records[cell]))
            if name == "no_estimate" and "failed" in own:
                what += ", besides those that failed"
            counted.setdefault(what, {})[cell, measure] = count
    for what, entries in counted.items():
        listing = _listing(results, {cell: count for (cell, _), count in entries.items()}, keys)
        add(f"{what}: {listing}.", list(entries), "†" if what == _COUNTED["failed"] else "")
    for target, blanks in never.items():
        add(f"The method gives no estimate of {target_name(target, records[0])}.", blanks)
    add(
        f"{ADVICE}. Such an entry is never marked as the best.",
        [(cell, m) for cell, m in signs if dominated(records[cell], m.column)],
    )
    for column, opening in (("note", ""), ("skipped", "Skipped. ")):
        texts = collections.defaultdict(list)
        for cell, measure in signs:
            if text := remarks(results, cell).get(column):
                texts[text].append((cell, measure))
        for text in list(texts)[:_LISTED]:
            add(opening + text, texts.pop(text))
        others = [entry for entries in texts.values() for entry in entries]
        add(f"{opening}The summary's column `{column}` has each reason.", others)
    return {entry: ",".join(some) for entry, some in signs.items()}, notes


def _has_no_estimate(record: Record, target: str) -> bool:
    return bool(record[f"{target}.no_estimate"] == record["replicates"])


def _listing(results: Results, by_cell: dict[int, int], keys: Sequence[str]) -> str:
    """The cells with the highest counts."""
    cells, parts = sorted(by_cell, key=lambda cell: -by_cell[cell]), []
    for cell in cells[:_LISTED]:
        where = ", ".join(filter(None, (phrase(key, results.names(key)[cell]) for key in keys)))
        share = f"{by_cell[cell]} of {results.records[cell]['replicates']}"
        parts.append(f"{share} ({where})" if where else share)
    if others := cells[_LISTED:]:
        parts.append(f"at most {by_cell[others[0]]} in each of {len(others)} more")
    return "; ".join(parts)
