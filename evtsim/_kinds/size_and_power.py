"""The study kind `test`: how often a test rejects, which is its size or its power."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from evtsim._core.config import Axis, Count, Probability
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference
from evtsim._kinds import fitting, measures
from evtsim._kinds.grid import Grids, Number, PresetGrid, sample_fault, swept
from evtsim._kinds.judging import Preset
from evtsim._kinds.method_spec import MethodSpec, checked_by, split
from evtsim._kinds.replicates import (
    Batch,
    Columns,
    Replicates,
    Shared,
    Trial,
    first_errors,
    messages,
)
from evtsim._kinds.user_calls import Call, Reader, own_columns
from evtsim._kinds.user_method import USERS_MICROSECONDS, UserMethod, load_method
from evtsim._laws.law import Law
from evtsim._methods.hypothesis import HYPOTHESES, Hypothesis
from evtsim._methods.method import build
from evtsim._study.protocol import Cell, Outcomes, StudyConfig, StudyContext

P_VALUE = ("p_value", "pvalue")  # the second is SciPy's


def resolve(setting: Any, folder: Path) -> Hypothesis | UserMethod:
    """The test that a cell's setting `method` names."""
    name, options = split(setting)
    if not is_reference(name):
        return build(HYPOTHESES, name, options)
    method = load_method(name, folder, options, ("level", "rng", "censored"))
    if method.fit:
        raise InputError(f"{name} has no option {next(iter(method.fit))!r}.")
    return method


class RejectionGrid(PresetGrid):
    level: Number[Probability] = Field(default=[0.95])
    method: Annotated[Axis[Annotated[MethodSpec, checked_by(resolve)]], swept()]


class RejectionConfig(StudyConfig):
    replicates: Count
    grid: Grids[RejectionGrid]


class RejectionKind(Preset):
    config_model = RejectionConfig
    figures = ("rejection",)
    resolve = staticmethod(resolve)

    def takes_k(self, method: Any) -> bool:
        return method.takes_k if isinstance(method, UserMethod) else method.least_k is not None

    def microseconds(self, law: Law, method: Any, settings: Mapping[str, Any]) -> float:
        n, k = settings["n"], settings["k"]
        if isinstance(method, UserMethod):
            return USERS_MICROSECONDS + law.microseconds(n, n)
        return method.microseconds(n, k) + law.microseconds(n, k or n)

    def fault(self, law: Law, method: Any, settings: Mapping[str, Any]) -> str | None:
        n, k = settings["n"], settings["k"]
        if isinstance(method, UserMethod):  # It may test the fit of all n values.
            return sample_fault(law, n, None if k == n else k, whole=True)
        return fault(law, method, settings)

    def trial(self, cell: Cell, context: StudyContext, shared: Shared) -> Trial:
        replicates = Replicates.of(cell, context, shared)
        test = resolve(cell.settings["method"], context.folder)
        n, k = cell.settings["n"], cell.settings["k"]
        if isinstance(test, UserMethod):
            p_values, width = _users(replicates, test), n
        else:
            p_values, width = fitting.built_in_test(replicates, test), k + 1 if k else n

        def batch(start: int, count: int) -> Columns:
            outcomes = p_values(start, count)
            return outcomes | {"rejected": rejected(outcomes["p_value"], cell.settings["level"])}

        blank = {"p_value": math.nan, "rejected": False}
        return Trial(replicates, batch, blank, width, {"xi_true": replicates.true_xi})

    def measures(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        truth = float(outcomes["xi_true"][0])
        return measures.share("rejection", outcomes["rejected"]) | {"xi_true": truth}


KIND = RejectionKind()


def fault(law: Law, test: Hypothesis, settings: Mapping[str, Any]) -> str | None:
    """Why a built-in test's cell cannot exist, if so."""
    k, name = settings["k"] if test.least_k else None, split(settings["method"])[0]
    if k and test.least_k and k < test.least_k:
        return f"The test {name} needs k of at least {test.least_k}, not {k}."
    if k == settings["n"] and math.isfinite(fitting.lower_end(law)):
        k = None  # Its lower end serves as the threshold.
    return sample_fault(law, settings["n"], k, whole=k is None)


def rejected(p_values: Any, level: float) -> Any:
    return p_values <= round(1 - level, 14)


def p_values_in(numbers: Columns, count: int) -> tuple[Any, Any]:
    """The p-values that a user's test returned, and a message for each that is none."""
    p = np.fmax(*(numbers.get(name, np.full(count, math.nan)) for name in P_VALUE))
    useless = ~((p >= 0) & (p <= 1))
    return p, messages(useless, lambda row: f"The test returned {p[row]:g}, which is no p-value.")


def _users(replicates: Replicates, test: UserMethod) -> Batch:
    call = Call(replicates, test, replicates.settings, Reader("p_value", P_VALUE, P_VALUE))

    def batch(start: int, count: int) -> Columns:
        numbers, texts = call(start, count)
        p, useless = p_values_in(numbers, count)
        others = own_columns({n: v for n, v in numbers.items() if n not in P_VALUE}, ["rejected"])
        return others | texts | {"p_value": p, "error": first_errors(texts.get("error"), useless)}

    return batch
