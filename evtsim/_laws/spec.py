"""Laws as a config names them: ``lognormal``, or ``{name: pareto, alpha: 3}``."""

import functools
import importlib
import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    ConfigDict,
    Field,
    JsonValue,
    PrivateAttr,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from evtsim._core import checks
from evtsim._core.config import Positive, Real, Section, refuse
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference, load_function
from evtsim._laws import outside
from evtsim._laws.family import Family
from evtsim._laws.law import Law

# Each law's name, and where its `Family` is.
FAMILIES = {
    "pareto": "_laws.closed_forms:Pareto",
    "gpd": "_laws.closed_forms:Gpd",
    "exponential": "_laws.closed_forms:Exponential",
    "uniform": "_laws.closed_forms:Uniform",
    "normal": "_laws.closed_forms:Normal",
    "lognormal": "_laws.closed_forms:Lognormal",
    "beta": "_laws.closed_forms:Beta",
    "t": "_laws.closed_forms:StudentT",
    "burr": "_laws.closed_forms:Burr",
    "lambert-w": "_laws.closed_forms:LambertW",
    "gardes": "_laws.closed_forms:Gardes",
    "stable": "_laws.stable:Stable",
    "threshold-model": "_laws.families.threshold_model:ThresholdLaw",
}
_OTHER_NAMES = {"student-t": "t"}
_SCIPY = "scipy.stats:"
_MODIFIERS = ("rounding", "ar")
_NUMBERS = TypeAdapter(dict[str, Real], config=ConfigDict(allow_inf_nan=False))


