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
from evtsim._kinds.replicates import SERIES_PER_BATCH, Batch, Columns, Trial, first_errors
from evtsim._kinds.truths import Truth
from evtsim._kinds.user_calls import Call, Returned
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
    if not isinstance(method, UserMethod):
        whole = "k" not in settings_taken(method) or getattr(method, "timed", False)
        width = _size(replicates) if whole else settings["k"]
        return Trial(replicates, _built_in(replicates, method, targets), _blank(targets), width, {})
    users = trial_of(replicates, targets, call_of(replicates, method, targets))
    if method.selector is None:
        return users
    batch = after_selector(fitting.choice_alone(replicates, method.selector), users.batch)
    return users._replace(batch=batch, width=_size(replicates), erased=None)


def trial_of(
    replicates: AnyData,
    targets: Mapping[str, Truth],
    results: Callable[..., Returned],
    points: int | None = None,
) -> Trial:
    """The trial that judges these `results` of a batch.

    With `points`, their numbers have that many entries for each replicate, one after another.
    """

    def batch(start: int, count: int, *each_k: Any) -> Columns:
        # The true values come first. If one fails, no method has been called in vain.
        true = _true_values(replicates, targets, start, count)
        return _scored(replicates, true, results(start, count, *each_k), count, points or 1)

    # A failure leaves a number such as `converged`, which says the most where there is no estimate.
    erased = {name for name in scoring.judged_columns(targets) if not name.endswith("_true")}
    width = _size(replicates) // SERIES_PER_BATCH
    return Trial(replicates, batch, _blank(targets), width, {}, erased, points)


def _true_values(
    replicates: AnyData, targets: Mapping[str, Truth], start: int, count: int
) -> Columns:
    return {name: truth.of(replicates, start, count) for name, truth in targets.items()}


def _scored(
    replicates: AnyData, true: Columns, returned: Returned, count: int, points: int = 1
) -> Columns:
    """A batch's outcomes. Each point of a replicate is scored as a replicate of its own."""
    numbers, texts = returned
    raised = texts.get("error")
    if points > 1:
        true = {name: values.repeat(points, axis=0) for name, values in true.items()}
        raised = None if raised is None else raised.repeat(points)
    outcomes = scoring.scored(numbers, true, replicates.settings["level"], count * points)
    return outcomes | texts | {"error": first_errors(raised, outcomes["error"])}


def _size(replicates: AnyData) -> int:
    """A replicate's values, for sizing a batch. Untouched data give their own width."""
    return 1 if replicates.untouched else int(replicates.settings["n"])


def _blank(targets: Collection[str]) -> Columns:
    """The outcomes that every replicate has, whatever the method returns."""
    return {f"{name}_{end}": math.nan for name in targets for end in ("hat", "true")}


def call_of(replicates: AnyData, method: UserMethod, targets: Mapping[str, Truth]) -> Call:
    """The cell's calls of a user's method."""
    told = {name: truth.specification for name, truth in targets.items()}
    offered = {**grid_settings(replicates.settings), "targets": told}
    if method.selector is not None:
        offered["k"] = None  # Each replicate has its own.
    return Call(replicates, method, offered, scoring.PlainReader.of(targets))


def xi_targets(targets: Mapping[str, Truth]) -> list[str]:
    """The targets for which a built-in method gives its estimate of xi."""
    return [name for name in targets if name == "xi" or targets[name].specification == "xi"]


def _built_in(
    replicates: AnyData, method: Method | Hypothesis, targets: Mapping[str, Truth]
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
        true = _true_values(replicates, targets, start, count)
        return (
            _scored(replicates, true, Returned(numbers, {"error": columns["error"]}), count) | notes
        )

    return batch
