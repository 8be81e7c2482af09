"""A table to read: as plain text, Markdown or LaTeX. Every table that evtsim lays out is one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from evtsim._core import latex
from evtsim._core.entries import Entry, Names, Row
from evtsim._core.words import one_line, padded


@dataclass(frozen=True, kw_only=True)
class PrintedTable:
    """Rows that start with a name under each of the `keys`, and go on with their entries.

    A column of entries has one of the `headings`, whose names run from the widest group inwards.
    `best_rule` says what makes an entry the best, if any is marked.
    """

    keys: Names
    headings: Sequence[Names]
    rows: Sequence[Row]
    caption: str = ""
    notes: Sequence[str] = ()
    best_rule: str = ""

    def text(self) -> str:
        """Aligned columns. The best entry has a star, and a tie a tilde."""
        grid = self._grid(one_line, {"best": "*{}", "tie": "~{}"}, " {}")
        lines = ["  ".join(line).rstrip() for line in grid]
        lines.insert(1, "-" * max(map(len, lines)))
        notes = "\n".join(map(one_line, self._notes("*", "~")))
        return "\n\n".join(filter(None, [one_line(self.caption), "\n".join(lines), notes]))

    def markdown(self) -> str:
        """A pipe table, padded so that it also reads as plain text."""
        lines = self._grid(_markdown, {"best": "**{}**", "tie": "*{}*"}, "<sup>{}</sup>")
        dashes = ["-" * max(2, len(name) - 1) for name in lines[0]]
        lines.insert(
            1, [f":{d}" if at < len(self.keys) else f"{d}:" for at, d in enumerate(dashes)]
        )
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        notes = map(_markdown, self._notes("Bold", "Italic"))
        return "\n\n".join(filter(None, [_markdown(self.caption), table, *notes])) + "\n"

    def latex(self, *, longtable: bool = False) -> str:
        """A float. More than a page of rows makes several floats, or else a `longtable`."""
        notes = self._notes("Bold", "Underlined")
        return latex.table(self.caption, self.keys, self.headings, self.rows, notes, longtable)

    def _notes(self, best: str, tie: str) -> Sequence[str]:
        """The notes, after a key to one format's marks."""
        if not self.best_rule:
            return self.notes
        key = (
            f"{best}: the best entry for the same data ({self.best_rule}). {tie}: within 1.96 "
            "standard errors of its difference from the best."
        )
        return [key, *self.notes]

    def _grid(
        self, escape: Callable[[str], str], marks: dict[str, str], signs: str
    ) -> list[list[str]]:
        def shown(entry: Entry | None) -> str:
            if entry is None:
                return ""
            text = marks.get(entry.mark, "{}").format(entry.value or "–")
            text += f" ({entry.se})" if entry.se else ""
            return text + (signs.format(entry.signs) if entry.signs else "")

        headings = (", ".join(filter(None, heading)) for heading in self.headings)
        body = ([*map(escape, names), *map(shown, entries)] for names, entries in self.rows)
        return padded([[*map(escape, (*self.keys, *headings))], *body], len(self.keys))


def _markdown(text: str) -> str:
    """`text` as Markdown that shows it."""
    text = re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
