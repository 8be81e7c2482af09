"""The types of which configs, laws' parameters and methods' options are made."""

import json
from collections.abc import Collection
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from evtsim._core import checks


def whole(value: Any) -> Any:
    """An int for a float that is whole, and anything else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Count = Annotated[int, Field(strict=True, ge=1), BeforeValidator(whole)]
"""A positive whole number, which YAML may spell 1e4."""


class Section(BaseModel):
    """A mapping in a config. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Real = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]


_Value = TypeVar("_Value")


def _one_or_many(given: Any, validate: ValidatorFunctionWrapHandler) -> list[Any]:
    given = list(given) if isinstance(given, list | tuple | range) else [given]
    values = validate(given)
    if not values:
        raise ValueError("The list is empty, so the grid has no cells. Give at least one value.")
    seen: set[str] = set()
    for index, value in enumerate(values):
        text = json.dumps(value.settings() if hasattr(value, "settings") else value)
        if text in seen:
            refuse(index, f"{text} is in the list twice. Remove one.", given[index])
        seen.add(text)
    return values


Axis = Annotated[list[_Value], WrapValidator(_one_or_many)]
"""One value, or a list of different ones."""


Nodes = Annotated[Axis[_Value], AfterValidator(sorted), Field(max_length=200)]
"""An axis of a table, in ascending order."""


def one_of(name: str, options: Collection[str]) -> BeforeValidator:
    """Check a word against its options."""
    return BeforeValidator(lambda value: checks.choice(name, value, options))


def refuse(key: str | int | tuple[str | int, ...], message: str, value: Any = None) -> NoReturn:
    """Fail validation at a key, or a path of keys, of the model that is being validated."""
    error = PydanticCustomError("value_error", "{error}", {"error": message})
    details = InitErrorDetails(
        type=error, loc=key if isinstance(key, tuple) else (key,), input=value
    )
    raise ValidationError.from_exception_data("config", [details])
