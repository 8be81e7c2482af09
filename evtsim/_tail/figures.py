"""Risk figures with their intervals, as results and in words."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core.results import Result
from evtsim._core.words import significant


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RiskFigure(Result):
    """A figure with its interval. If several were asked for at once, the numbers are arrays.

    Attributes
    ----------
    value
        The fitted law's figure.
    lower, upper
        The ends of its interval. They are NaN where there is none, and `upper` may be infinite.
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
        digits = min(3 + math.ceil(math.log10(ratio)), 12) if 100 < ratio < math.inf else 5

        def text(x: float) -> str:
            return "" if math.isnan(x) else "infinite" if math.isinf(x) else significant(x, digits)

        reach = f"{text(lower)} to {text(upper)}" if upper < math.inf else f"{text(lower)} or more"
        return [text(value), reach if math.isfinite(lower) else text(lower), text(empirical)]

    def _interval_name(self) -> str:
        return f"{100 * self.level:.12g}% {'robust ' * (self.interval == 'robust')}interval"

    def _describe(self) -> str:
        lines = []
        for at in range(np.size(self.value)):
            value, reach, _ = self._cells(at)
            reach = f"{self._interval_name()} {reach}" if reach else "no interval"
            lines.append(f"The {self._name(at)} is {value} ({reach}){self._suffix(at)}.")
        return "\n".join(lines)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Quantile(RiskFigure):
    """The value that one observation exceeds with probability 1 - p: the value at risk.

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
    """The mean of the observations above the p quantile.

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

    def _name(self, at: int = 0) -> str:
        limit, retention = _at(self.limit, at), _at(self.retention, at)
        layer = "everything" if limit == math.inf else f"{limit:.13g}"
        return f"premium of {layer} in excess of {retention:.13g}"

    def _suffix(self, at: int) -> str:
        yearly = f". That is {self._cells(at, self.per_year)[0]} a year" if self.per_year else ""
        return f" per observation{super()._suffix(at)}{yearly}"


def _at(values: Any, at: int) -> float:
    return float(np.ravel(values)[at if np.ndim(values) else 0])
