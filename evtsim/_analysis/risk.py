"""The risk figures that an analysis was asked for."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._risk.gpd_fit import GpdFit
from evtsim._tail.figures import RiskFigure
from evtsim._tail.intervals import INTERVALS


@dataclass(frozen=True, kw_only=True)
class Asked:
    """The figures asked for, each as the name of a method of `GpdFit` and its first arguments."""

    calls: list[tuple[str, tuple[Any, ...]]]
    per_year: float | None
    level: float
    interval: str

    @classmethod
    def of(
        cls,
        *,
        return_periods: Any,
        quantiles: Any,
        shortfalls: Any,
        layers: Any,
        values: Any,
        endpoint: bool,
        dated: bool,
        per_year: float | None,
        level: float,
        interval: str,
    ) -> "Asked":
        if per_year is not None:
            per_year = checks.number("per_year", per_year, 0, ends="()")
        values, in_years = _each("values", values), dated or per_year is not None
        calls: list[tuple[str, tuple[Any, ...]]] = [
            *(("_return_period", (x, per_year)) for x in values if in_years),
            *(("_exceedance", (x,)) for x in values),
            *([("_endpoint", ())] if endpoint else []),
            *(("_return_level", (t, per_year)) for t in _each("return_periods", return_periods)),
            *(("_quantile", (p,)) for p in _each("quantiles", quantiles)),
            *(("_shortfall", (p,)) for p in _each("shortfalls", shortfalls)),
            *(("_premium", (*layer, per_year)) for layer in _layers(layers)),
        ]
        interval = checks.choice("interval", interval, INTERVALS)
        return cls(calls=calls, per_year=per_year, level=level, interval=interval)

    @property
    def counts_events(self) -> bool:
        """Whether a figure depends on what counts as one event."""
        return self.has("_return_level", "_return_period", "_premium")

    def has(self, *names: str) -> bool:
        """Whether a figure of one of these methods was asked for."""
        return any(name in names for name, _ in self.calls)

    def figures(self, fit: GpdFit) -> list[RiskFigure]:
        """Every figure. The caller warns of their notes."""
        return [self.figure(fit, at) for at in range(len(self.calls))]

    def figure(self, fit: GpdFit, at: int) -> RiskFigure:
        name, arguments = self.calls[at]
        figure: RiskFigure = getattr(fit, name)(*arguments, self.level, self.interval)
        return figure


def _listed(name: str, given: Any) -> list[Any]:
    """One number or a sequence, as a list."""
    if isinstance(given, numbers.Real):
        return [given]
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"{name} must be a number or a list, not {given!r}.")
    return list(given)


def _each(name: str, given: Any) -> list[Any]:
    listed = _listed(name, given)
    if any(np.iterable(one) for one in listed):
        raise InputError(f"{name} must be a number or a flat list of numbers, not {given!r:.60}.")
    return listed


def _layers(given: Any) -> list[tuple[Any, Any]]:
    """Pairs (retention, limit). A bare pair could be one layer or two, so it is refused."""
    layers = [_each("A layer", layer) for layer in _listed("layers", given)]
    if isinstance(given, tuple) and [isinstance(x, numbers.Real) for x in given] == [True, True]:
        pair = f"{given[0]}, {given[1]}"
        raise InputError(
            f"layers=({pair}) is ambiguous. For one layer with a limit write [({pair})], and for "
            f"two unlimited ones [{pair}]."
        )
    for layer in layers:
        if len(layer) not in (1, 2):
            raise InputError(f"A layer is a retention or a pair (retention, limit), not {layer!r}.")
    return [(layer[0], layer[1] if layer[1:] else math.inf) for layer in layers]
