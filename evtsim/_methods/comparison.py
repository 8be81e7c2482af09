"""Every selector on one sample, side by side."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from evtsim._core.data import Floats
from evtsim._core.results import Result

_HEADINGS = ("k", "k/n", "threshold", "xi", "se", "quantile", "straight")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ComparedChoice(Result):
    """One selector's row in a comparison.

    Attributes
    ----------
    method
        The selector's name.
    k, threshold, xi, xi_se
        Its choice, and its estimate there. If it refused the data, k is None and the rest NaN.
    quantile
        Its fit's quantile at the comparison's `probability`.
    straight_p_value
        That of the Anderson-Darling test of a generalised Pareto law above the threshold. It stops
        at 0.001 and 0.99, and is NaN for a tail that is too small or too short to test.
    refusal
        Why it refused the data, or None.
    notes
        Its doubts.
    """

    method: str
    k: int | None = None
    threshold: float = math.nan
    xi: float = math.nan
    xi_se: float = math.nan
    quantile: float = math.nan
    straight_p_value: float = math.nan
    refusal: str | None = None
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        found = f"k = {self.k}, threshold {self.threshold:.7g}, xi = {self.xi:.4g}."
        return f"{self.method}: {self.refusal or found}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdComparison(Result):
    """The choices of all the selectors. ``comparison["eqd"]`` is that method's own result.

    Attributes
    ----------
    n
        The number of values.
    probability
        That of the rows' quantiles, 1 - 1 / (10 n).
    rows
        A row for each selector, in ascending order of k, and then those that refused the data.
    notes
        The rows' notes, each given once, after the names of the selectors that it is for.
    """

    method: str = "all"
    n: int
    probability: float
    rows: tuple[ComparedChoice, ...]
    notes: tuple[str, ...] = ()
    _results: Mapping[str, Any]
    _top: Floats

    def __getitem__(self, method: str) -> Any:
        return self._results[method]

    def _describe(self) -> str:
        width = max(len(row.method) for row in self.rows)
        lines = [f"{'method':<{width}}" + _columns(_HEADINGS)]
        for row in self.rows:
            if row.k is None:
                lines.append(f"{row.method:<{width}}  refused. {row.refusal}")
                continue
            figures = (row.threshold, row.xi, row.xi_se, row.quantile, row.straight_p_value)
            cells = [
                "-" if math.isnan(value) else format(value, style)
                for value, style in zip(figures, (".7g", ".3f", ".3f", ".4g", ".3f"), strict=True)
            ]
            share = f"{row.k / self.n:.1%}"
            lines.append(f"{row.method:<{width}}" + _columns((str(row.k), share, *cells)))
        lines.append(
            f"The quantile is exceeded once in {10 * self.n:,} values. 'straight' is the p-value "
            "of the straight-line test:\nbelow 0.05, it rejects a generalised Pareto law "
            "above that threshold."
        )
        return "\n".join(lines)


def grouped_notes(rows: list[ComparedChoice]) -> tuple[str, ...]:
    """Each different note once, after the names of the methods that gave it."""
    methods: dict[str, list[str]] = {}
    for row in rows:
        for note in row.notes:
            methods.setdefault(note, []).append(row.method)
    return tuple(f"({', '.join(names)}) {note}" for note, names in methods.items())


def _columns(cells: tuple[str, ...]) -> str:
    widths = (7, 6, 12, 7, 6, 10, 9)
    return "".join(f" {cell:>{width}}" for cell, width in zip(cells, widths, strict=True))
