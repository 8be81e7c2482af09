"""All that ``evtsim maxima`` finds: the maxima, their fit and the figures asked for."""

from dataclasses import dataclass
from typing import Any

from evtsim._core.notes import code_of
from evtsim._core.results import Result
from evtsim._core.words import aligned
from evtsim._risk.gev import GevFit, MaximaReturnLevel, Shape, Slope
from evtsim._series.maxima import BlockMaxima
from evtsim._tail.figures import (
    Endpoint,
    Exceedance,
    ReturnPeriod,
    RiskFigure,
    Table,
    figure_tables,
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximaSummary(Result):
    """`notes` are those of the file, the blocks and the fit."""

    periods: list[ReturnPeriod]
    probabilities: list[Exceedance]
    endpoint: Endpoint | None
    return_levels: list[MaximaReturnLevel]
    slope_intervals: list[Slope]
    xi_interval: Shape
    fit: GevFit
    maxima: BlockMaxima
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fit's own fields, and beside them the rest."""
        fields = super().to_dict()
        return fields.pop("fit") | fields

    @property
    def _headlines(self) -> list[RiskFigure]:
        """The figures for this series' row among several."""
        endpoint = [self.endpoint] if self.endpoint else []
        levels = [*self.periods, *endpoint, *self.return_levels]
        return [*levels, *self.slope_intervals, self.xi_interval]

    def _parts(self) -> list[str | Table]:
        """The account. It leads with the figures, unless they probably mean nothing."""
        tables = figure_tables([*self._headlines, *self.probabilities])
        first = [note for note in self.notes if code_of(note) == "not_yearly"]
        return [*first, *tables, f"{self.maxima._describe()}\n{self.fit._describe()}"]

    def _describe(self) -> str:
        return "\n\n".join(p if isinstance(p, str) else aligned(p) for p in self._parts())
