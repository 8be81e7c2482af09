"""The study kind `coverage`: how often a band holds the true mean excess function."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from evtsim._bands import band, envelope
from evtsim._bands.exact import PLUG_INS
from evtsim._core import checks
from evtsim._core.config import Axis, Count, Probability, one_of
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference
from evtsim._kinds import coverage_methods as methods
from evtsim._kinds.grid import Dependence, Grid, chunk_size, sample_fault
from evtsim._kinds.measures import first_failure, median, share
from evtsim._kinds.method_spec import MethodSpec, checked_by, split
from evtsim._kinds.replicates import Columns, Replicates
from evtsim._kinds.user_method import USERS_MICROSECONDS, load_method
from evtsim._laws.family import ParetoFamily
from evtsim._laws.law import Law
from evtsim._methods.estimator import ESTIMATORS
from evtsim._simulation import critical
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext
from evtsim._tail import dependence

METHODS = (*band.METHODS, "pointwise")
_EVENTS = ("covered", "miss_low", "miss_high", "unbounded")
_LIMIT_EVENTS = ("covered_line", "covered_set")
_LEAST_K = 3

_Xi = Annotated[str, one_of("xi", ("known", "estimated", *PLUG_INS))]


def _check(setting: Any, folder: Path) -> None:
    name, options = split(setting)
    if is_reference(name):
        load_method(name, folder, options, needs_k=True)
    elif checks.choice("method, unless it is FILE.py:FUNCTION,", name, METHODS) and options:
        raise InputError(f"The {name} band has no options. The grid sets eps, level and xi.")


class CoverageGrid(Grid):
    eps: Axis[Probability] = Field(default=[0.2])
    level: Axis[Probability] = Field(default=[0.95])
    method: Axis[Annotated[MethodSpec, checked_by(_check)]] = Field(
        [MethodSpec.model_validate("exact")]
    )
    xi: Axis[_Xi] = Field(default=["known"])
    dependence: Axis[Dependence] = Field(default=["ignore"])


class CoverageConfig(StudyConfig):
    replicates: Count
    grid: CoverageGrid


class CoverageKind:
    revision = 1
    config_model = CoverageConfig

    def cells(self, config: CoverageConfig, context: StudyContext) -> Sequence[Cell]:
        def plan(law: Law, settings: dict[str, Any]) -> Cell:
            return Cell(
                settings=settings,
                replicates=config.replicates,
                chunk=chunk_size(_microseconds(law, settings)),
                skipped=_fault(law, settings),
            )

        return config.grid.cells(context.folder, plan)

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        samples, method = Replicates.of(cell, context), cell.settings["method"]
        blank: Columns = dict.fromkeys(_EVENTS, False) | {"width": math.nan}
        n, k = cell.settings["n"], cell.settings["k"]
        width: int | None = k
        # Twice the usual rows on a CPU, to spread the cost of looking a batch up in the tables.
        tall = k if context.backend == "jax" else k // 2
        if _estimator(cell.settings):
            blank["xi_hat"] = math.nan
        if _is_fused(samples.law, cell.settings):
            batch, width = methods.exact_fused(samples), 1
        elif _shares_envelope(cell.settings):
            batch = methods.exact_known(samples)
        elif method == "exact":
            batch, width = methods.exact(samples), n if samples.adjusts else tall
        elif method == "pointwise":
            batch = methods.pointwise(samples)
        elif method in critical.METHODS:
            batch, width = methods.box(samples), tall
            blank |= dict.fromkeys(_LIMIT_EVENTS if samples.true_xi < 1 else (), False)
        else:
            batch, width = methods.users(samples), None
        return samples.run(batch, start, stop, blank=blank, width=width)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        def mean(column: str) -> float:
            return float(np.mean(outcomes[column])) if column in outcomes else math.nan

        failed = outcomes["failed"]
        return {
            "failed": int(failed.sum()),
            **share("coverage", outcomes["covered"]),
            "coverage_line": mean("covered_line"),
            "coverage_set": mean("covered_set"),
            "miss_low": mean("miss_low"),
            "miss_high": mean("miss_high"),
            **median("width_median", outcomes["width"]),
            "unbounded": mean("unbounded"),
            "xi_true": float(outcomes["xi_true"][0]),
            **first_failure(failed, outcomes),
        }

    def finish(self, config: CoverageConfig, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim.plots._study_pages import save_figures

        save_figures(study, config, ("coverage",))


KIND = CoverageKind()


def _estimator(settings: Mapping[str, Any]) -> str | None:
    """The tail index method that a built-in band plugs in, if any."""
    uses_xi = settings["method"] in band.METHODS
    return methods.plug_in(settings["method"], settings["xi"]) if uses_xi else None


def _is_fused(law: Law, settings: Mapping[str, Any]) -> bool:
    plain = isinstance(law.family, ParetoFamily) and not law.modifiers
    return plain and _shares_envelope(settings)


def _shares_envelope(settings: Mapping[str, Any]) -> bool:
    choices = (settings["method"], settings["xi"], settings["dependence"])
    return choices == ("exact", "known", "ignore")


def _needs_whole_sample(settings: Mapping[str, Any]) -> bool:
    timed = settings["method"] == "exact" and settings["dependence"] != "ignore"
    return timed or is_reference(split(settings["method"])[0])


def _microseconds(law: Law, settings: Mapping[str, Any]) -> float:
    n, k, method = settings["n"], settings["k"], split(settings["method"])[0]
    if _is_fused(law, settings):
        return 0.005 * k
    time = law.microseconds(n, n if _needs_whole_sample(settings) else k) + 0.05 * k
    if is_reference(method):
        return time + USERS_MICROSECONDS
    if (estimator := _estimator(settings)) is None:
        return time
    return time + k * (5 if estimator == "mps" else 0.2) + (0 if method == "exact" else 1000)


def _fault(law: Law, settings: Mapping[str, Any]) -> str | None:
    """Why the cell cannot exist, if so."""
    k, method, estimator = settings["k"], split(settings["method"])[0], _estimator(settings)
    if law.censored:
        return (
            "The bands make no allowance for censoring, so they cannot hold the uncensored law's "
            "mean excess function. Leave censoring out, or use the kind estimator."
        )
    if fault := sample_fault(law, settings["n"], k, whole=_needs_whole_sample(settings)):
        return fault
    if fault := law.family.why_no_mean_excess():
        return fault
    if is_reference(method):
        return None
    least = max(_LEAST_K, ESTIMATORS[estimator].least_k if estimator else 0)
    if method == "exact" and estimator:
        least = dependence.LEAST_EXCESSES
    if k < least:
        return f"With xi {settings['xi']}, the {method} band needs k of at least {least}, not {k}."
    if settings["dependence"] == "adjust" and method != "exact":
        return f"The {method} band has no adjustment for dependence. The exact band has."
    if estimator or method == "pointwise":
        return None
    if law.xi is None:
        return f"The true xi of {law.label} is not known. Give it as the law's key xi."
    if law.xi >= 1:
        return (
            f"There is no {method} band at xi = {law.xi:g}, where the mean is infinite. The exact "
            "band with xi estimated allows for that."
        )
    try:
        if method == "exact":
            envelope.checked_xi(law.xi)
        else:
            critical.checked_xi(law.xi, method)
    except InputError as error:
        return str(error)
    return None
