"""The study kind `estimator`: how well methods estimate xi, and any other targets."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from evtsim._core.config import Axis, Count, Probability, refuse
from evtsim._core.errors import InputError, warn
from evtsim._core.user_code import is_reference
from evtsim._kinds import fitting, measures, user_fits
from evtsim._kinds.grid import Dependence, Grid, chunk_size, sample_fault
from evtsim._kinds.method_spec import MethodSpec, checked_by, split
from evtsim._kinds.replicates import Batch, Replicates
from evtsim._kinds.user_method import OFFERED, USERS_MICROSECONDS, UserMethod, load_method
from evtsim._laws.law import Law
from evtsim._methods.catalogue import any_method
from evtsim._methods.method import Method
from evtsim._methods.selector import Selector
from evtsim._methods.target import Target, build_target
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext

_RESERVED = ("xi", "sigma", "k", "n", "law", "method", "note", "notes", "own", "targets")
_OFFERED = [name for name in OFFERED if name != "xi"]


def resolve(setting: Any, folder: Path) -> Method | UserMethod:
    """The estimator or the selector that a cell's setting `method` names."""
    name, options = split(setting)
    method = load_method(name, folder, options, _OFFERED) if is_reference(name) else None
    given = method.fit if method else options
    fit = given.get("fit")
    if not is_reference(str(fit.get("name") if isinstance(fit, dict) else fit)):
        if method:
            user_fits.following(method)
        return method or any_method(name, options)
    assert fit is not None
    fit_name, fit_options = split(fit)
    fit_options |= {"interval": options.pop("interval")} if "interval" in given else {}
    selector = resolve({**options, "name": name, "fit": user_fits.NoFit()}, folder)
    own = load_method(fit_name, folder, fit_options, _OFFERED, needs_k=True)
    return dataclasses.replace(own, selector=selector)


class EstimatorGrid(Grid):
    """Only a user's method reads `eps`."""

    eps: Axis[Probability] = Field(default_factory=list)
    level: Axis[Probability] = Field(default=[0.95])
    method: Axis[Annotated[MethodSpec, checked_by(resolve)]] = Field(
        [MethodSpec.model_validate("hill")]
    )
    dependence: Axis[Dependence] = Field(default_factory=list)


def _as_written(given: Any) -> Any:
    """A target's setting, in which a formula has no spaces."""
    target = build_target(given)
    return dict.fromkeys(given, dict(target)["at"]) if isinstance(given, dict) else given


class EstimatorConfig(StudyConfig):
    replicates: Count
    grid: EstimatorGrid
    targets: dict[str, Annotated[Any, AfterValidator(_as_written)]] = Field({}, max_length=100)

    @model_validator(mode="after")
    def _distinct_columns(self) -> Self:
        for name in self.targets:
            clashes = name in _RESERVED or name.endswith(
                ("_hat", "_lower", "_upper", "_true", "_se")
            )
            if clashes or not name.replace("-", "_").isidentifier():
                refuse("targets", f"A target cannot be named {name!r}. Choose a word such as far.")
        return self


