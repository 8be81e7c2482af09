"""Methods as a config names them: ``hill``, or ``{name: samsee, fit: mle, label: Ours}``."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import AfterValidator, ConfigDict, JsonValue, ValidationInfo, model_validator

from evtsim._core.config import Section
from evtsim._laws.spec import Label


class MethodSpec(Section):
    """A method's name, its label, and its options beside them."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]

    name: str
    label: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    def settings(self) -> str | dict[str, Any]:
        """What a cell's id depends on: the name alone, unless there are options."""
        options = self.model_extra or {}
        return {"name": self.name, **dict(sorted(options.items()))} if options else self.name


def split(setting: str | Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name and the options in a cell's setting `method`."""
    options = {"name": setting} if isinstance(setting, str) else dict(setting)
    return options.pop("name"), options


def checked_by(resolve: Callable[[Any, Path], object]) -> AfterValidator:
    """Check a `MethodSpec` with a kind's ``resolve(setting, folder)``, which may raise."""

    def check(spec: MethodSpec, info: ValidationInfo) -> MethodSpec:
        resolve(spec.settings(), Path((info.context or {}).get("folder", "")))
        return spec

    return AfterValidator(check)