class LawSpec(Section):
    """A law's name, and its parameters beside it. The validation context may give `folder`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]

    name: str
    rounding: Positive | None = None
    ar: Annotated[float, Field(strict=True, gt=-1, lt=1)] | None = None
    _law: Law = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _resolve(self, info: ValidationInfo) -> Self:
        if "_law" not in (self.__pydantic_private__ or {}):
            self._law = _build(self, Path((info.context or {}).get("folder", "")))
        return self

    def settings(self) -> dict[str, Any]:
        """Plain JSON that is the same however the law was spelled."""
        return dict(self._law.settings)

    def law(self) -> Law:
        """The law itself."""
        return self._law


def resolve_law(settings: Mapping[str, Any] | str, folder: Path = Path()) -> Law:
    """The law of a cell's settings, with a user's file looked for from `folder`."""
    name = settings if isinstance(settings, str) else str(settings.get("name"))
    sources = load_function(name, folder).sources if _is_users(name) else {}
    text = json.dumps(settings if isinstance(settings, str) else dict(settings))
    return _resolved(text, folder.absolute(), tuple(sources.values()))


@functools.lru_cache(maxsize=256)
def _resolved(settings: str, folder: Path, _hashes: tuple[str, ...]) -> Law:
    try:
        return LawSpec.model_validate(json.loads(settings), context={"folder": folder}).law()
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(["law", *map(str, first["loc"])])
        raise InputError(f"{key}: {first['msg']}") from None


def _is_users(name: str) -> bool:
    return is_reference(name) and not name.startswith(_SCIPY)


def _build(spec: LawSpec, folder: Path) -> Law:
    name, given = _OTHER_NAMES.get(spec.name, spec.name), dict(spec.model_extra or {})
    sources: dict[str, str] = {}
    family: Family
    if name in FAMILIES:
        family, parameters, defaults = _built_in(name, given)
    elif _is_users(name):
        family, parameters, sources = _users(spec, given, folder)
        defaults = {}
    else:
        name = name.replace("scipy.stats.", _SCIPY).removeprefix(_SCIPY)
        family, parameters, defaults = _scipys(name, given)
        name = _SCIPY + name if name in FAMILIES else name
    parameters |= {key: getattr(spec, key) for key in _MODIFIERS if getattr(spec, key) is not None}
    parameters = {k: v + 0.0 if isinstance(v, float) else v for k, v in parameters.items()}
    shown = [
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in parameters.items()
        if key not in defaults or defaults[key] != value
    ]
    return Law(
        family=family,
        settings={"name": name, **parameters},
        label=f"{name}({', '.join(shown)})" if shown else name,
        rounding=spec.rounding,
        ar=spec.ar,
        sources=sources,
    )


def _check_keys(
    name: str, given: Collection[str], known: Collection[str], required: Collection[str]
) -> None:
    takes = f"It takes {', '.join([*known, *_MODIFIERS])}."
    for key in given:
        if key not in known:
            hint = checks.near_miss(key, [*known, *_MODIFIERS])
            refuse(key, f"The law {name} has no parameter {key!r}. {takes}{hint}")
    for key in required:
        if key not in given:
            refuse(
                key, f"The law {name} needs a value for {key}, as in {{name: {name}, {key}: 2}}."
            )


def _built_in(name: str, given: dict[str, Any]) -> tuple[Family, dict[str, Any], dict[str, Any]]:
    module, _, attribute = FAMILIES[name].partition(":")
    model: type[Family] = getattr(importlib.import_module(f"evtsim.{module}"), attribute)
    fields = model.model_fields
    defaults = {key: field.default for key, field in fields.items() if not field.is_required()}
    _check_keys(name, given, fields, [key for key in fields if key not in defaults])
    family = model.model_validate(given)
    return family, family.model_dump(mode="json", exclude_none=True), defaults


def _scipys(name: str, given: dict[str, Any]) -> tuple[Family, dict[str, Any], dict[str, Any]]:
    if name not in outside.scipy_laws():
        hint = checks.near_miss(name, [*FAMILIES, *_OTHER_NAMES])
        refuse(
            "name",
            f"There is no law {name!r}. Name one of {', '.join(FAMILIES)}, a law of scipy.stats, "
            f"or FILE.py:FUNCTION.{hint or checks.near_miss(name, outside.scipy_laws())}",
            name,
        )
    if name == "levy_stable":
        refuse("name", "SciPy's levy_stable is wrong far in the tail. Use the law stable.", name)
    defaults = outside.scipy_parameters(name)
    _check_keys(name, given, [*defaults, "xi"], [k for k, v in defaults.items() if v is None])
    parameters = _NUMBERS.validate_python(defaults | given)
    own = {key: parameters[key] for key in defaults}
    family = outside.ScipyLaw(name=name, parameters=own, xi=parameters.get("xi"))
    with np.errstate(all="ignore"):
        if np.isnan(family.frozen.support()).any():
            values = ", ".join(f"{key} = {value:g}" for key, value in own.items())
            refuse("name", f"scipy.stats.{name} does not allow {values}. See its docs.", name)
    return family, parameters, defaults


def _users(
    spec: LawSpec, given: dict[str, Any], folder: Path
) -> tuple[Family, dict[str, Any], dict[str, str]]:
    try:
        function, sources = load_function(spec.name, folder)
        model, arguments = outside.user_signature(function)
    except ValueError as error:
        refuse("name", str(error), spec.name)
    named = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    any_key = any(a.kind == a.VAR_KEYWORD for a in arguments)
    known = [a.name for a in named] + (list(given) if any_key else [])
    _check_keys(spec.name, given, [*known, "xi"], [a.name for a in named if a.default is a.empty])
    for key in _MODIFIERS:
        if not model.ordered and getattr(spec, key) is not None:
            refuse(key, f"{key} needs a law written as f(p). A sampler can do it for itself.")
    xi = _NUMBERS.validate_python({"xi": given["xi"]})["xi"] if "xi" in given else None
    parameters = {key: _whole_if_can_be(given[key]) for key in sorted(given)}
    passed = {key: value for key, value in parameters.items() if key in known}
    return model(function=function, parameters=passed, xi=xi), parameters, sources


def _whole_if_can_be(value: Any) -> Any:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if whole else value
