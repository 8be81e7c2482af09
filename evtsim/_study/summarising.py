"""From a study's chunks to the rows of its summary."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

from evtsim._core.errors import InputError
from evtsim._core.progress import progress
from evtsim._study import provenance, summary
from evtsim._study.document import Document
from evtsim._study.execution import one_blas_thread
from evtsim._study.kinds import load_kind
from evtsim._study.outcomes import StoredOutcomes
from evtsim._study.plan import CellWork, Plan
from evtsim._study.protocol import StudyKind
from evtsim._study.store import PLAN, Store
from evtsim._study.survey import Holding, survey_cell


def stored_document(store: Store, plan: Plan) -> Document:
    """A copy of the config that the folder remembers."""
    return Document(str(store.folder / PLAN), copy.deepcopy(dict(plan.config)))


def current_kind(plan: Plan) -> StudyKind:
    """The installed kind, which must still give the numbers that the plan's revision gave."""
    try:
        kind = load_kind(plan.kind)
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
    store: Store, plan: Plan, holdings: Sequence[Holding], tally: provenance.Tally
) -> tuple[list[str], list[list[Any]]]:
    """The summary's columns and rows. An unfinished cell gets its counts, and no result."""
    kind = current_kind(plan)
    by_id = {holding.share.cell_id: holding for holding in holdings}
    results: list[dict[str, Any]] = []
    tallied = set()
    partial = any(holding.gaps for holding in holdings)
    with one_blas_thread(), progress("Summarising", len(plan.cells)) as advance:
        for cell in plan.cells:
            result: dict[str, Any] = {}
            if cell.skipped is None:
                holding = by_id[key := plan.cell_id(cell)]
                if holding.share.cell.replicates != cell.replicates:
                    holding = survey_cell(store, CellWork(key, cell, 0))
                if partial:
                    missing = cell.replicates - holding.stored
                    result = {"replicates": holding.stored, "replicates_missing": missing}
                if not holding.gaps:
                    outcomes = StoredOutcomes(
                        store, holding.pieces, None if key in tallied else tally
                    )
                    result |= kind.summarise(cell, outcomes)
                    tallied.add(key)
            results.append(result)
            advance(1)
    return summary.table(plan.cells, results)
