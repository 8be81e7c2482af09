"""The targets of a `simulation` study: how a config writes them, and their true values."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from evtsim._core import checks, formula
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference, load_function, version_of
from evtsim._kinds.any_data import AnyData, CellsLaw, grid_settings
from evtsim._kinds.method_spec import names_a_function, split
from evtsim._kinds.replicates import ANYTHING, counted
from evtsim._kinds.user_calls import as_number, own_arguments, own_copy, stacked
from evtsim._kinds.user_method import check_call, unset_arguments
from evtsim._laws.known_law import KnownLaw
from evtsim._laws.spec import Label, Math
from evtsim._methods.target import TARGETS, Target, build_target

_NAMES = {"label": TypeAdapter(Label), "math": TypeAdapter(Math)}
_fixed: dict[tuple[Any, ...], tuple[Any, Any]] = {}  # A true value may take long to work out.


def as_written(given: Any) -> Any:
    """A target's setting, checked as far as it can be without a cell."""
    if isinstance(given, dict):
        if names := {k: _NAMES[k].validate_python(given[k]) for k in _NAMES if k in given}:
            return as_written(unnamed(given)) | names
        if "truth" in given:
            return given
        if len(given) == 1 and formula.names_in(at := next(iter(given.values()))):
            build_target(dict.fromkeys(given, 0.5))
            return dict.fromkeys(given, "".join(at.split()))
    elif given == "truth" or not isinstance(given, str) or is_reference(given):
        raise InputError('Write this target as {truth: 0.5} or {truth: "FILE.py:FUNCTION"}.')
    for name in given if isinstance(given, dict) else [given]:
        checks.choice("A target", name, ["truth", "xi", *TARGETS])
    if given != "xi":
        build_target(given)
    return given


def unnamed(given: Any) -> Any:
    """A target's setting without its label and its formula, which are no part of a cell's id."""
    return {k: v for k, v in given.items() if k not in _NAMES} if isinstance(given, dict) else given


def names_of(targets: Mapping[str, Any], key: str) -> dict[str, str]:
    """The targets' labels or formulas, as a cell holds them."""
    named = (name for name, given in targets.items() if isinstance(given, dict) and key in given)
    return {f"targets.{name}": targets[name][key] for name in named}


def note_on_nan(targets: Mapping[str, Any], unknown: Iterable[str]) -> dict[str, str]:
    """The summary's `note` if a function's NaN is why a target is `unknown`.

    Any other true value is known beforehand, and the plan has warned of it.
    """
    for name in unknown:
        if isinstance(targets[name], dict) and names_a_function(targets[name].get("truth")):
            return {"note": f"The function for the true {name} gave NaN, so it is not judged."}
    return {}


class Truth:
    """A target in one cell.

    Attributes
    ----------
    specification
        What a method that names `targets` is told, with any formula worked out.
    built_in
        The target from the registry, which built-in methods estimate. None for any other.
    takes
        The settings that it uses.
    sources
        The hash of its function's file.
    value
        The true value, unless a function gives it. NaN if it is not known.
    """

    def __init__(
        self, given: Any, source: CellsLaw, settings: Mapping[str, Any], folder: Path
    ) -> None:
        self.specification, self.takes, self.sources = given, set[str](), dict[str, str]()
        self.built_in: Target | None = None
        self.value: Any = None
        self._source, self._folder = source, folder
        self._offered = grid_settings(settings) | source.parameters
        if given == "xi":
            self.value = math.nan if source.law.xi is None else source.law.xi
        elif "truth" not in given:
            self._from_registry(given)
        elif names_a_function(given["truth"]):
            name, options = split(given["truth"])
            self._from_function(
                name, options | {key: given[key] for key in given if key != "truth"}
            )
        else:
            truth = given["truth"]
            self.value = as_number(
                float(self._evaluated(truth)) if isinstance(truth, str) else truth, arrays=True
            )
            if self.value is None or len(given) > 1:
                raise InputError(
                    "truth must be a number, a list of them, a formula or FILE.py:FUNCTION. Only a "
                    "function has further keys."
                )

    def _evaluated(self, text: str) -> Any:
        self.takes |= formula.names_in(text)
        try:
            if (value := formula.evaluate(text, self._offered)) is not None:
                return value
        except ArithmeticError:
            raise InputError(f"{text} has no value for {self._source.law.label}.") from None
        raise InputError(f"{text!r:.60} is no formula in {', '.join(self._offered)}.")

    def _from_registry(self, given: Any) -> None:
        if isinstance(given, dict) and isinstance(at := next(iter(given.values())), str):
            exact = self._evaluated(at)
            self.specification = dict.fromkeys(
                given, checks.number(at, float(exact), 0, 1, ends="(]")
            )
            given = dict.fromkeys(given, str(exact))  # as a fraction, which loses no digits
        self.built_in = build_target(given)
        value = self.built_in.truth(self._source.law, self._source.n)
        self.value = math.nan if value is None else value

    def _from_function(self, name: str, options: dict[str, Any]) -> None:
        self._name, (self._function, self.sources) = name, load_function(name, self._folder)
        offered = self._offered | {"law": KnownLaw._of(self._source.law), "data": None}
        named = unset_arguments(self._function, options)
        self._arguments = {key: offered[key] for key in named if key in offered}
        usage = f"A true value gets its options and what it names of {', '.join(offered)}."
        check_call(name, self._function, options, self._arguments, usage)
        self.takes |= self._arguments.keys()
        self._arguments |= options

    def of(self, replicates: AnyData, start: int, count: int) -> NDArray[Any]:
        """The true value for each replicate: a number, or the points of a curve."""
        value = self.value
        if value is None:
            plain = {key: v for key, v in self._arguments.items() if key != "law"}
            law = self._source.law.settings if "law" in self._arguments else None
            name = (
                self._name,
                json.dumps([plain, law], default=repr),
                *self._source.law.sources.values(),
            )
            if "data" in self._arguments:
                return replicates.shared.once(
                    (name, start, count), lambda: self._of_data(replicates, start, count)
                )
            value = replicates.shared.once(name, lambda: self._once_in_a_process(name))
        return np.broadcast_to(value, (count, *np.shape(value)))

    def _once_in_a_process(self, name: tuple[Any, ...]) -> Any:
        key = name, version_of(self._name, self._folder)
        if key not in _fixed:
            _fixed[key] = self._called(), self._function  # whose id is part of its version
        return _fixed[key][0]

    def _of_data(self, replicates: AnyData, start: int, count: int) -> NDArray[Any]:
        data = replicates.shown(start, count)[0]

        def one(row: int) -> Any:
            value = self._called(data=own_copy(data[row]))
            with counted(InputError):
                if np.isnan(value).any() or not np.size(value):
                    raise InputError(f"The true value from {self._name} is NaN, or has no points.")
            return value

        return stacked({row: one(row) for row in range(count)}, count)

    def _called(self, **data: Any) -> Any:
        with counted(*ANYTHING):
            result = self._function(**own_arguments(self._arguments) | data)
            if (value := as_number(result, arrays=True)) is None:
                raise InputError(
                    f"{self._name} must return a number or an array, not a {type(result).__name__}."
                )
        return value
