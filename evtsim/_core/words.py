"""Numbers as they stand in a sentence, and text as it stands in a table."""

import math
import re
from collections.abc import Callable, Sequence

FORMULA = re.compile("\x02([^\x1f]*)\x1f([^\x03]*)\x03")


def significant(value: float, digits: int = 5) -> str:
    """`value` to so many significant digits, with an exponent only if it is extreme."""
    return f"{float(f'{value:.{digits}g}'):.13g}"


def with_error(value: float, se: float, digits: int = 4) -> str:
    """An estimate in words, with its standard error if it has one."""
    error = "" if math.isnan(se) else f" (standard error {significant(se, 2)})"
    return significant(value, digits) + error


def listed(names: Sequence[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def with_formula(label: str, formula: str) -> str:
    """A name that LaTeX and figures set as `formula`, and all else as `label`.

    It can stand in any phrase: control characters mark it, for `labelled` and `one_line`.
    """
    return f"\x02{one_line(label)}\x1f{one_line(formula)}\x03"


def labelled(text: str) -> str:
    """`text` with each name `with_formula` as its label."""
    return FORMULA.sub(r"\1", text)


def one_line(
    text: str, escape: Callable[[str], str] = str, formulas: Callable[[str], str] | None = None
) -> str:
    """A user's text, escaped, with a space for each character that does not print.

    A name `with_formula` gives its label, or its formula as the function `formulas` sets it.
    """

    def plain(part: str) -> str:
        return escape("".join(character if character.isprintable() else " " for character in part))

    first, *rest = FORMULA.split(text)
    names = zip(rest[::3], rest[1::3], rest[2::3], strict=True)
    return plain(first) + "".join(
        (formulas(formula) if formulas else plain(label)) + plain(after)
        for label, formula, after in names
    )


def padded(rows: Sequence[Sequence[str]], left: int = 0) -> list[list[str]]:
    """Each cell as wide as its column. The first `left` columns are flush left, the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.ljust] * left + [str.rjust] * len(widths)
    return [[sides[at](cell, widths[at]) for at, cell in enumerate(row)] for row in rows]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table as text. Each row has a name, some numbers, and a remark that may be empty."""
    lines = zip(padded([row[:-1] for row in rows], 1), rows, strict=True)
    return "\n".join("  ".join([*cells, row[-1]]).rstrip() for cells, row in lines)
