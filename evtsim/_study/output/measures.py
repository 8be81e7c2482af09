"""A study's measures, and the Monte Carlo error of the difference between two cells.

Cells that share their samples have correlated errors. To first order a measure's error is a sum
over the replicates of their *influences*, so the correlation of two cells' influences, with the
two standard errors, gives the standard error of their difference or their ratio (the delta
method). Cells that share nothing come out uncorrelated, so the same formula serves for all.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._study.output.names import Record, is_blank, names
from evtsim._study.protocol import Outcomes

_Z = 1.96
_EVENTS = {
    "coverage": "covered",
    "coverage_line": "covered_line",
    "coverage_set": "covered_set",
    "rejection": "rejected",
}
_SHARES = (*_EVENTS, "coverage_best", "miss_low", "miss_high", "unbounded", "no_interval")
_LEAST_IS_BEST = ("rmse", "sd", "median_error", "width_median", "rmse_best")
BIASES = ("bias", "median_bias", "bias_best")
_REJECTIONS = ("size", "power")
_MAIN = ("rmse", "coverage", "rejection", "rmse_best")


class Estimate(NamedTuple):
    """A number and its Monte Carlo standard error. Either may be NaN."""

    value: float
    se: float


class Measure(NamedTuple):
    """A `column` of the summary, which holds the measure `name` of a `target`."""

    name: str
    target: str
    column: str

    @property
    def is_share(self) -> bool:
        return self.name in (*_SHARES, *_REJECTIONS)

    def ideal(self, record: Record) -> float | None:
        """The value that the best entry is nearest to, if there is one."""
        level = record.get("level")
        if self.name in (*_LEAST_IS_BEST, *BIASES):
            return 0.0
        if self.name.startswith("coverage") or self.name == "size":
            return level if level is None or self.name != "size" else 1 - level
        return 1.0 if self.name == "power" else None


class Results:
    """A finished study: its summary's `records`, the `keys` of its settings, and its outcomes."""

    def __init__(
        self,
        records: Sequence[Record],
        settings: Sequence[Record],
        arrays: Callable[[int], Outcomes],
    ) -> None:
        if not records:
            raise InputError("This study has no cells, so it has nothing to tabulate or compare.")
        self.records, self._arrays = records, arrays
        given = {column for setting in settings for column in setting} - {"replicates"}
        self.setting_columns = [column for column in records[0] if column in given]
        self.keys = list(dict.fromkeys(column.split(".")[0] for column in self.setting_columns))
        if "k.first" in given:  # A curve's range of k follows from its method and n.
            self.keys.remove("k")
        self.names = functools.cache(lambda key: names(settings, key))
        self._influence = functools.lru_cache(4)(self._read_influence)

    def varies(self, key: str) -> bool:
        """Whether the cells differ in this setting."""
        return len(set(self.names(key))) > 1

    def counts(self, target: str) -> list[str]:
        """The columns that count replicates which failed, gave no estimate, or got a note."""
        lost = ["failed", "failed_best", f"{target}.no_estimate"]
        lost = [name for name in lost if name in self.records[0]]
        return lost + [name for name in self.records[0] if name.startswith("notes.")]

    def measures(self, target: str) -> dict[str, Measure]:
        """The numbers that the summary has of `target`, by name."""
        numbers = [
            column
            for column in self.records[0]
            if column not in self.setting_columns
            and not column.endswith("_se")
            and not any(isinstance(record[column], str) for record in self.records)
            and column != "skipped"
        ]
        targets = [column[:-5] for column in numbers if column.endswith(".bias")]
        checks.choice("target", target, ["xi", *targets])
        found = {}
        for column in numbers:
            owner, _, name = column.rpartition(".")
            if owner not in targets:
                owner, name = "xi", column
            # Counts, and the k that was chosen, belong to every target.
            if owner == target or name.startswith(("failed", "replicates", "k_", "notes.")):
                found[name] = Measure(name, target, column)
        if "rejection" in found:
            found |= {name: Measure(name, target, "rejection") for name in _REJECTIONS}
        return found

    def measure(self, name: str | None, target: str) -> Measure:
        """The measure of this name, or else the study's main one."""
        found = self.measures(target)
        if name is None:
            name = next((main for main in _MAIN if main in found), None)
        owner, _, bare = str(name).rpartition(".")
        if name not in found and name in self.records[0] and f"{owner}.bias" in self.records[0]:
            raise InputError(f"For {name}, give the measure {bare!r} and the target {owner!r}.")
        return found[checks.choice("measure", name, found)]

    def estimate(self, cell: int, measure: Measure) -> Estimate:
        record = self.records[cell]
        value, se = (
            math.nan if is_blank(record.get(measure.column + end)) else record[measure.column + end]
            for end in ("", "_se")
        )
        if measure.is_share and math.isnan(se) and not math.isnan(value):
            se = math.sqrt(value * (1 - value) / record["replicates"])
        return Estimate(value, se)

    def paired_se(self, one: int, other: int, measure: Measure, weight: float = 1.0) -> float:
        """The standard error of the measure in cell `one`, less `weight` times that in `other`."""
        first, second = self.estimate(one, measure).se, weight * self.estimate(other, measure).se
        if not math.isfinite(first + second):
            return math.nan
        correlation = 1.0
        if one != other:
            a, b = self._influence(one, measure), self._influence(other, measure)
            if a is None or b is None:
                return math.nan
            shared = min(a.size, b.size)
            correlation = min(1.0, float(np.sum(a[:shared] * b[:shared])))
        return math.sqrt(max(0.0, (first - second) ** 2 + 2 * first * second * (1 - correlation)))

    def ratio(self, one: int, other: int, measure: Measure) -> Estimate:
        """The measure in cell `one` over that in `other`."""
        above, below = self.estimate(one, measure).value, self.estimate(other, measure).value
        if not (below and math.isfinite(above / below)):
            return Estimate(above / below if below else math.nan, math.nan)
        se = self.paired_se(one, other, measure, above / below)
        return Estimate(above / below, se / abs(below))

    def marks(self, cells: Sequence[int], measure: Measure) -> dict[int, str]:
        """Which of these rivals are "best", and which "tie": no worse at the 5% level."""
        ideal = measure.ideal(self.records[cells[0]])
        values = {cell: self.estimate(cell, measure).value for cell in cells}
        values = {cell: value for cell, value in values.items() if not math.isnan(value)}
        if ideal is None or len(values) < 2:
            return {}
        away = {cell: value - ideal for cell, value in values.items()}
        best = min(away, key=lambda cell: abs(away[cell]))
        marks = {}
        for cell in away if math.isfinite(away[best]) else ():
            # |a| exceeds |b| only if a - b and a + b both differ from 0.
            signs = (1,) if measure.name in (*_LEAST_IS_BEST, "power") else (1, -1)
            if math.isclose(abs(away[cell]), abs(away[best]), rel_tol=1e-12):
                marks[cell] = "best"
            elif any(
                abs(away[cell] - sign * away[best]) <= _Z * self._tie_se(cell, best, measure, sign)
                for sign in signs
            ):
                marks[cell] = "tie"
        return marks

    def _tie_se(self, one: int, other: int, measure: Measure, sign: int) -> float:
        """The paired error, or for a kind that stores no influences that of independent cells."""
        se = self.paired_se(one, other, measure, sign)
        if math.isnan(se):
            return math.hypot(self.estimate(one, measure).se, self.estimate(other, measure).se)
        return se

    def _read_influence(self, cell: int, measure: Measure) -> NDArray[Any] | None:
        """The replicates' influences, scaled to length 1. One without a value has none."""
        with np.errstate(all="ignore"):
            scores = _scores(self._arrays(cell), measure)
            if scores is None:
                return None
            known = np.isfinite(scores)
            centred = np.where(known, scores - (scores[known].mean() if known.any() else 0), 0)
            centred /= np.abs(centred).max() or 1  # so that the squares stay finite
            return centred / (math.sqrt(np.sum(centred**2)) or 1)


