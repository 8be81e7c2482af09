"""Risk figures with their intervals, as results and in words."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from evtsim._core.notes import beside
from evtsim._core.results import Result
from evtsim._core.words import significant

Table = list[list[str]]
"""Rows of text under a header: a name, some numbers and a remark."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RiskFigure(Result):
    """A figure with its interval. If several were asked for at once, the numbers are arrays.

    Attributes
    ----------
    value
        The fitted law's figure.
    lower, upper
        The ends of its interval. They are NaN where there is none, and either may be infinite.
    empirical
        The same figure counted from the data alone. NaN where the data do not reach it.
    level, interval
        The interval's confidence level, and its kind: "profile", "robust", "delta" or "pivotal".
    notes
        Any doubts.
    """

    value: Any
    lower: Any
    upper: Any
    empirical: Any = math.nan
    level: float
    interval: str = "profile"
    notes: tuple[str, ...] = ()
    _where: str = ""  # the covariates' values, in words
    _digits: ClassVar[int] = 5
    _interval_first: ClassVar[bool] = False  # for a figure whose estimate alone would mislead

    def _name(self, at: int = 0) -> str:
        """What the figure at a position is called."""
        raise NotImplementedError

    def _suffix(self, at: int) -> str:
        empirical = self._cells(at)[2]
        return f", against an empirical {empirical}" if empirical else ""

    def _cells(self, at: int = 0, times: float = 1.0) -> list[str]:
        """The value, the interval and the empirical value as text, which is empty for NaN."""
        parts = (self.value, self.lower, self.upper, self.empirical)
        value, lower, upper, empirical = (times * _at(part, at) for part in parts)
        # A level such as a height above the sea may be far larger than its interval.
        ratio = abs(value) / (upper - lower or math.inf)
        digits = self._digits
        if 100 < ratio < math.inf:
            digits = min(3 + math.ceil(math.log10(ratio)), 12)

        def text(x: float) -> str:
            if math.isinf(x):
                return "infinite" if x > 0 else "minus infinite"
            if self._interval_first and x >= 1e7:
                return f"{x:.{digits}g}"
            return "" if math.isnan(x) else significant(x, digits)

        ends = f"{text(lower)} to {text(upper)}"
        if math.isnan(lower) or (lower == upper and math.isinf(lower)):
            ends = text(lower)
        elif upper == math.inf:
            ends = f"{text(lower)} or more"
        elif lower == -math.inf:
            ends = f"{text(upper)} or less"
        return [text(value), ends, text(empirical)]

    def _units(self) -> dict[str, float]:
        """For each row in a table: how its name ends, and what the figure is multiplied by."""
        return {"": 1.0}

    def _cell(self) -> str:
        """The value and the interval, for one cell of a table."""
        value, ends, _ = self._cells()
        if ends and self._interval_first:
            return f"{ends}, about {value}" if self.value < math.inf else ends
        return f"{value} ({ends})" if ends else value

    def _interval_name(self) -> str:
        kind = "robust interval" if self.interval == "robust" else "interval"
        return f"{100 * self.level:.12g}% {kind}"

    def _describe(self) -> str:
        lines = []
        for at in range(np.size(self.value)):
            value, ends, _ = self._cells(at)
            interval = f"{self._interval_name()} {ends}" if ends else "no interval"
            answer = f"{value} ({interval})"
            if self._interval_first and ends:
                answer = f"{ends} ({self._interval_name()}), and its estimate {value}"
            lines.append(f"The {self._name(at)}{self._where} is {answer}{self._suffix(at)}.")
        return "\n".join(lines)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Quantile(RiskFigure):
    """The value that one observation stays at or below with probability p: the value at risk.

    Attributes
    ----------
    p
        The probability. The other attributes are those of every `RiskFigure`.
    """

    p: Any

    def _name(self, at: int = 0) -> str:
        return f"{_at(self.p, at):.15g} quantile"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Shortfall(RiskFigure):
    """The mean of the observations beyond the p quantile.

    Attributes
    ----------
    p
        The probability. The other attributes are those of every `RiskFigure`.
    """

    p: Any

    def _name(self, at: int = 0) -> str:
        return f"{_at(self.p, at):.15g} expected shortfall"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReturnLevel(RiskFigure):
    """The value that is exceeded once in `years` on average.

    Attributes
    ----------
    years, per_year
        The return period, and the observations a year. The other attributes are those of every
        `RiskFigure`.
    """

    years: Any
    per_year: float

    def _name(self, at: int = 0) -> str:
        return f"{_at(self.years, at):g}-year return level"

    def _suffix(self, at: int) -> str:
        return f", at {self.per_year:.5g} observations a year"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Premium(RiskFigure):
    """The mean payment, per observation, of a layer of `limit` in excess of `retention`.

    Attributes
    ----------
    retention, limit
        The layer.
    per_observation
        The same as `value`.
    per_year, yearly, yearly_lower, yearly_upper
        The observations a year, and the figure and its ends for a year. None without a rate. The
        other attributes are those of every `RiskFigure`.
    """

    retention: Any
    limit: Any
    per_observation: Any
    per_year: float | None
    yearly: Any
    yearly_lower: Any
    yearly_upper: Any
    _below: bool = False  # the layer pays what a value falls short of the retention

    def _name(self, at: int = 0) -> str:
        limit, retention = _at(self.limit, at), _at(self.retention, at)
        layer = "everything" if limit == math.inf else f"{limit:.13g}"
        return f"premium of {layer} {'below' if self._below else 'in excess of'} {retention:.13g}"

    def _units(self) -> dict[str, float]:
        return {", per observation": 1.0} | ({", a year": self.per_year} if self.per_year else {})

    def _suffix(self, at: int) -> str:
        yearly = f". That is {self._cells(at, self.per_year)[0]} a year" if self.per_year else ""
        return f" per observation{super()._suffix(at)}{yearly}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exceedance(RiskFigure):
    """The probability that one observation, or one block's maximum, goes beyond a value.

    Attributes
    ----------
    of
        That value. The other attributes are those of every `RiskFigure`.
    """

    of: Any
    _event: str  # such as "a value above"
    _digits = 3
    _interval_first = True

    def _name(self, at: int = 0) -> str:
        return f"probability of {self._event} {_at(self.of, at):.13g}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReturnPeriod(RiskFigure):
    """The number of years whose return level is a given value.

    Attributes
    ----------
    of, per_year
        That value, and the observations or blocks in a year. The other attributes are those of
        every `RiskFigure`.
    """

    of: Any
    per_year: float
    _digits = 3
    _interval_first = True

    def _name(self, at: int = 0) -> str:
        return f"return period of {_at(self.of, at):.13g} in years"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Endpoint(RiskFigure):
    """The value at which the tail ends. It is infinite where the tail may be unbounded."""

    def _name(self, at: int = 0) -> str:
        return "endpoint"


def remark(figures: Iterable[RiskFigure]) -> str:
    """The doubts about some figures, in a few words."""
    notes = (note for figure in figures for note in figure.notes)
    return "; ".join(dict.fromkeys(beside(note) or "see the notes" for note in notes))


def figure_tables(figures: Sequence[RiskFigure]) -> list[Table]:
    """A table of the figures that lead with their interval, and one of the rest, if it has any."""
    tables = []
    for interval_first, order in ((True, (1, 0, 2)), (False, (0, 1, 2))):
        if own := [figure for figure in figures if figure._interval_first == interval_first]:
            heading = ["estimate", own[0]._interval_name(), "empirical"]
            rows = [[own[0]._where.strip(), *(heading[at] for at in order), ""]]
            for figure in own:
                for unit, times in figure._units().items():
                    cells = [figure._cells(0, times)[at] or "-" for at in order]
                    rows.append([figure._name() + unit, *cells, remark([figure])])
            tables.append(rows)
    return tables


def _at(values: Any, at: int) -> float:
    return float(np.ravel(values)[at if np.ndim(values) else 0])
