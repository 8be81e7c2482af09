"""One cell of a `simulation` study: its method, its true values, and how a batch is judged."""

import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from evtsim._core.config import refuse
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference
from evtsim._kinds import estimator, fitting, scoring
from evtsim._kinds.any_data import AnyData, CellsLaw, grid_settings
from evtsim._kinds.method_spec import split
from evtsim._kinds.replicates import (
    SERIES_PER_BATCH,
    Batch,
    Columns,
    Trial,
    first_errors,
)
from evtsim._kinds.truths import Truth
from evtsim._kinds.user_calls import Call
from evtsim._kinds.user_fits import after_selector
from evtsim._kinds.user_method import UserMethod, plain_method
from evtsim._methods.hypothesis import HYPOTHESES, Hypothesis
from evtsim._methods.method import Method, build
from evtsim._methods.selector import SELECTORS


def resolve(settings: Mapping[str, Any], folder: Path) -> Method | Hypothesis | UserMethod:
    """A cell's method. A name of both a test and a selector is the test's without targets."""
    name, options = split(settings["method"])
    offered = [*grid_settings(settings), "rng", "targets"]
    if is_reference(name):
        return plain_method(name, folder, options, offered)
    if name in HYPOTHESES and not (name in SELECTORS and "targets" in settings):
        return build(HYPOTHESES, name, options)
    with_k = list(dict.fromkeys([*offered, "k"]))
    method = estimator.built_in(
        name, options, lambda fit, own: plain_method(fit, folder, own, with_k)
    )
    if isinstance(method, UserMethod) and not method.takes_k:
        raise InputError(f"{method.reference} follows a selector, so it needs an argument k.")
    return method


def settings_taken(method: Any) -> set[str]:
    """The settings that a method uses."""
    if isinstance(method, UserMethod):
        return set(method.wanted) - ({"k"} if method.selector else set())
    if isinstance(method, Hypothesis):
        return {"k"} if method.least_k else set()
    return set() if estimator.chooses_k(method) else {"k"}


def truths_of(source: CellsLaw, settings: Mapping[str, Any], folder: Path) -> dict[str, Truth]:
    """The cell's targets, by name."""
    known = {}
    for name, given in settings.get("targets", {}).items():
        try:
            known[name] = Truth(given, source, settings, folder)
        except InputError as error:
            refuse(("targets", name), str(error))
    return known


def trial(replicates: AnyData) -> Trial:
    """How the replicates of a cell are drawn and judged."""
    settings, folder = replicates.settings, replicates.context.folder
    method = resolve(settings, folder)
    targets = truths_of(replicates.source, settings, folder)

    def score(numbers: Columns, texts: Columns, start: int, count: int) -> Columns:
        true = {name: truth.of(replicates, start, count) for name, truth in targets.items()}
        outcomes = scoring.scored(numbers, true, settings["level"], count)
        return outcomes | texts | {"error": first_errors(texts.get("error"), outcomes["error"])}

    blank = blank_columns(targets)
    n = 1 if replicates.untouched else settings["n"]  # Untouched data give their own width.
    if not isinstance(method, UserMethod):
        whole = "k" not in settings_taken(method) or getattr(method, "timed", False)
        batch = _built_in(replicates, method, targets, score)
        return Trial(replicates, batch, blank, n if whole else settings["k"], {})
    call = call_of(replicates, method, targets)

    def users(start: int, count: int, each_k: Any = None) -> Columns:
        for truth in targets.values():  # If one fails, no method has been called in vain.
            truth.of(replicates, start, count)
        return score(*call(start, count, each_k), start, count)

    if method.selector is not None:
        chosen = fitting.choice_alone(replicates, method.selector)
        return Trial(replicates, after_selector(chosen, users), blank, n, {})
    return Trial(replicates, users, blank, n // SERIES_PER_BATCH, {}, erased_columns(targets))


def call_of(replicates: AnyData, method: UserMethod, targets: Mapping[str, Truth]) -> Call:
    """The cell's calls of a user's method."""
    told = {name: truth.specification for name, truth in targets.items()}
    offered = {**grid_settings(replicates.settings), "targets": told}
    if method.selector is not None:
        offered["k"] = None  # Each replicate has its own.
    return Call(replicates, method, offered, scoring.PlainReader.of(targets))


def blank_columns(targets: Collection[str]) -> Columns:
    """The outcomes that every replicate has, whatever the method returns."""
    return {f"{name}_{end}": math.nan for name in targets for end in ("hat", "true")}


def erased_columns(targets: Collection[str]) -> set[str]:
    """What a user's method loses where it fails. A number such as `converged` says most there."""
    return {name for name in scoring.judged_columns(targets) if not name.endswith("_true")}


def xi_targets(targets: Mapping[str, Truth]) -> list[str]:
    """The targets for which a built-in method gives its estimate of xi."""
    return [name for name in targets if name == "xi" or targets[name].specification == "xi"]


def _built_in(
    replicates: AnyData,
    method: Method | Hypothesis,
    targets: Mapping[str, Truth],
    score: Callable[..., Columns],
) -> Batch:
    """A built-in method's outcomes, as if a user's function had returned its numbers."""
    fitted = {name: truth.built_in for name, truth in targets.items() if truth.built_in}
    of_xi = xi_targets(targets)
    if isinstance(method, Hypothesis):
        own = fitting.built_in_test(replicates, method)
    else:
        # Its columns for xi must not be taken for those of a target of that name.
        own = fitting.built_in(
            replicates, method, {f"{name}.": one for name, one in fitted.items()}
        )

    def batch(start: int, count: int) -> Columns:
        columns = own(start, count)
        numbers: Columns = {
            name: columns[name] for name in ("p_value", "k_hat", "threshold") if name in columns
        }
        if "xi_hat" in columns and not of_xi:
            numbers["xi"] = columns["xi_hat"]
        for name, stem in (
            dict.fromkeys(of_xi, "xi") | {name: f"{name}." for name in fitted}
        ).items():
            for end, part in (("hat", ""), ("se", "_se"), ("lower", "_lower"), ("upper", "_upper")):
                if f"{stem}_{end}" in columns:
                    numbers[name + part] = columns[f"{stem}_{end}"]
        notes = {name: values for name, values in columns.items() if name.startswith("note.")}
        numbers[scoring.OTHERS_ONLY] = np.ones(count)  # It says itself where it fails.
        return score(numbers, {"error": columns["error"]}, start, count) | notes

    return batch
