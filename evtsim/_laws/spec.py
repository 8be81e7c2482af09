"""Laws as a config names them: ``lognormal``, or ``{name: pareto, alpha: 3}``."""

import functools
import json
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    JsonValue,
    PrivateAttr,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    create_model,
    model_validator,
)

from evtsim._core import checks
from evtsim._core.config import Positive, Real, Section, refuse
from evtsim._core.errors import InputError
from evtsim._core.latex import checked_formula
from evtsim._core.user_code import is_reference, load_function, version_of
from evtsim._laws import outside
from evtsim._laws.family import Family
from evtsim._laws.law import Law
from evtsim._laws.modifiers import Modifier, Process, Transform
from evtsim_kernels.registry import Registry

FAMILIES = Registry("evtsim._laws.families", Family)
MODIFIERS: dict[str, type[Modifier]] = {
    name.replace("-", "_"): modifier
    for package in ("transforms", "observations", "processes")
    for name, modifier in Registry(f"evtsim._laws.{package}", Modifier).items()
}
"""The keys that any law takes, in the order in which its settings list them."""

Label = Annotated[str, Field(strict=True, min_length=1)]
Math = Annotated[Label, AfterValidator(checked_formula)]
_OTHER_NAMES = {"student-t": "t"}
# The first release took these names from SciPy. With this parameter they still mean SciPy's law.
_ONCE_SCIPYS = {"gamma": "a"}
_SCIPY = "scipy.stats:"
_NUMBERS = TypeAdapter(dict[str, Real], config=ConfigDict(allow_inf_nan=False))
_FIELDS: dict[str, Any] = {key: (each.Value | None, None) for key, each in MODIFIERS.items()}
_FIELDS |= {"label": (Label | None, None), "math": (Math | None, None)}
_Keys = create_model("_Keys", __base__=Section, **_FIELDS)


class LawSpec(Section):
    """A law's name, and its parameters beside it.

    The validation context may give `folder`, and `any_data` for a sampler that need not take n.
    Only the first release's two modifiers are fields. A later key, `label` too, belongs to a user's
    function if that takes it, so those keys are sorted out once the law is known.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]

    name: str
    rounding: Positive | None = None
    ar: Annotated[float, Field(strict=True, gt=-1, lt=1)] | None = None
    _law: Law = PrivateAttr()
    _names: tuple[str | None, str | None] = PrivateAttr((None, None))

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _resolve(self, info: ValidationInfo) -> Self:
        if "_law" not in (self.__pydantic_private__ or {}):
            context = info.context or {}
            folder, any_data = Path(context.get("folder", "")), context.get("any_data", False)
            self._law, self._names = _build(self, folder, any_data)
        return self

    @property
    def label(self) -> str | None:
        """The user's own name for the law in rows and legends. It is no part of the settings."""
        return self._names[0]

    @property
    def math(self) -> str | None:
        """The same as a formula."""
        return self._names[1]

    def settings(self) -> dict[str, Any]:
        """Plain JSON that is the same however the law was spelled."""
        return dict(self._law.settings)

    def law(self) -> Law:
        """The law itself."""
        return self._law


def resolve_law(
    settings: Mapping[str, Any] | str, folder: Path = Path(), *, any_data: bool = False
) -> Law:
    """The law of a cell's settings, with a user's file looked for from `folder`."""
    given = {"name": settings} if isinstance(settings, str) else dict(settings)
    return _resolved(
        json.dumps(given), folder.absolute(), any_data, tuple(_functions(given, folder))
    )


def resolve_spec(
    settings: Mapping[str, Any], folder: Path = Path(), *, any_data: bool = False
) -> LawSpec:
    """Checked settings of a law. A fault is an `InputError` that names its key."""
    try:
        return LawSpec.model_validate(settings, context={"folder": folder, "any_data": any_data})
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(["law", *map(str, first["loc"])])
        raise InputError(f"{key}: {first['msg'].removeprefix('Value error, ')}") from None


def _functions(settings: Mapping[str, Any], folder: Path) -> Iterator[tuple[Any, ...]]:
    """What tells apart the user's functions that a law, or one inside its modifiers, names."""
    if is_users(name := str(settings.get("name"))):
        yield version_of(name, folder)
    for key in MODIFIERS:
        inner = settings.get(key)
        if isinstance(inner, dict) and isinstance(inner.get("law"), dict):
            yield from _functions(inner["law"], folder)


@functools.lru_cache(maxsize=256)
def _resolved(settings: str, folder: Path, any_data: bool, _code: tuple[Any, ...]) -> Law:
    return resolve_spec(json.loads(settings), folder, any_data=any_data).law()


def is_users(name: str) -> bool:
    """Whether the name of a law or a method is that of a user's function."""
    return is_reference(name) and not name.startswith(_SCIPY)


