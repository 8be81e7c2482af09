"""Numbers as they stand in a sentence."""

import math


def significant(value: float, digits: int = 5) -> str:
    """`value` to so many significant digits, with an exponent only if it is extreme."""
    return f"{float(f'{value:.{digits}g}'):.13g}"


def with_error(value: float, se: float, digits: int = 4) -> str:
    """An estimate in words, with its standard error if it has one."""
    error = "" if math.isnan(se) else f" (standard error {significant(se, 2)})"
    return significant(value, digits) + error


def aligned(rows: list[list[str]]) -> str:
    """A table as text. Each row has a name, three numbers and perhaps a remark."""
    first, *widths = (max(len(row[column]) for row in rows) for column in range(4))
    lines = ([row[0].ljust(first), *map(str.rjust, row[1:4], widths), *row[4:]] for row in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)