def _scores(outcomes: Outcomes, measure: Measure) -> NDArray[Any] | None:
    """A number for each replicate, whose mean moves as the measure does."""
    name = "rejection" if measure.name in _REJECTIONS else measure.name

    def column(key: str) -> NDArray[Any]:
        return np.asarray(outcomes[key], float)

    def of_target(part: str) -> NDArray[Any]:
        return column(f"{measure.target}_{part}")

    def unless_failed(values: NDArray[Any]) -> NDArray[Any]:
        return np.where(column("failed") > 0, np.nan, values) if "failed" in outcomes else values

    try:
        if name in _EVENTS and _EVENTS[name] in outcomes:
            return column(_EVENTS[name])
        if name == "coverage":
            truth = of_target("true")
            return ((of_target("lower") <= truth) & (truth <= of_target("upper"))).astype(float)
        if name == "width_median":
            band = "covered" in outcomes
            return _above_median(
                column("width") if band else of_target("upper") - of_target("lower")
            )
        if name == "k_mean":
            return column("k_hat")
        if name in ("bias", "rmse", "sd", "median_error", "median_bias"):
            errors = unless_failed(of_target("hat") - of_target("true"))
            if name.startswith("median"):
                return _above_median(np.abs(errors) if name == "median_error" else errors)
            centre = np.nanmean(errors) if name == "sd" else 0.0
            return errors if name == "bias" else (errors - centre) ** 2
        return column(name) if name in outcomes and column(name).ndim == 1 else None
    except KeyError:
        return None


def _above_median(values: NDArray[Any]) -> NDArray[Any]:
    known = ~np.isnan(values)
    return np.where(known, values > np.median(values[known]), np.nan) if known.any() else values
