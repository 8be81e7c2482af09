"""Noticing a user's function that raises on every replicate, as after a typing error.

A kind may give the outcome ``raised_at``: the user's file and line where a replicate raised, ""
where it failed before that function was called, and None for any other.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from evtsim._study.outcomes import StoredOutcomes
from evtsim._study.plan import Bundle, CellWork, Plan
from evtsim._study.protocol import Outcomes
from evtsim._study.store import Store
from evtsim._study.survey import survey_cell

_EVIDENCE = 100  # replicates that must all have raised, before a cell is given up


def always_raised(outcomes: Outcomes) -> str | None:
    """The first exception and its place, if every replicate raised one or never got that far."""
    places = list(outcomes["raised_at"]) if "raised_at" in outcomes else []
    if None in places or not any(places):
        return None
    first = next(index for index, place in enumerate(places) if place)
    return f"{outcomes['error'][first].rstrip('.')} ({places[first]})"


def notes(records: Sequence[dict[str, Any]]) -> list[str]:
    """A note for each exception in the summary's column ``always_raised``."""
    errors = [record.get("always_raised") for record in records]
    return [
        f"In {errors.count(error)} of {len(errors)} cells, your function raised on every "
        f"replicate: {error}."
        for error in list(dict.fromkeys(filter(None, errors)))[:5]
    ]


class Watch:
    """Holds back the work of cells that only raise, for as long as no cell has a result."""

    def __init__(self, store: Store, plan: Plan) -> None:
        self._store, self._plan = store, plan
        self._hopeless = all(work.cell.runs_users_code for work in plan.work.values())
        self._errors: dict[str, str] = {}
        self.held_back = False

    def filter(self, bundles: Iterator[Bundle]) -> Iterator[Bundle]:
        for bundle in bundles:
            if all(self._only_raises(self._plan.work[task.cell_id]) for task in bundle):
                self.held_back = True
            else:
                yield bundle

    def verdict(self) -> str | None:
        """The exceptions, if every cell has only raised so far."""
        if all(map(self._only_raises, self._plan.work.values())):
            return "; ".join(list(dict.fromkeys(self._errors.values()))[:5]) or None
        return None

    def _only_raises(self, work: CellWork) -> bool:
        if self._hopeless and work.cell_id not in self._errors:
            holding = survey_cell(self._store, work)
            if holding.pieces:
                error = always_raised(StoredOutcomes(self._store, holding.pieces))
                self._hopeless = error is not None
                if error and holding.stored >= min(_EVIDENCE, work.cell.replicates / 10):
                    self._errors[work.cell_id] = error
        return self._hopeless and work.cell_id in self._errors
