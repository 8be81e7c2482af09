"""The study kind `coverage`: how often a band holds the true mean excess function."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from evtsim._bands import band, envelope
from evtsim._bands.exact import PLUG_INS
from evtsim._core import checks
from evtsim._core.config import Axis, Count, Probability, one_of
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference
from evtsim._kinds import coverage_methods as methods
from evtsim._kinds.grid import Dependence, Grids, Number, PresetGrid, sample_fault, swept
from evtsim._kinds.judging import Preset
from evtsim._kinds.measures import median, share
from evtsim._kinds.method_spec import MethodSpec, checked_by, names_a_function, split
from evtsim._kinds.replicates import Columns, Replicates, Shared, Trial
from evtsim._kinds.user_method import USERS_MICROSECONDS, UserMethod, load_method
from evtsim._laws.family import ParetoFamily
from evtsim._laws.law import Law
from evtsim._methods.estimator import ESTIMATORS
from evtsim._simulation import critical
from evtsim._study.protocol import Cell, Outcomes, StudyConfig, StudyContext
from evtsim._tail import dependence

METHODS = (*band.METHODS, "pointwise")
_EVENTS = ("covered", "miss_low", "miss_high", "unbounded")
_LIMIT_EVENTS = ("covered_line", "covered_set")
_LEAST_K = 3

_Xi = Annotated[str, one_of("xi", ("known", "estimated", *PLUG_INS))]


def resolve(setting: Any, folder: Path) -> str | UserMethod:
    """The user's band, or the name of a built-in one."""
    name, options = split(setting)
    if is_reference(name):
        return load_method(name, folder, options, needs_k=True)
    if checks.choice("method, unless it is FILE.py:FUNCTION,", name, METHODS) and options:
        raise InputError(f"The {name} band has no options. The grid sets eps, level and xi.")
    return name


class CoverageGrid(PresetGrid):
    eps: Number[Probability] = Field(default=[0.2])
    level: Number[Probability] = Field(default=[0.95])
    method: Annotated[Axis[Annotated[MethodSpec, checked_by(resolve)]], swept()] = Field(
        [MethodSpec.model_validate("exact")]
    )
    xi: Axis[_Xi] = Field(default=["known"])
    dependence: Axis[Dependence] = Field(default=["ignore"])


class CoverageConfig(StudyConfig):
    replicates: Count
    grid: Grids[CoverageGrid]


class CoverageKind(Preset):
    config_model = CoverageConfig
    figures = ("coverage",)
    resolve = staticmethod(resolve)

    def microseconds(self, law: Law, method: Any, settings: Mapping[str, Any]) -> float:
        return _microseconds(law, settings)

    def fault(self, law: Law, method: Any, settings: Mapping[str, Any]) -> str | None:
        return _fault(law, settings)

    def trial(self, cell: Cell, context: StudyContext, shared: Shared) -> Trial:
        samples = Replicates.of(cell, context, shared)
        method = resolve(cell.settings["method"], context.folder)
        blank: Columns = dict.fromkeys(_EVENTS, False) | {"width": math.nan}
        n, k = cell.settings["n"], cell.settings["k"]
        width = k
        # Twice the usual rows on a CPU, to spread the cost of looking a batch up in the tables.
        tall = k if context.backend == "jax" else k // 2
        if _estimator(cell.settings):
            blank["xi_hat"] = math.nan
        if isinstance(method, UserMethod):
            batch, width = methods.users(samples, method), n
        elif _is_fused(samples.law, cell.settings):
            batch, width = methods.exact_fused(samples), 1
        elif _shares_envelope(cell.settings):
            batch = methods.exact_known(samples)
        elif method == "exact":
            batch, width = methods.exact(samples), n if samples.adjusts else tall
        elif method == "pointwise":
            batch = methods.pointwise(samples)
        else:
            batch, width = methods.box(samples), tall
            blank |= dict.fromkeys(_LIMIT_EVENTS if samples.true_xi < 1 else (), False)
        return Trial(samples, batch, blank, width, {"xi_true": samples.true_xi})

    def measures(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        def mean(column: str) -> float:
            return float(np.mean(outcomes[column])) if column in outcomes else math.nan

        return {
            **share("coverage", outcomes["covered"]),
            "coverage_line": mean("covered_line"),
            "coverage_set": mean("covered_set"),
            "miss_low": mean("miss_low"),
            "miss_high": mean("miss_high"),
            **median("width_median", outcomes["width"]),
            "unbounded": mean("unbounded"),
            "xi_true": float(outcomes["xi_true"][0]),
        }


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
    return timed or names_a_function(settings["method"])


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
