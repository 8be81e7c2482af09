"""From a study's chunks to the rows of its summary."""

from __future__ import annotations

import copy
import functools
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from evtsim._core.errors import InputError, warn
from evtsim._core.progress import progress
from evtsim._core.user_code import is_reference
from evtsim._study import summary
from evtsim._study.document import Document
from evtsim._study.execution import one_blas_thread
from evtsim._study.kinds import load_kind
from evtsim._study.outcomes import StoredOutcomes
from evtsim._study.plan import CellWork, Plan, to_json
from evtsim._study.protocol import Cell, StudyKind
from evtsim._study.provenance import Tally
from evtsim._study.status import status_of
from evtsim._study.store import PLAN, ROWS, Store
from evtsim._study.survey import Holding, Piece, survey, survey_cell
from evtsim._study.workers import Workers

_JOB_CHUNKS = 50
_HUGE_CHUNKS = 200


def stored_document(store: Store, plan: Plan) -> Document:
    """A copy of the config that the folder remembers."""
    return Document(str(store.folder / PLAN), copy.deepcopy(dict(plan.config)))


def current_kind(plan: Plan) -> StudyKind:
    """The installed kind, which must still give the numbers that the plan's revision gave."""
    try:
        kind = load_kind(plan.kind, plan.config_folder)
    except InputError as error:
        raise InputError(f"This study needs its kind, but {error}") from None
    if kind.revision != plan.revision:
        raise InputError(
            f"The study has revision {plan.revision} of the kind {plan.kind}, and revision "
            f"{kind.revision} is installed. evtsim.load_study still reads what is stored. For "
            "more, install the version in its manifest.json, or run it into a new folder."
        )
    return kind


def summarise(
    store: Store, plan: Plan, holdings: Sequence[Holding], workers: Workers | None = None
) -> tuple[summary.Rows, Tally]:
    """The summary, and where its chunks were made. An unfinished cell gets its counts alone."""
    current_kind(plan)
    by_id = {holding.work.cell_id: holding for holding in holdings}
    partial = any(holding.gaps for holding in holdings)
    results: list[dict[str, Any]] = [{} for _ in plan.cells]
    finished, counted = [], {}
    for index, cell in enumerate(plan.cells):
        if cell.skipped is None:
            holding = by_id[key := plan.cell_id(cell)]
            if holding.work.cell.replicates == cell.replicates:
                counted[key] = index
            else:
                holding = survey_cell(store, CellWork(key, cell, 0))
            if partial:
                missing = cell.replicates - holding.stored
                results[index] = {"replicates": holding.stored, "replicates_missing": missing}
            if not holding.gaps:
                finished.append(_Finished(index, cell, holding.pieces))
    tally, once = Tally(), set(counted.values())
    for index, result, made in _in_parallel(store, plan, finished, workers or Workers()):
        results[index] |= result
        if index in once:
            tally.merge(made)
    return summary.table(plan.cells, results), tally


class _Finished(NamedTuple):
    row: int
    cell: Cell
    pieces: list[Piece]


_Summarised = tuple[int, dict[str, Any], Tally]


def _in_parallel(
    store: Store, plan: Plan, cells: list[_Finished], workers: Workers
) -> list[_Summarised]:
    """Workers take whole cells. A cell that would keep the others waiting is read by them all."""
    total = sum(len(cell.pieces) for cell in cells)
    huge = max(_HUGE_CHUNKS, total / 4) if workers.size > 1 else total
    jobs: list[list[_Finished]] = []
    room = 0
    for cell in cells:
        if len(cell.pieces) <= huge:
            if room <= 0:
                jobs.append([])
                room = _JOB_CHUNKS
            jobs[-1].append(cell)
            room -= len(cell.pieces)
    work = functools.partial(_summarise_cells, store, plan.kind, plan.config_folder)
    with one_blas_thread(), progress("Summarising", len(cells)) as advance:
        done = workers.map(work, jobs, lambda job: advance(len(job)))
        done.append(work([cell for cell in cells if len(cell.pieces) > huge], workers))
    return sorted((row for rows in done for row in rows), key=lambda row: row[0])


def _summarise_cells(
    store: Store, kind: str, folder: Path, cells: list[_Finished], workers: Workers | None = None
) -> list[_Summarised]:
    rows = []
    for row, cell, pieces in cells:
        outcomes = StoredOutcomes(store, pieces, workers)
        result = load_kind(kind, folder).summarise(cell, outcomes)
        rows.append((row, json.loads(to_json(result)), outcomes.tally))
    return rows


def checked_summary(store: Store, plan: Plan) -> summary.Rows:
    """The stored summary. One that fails its check is worked out again from the chunks."""
    record = store.summary_record(plan)
    stored = None if record is None else summary.Rows(record["columns"], record["rows"])
    if record is not None and stored is not None and ("sha256" in record or not plan.cells):
        return stored
    if stored is not None and plan.sources and ROWS not in store.damaged_files(plan):
        return stored  # It agrees with summary.csv, and reading must not run a user's file.
    try:
        fresh = _from_chunks(store, plan)
    except InputError:
        if stored is None:
            raise
        return stored  # If it differs from summary.csv, a note says so.
    if stored is None:
        return fresh
    if _agree(stored, fresh):
        return stored
    warn([f"{store.folder / ROWS} does not agree with the chunks, whose numbers are used."])
    return fresh


def _from_chunks(store: Store, plan: Plan) -> summary.Rows:
    holdings = survey(store, plan)
    if any(holding.gaps for holding in holdings) or is_reference(plan.kind):
        raise InputError(f"There is no summary yet.\n{status_of(store, plan, holdings)}")
    return summarise(store, plan, holdings)[0]


def _agree(stored: summary.Rows, fresh: summary.Rows) -> bool:
    """Whether they agree up to rounding, in the columns that both have."""

    def same(one: Any, other: Any) -> bool:
        if isinstance(one, float) and isinstance(other, float):
            return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-14) or str(one) == str(other)
        return bool(one == other)

    pairs = zip(stored.records(), fresh.records(), strict=True)
    return all(same(old[key], new[key]) for old, new in pairs for key in old.keys() & new.keys())
