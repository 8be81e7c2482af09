"""The risk figures that an analysis was asked for."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._risk.gpd_fit import GpdFit
from evtsim._tail.figures import RiskFigure
from evtsim._tail.intervals import INTERVALS


@dataclass(frozen=True, kw_only=True)
class Asked:
    """The figures asked for, each as the name of a method of `GpdFit` and its own arguments."""

    calls: list[tuple[str, dict[str, Any]]]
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
        years, rate = _each("return_periods", return_periods), {"per_year": per_year}
        calls: list[tuple[str, dict[str, Any]]] = [
            *(("return_period", {"value": x, **rate}) for x in values if in_years),
            *(("exceedance", {"value": x}) for x in values),
            *([("endpoint", {})] if endpoint else []),
            *(("return_level", {"years": one, **rate}) for one in years),
            *(("quantile_interval", {"p": p}) for p in _each("quantiles", quantiles)),
            *(("shortfall_interval", {"p": p}) for p in _each("shortfalls", shortfalls)),
            *(("premium_interval", layer | rate) for layer in _layers(layers)),
        ]
        interval = checks.choice("interval", interval, INTERVALS)
        return cls(calls=calls, per_year=per_year, level=level, interval=interval)

    @property
    def counts_events(self) -> bool:
        """Whether a figure depends on what counts as one event."""
        return self.has("return_level", "return_period", "premium_interval")

    def has(self, *names: str) -> bool:
        """Whether a figure of one of these methods was asked for."""
        return any(name in names for name, _ in self.calls)

    def figures(self, fit: GpdFit) -> list[RiskFigure]:
        """Every figure. The caller warns of their notes."""
        return [self.figure(fit, at) for at in range(len(self.calls))]

    def figure(self, fit: GpdFit, at: int) -> RiskFigure:
        name, arguments = self.calls[at]
        ask: Callable[..., RiskFigure] = getattr(replace(fit, _quiet=True), name)
        return ask(**arguments, level=self.level, interval=self.interval)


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


def _layers(given: Any) -> list[dict[str, Any]]:
    """Each retention, and any limit. A bare pair could be one layer or two, so it is refused."""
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
    return [dict(zip(("retention", "limit"), layer, strict=False)) for layer in layers]
