"""Numbers as they stand in a sentence, and text as it stands in a table."""

import math
from collections.abc import Sequence


def significant(value: float, digits: int = 5) -> str:
    """`value` to so many significant digits, with an exponent only if it is extreme."""
    return f"{float(f'{value:.{digits}g}'):.13g}"


def with_error(value: float, se: float, digits: int = 4) -> str:
    """An estimate in words, with its standard error if it has one."""
    error = "" if math.isnan(se) else f" (standard error {significant(se, 2)})"
    return significant(value, digits) + error


def one_line(text: str) -> str:
    """A user's text with a space for each character that does not print."""
    return "".join(character if character.isprintable() else " " for character in text)


def padded(rows: Sequence[Sequence[str]], left: int = 0) -> list[list[str]]:
    """Each cell as wide as its column. The first `left` columns are flush left, the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.ljust] * left + [str.rjust] * len(widths)
    return [[sides[at](cell, widths[at]) for at, cell in enumerate(row)] for row in rows]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table as text. Each row has a name, three numbers and perhaps a remark."""
    lines = zip(padded([row[:4] for row in rows], 1), rows, strict=True)
    return "\n".join("  ".join([*cells, *row[4:]]).rstrip() for cells, row in lines)


def pipe_table(rows: Sequence[Sequence[str]]) -> str:
    """The lines of a Markdown table, from cells that have been escaped."""
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
