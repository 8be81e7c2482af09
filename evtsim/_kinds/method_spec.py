"""Methods as a config names them: ``hill``, or ``{name: samsee, fit: mle, label: Ours}``."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    JsonValue,
    PrivateAttr,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from evtsim._core.config import Section
from evtsim._core.user_code import is_reference, load_function
from evtsim._kinds.user_method import arguments_of
from evtsim._laws.spec import Label, Math

_MATH = TypeAdapter(Math)


class MethodSpec(Section):
    """A method's name, its label, and its options beside them."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]

    name: str
    label: Label | None = None
    _math: str | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @property
    def math(self) -> str | None:
        """Its name as a formula, once `claim_math` has been called."""
        return self._math

    def claim_math(self) -> Self:
        """Take the key `math` for a formula. Until then it is an option, as it was at first."""
        if "math" in (options := self.model_extra or {}):
            self._math = _MATH.validate_python(options.pop("math"))
        return self

    def settings(self) -> str | dict[str, Any]:
        """What a cell's id depends on: the name alone, unless there are options."""
        options = self.model_extra or {}
        return {"name": self.name, **dict(sorted(options.items()))} if options else self.name


def split(setting: str | Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name and the options in a cell's setting `method`."""
    options = {"name": setting} if isinstance(setting, str) else dict(setting)
    return options.pop("name"), options


def names_a_function(setting: Any) -> bool:
    """Whether a setting is a user's function, alone or as the `name` beside its options."""
    return is_reference(str(setting.get("name") if isinstance(setting, dict) else setting))


def checked_by(resolve: Callable[[Any, Path], object]) -> AfterValidator:
    """Check a `MethodSpec` with a kind's ``resolve(setting, folder)``, which may raise."""

    def check(spec: MethodSpec, info: ValidationInfo) -> MethodSpec:
        folder = Path((info.context or {}).get("folder", ""))
        named, any_key = dict[str, Any](), False
        if is_reference(spec.name):
            named, any_key = arguments_of(load_function(spec.name, folder).call, 1)
        if not ("math" in named or any_key):
            spec.claim_math()
        resolve(spec.settings(), folder)
        return spec

    return AfterValidator(check)
