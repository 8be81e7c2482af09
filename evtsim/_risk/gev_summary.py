"""All that ``evtsim maxima`` finds: the maxima, their fit and its return levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from evtsim._core.results import Result
from evtsim._core.words import aligned
from evtsim._risk.gev import GevFit, MaximaReturnLevel, Shape
from evtsim._series.maxima import BlockMaxima


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximaSummary(Result):
    """`notes` are those of the file, the blocks and the fit."""

    return_levels: tuple[MaximaReturnLevel, ...]
    xi_interval: Shape
    fit: GevFit
    maxima: BlockMaxima
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, maxima: BlockMaxima, fit: GevFit, periods: Sequence[float], level: float
    ) -> "MaximaSummary":
        return cls(
            return_levels=tuple(fit.return_level(years, level=level) for years in periods),
            xi_interval=fit.xi_interval(level),
            fit=fit,
            maxima=maxima,
            notes=(*maxima.notes, *fit.notes),
        )

    def to_dict(self) -> dict[str, Any]:
        """The fit's own fields, and beside them the rest."""
        found = super().to_dict()
        return found.pop("fit") | found

    def table(self) -> list[list[str]]:
        """A heading, and a row for each return level and for xi."""
        heading = ["", "estimate", self.xi_interval._interval_name(), "empirical"]
        figures = (*self.return_levels, self.xi_interval)
        return [
            heading,
            *([one._name(), *(cell or "-" for cell in one._cells())] for one in figures),
        ]

    def _describe(self) -> str:
        return f"{aligned(self.table())}\n\n{self.maxima._describe()}\n{self.fit._describe()}"
