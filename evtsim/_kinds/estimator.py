"""The study kind `estimator`: how well methods estimate xi, and any other targets."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from evtsim._core.config import Axis, Count, Probability, refuse
from evtsim._core.errors import InputError, warn
from evtsim._core.user_code import is_reference
from evtsim._kinds import fitting, measures, user_fits
from evtsim._kinds.grid import Dependence, Grids, Number, PresetGrid, sample_fault, swept
from evtsim._kinds.judging import Preset, judged, mean_of
from evtsim._kinds.method_spec import MethodSpec, checked_by, names_a_function, split
from evtsim._kinds.replicates import Batch, Replicates, Shared, Trial
from evtsim._kinds.user_method import OFFERED, USERS_MICROSECONDS, UserMethod, load_method
from evtsim._laws.law import Law
from evtsim._laws.spec import resolve_law
from evtsim._methods.catalogue import any_method
from evtsim._methods.method import Method
from evtsim._methods.selector import Selector
from evtsim._methods.target import Target, build_target
from evtsim._study.protocol import Cell, Outcomes, StudyConfig, StudyContext

_RESERVED = ("xi", "sigma", "k", "n", "law", "method", "note", "notes", "own", "targets")
_OFFERED = [name for name in OFFERED if name != "xi"]


def resolve(setting: Any, folder: Path) -> Method | UserMethod:
    """The estimator or the selector that a cell's setting `method` names."""
    name, options = split(setting)
    if not is_reference(name):
        return built_in(name, options, lambda *fit: _users_fit(folder, *fit))
    method = load_method(name, folder, options, _OFFERED)
    if (fit := _fit_of_the_users(method.fit)) is None:
        user_fits.following(method)  # checks the fit
        return method
    return dataclasses.replace(_users_fit(folder, *fit), selector=method)


def built_in(
    name: str, options: Mapping[str, Any], load: Callable[[str, dict[str, Any]], UserMethod]
) -> Method | UserMethod:
    """A built-in method. If a function of the user's is its `fit`, `load` gives that."""
    if (fit := _fit_of_the_users(options)) is None:
        return any_method(name, options)
    selector = any_method(name, {k: v for k, v in options.items() if k not in ("fit", "interval")})
    if not isinstance(selector, Selector):
        raise InputError(f"{name} has no option 'fit'. Only a selector is followed by a fit.")
    return dataclasses.replace(load(*fit), selector=selector)


def _fit_of_the_users(options: Mapping[str, Any]) -> tuple[str, dict[str, Any]] | None:
    if not names_a_function(options.get("fit")):
        return None
    name, own = split(options["fit"])
    return name, own | {key: options[key] for key in options if key == "interval"}


def _users_fit(folder: Path, name: str, options: dict[str, Any]) -> UserMethod:
    return load_method(name, folder, options, _OFFERED, needs_k=True)


class EstimatorGrid(PresetGrid):
    """Only a user's method reads `eps`."""

    eps: Number[Probability] = Field(default_factory=list)
    level: Number[Probability] = Field(default=[0.95])
    method: Annotated[Axis[Annotated[MethodSpec, checked_by(resolve)]], swept()] = Field(
        [MethodSpec.model_validate("hill")]
    )
    dependence: Axis[Dependence] = Field(default_factory=list)


def as_written(given: Any) -> Any:
    """A target's setting, in which a formula has no spaces."""
    target = build_target(given)
    return dict.fromkeys(given, dict(target)["at"]) if isinstance(given, dict) else given


def check_names(targets: Mapping[str, Any], reserved: Sequence[str]) -> None:
    """Refuse a target whose columns would be taken for others."""
    for name in targets:
        clashes = name in reserved or name.endswith(("_hat", "_lower", "_upper", "_true", "_se"))
        if clashes or not name.replace("-", "_").isidentifier():
            refuse("targets", f"A target cannot be named {name!r}. Choose a word such as far.")


class EstimatorConfig(StudyConfig):
    replicates: Count
    grid: Grids[EstimatorGrid]
    targets: dict[str, Annotated[Any, AfterValidator(as_written)]] = Field({}, max_length=100)

    @model_validator(mode="after")
    def _distinct_columns(self) -> Self:
        check_names(self.targets, _RESERVED)
        return self