class EstimatorKind:
    revision = 1
    config_model = EstimatorConfig

    def cells(self, config: EstimatorConfig, context: StudyContext) -> Sequence[Cell]:
        unknown: dict[str, dict[str, None]] = {}

        def plan(law: Law, settings: dict[str, Any]) -> Cell:
            method = resolve(settings["method"], context.folder)
            settings |= {"targets": config.targets} if config.targets else {}
            for name, target in _targets(settings).items():
                if target.truth(law, settings["n"]) is None:
                    unknown.setdefault(name, {})[law.label] = None
            return Cell(
                settings=settings,
                replicates=config.replicates,
                chunk=chunk_size(microseconds(law, method, settings)),
                sources=getattr(method, "sources", {}),
                skipped=fault(law, method, settings),
            )

        cells = config.grid.cells(
            context.folder, plan, lambda method: not chooses_k(resolve(method, context.folder))
        )
        warn(
            f"The target {name} has no known true value for {', '.join(laws)}, so there it is "
            "estimated but not judged."
            for name, laws in unknown.items()
        )
        return cells

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        return simulated(Replicates.of(cell, context), start, stop)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        failed = outcomes["failed"]
        row: dict[str, Any] = {"failed": int(failed.sum()), **_judged(outcomes, "xi")}
        row["xi_true"] = row.pop("truth")
        del row["no_estimate"]
        if "k_hat" in outcomes:
            for name, column in (("k_mean", "k_hat"), ("threshold_mean", "threshold")):
                found = measures.accuracy(outcomes[column])
                row |= {name: found["bias"], f"{name}_se": found["bias_se"]}
        for name in cell.settings.get("targets", ()):
            row |= {f"{name}.{key}": value for key, value in _judged(outcomes, name).items()}
        row |= measures.note_counts(outcomes)
        return row | measures.first_failure(failed, outcomes)

    def finish(self, config: EstimatorConfig, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim.plots._study_pages import save_figures

        save_figures(study, config, ("bias", "rmse", "coverage"))


KIND = EstimatorKind()


def simulated(replicates: Replicates, start: int, stop: int) -> dict[str, NDArray[Any]]:
    """The outcomes of a cell's replicates from `start` to `stop` - 1."""
    settings, targets = replicates.settings, _targets(replicates.settings)
    method, n = resolve(settings["method"], replicates.context.folder), settings["n"]
    names = ["xi_hat", "xi_se", "xi_lower", "xi_upper"]
    names += ["k_hat", "threshold"] * chooses_k(method)
    names += [f"{name}_{end}" for name in targets for end in ("hat", "lower", "upper")]
    width = n
    if not (isinstance(method, UserMethod) or method.timed or replicates.adjusts):
        width = method.needs(n, settings["k"])
    batch = _batch(replicates, method, targets)
    found = replicates.run(batch, start, stop, blank=dict.fromkeys(names, math.nan), width=width)
    for name, target in targets.items():
        truth = target.truth(replicates.law, n)
        found[f"{name}_true"] = np.full(stop - start, math.nan if truth is None else truth)
    return found


def _batch(
    replicates: Replicates, method: Method | UserMethod, targets: Mapping[str, Target]
) -> Batch:
    if not isinstance(method, UserMethod):
        return fitting.built_in(replicates, method, targets)
    own = user_fits.users(replicates, method, targets)
    if method.selector is None:
        return own
    return user_fits.after_selector(_batch(replicates, method.selector, {}), own)


def _targets(settings: Mapping[str, Any]) -> dict[str, Target]:
    return {name: build_target(given) for name, given in settings.get("targets", {}).items()}


def chooses_k(method: Method | UserMethod) -> bool:
    """Whether a method is a selector."""
    if isinstance(method, UserMethod):
        return method.selector is not None or not method.takes_k
    return isinstance(method, Selector)


def _drawn(method: Method | UserMethod, settings: Mapping[str, Any]) -> int:
    """How many values of each sample the cell draws, not counting the threshold."""
    n, k = settings["n"], settings["k"]
    if isinstance(method, UserMethod) or settings.get("dependence", "ignore") != "ignore":
        return n
    return n if method.timed or k is None or method.needs(n, k) > k + 2 else k


def microseconds(law: Law, method: Method | UserMethod, settings: Mapping[str, Any]) -> float:
    """A rough time for one of a cell's replicates."""
    n, k = settings["n"], settings["k"]
    own = USERS_MICROSECONDS if isinstance(method, UserMethod) else method.microseconds(n, k)
    if selector := getattr(method, "selector", None):
        own += microseconds(law, selector, settings)
    return law.microseconds(n, _drawn(method, settings)) + own


def fault(law: Law, method: Method | UserMethod, settings: Mapping[str, Any]) -> str | None:
    """Why a cell cannot exist, if so."""
    n, k, name = settings["n"], settings["k"], split(settings["method"])[0]
    method = getattr(method, "selector", None) or method
    if law.xi is None:
        return f"The true xi of {law.label} is not known. Give it as the law's key xi."
    if k is not None and k < (least := getattr(method, "least_k", 1)):
        return f"The method {name} needs k of at least {least}, not {k}."
    if isinstance(method, Selector):
        if settings.get("dependence") == "adjust":
            return f"The selector {name} has no adjustment for dependence."
        try:
            method.check_size(n)
        except InputError as error:
            return str(error)
    return sample_fault(law, n, k, whole=_drawn(method, settings) == n)


def _judged(outcomes: Outcomes, name: str) -> dict[str, Any]:
    """The measures of xi or of a target. A replicate with no interval counts as not covered."""
    estimates, lower, upper = (outcomes[f"{name}_{end}"] for end in ("hat", "lower", "upper"))
    truth, absent = float(outcomes[f"{name}_true"][0]), np.isnan(lower) | np.isnan(upper)
    counts = measures.share("coverage", (lower <= truth) & (truth <= upper))
    counts["miss_low"] = float(np.mean(~absent & (truth < lower)))
    counts["miss_high"] = float(np.mean(~absent & (truth > upper)))
    if math.isnan(truth) or (absent.all() and not outcomes["failed"].all()):
        counts = dict.fromkeys(counts, math.nan)
    with np.errstate(invalid="ignore"):
        errors = estimates - (truth if math.isfinite(truth) else math.nan)
        return {
            "truth": truth,
            **measures.accuracy(errors),
            **counts,
            "no_interval": float(np.mean(absent)),
            **measures.median("median_bias", errors),
            **measures.median("median_error", np.abs(errors)),
            **measures.median("width_median", upper - lower),
            "no_estimate": int(np.isnan(estimates).sum()),
        }
