"""A table's entry, with no more digits than its Monte Carlo error supports."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_MOST_DIGITS, _DIGITS_WITHOUT_ERROR = 7, 3


class Entry(NamedTuple):
    """`value` and `se` are rounded, and empty if there is none. `mark` is "best", "tie" or ""."""

    value: str
    se: str = ""
    mark: str = ""
    signs: str = ""  # of the footnotes


Names = tuple[str, ...]
Row = tuple[Names, Sequence[Entry | None]]


def rounded(value: float, se: float, step: float = 0.0, *, digits: int = 1) -> tuple[str, str]:
    """Both to so many `digits` of `se`, and to two at least if its first is 1.

    A share of 0 or 1 has no error, and is rounded to its `step` of one replicate.
    """
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value), ""
    size = _exponent(value) if value else 0
    if math.isfinite(se) and se > 1e-12 * abs(value):  # less is the arithmetic's own error
        two = f"{se:.1e}"
        place = _exponent(float(two)) + 1 - max(digits, 2 if two[0] == "1" else 1)
        place = max(place, size + 1 - _MOST_DIGITS if value else -300)
        return _to_place(value, place, se), _to_place(se, place, value)
    if step:
        return _to_place(value, _exponent(step)), ""
    if float(value).is_integer() and abs(value) < 1e15:
        return str(int(value)), ""
    return _to_place(value, size + 1 - _DIGITS_WITHOUT_ERROR), ""


def _exponent(number: float) -> int:
    return int(f"{number:e}".partition("e")[2])


def _to_place(number: float, place: int, beside: float = 0.0) -> str:
    """Rounded at the digit 10^`place`, with an exponent if it or its neighbour is extreme."""
    power = _exponent(max(abs(number), abs(beside)) or 1.0)
    power = power if power > 5 or power < -4 else 0
    scaled = round(number / 10.0**power, power - place) + 0.0  # which turns -0.0 into 0.0
    return f"{scaled:.{max(0, power - place)}f}" + (f"e{power}" if power else "")