class EstimatorKind(Preset):
    config_model: type[StudyConfig] = EstimatorConfig
    figures = ("bias", "rmse", "coverage")
    resolve = staticmethod(resolve)

    def takes_k(self, method: Any) -> bool:
        return not chooses_k(method)

    def microseconds(self, law: Law, method: Any, settings: Mapping[str, Any]) -> float:
        return microseconds(law, method, settings)

    def fault(self, law: Law, method: Any, settings: Mapping[str, Any]) -> str | None:
        if law.xi is None and "targets" not in settings:
            return f"The true xi of {law.label} is not known. Give it as the law's key xi."
        return fault(law, method, settings)

    def note(self, law: Law, method: Any) -> str | None:
        if isinstance(method, UserMethod) and not (method.takes_k or method.takes_censored):
            method = user_fits.following(method)
        return super().note(law, method)

    def cell(self, config: Any, law: Law, method: Any, settings: dict[str, Any]) -> Cell:
        targets = {"targets": config.targets} if config.targets else {}
        return super().cell(config, law, method, settings | targets)

    def cells(self, config: Any, context: StudyContext) -> Sequence[Cell]:
        cells = super().cells(config, context)
        unknown: dict[str, dict[str, None]] = {}
        samples = {str([c.settings["law"], c.settings["n"]]): c.settings for c in cells}
        for settings in samples.values() if config.targets else ():
            law = resolve_law(settings["law"], context.folder)
            for name, truth in _truths(law, settings).items():
                if math.isnan(truth):
                    unknown.setdefault(name, {})[law.label] = None
        warn_of_unknown_truths(unknown)
        return cells

    def trial(self, cell: Cell, context: StudyContext, shared: Shared) -> Trial:
        return trial(Replicates.of(cell, context, shared))

    def measures(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        row = judged(outcomes, "xi")
        row["xi_true"] = row.pop("truth")
        del row["no_estimate"]
        if "k_hat" in outcomes:
            row |= mean_of(outcomes["k_hat"], "k_mean")
            row |= mean_of(outcomes["threshold"], "threshold_mean")
        for name in cell.settings.get("targets", ()):
            row |= {f"{name}.{key}": value for key, value in judged(outcomes, name).items()}
        return row | measures.note_counts(outcomes)


KIND = EstimatorKind()


def warn_of_unknown_truths(laws: Mapping[str, Mapping[str, None]]) -> None:
    """Warn of each target, with the labels of the laws that have no true value for it."""
    warn(
        f"The target {name} has no known true value for {', '.join(labels)}, so there it is "
        "estimated but not judged."
        for name, labels in laws.items()
    )


def trial(replicates: Replicates) -> Trial:
    """How a cell's estimator or selector is tried."""
    settings, targets = replicates.settings, _targets(replicates.settings)
    method = resolve(settings["method"], replicates.context.folder)
    names = ["xi_hat", "xi_se", "xi_lower", "xi_upper"]
    if chooses_k(method):
        names += ["k_hat", "threshold"]
    names += [f"{name}_{end}" for name in targets for end in ("hat", "lower", "upper")]
    width = settings["n"]
    if not (isinstance(method, UserMethod) or method.timed or replicates.adjusts):
        width = method.needs(settings["n"], settings["k"])
    truths = {f"{name}_true": truth for name, truth in _truths(replicates.law, settings).items()}
    batch = _batch(replicates, method, targets)
    return Trial(replicates, batch, dict.fromkeys(names, math.nan), width, truths)


def _batch(
    replicates: Replicates, method: Method | UserMethod, targets: Mapping[str, Target]
) -> Batch:
    if not isinstance(method, UserMethod):
        return fitting.built_in(replicates, method, targets)
    own = user_fits.users(replicates, method, targets)
    if method.selector is None:
        return own
    choose = (
        user_fits.choice_alone if isinstance(method.selector, UserMethod) else fitting.choice_alone
    )
    return user_fits.after_selector(choose(replicates, method.selector), own)


def _targets(settings: Mapping[str, Any]) -> dict[str, Target]:
    return {name: build_target(given) for name, given in settings.get("targets", {}).items()}


def _truths(law: Law, settings: Mapping[str, Any]) -> dict[str, float]:
    truths = {name: one.truth(law, settings["n"]) for name, one in _targets(settings).items()}
    return {name: math.nan if v is None else v for name, v in {"xi": law.xi, **truths}.items()}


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
