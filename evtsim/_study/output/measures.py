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
from evtsim._study.output.heavy_errors import dominated
from evtsim._study.output.names import Record, contending, is_blank, names
from evtsim._study.protocol import Outcomes

_Z = 1.96
_EVENTS = {
    "coverage": "covered",
    "coverage_line": "covered_line",
    "coverage_set": "covered_set",
    "rejection": "rejected",
}
_SHARES = (*_EVENTS, "coverage_best", "miss_low", "miss_high", "unbounded", "no_interval")
_LEAST_IS_BEST = ("rmse", "mse", "sd", "median_error", "width_median", "rmse_best")
BIASES = ("bias", "median_bias", "bias_best")
_REJECTIONS = ("size", "power")
_USUAL = (("bias", "rmse"), ("coverage", "width_median"), ("rejection",))
_MAIN = (("rmse",), ("coverage",), ("rejection",), ("rmse_best",))
_OF_NO_TARGET = ("failed", "replicates", "k_", "notes.")


class Estimate(NamedTuple):
    """A number and its Monte Carlo standard error. Either may be NaN."""

    value: float
    se: float


class Measure(NamedTuple):
    """A `column` of the summary, which holds the measure `name` of a `target`, or of none ("")."""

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
    """A finished study: its summary's `records`, the `keys` of its settings, and its outcomes.

    `formulas` says that the settings' columns ``KEY.math`` are labels.
    """

    def __init__(
        self,
        records: Sequence[Record],
        settings: Sequence[Record],
        arrays: Callable[[int], Outcomes],
        *,
        kind: str = "",
        formulas: bool = False,
    ) -> None:
        if not records:
            raise InputError("This study has no cells, so it has nothing to tabulate or compare.")
        self.records, self._arrays = records, arrays
        given = {column for setting in settings for column in setting} - {"replicates"}
        self.setting_columns = [column for column in records[0] if column in given]
        self.keys = list(dict.fromkeys(column.split(".")[0] for column in self.setting_columns))
        if "k.first" in given:  # A curve's range of k follows from its method and n.
            self.keys.remove("k")
        if "curves.setting" in given:
            self.keys.remove("curves")
        self.along = records[0].get("curves.setting", "k")  # what varies along a curve, if any
        self.contending = [key for key in contending(kind, settings) if key in self.keys]
        self.names = functools.cache(lambda key: names(settings, key, formulas=formulas))
        self._influence = functools.lru_cache(4)(self._read_influence)
        self._numbers = [
            column
            for column in records[0]
            if column not in given and column != "skipped" and not column.endswith("_se")
            if not any(isinstance(record[column], str) for record in records)
        ]
        # The columns of a target are NAME.bias and so on. Outside `simulation`, xi's are bare.
        biases = [column for column in self._numbers if column.endswith((".bias", ".bias_best"))]
        self._named = [column.rpartition(".")[0] for column in biases]
        self._bare = ["xi"] if "bias" in self._numbers or not self._named else []

    def varies(self, key: str) -> bool:
        """Whether the cells differ in this setting."""
        return len(set(self.names(key))) > 1

    def targets(self, wanted: Sequence[str]) -> list[str]:
        """The `wanted` targets. In a study without xi, that default stands for all its own."""
        known = [*self._bare, *self._named]
        if not wanted or (list(wanted) == ["xi"] and "xi" not in known):
            return known
        return [checks.choice("target", target, known) for target in wanted]

    def counts(self, target: str) -> list[str]:
        """The columns that count replicates which failed, gave no estimate, or got a note."""
        lost = ["failed", "failed_best", f"{target}.no_estimate"]
        lost = [name for name in lost if name in self.records[0]]
        return lost + [name for name in self.records[0] if name.startswith("notes.")]

    def measures(self, target: str) -> dict[str, Measure]:
        """The numbers that the summary has of `target`, and those of no target, by name."""
        measures = {}
        for column in self._numbers:
            owner, _, name = column.rpartition(".")
            if owner not in self._named:
                of_xi = self._bare and not column.startswith(_OF_NO_TARGET)
                owner, name = "xi" if of_xi else "", column
            if owner in (target, ""):
                measures[name] = Measure(name, owner, column)
        if "rejection" in measures:
            measures |= {name: measures["rejection"]._replace(name=name) for name in _REJECTIONS}
        return measures

    def measure(self, name: str | None, target: str) -> Measure:
        """The measure of this name, or else the study's main one."""
        if name is None:
            return self.usual(target, _MAIN)[0]
        measures = self.measures(target)
        owner, _, bare = str(name).rpartition(".")
        if name not in measures and name in self.records[0] and owner in self._named:
            raise InputError(f"For {name}, give the measure {bare!r} and the target {owner!r}.")
        return measures[checks.choice("measure", name, measures)]

    def usual(self, target: str, choices: Sequence[Sequence[str]] = ()) -> list[Measure]:
        """The first of the `choices` that some cell has, or else all that have a standard error."""
        choices = choices or [*_USUAL, (f"{self.along}_best", "rmse_best")]
        measures = self.measures(target)
        offered = [[measures[n] for n in names] for names in choices if set(names) <= set(measures)]
        with_errors = [m for m in measures.values() if f"{m.column}_se" in self.records[0]]
        offered.append([m for m in with_errors if m.name not in _REJECTIONS])
        for group in offered:
            if any(not is_blank(record[m.column]) for m in group for record in self.records):
                return group
        return offered[0] or [
            measures[checks.choice("measure", "failed" if "failed" in measures else None, measures)]
        ]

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
        scale = max(abs(first), abs(second)) or 1.0  # so that the squares stay finite
        first, second = first / scale, second / scale
        variance = (first - second) ** 2 + 2 * first * second * (1 - correlation)
        return scale * math.sqrt(max(0.0, variance))

    def ratio(self, one: int, other: int, measure: Measure) -> Estimate:
        """The measure in cell `one` over that in `other`."""
        above, below = self.estimate(one, measure).value, self.estimate(other, measure).value
        if not (below and math.isfinite(above / below)):
            return Estimate(above / below if below else math.nan, math.nan)
        se = self.paired_se(one, other, measure, above / below)
        return Estimate(above / below, se / abs(below))

    def marks(self, cells: Sequence[int], measure: Measure) -> dict[int, str]:
        """Which of these rivals are "best", and which "tie": no worse at the 5% level.

        A value that a few replicates dominate gets no mark, and if it looks best, none does.
        """
        ideal = measure.ideal(self.records[cells[0]])
        values = {cell: self.estimate(cell, measure).value for cell in cells}
        values = {cell: value for cell, value in values.items() if not math.isnan(value)}
        if ideal is None or len(values) < 2:
            return {}
        away = {cell: value - ideal for cell, value in values.items()}
        best = min(away, key=lambda cell: abs(away[cell]))
        trusted = [cell for cell in away if not dominated(self.records[cell], measure.column)]
        if best not in trusted or not math.isfinite(away[best]):
            return {}
        marks = {}
        for cell in trusted:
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

    # A target that is a whole curve stores each replicate's squared error, coverage and width.
    curve = f"{measure.target}_squared_error" in outcomes
    try:
        if name in _EVENTS and _EVENTS[name] in outcomes and measure.column == name:
            return column(_EVENTS[name])
        if name == "coverage" and curve:
            return of_target("covered")
        if name == "coverage":
            truth = of_target("true")
            return ((of_target("lower") <= truth) & (truth <= of_target("upper"))).astype(float)
        if name == "width_median":
            if measure.column == name and "covered" in outcomes:
                return _above_median(column("width"))
            widths = of_target("width") if curve else of_target("upper") - of_target("lower")
            return _above_median(widths)
        if name in ("bias", "rmse", "mse", "sd", "median_error", "median_bias"):
            errors = unless_failed(of_target("hat") - of_target("true"))
            if name in ("bias", "median_bias"):
                return errors if name == "bias" else _above_median(errors)
            if name == "sd":
                errors = errors - np.nanmean(errors)
            elif curve:
                errors = unless_failed(np.sqrt(of_target("squared_error")))
            if name == "median_error":
                return _above_median(np.abs(errors))
            return (errors / (np.abs(errors[np.isfinite(errors)]).max(initial=0) or 1)) ** 2
        own = "k_hat" if name == "k_mean" else name.removesuffix(".mean")
        return column(own) if column(own).ndim == 1 else None
    except KeyError:
        return None


def _above_median(values: NDArray[Any]) -> NDArray[Any]:
    known = ~np.isnan(values)
    return np.where(known, values > np.median(values[known]), np.nan) if known.any() else values