def _build(spec: LawSpec, folder: Path, any_data: bool) -> tuple[Law, tuple[Any, Any]]:
    """The law, and its label and its formula."""
    name, extra = _OTHER_NAMES.get(spec.name, spec.name), dict(spec.model_extra or {})
    given = {key: value for key, value in extra.items() if key not in _Keys.model_fields}
    sources: dict[str, str] = {}
    family: Family
    if name in FAMILIES and _ONCE_SCIPYS.get(name) not in given:
        family, parameters, defaults = _built_in(name, given)
    elif is_users(name):
        family, parameters, own_sources = _users(spec.name, extra, folder, any_data)
        sources, defaults = dict(own_sources), {}
    else:
        name = name.replace("scipy.stats.", _SCIPY).removeprefix(_SCIPY)
        family, parameters, defaults = _scipys(name, given)
        name = _SCIPY + name if name in FAMILIES and name not in _ONCE_SCIPYS else name
    rest = {key: value for key, value in extra.items() if key not in [*given, *parameters]}
    keys = _Keys.model_validate(
        rest | {"rounding": spec.rounding, "ar": spec.ar},
        context={"law": functools.partial(_other_law, folder, sources)},
    )
    chosen = keys.model_dump(mode="json", exclude_none=True)
    chosen = {key: value for key, value in chosen.items() if value is not False}
    names = chosen.pop("label", None), chosen.pop("math", None)
    modifiers = {key: MODIFIERS[key](getattr(keys, key)) for key in chosen}
    family = _modified(family, modifiers)
    parameters |= chosen
    parameters = {k: v + 0.0 if isinstance(v, float) else v for k, v in parameters.items()}
    shown = [
        f"{key}={_text(value) if key in modifiers or isinstance(value, float) else value}"
        for key, value in parameters.items()
        if key not in defaults or defaults[key] != value
    ]
    law = Law(
        family=family,
        settings={"name": name, **parameters},
        label=f"{name}({', '.join(shown)})" if shown else name,
        modifiers=modifiers,
        sources=sources,
    )
    return law, names


def _modified(family: Family, modifiers: Mapping[str, Modifier]) -> Family:
    """`family` after its transforms, once every modifier has been found to suit it."""
    processes = [key for key, modifier in modifiers.items() if isinstance(modifier, Process)]
    if len(processes) > 1:
        refuse(processes[1], f"A law has one process, so give only one of {', '.join(processes)}.")
    for key, modifier in sorted(modifiers.items(), key=lambda item: item[1].stage):
        if fault := modifier.fault(family):
            refuse(key, f"{key} needs {fault}.")
        if isinstance(modifier, Transform):
            try:
                with np.errstate(all="ignore"):
                    family = modifier.applied(family)
            except ValueError as error:
                refuse(key, str(error))
    return family


def _other_law(folder: Path, sources: dict[str, str], given: Any) -> Law:
    """A law inside a modifier. The hashes of its files join `sources`."""
    law = LawSpec.model_validate(given, context={"folder": folder}).law()
    marginal = all(isinstance(modifier, Transform) for modifier in law.modifiers.values())
    if not (marginal and law.family.independent and law.family.has_quantiles):
        raise ValueError(
            f"This must be a plain law of independent values, built in or written as f(p), "
            f"unlike {law.label}."
        )
    sources |= law.sources
    return law


def _text(value: Any) -> str:
    """A value of a law's key, as its label shows it."""
    if isinstance(value, dict):
        inner = ", ".join(f"{key}={_text(item)}" for key, item in value.items() if key != "name")
        return f"{value.get('name', '')}({inner})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _check_keys(
    name: str, given: Collection[str], known: Collection[str], required: Collection[str]
) -> None:
    takes = f"It takes {', '.join([*known, *_Keys.model_fields])}."
    for key in given:
        if key not in known:
            hint = checks.near_miss(key, [*known, *_Keys.model_fields])
            refuse(key, f"The law {name} has no parameter {key!r}. {takes}{hint}")
    for key in required:
        if key not in given:
            refuse(
                key, f"The law {name} needs a value for {key}, as in {{name: {name}, {key}: 2}}."
            )


def _built_in(name: str, given: dict[str, Any]) -> tuple[Family, dict[str, Any], dict[str, Any]]:
    model = FAMILIES[name]
    fields = {field.alias or key: field for key, field in model.model_fields.items()}
    defaults = {key: field.default for key, field in fields.items() if not field.is_required()}
    _check_keys(name, given, fields, [key for key in fields if key not in defaults])
    family = model.model_validate(given)
    with np.errstate(all="ignore"):
        law = family.resolved()
    return law, family.model_dump(mode="json", exclude_none=True, by_alias=True), defaults


def _scipys(name: str, given: dict[str, Any]) -> tuple[Family, dict[str, Any], dict[str, Any]]:
    if name not in outside.scipy_laws():
        hint = checks.near_miss(name, [*FAMILIES, *_OTHER_NAMES, *outside.scipy_laws()])
        refuse(
            "name",
            f"There is no law {name!r}. Name one of {', '.join(FAMILIES)}, a law of scipy.stats, "
            f"or FILE.py:FUNCTION.{hint}",
            name,
        )
    if name == "levy_stable":
        refuse("name", "SciPy's levy_stable is wrong far in the tail. Use the law stable.", name)
    defaults = outside.scipy_parameters(name)
    for ours in FAMILIES:
        if ours != name == ours.replace("-", "") and given.keys() - {*defaults, "xi"}:
            refuse("name", f"{name} is SciPy's law, with other keys. Did you mean {ours!r}?", name)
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
    name: str, extra: dict[str, Any], folder: Path, any_data: bool
) -> tuple[Family, dict[str, Any], dict[str, str]]:
    try:
        function, sources = load_function(name, folder)
        model, arguments = outside.user_signature(function, any_data)
    except ValueError as error:
        refuse("name", str(error), name)
    named = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    any_key = any(a.kind == a.VAR_KEYWORD for a in arguments)
    known = [a.name for a in named] + (list(extra) if any_key else [])
    given = {k: v for k, v in extra.items() if k in known or k not in _Keys.model_fields}
    _check_keys(name, given, [*known, "xi"], [a.name for a in named if a.default is a.empty])
    xi = _NUMBERS.validate_python({"xi": given["xi"]})["xi"] if "xi" in given else None
    parameters = {key: whole_if_can_be(given[key]) for key in sorted(given)}
    passed = {key: value for key, value in parameters.items() if key in known}
    return model(function=function, parameters=passed, xi=xi), parameters, sources


def whole_if_can_be(value: Any) -> Any:
    """An int for a float such as 1e3, so that both spellings make one cell."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if whole else value
