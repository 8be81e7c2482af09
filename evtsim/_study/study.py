"""A study in its folder, as the user and a kind's `finish` see it."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evtsim._core import checks, words
from evtsim._core.errors import InputError
from evtsim._core.results import Result, plain
from evtsim._study import summary
from evtsim._study.outcomes import StoredOutcomes
from evtsim._study.plan import CellWork, Plan
from evtsim._study.protocol import Cell
from evtsim._study.status import Status, status_of
from evtsim._study.store import Store
from evtsim._study.summarising import checked_summary
from evtsim._study.survey import Holding, survey, survey_cell
from evtsim._study.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

    from evtsim._study.output.comparison import Reference
    from evtsim._study.output.layout import Keys
    from evtsim._study.output.measures import Results
    from evtsim._study.output.table import StudyTable


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study(Result):
    """A study's results.

    Attributes
    ----------
    folder
        Where the study is stored.
    cells
        Its cells. ``cells[i]`` is row i of `summary`, and cell i of `outcomes`.
    summary
        One row for each cell, as in ``summary.csv``.
    complete
        Whether every replicate is stored.
    notes
        Skipped cells, failed replicates, damaged files and other doubts.
    """

    folder: Path
    cells: Sequence[Cell]
    notes: tuple[str, ...] = ()
    _plan: Plan
    _holdings: Sequence[Holding] | None = None  # known only to the call that collected it

    @property
    def complete(self) -> bool:
        """Whether every replicate is stored, in a sound chunk."""
        return self._holdings is not None or self._status().complete

    def _status(self) -> Status:
        store = Store(self.folder)
        return status_of(store, self._plan, survey(store, self._plan))

    @cached_property
    def _table(self) -> summary.Rows:
        return checked_summary(Store(self.folder), self._plan)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row for each cell, as in ``summary.csv``. An incomplete study has none."""
        import pandas as pd

        columns, rows = self._table
        filled = [[math.nan if value is None else value for value in row] for row in rows]
        return pd.DataFrame(filled, columns=columns)

    def arrays(self, cell: Cell | int) -> StoredOutcomes:
        """A finished cell's outcomes as arrays, by column and in replicate order.

        Parameters
        ----------
        cell
            One of `cells`, or its row of the summary.

        Returns
        -------
        Mapping
            A column is read when it is asked for.
        """
        holding = self._holding(self._cell(cell))
        if holding.gaps:
            raise InputError(
                f"The cell {summary.label(holding.work.cell)} has {holding.stored} of its "
                f"{holding.work.cell.replicates} replicates. Run the study again to finish it."
            )
        return StoredOutcomes(Store(self.folder), holding.pieces)

    def outcomes(self, cell: int | None = None, /, **settings: Any) -> pd.DataFrame:
        """The stored outcomes, one row for each replicate, beside ``cell`` and ``replicate``.

        Parameters
        ----------
        cell
            A row of the summary. By default all of them.
        **settings
            Only the cells that have these, as in ``k=100, method="Ours"``. A label goes before a
            name: "mle" means the cells without a label if there are any.

        Returns
        -------
        pandas.DataFrame
            A row of numbers becomes the columns ``name.0``, ``name.1`` and so on.
        """
        import pandas as pd

        frames = []
        for index in self._select(cell, settings):
            holding = self._holding(self.cells[index])
            if holding.damaged:
                raise InputError(
                    f"The chunk {self.folder / 'store' / holding.damaged[0]} is damaged. Run the "
                    "study again to redo it."
                )
            columns: dict[str, Any] = {"cell": index}
            for name, values in StoredOutcomes(Store(self.folder), holding.pieces).items():
                if values.ndim == 1:
                    columns[name] = values
                else:
                    flat = values.reshape(len(values), -1)
                    columns |= {f"{name}.{j}": flat[:, j] for j in range(flat.shape[1])}
            if holding.pieces:
                frames.append(pd.DataFrame(columns))
        if not frames:
            return pd.DataFrame({"cell": [], "replicate": []}, dtype="int64")
        return pd.concat(frames, ignore_index=True)

    def compare(
        self, reference: Reference, measure: str | None = None, target: Keys = "xi"
    ) -> pd.DataFrame:
        """Each cell's measure over that of a reference method on the same samples.

        The errors are paired, replicate by replicate, so they are far smaller than the two cells'
        own errors suggest when the methods move together.

        Parameters
        ----------
        reference
            A method's label or name, or settings such as ``{"method": "hill", "k": 50}``. A cell
            meets the reference's cell that has all its other settings. A selector has no k, and
            gets a row for each k of the reference.
        measure
            A column of the summary, such as "rmse", "bias", "median_error", "coverage",
            "width_median", "rejection" or "x.mean". By default the kind's main one.
        target
            "xi", one of the config's ``targets``, or a list of them, which adds the column
            ``target``. A study without xi takes all its targets by default.

        Returns
        -------
        pandas.DataFrame
            The cell's settings, its measure, ``ratio`` and ``difference`` with their ``_se``, and
            the counts of failures and notes. Each measure is the summary's, so bias and RMSE are
            over the replicates in which that method did not fail.
        """
        import pandas as pd

        from evtsim._study.output.comparison import compare
        from evtsim._study.output.layout import listed

        results = self._results()
        targets = results.targets(listed("target", target) or [])
        return pd.DataFrame(compare(results, reference, measure, targets))

    def table(
        self,
        rows: Keys = None,
        columns: Keys = None,
        measures: Keys = None,
        target: Keys = "xi",
        *,
        reference: Reference | None = None,
    ) -> StudyTable:
        """A table for a paper: rounded to the Monte Carlo error, with the best entries marked.

        Parameters
        ----------
        rows, columns
            A setting or a list of them, such as "law", "n", "method" or "law.alpha". "measure" and
            "target" place those. By default the methods go across. Any other setting that varies
            is added, so that no cell is averaged or left out.
        measures
            Columns of the summary, as for `compare`. In a test study, "size" and "power" are the
            rejection rate with the best entry marked.
        target
            "xi", one of the config's ``targets``, or a list of them. A study without xi takes all
            its targets by default.
        reference
            As for `compare`. The entries are then ratios to it, with their paired errors.

        Returns
        -------
        StudyTable
            It prints as text, and has ``to_latex()``, ``to_markdown()`` and ``to_csv()``.
        """
        from evtsim._study.output.layout import lay_out

        return lay_out(
            self._results(),
            rows=rows,
            columns=columns,
            measures=measures,
            target=target,
            reference=reference,
            title=str(self._plan.config.get("title", "")),
        )

    def _results(self) -> Results:
        from evtsim._study.output.measures import Results

        settings = [summary.settings_of(cell) for cell in self.cells]
        return Results(
            self._table.records(),
            settings,
            functools.lru_cache(2)(self.arrays),
            kind=self._plan.kind,
            formulas=any(cell.math for cell in self.cells),
        )

    def _select(self, cell: int | None, wanted: Mapping[str, Any]) -> list[int]:
        rows = dict(enumerate(summary.settings_of(each) for each in self.cells))
        for key in wanted:
            checks.choice("A setting", key, {name: 0 for row in rows.values() for name in row})
        if cell is not None:
            index = checks.count("cell", cell, 0, len(rows) - 1)
            rows = {index: rows[index]}
        chosen = list(rows)
        for key, value in wanted.items():
            chosen = [i for i in chosen if value in (rows[i].get(key), rows[i].get(f"{key}.label"))]
        for key, value in wanted.items():
            chosen = [i for i in chosen if rows[i].get(f"{key}.label", value) == value] or chosen
        if wanted and not chosen:
            raise InputError(f"No cell has the settings {dict(wanted)}. The summary lists them.")
        return chosen

    def _cell(self, cell: Cell | int) -> Cell:
        if isinstance(cell, Cell):
            return cell
        return self.cells[checks.count("cell", cell, 0, len(self.cells) - 1)]

    def _holding(self, cell: Cell) -> Holding:
        if cell.skipped is not None:
            return Holding(CellWork("", dataclasses.replace(cell, replicates=0), 0))
        return survey_cell(Store(self.folder), CellWork(self._plan.cell_id(cell), cell, 0))

    def to_dict(self) -> dict[str, Any]:
        """The folder, the summary's rows and the notes, as plain Python."""
        records = self._table.records()
        return plain({"folder": str(self.folder), "summary": records, "notes": self.notes})

    def _describe(self) -> str:
        if self._holdings is None:
            return str(self._status())
        plan = self._plan
        files = sorted(p.name for p in self.folder.iterdir() if p.is_file() and p.name[0] != ".")
        lines = [f"{plan.kind} study in {self.folder}: complete"]
        if self.cells:
            replicates = sum(record["replicates"] for record in self._table.records())
            skipped = sum(cell.skipped is not None for cell in self.cells)
            lines += [
                f"  cells       {len(self.cells)}" + (f" ({skipped} skipped)" if skipped else ""),
                f"  replicates  {replicates}",
            ]
        return "\n".join([*lines, f"  files       {words.listed(files, 12)}"])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Finishing(Study):
    """A study as a kind's `finish` gets it: with the collecting workers, and room for notes."""

    _workers: Workers
    _more_notes: list[str] = dataclasses.field(default_factory=list)
