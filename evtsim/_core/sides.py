"""Which end of the data is asked about. Every fit works on large values, so small ones are negated.

With ``tail="lower"`` the results stay negated, which suits losses. With ``tail="minima"`` they are
turned back into the data's own sign.
"""

import dataclasses
from typing import Any, NamedTuple

from evtsim._core import checks
from evtsim._core.data import Series

TAILS = ("upper", "lower", "minima")


class Side(NamedTuple):
    """The sign that results are given in, and the words that go with it."""

    sign: float
    above: str
    large: str
    maximum: str
    maxima: str

    def flip(self, values: Any) -> Any:
        """From the sign of the fit to that of the results, or back."""
        return self.sign * values + 0.0  # never -0.0


MAXIMA = Side(1.0, "above", "large", "maximum", "maxima")
MINIMA = Side(-1.0, "below", "small", "minimum", "minima")


def side_of(tail: str) -> Side:
    """The side of the results for a `tail` option."""
    return MINIMA if checks.choice("tail", tail, TAILS) == "minima" else MAXIMA


def upper_tail(series: Series, tail: str) -> Series:
    """The series whose upper tail is the one asked for."""
    if checks.choice("tail", tail, TAILS) == "upper":
        return series
    return dataclasses.replace(series, values=0.0 - series.values)
