"""One question, answered for each of several series."""

from dataclasses import dataclass
from typing import Any

from evtsim._analysis.result import Analysis
from evtsim._core.errors import InputError
from evtsim._core.notes import code_of
from evtsim._core.results import Result
from evtsim._core.words import aligned, listed, one_line
from evtsim._risk.gev_summary import MaximaSummary
from evtsim._tail.figures import RiskFigure, Table, remark


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EachSeries(Result):
    """For each series' name, its answer or else why it has none."""

    each: dict[str, Analysis | MaximaSummary | InputError]

    @property
    def notes(self) -> list[str]:
        """One note for each cause: that of the first series to have it, and the others' names."""
        by_cause: dict[str, dict[str, str]] = {}
        for name, answer in self.each.items():
            for note in _notes(answer):
                by_cause.setdefault(code_of(note), {}).setdefault(one_line(name), note)
        notes = []
        for texts in by_cause.values():
            first, *others = texts
            likewise = f" Likewise for {listed(others)}." if others else ""
            notes.append(f"({first}) {texts[first]}{likewise}")
        return notes

    def to_dict(self) -> dict[str, Any]:
        def fields(answer: Result | InputError) -> dict[str, Any]:
            if isinstance(answer, InputError):
                return {"error": str(answer), "notes": list(map(str, _notes(answer)))}
            return answer.to_dict()

        return {"each": {name: fields(answer) for name, answer in self.each.items()}}

    @property
    def _figures(self) -> dict[str, dict[str, RiskFigure]]:
        """By series and by their own names, for the series that have an answer."""
        return {
            name: {figure._name(): figure for figure in answer._headlines}
            for name, answer in self.each.items()
            if not isinstance(answer, InputError)
        }

    @property
    def _table(self) -> Table:
        figures = self._figures
        headings = list(dict.fromkeys(heading for own in figures.values() for heading in own))
        rows = [["", "n", *headings, ""]]
        for name, answer in self.each.items():
            if isinstance(answer, InputError):
                rows.append([one_line(name), *["-"] * (len(headings) + 1), one_line(str(answer))])
                continue
            own = figures[name]
            cells = [own[heading]._cell() if heading in own else "-" for heading in headings]
            count = answer.n if isinstance(answer, Analysis) else answer.fit.n
            # The last year and the covariates' means may differ between the series.
            remarks = [answer._headlines[0]._where.strip(), remark(own.values())]
            rows.append([one_line(name), str(count), *cells, "; ".join(filter(None, remarks))])
        return rows

    @property
    def _caption(self) -> str:
        figures = [figure for own in self._figures.values() for figure in own.values()]
        return f"Each figure has its {figures[0]._interval_name()}." if figures else ""

    def _describe(self) -> str:
        return f"{aligned(self._table)}\n\n{self._caption}".rstrip()


def _notes(answer: Analysis | MaximaSummary | InputError) -> tuple[str, ...]:
    return tuple(getattr(answer, "__notes__" if isinstance(answer, InputError) else "notes", ()))
