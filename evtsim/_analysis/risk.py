"""The return levels and layer premiums that an analysis was asked for."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from evtsim._core.errors import InputError
from evtsim._core.results import Result
from evtsim._core.words import significant
from evtsim._risk.gpd_fit import GpdFit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Premium(Result):
    """The mean payment of `limit` in excess of `retention`. `yearly` is None without a rate."""

    retention: float
    limit: float
    per_observation: float
    yearly: float | None

    def _describe(self) -> str:
        layer = "An unlimited layer" if self.limit == math.inf else f"A layer of {self.limit:.13g}"
        layer += f" in excess of {self.retention:.13g}"
        if self.per_observation == math.inf:
            return f"{layer} has an infinite premium, since the fitted tail has no mean."
        yearly = "" if self.yearly is None else f", or {significant(self.yearly)} a year"
        return (
            f"{layer} pays {significant(self.per_observation)} per observation on average{yearly}."
        )


def listed(name: str, given: Any) -> list[Any]:
    """One number or a sequence, as a list."""
    if isinstance(given, numbers.Real):
        return [given]
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        raise InputError(f"{name} must be a number or a list, not {given!r}.")
    return list(given)


def layers_of(given: Any) -> list[Any]:
    """The layers asked for. A bare pair could be one layer or two retentions, so it is refused."""
    layers = listed("layers", given)
    if isinstance(given, tuple) and [isinstance(x, numbers.Real) for x in given] == [True, True]:
        pair = f"{given[0]}, {given[1]}"
        raise InputError(
            f"layers=({pair}) is ambiguous. For one layer with a limit write [({pair})], and for "
            f"two unlimited ones [{pair}]."
        )
    return layers


def premium(fit: GpdFit, layer: Any, per_year: float | None) -> Premium:
    """The premium of a retention alone, or of a pair (retention, limit)."""
    parts = listed("A layer", layer)
    if len(parts) not in (1, 2):
        raise InputError(f"A layer is a retention or a pair (retention, limit), not {layer!r}.")
    retention, limit = (*parts, math.inf)[:2]
    value, rate = fit.premium(retention, limit), per_year or fit.per_year
    return Premium(
        retention=float(retention),
        limit=float(limit),
        per_observation=value,
        yearly=None if rate is None else value * rate,
    )
