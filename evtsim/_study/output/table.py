"""A study's table, as text, Markdown, CSV or LaTeX."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evtsim._core.files import csv_text, output_folder, write_atomic
from evtsim._core.results import Result, plain
from evtsim._core.words import one_line, padded, pipe_table
from evtsim._study.output import latex
from evtsim._study.output.entries import Entry
from evtsim._study.output.latex import Place
from evtsim._study.output.names import phrase

File = str | os.PathLike[str] | None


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

    caption: str
    notes: tuple[str, ...]
    _row_keys: Place  # the settings that run down. "measure" stands for the measures.
    _column_keys: Place
    _rows: tuple[Place, ...]  # each row's values of those settings
    _columns: tuple[Place, ...]
    _best_rule: str
    _entries: tuple[tuple[Entry | None, ...], ...]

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
        headings = [self._heading(column) for column in self._columns]
        body: list[latex.Row] = list(zip(self._stubs(), self._entries, strict=True))
        notes = self._explained("Bold", "Underlined")
        return _written(latex.table(self.caption, self._row_keys, headings, body, notes), path)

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
        head, *body = self._grid(
            escape_markdown, {"best": "**{}**", "tie": "*{}*"}, "<sup>{}</sup>"
        )
        rule = [":--"] * len(self._row_keys) + ["--:"] * len(self._columns)
        lines = pipe_table([head, rule, *body])
        notes = map(escape_markdown, self._explained("Bold", "Italic"))
        return _written("\n\n".join([escape_markdown(self.caption), lines, *notes]) + "\n", path)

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
            dict(zip(self._row_keys, r, strict=True)) for r in self._rows
        ]
        for column, entries in zip(self._columns, zip(*self._entries, strict=True), strict=True):
            name = ", ".join(filter(None, self._heading(column))) or "value"
            fields = [{} if entry is None else _fields(entry) for entry in entries]
            for end in dict.fromkeys(["", " se", " mark", *itertools.chain(*fields)]):
                counted = end[1:].startswith(("failed", "no_estimate", "notes."))
                for record, found in zip(records, fields, strict=True):
                    ran = found and " skipped" not in found
                    record[name + end] = found.get(end, 0 if counted and ran else None)
        return records

    def _heading(self, column: Place) -> Place:
        return tuple(map(phrase, self._column_keys, column))

    def _stubs(self) -> list[Place]:
        """The rows' names, less the leading ones that repeat the row above."""
        return [
            tuple("" if row[: at + 1] == above[: at + 1] else name for at, name in enumerate(row))
            for above, row in itertools.pairwise([(), *self._rows])
        ]

    def _explained(self, best: str, tie: str) -> list[str]:
        """The notes, after a key to one format's marks."""
        key = (
            f"{best}: the best entry for the same data ({self._best_rule}). {tie}: within 1.96 "
            "standard errors of its difference from the best."
        )
        return [key] * bool(self._best_rule) + list(self.notes)

    def _grid(
        self, escape: Callable[[str], str], marks: dict[str, str], signs: str
    ) -> list[list[str]]:
        def shown(entry: Entry | None) -> str:
            if entry is None:
                return ""
            text = marks.get(entry.mark, "{}").format(entry.value or "–")
            text += f" ({entry.se})" if entry.se else ""
            return text + (signs.format(entry.signs) if entry.signs else "")

        headings = (", ".join(filter(None, self._heading(column))) for column in self._columns)
        return [[*map(escape, (*self._row_keys, *headings))]] + [
            [*map(escape, stub), *map(shown, entries)]
            for stub, entries in zip(self._stubs(), self._entries, strict=True)
        ]

    def __repr__(self) -> str:
        grid = self._grid(one_line, {"best": "*{}", "tie": "~{}"}, " {}")
        lines = ["  ".join(line) for line in padded(grid, len(self._row_keys))]
        lines.insert(1, "-" * len(lines[0]))
        notes = map(one_line, self._explained("*", "~"))
        return "\n".join([one_line(self.caption), "", *lines, "", *notes]).rstrip()


def _fields(entry: Entry) -> dict[str, Any]:
    """An entry's cells of the CSV, by the ending of their columns' names."""
    numbers = {
        end: (int(text) if text.lstrip("-").isdecimal() else float(text))
        for end, text in (("", entry.value), (" se", entry.se))
        if text
    }
    more = {f" {name}": count for name, count in entry.counts.items()}
    skipped = {" skipped": entry.skipped} if entry.skipped else {}
    return numbers | {" mark": entry.mark or None} | more | skipped


def escape_markdown(text: str) -> str:
    """`text` as Markdown that shows it."""
    text = re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _written(text: str, path: File) -> str:
    if path is not None:
        output_folder(Path(path).absolute().parent)
        write_atomic(Path(path), text)
    return text
