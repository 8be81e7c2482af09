"""The study kind `test`: how often a test rejects, which is its size or its power."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from evtsim._core.config import Axis, Count, Probability
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference
from evtsim._kinds import measures
from evtsim._kinds.grid import Grid, chunk_size, sample_fault
from evtsim._kinds.method_spec import MethodSpec, checked_by, split
from evtsim._kinds.replicates import Columns, Replicates, messages
from evtsim._kinds.user_method import USERS_MICROSECONDS, UserMethod, load_method
from evtsim._kinds.user_results import own_columns, users_numbers
from evtsim._laws.law import Law
from evtsim._methods.hypothesis import HYPOTHESES, Hypothesis
from evtsim._methods.method import build
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext

_NAMES = ("p_value", "pvalue")  # the second is SciPy's


def resolve(setting: Any, folder: Path) -> Hypothesis | UserMethod:
    """The test that a cell's setting `method` names."""
    name, options = split(setting)
    if not is_reference(name):
        return build(HYPOTHESES, name, options)
    method = load_method(name, folder, options, ("level", "rng", "censored"))
    if method.fit:
        raise InputError(f"{name} has no option {next(iter(method.fit))!r}.")
    return method


class RejectionGrid(Grid):
    level: Axis[Probability] = Field(default=[0.95])
    method: Axis[Annotated[MethodSpec, checked_by(resolve)]]


class RejectionConfig(StudyConfig):
    replicates: Count
    grid: RejectionGrid


class RejectionKind:
    revision = 1
    config_model = RejectionConfig

    def cells(self, config: RejectionConfig, context: StudyContext) -> Sequence[Cell]:
        def least_k(method: Any) -> int | None:
            test = resolve(method, context.folder)
            return (1 if test.takes_k else None) if isinstance(test, UserMethod) else test.least_k

        def plan(law: Law, settings: dict[str, Any]) -> Cell:
            method, n, k = (settings[key] for key in ("method", "n", "k"))
            test = resolve(method, context.folder)
            own = isinstance(test, UserMethod)
            skipped = sample_fault(law, n, k, whole=own or k is None)
            if (least := least_k(method)) and k < least:
                skipped = f"The test {split(method)[0]} needs k of at least {least}, not {k}."
            cost = USERS_MICROSECONDS if isinstance(test, UserMethod) else test.microseconds(n, k)
            return Cell(
                settings=settings,
                replicates=config.replicates,
                chunk=chunk_size(cost + law.microseconds(n, n if own else k or n)),
                skipped=skipped,
            )

        return config.grid.cells(context.folder, plan, lambda method: least_k(method) is not None)

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        replicates = Replicates.of(cell, context)
        test = resolve(cell.settings["method"], context.folder)
        n, k, size = cell.settings["n"], cell.settings["k"], round(1 - cell.settings["level"], 14)
        width = n if k is None or isinstance(test, UserMethod) else k + 1

        def batch(first: int, count: int) -> Columns:
            if isinstance(test, UserMethod):
                found = _users(replicates, test, first, count)
            else:
                with np.errstate(all="ignore"):
                    p = test.p_values(replicates.draw(first, count, width), k)
                found = {"p_value": p, "error": messages(np.isnan(p), lambda _: test.no_test)}
            return found | {"rejected": found["p_value"] <= size}

        blank = {"p_value": math.nan, "rejected": False}
        return replicates.run(batch, start, stop, blank=blank, width=width)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        failed = outcomes["failed"]
        return {
            "failed": int(failed.sum()),
            **measures.share("rejection", outcomes["rejected"]),
            "xi_true": float(outcomes["xi_true"][0]),
            **measures.first_failure(failed, outcomes),
        }

    def finish(self, config: RejectionConfig, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim.plots._study_pages import save_figures

        save_figures(study, config, ("rejection",))


KIND = RejectionKind()


def _users(replicates: Replicates, test: UserMethod, start: int, count: int) -> Columns:
    _, found, errors = users_numbers(replicates, test, start, count, "p_value", _NAMES)
    p = np.fmax(*(found.pop(name, np.full(count, math.nan)) for name in _NAMES))
    useless = ~((p >= 0) & (p <= 1)) & ~errors.astype(bool)
    errors[useless] = [f"The test returned {value:g}, which is no p-value." for value in p[useless]]
    return own_columns(found, ("rejected",)) | {"p_value": p, "error": errors}
