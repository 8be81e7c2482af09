"""A study's table, as text, Markdown, CSV or LaTeX."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from evtsim._core.entries import Entry, Names
from evtsim._core.files import csv_text, output_folder, write_atomic
from evtsim._core.printed_table import PrintedTable
from evtsim._core.results import Result, plain
from evtsim._core.words import labelled
from evtsim._study.output.names import phrase

File = str | os.PathLike[str] | None


class StudyEntry(NamedTuple):
    """What is printed of a cell's measure, and what only the CSV has in full."""

    printed: Entry
    counts: Mapping[str, float]  # of the replicates that failed, or have a note
    remarks: Mapping[str, str]  # why it was `skipped`, or its `note`


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyTable(Result):
    """A study's results, rounded to their Monte Carlo error, with the best entries marked.

    Attributes
    ----------
    caption
        What the entries are, and the settings that all of them share.
    notes
        How to read the entries, and the counts of failures and notes.
    """

    _caption: str  # which, like the names and the notes, may hold formulas
    _notes: tuple[str, ...]
    _row_keys: Names  # the settings that run down, and perhaps "measure" and "target"
    _column_keys: Names
    _rows: tuple[Names, ...]  # each row's values of those settings
    _columns: tuple[Names, ...]
    _best_rule: str
    _entries: tuple[tuple[StudyEntry | None, ...], ...]

    @property
    def caption(self) -> str:
        """What the entries are, and the settings that all of them share."""
        return labelled(self._caption)

    @property
    def notes(self) -> tuple[str, ...]:
        """How to read the entries, and the counts of failures and notes."""
        return tuple(map(labelled, self._notes))

    def to_latex(self, path: File = None) -> str:
        """A ``table`` that needs only the package booktabs. The best is bold, a tie underlined.

        Parameters
        ----------
        path
            A file to write it to as well.

        Returns
        -------
        str
        """
        return _written(self._printed().latex(), path)

    def to_markdown(self, path: File = None) -> str:
        """A pipe table with its caption and notes. The best is bold, and a tie is in italics.

        Parameters
        ----------
        path
            A file to write it to as well.

        Returns
        -------
        str
        """
        return _written(self._printed().markdown(), path)

    def to_csv(self, path: File = None) -> str:
        """The same rows. Each column comes with its error, its mark and any counts, as numbers.

        Parameters
        ----------
        path
            A file to write it to as well.

        Returns
        -------
        str
        """
        records = self._records()
        return _written(csv_text(list(records[0]), (list(r.values()) for r in records)), path)

    def to_dict(self) -> dict[str, Any]:
        """The caption, the rows as the CSV has them, and the notes."""
        return plain({"caption": self.caption, "rows": self._records(), "notes": self.notes})

    def _records(self) -> list[dict[str, Any]]:
        records: list[dict[str, Any]] = [
            dict(zip(self._row_keys, map(labelled, row), strict=True)) for row in self._rows
        ]
        for column, entries in zip(self._columns, zip(*self._entries, strict=True), strict=True):
            name = labelled(", ".join(filter(None, self._heading(column)))) or "value"
            fields = [{} if entry is None else _fields(entry) for entry in entries]
            for end in dict.fromkeys(["", " se", " mark", *itertools.chain(*fields)]):
                counted = end[1:].startswith(("failed", "no_estimate", "no_interval", "notes."))
                for record, own in zip(records, fields, strict=True):
                    ran = own and " skipped" not in own
                    record[name + end] = own.get(end, 0 if counted and ran else None)
        return records

    def _heading(self, column: Names) -> Names:
        return tuple(map(phrase, self._column_keys, column))

    def _printed(self) -> PrintedTable:
        # A row leaves out its leading names where they repeat the row above.
        stubs = (
            tuple("" if row[: at + 1] == above[: at + 1] else name for at, name in enumerate(row))
            for above, row in itertools.pairwise([(), *self._rows])
        )
        entries = ([entry.printed if entry else None for entry in row] for row in self._entries)
        return PrintedTable(
            keys=self._row_keys,
            headings=[self._heading(column) for column in self._columns],
            rows=list(zip(stubs, entries, strict=True)),
            caption=self._caption,
            notes=self._notes,
            best_rule=self._best_rule,
        )

    def __repr__(self) -> str:
        return self._printed().text()


def _fields(entry: StudyEntry) -> dict[str, Any]:
    """An entry's cells of the CSV, by the ending of their columns' names."""
    numbers = {
        end: (int(text) if text.lstrip("-").isdecimal() else float(text))
        for end, text in (("", entry.printed.value), (" se", entry.printed.se))
        if text
    }
    more = {f" {name}": value for name, value in {**entry.counts, **entry.remarks}.items()}
    return numbers | {" mark": entry.printed.mark or None} | more


def _written(text: str, path: File) -> str:
    if path is not None:
        output_folder(Path(path).absolute().parent)
        write_atomic(Path(path), text)
    return text
