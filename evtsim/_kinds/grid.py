"""The grid of a study of methods: lists of settings, with their sweeps and formulas, crossed."""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Set
from fractions import Fraction
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    ConfigDict,
    Field,
    JsonValue,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from evtsim._core import checks, formula
from evtsim._core.config import Axis, Count, Section, one_of
from evtsim._core.errors import InputError
from evtsim._laws.law import Law
from evtsim._laws.spec import LawSpec, is_users, whole_if_can_be
from evtsim._study.configs import MAX_CELLS
from evtsim._tail import dependence

MOST_HELD = 10**7  # values of one replicate that are in memory at once
MOST_N = 10**12
_WHOLE = ("n", "k")  # the settings whose formulas are rounded down

Point = dict[str, Any]
"""One value of each of a grid's keys. Its law and its method are still their specs."""

_Value = TypeVar("_Value")


class SettingError(InputError):
    """A fault that shows only in a cell, and the grid's key that it lies in."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def listed(given: Any) -> list[Any]:
    """A list as it is, and anything else as a list of one."""
    return list(given) if isinstance(given, list | tuple | range) else [given]


def _choices(entry: Any, into_users: bool) -> list[Any]:
    """The entries that one with ``{each: [...]}`` inside stands for."""
    if not isinstance(entry, dict) or (not into_users and is_users(str(entry.get("name")))):
        return [entry]
    if list(entry) == ["each"]:
        if not (isinstance(entry["each"], list) and entry["each"]):
            raise ValueError("each needs a list of values, as in {each: [1, 2]}.")
        return [one for value in entry["each"] for one in _choices(value, into_users)]
    values = [_choices(value, into_users) for value in entry.values()]
    if math.prod(map(len, values)) > MAX_CELLS:
        raise ValueError(f"Its sweeps cross to more than the limit of {MAX_CELLS:,} cells.")
    return [dict(zip(entry, chosen, strict=True)) for chosen in itertools.product(*values)]


def swept(*, into_users: bool = False) -> WrapValidator:
    """Expand an axis's sweeps. Unless `into_users`, a user's function gets ``each`` as it is."""

    def validate(given: Any, inner: ValidatorFunctionWrapHandler) -> Any:
        choices = [_choices(entry, into_users) for entry in listed(given)]
        entry_of = [index for index, some in enumerate(choices) for _ in some]
        try:
            return inner([one for some in choices for one in some])
        except ValidationError as error:
            if len(entry_of) == len(choices):
                raise
            first = error.errors()[0]  # It must point at the entry as the user wrote it.
            place = (entry_of[int(first["loc"][0])], *first["loc"][1:])
            cause = PydanticCustomError(first["type"], first["msg"], first.get("ctx"))  # type: ignore[arg-type]
            details = InitErrorDetails(type=cause, loc=place, input=first["input"])
            raise ValidationError.from_exception_data("grid", [details]) from None

    return WrapValidator(validate)


def _or_formula(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    return given if formula.names_in(given) or _has_operator(given) else validate(given)


def _has_operator(value: Any) -> bool:
    return isinstance(value, str) and re.search(r"[-+*/^]", value) is not None


Number = Axis[Annotated[_Value, WrapValidator(_or_formula)]]
"""An axis of numbers, any of which may be a formula in the other settings."""


def _one_or_several(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    return validate(given) if isinstance(given, list | tuple) else validate([given])[0]


Grids = Annotated[list[_Value], Field(min_length=1), WrapValidator(_one_or_several)]
"""One grid, or a list of them, as it was given. `listed` makes a list of either."""

Dependence = Annotated[str, one_of("dependence", dependence.OPTIONS)]


class Grid(Section):
    """Any keys, each with one value or a list. The last key varies fastest."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Axis[JsonValue], swept()]]

    numbers: ClassVar[tuple[str, ...]] = ("level",)
    """The keys whose text can only be a formula."""

    def axes(self) -> dict[str, list[Any]]:
        """The keys that are set. The user's own come after the law, in the order written."""
        own = {key: list(map(whole_if_can_be, axis)) for key, axis in self.model_extra.items()}  # type: ignore[union-attr]
        fields = {key: axis for key in type(self).model_fields if (axis := getattr(self, key))}
        return {"law": fields.pop("law"), **own, **fields}

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes().values()))

    @functools.cached_property
    def in_formulas(self) -> set[str]:
        """The keys that a formula names."""
        return set().union(*self._names_in_formulas()) & self.axes().keys()

    def has_formula_in(self, key: str) -> bool:
        """Whether some text would be a formula in `key`, if the grid had that setting."""
        return any(names - self.axes().keys() == {key} for names in self._names_in_formulas())

    def _names_in_formulas(self) -> Iterator[Set[str]]:
        for key, axis in self.axes().items():
            yield from (formula.names_in(v) for v in axis if self._may_be_formula(key, v))

    def points(self) -> Iterator[Point]:
        axes = self.axes()
        for values in itertools.product(*axes.values()):
            yield self._worked_out(dict(zip(axes, values, strict=True)))

    def _may_be_formula(self, key: str, value: Any) -> bool:
        if not isinstance(value, str):
            return False
        if key in self.numbers:
            return True
        if key in _WHOLE:
            return _has_operator(value) or "(" in value or value in (self.model_extra or ())
        return _has_operator(value) and not re.search(r"\w\(", value)  # It names only settings.

    def _worked_out(self, point: Point) -> Point:
        """The point with its formulas' values. One formula may use another's."""
        waiting = [key for key, value in point.items() if self._may_be_formula(key, value)]
        for key in waiting * len(waiting):  # Each round works out one more, at least.
            if isinstance(text := point[key], str):
                try:
                    if (value := formula.evaluate(text, point)) is not None:
                        point[key] = self._checked(key, value)
                except (ArithmeticError, InputError) as error:
                    named = (name for name in point if name in formula.names_in(text))
                    at = ", ".join(f"{name} = {point[name]}" for name in named) or "once"
                    problem = error if isinstance(error, InputError) else "It has no value."
                    raise SettingError(key, f"{text} fails at {at}. {problem}") from None
        for key in waiting:
            if key in (*self.numbers, *_WHOLE) and isinstance(point[key], str):
                others = [name for name, value in point.items() if type(value) in (int, float)]
                raise SettingError(
                    key,
                    f"{point[key]!r:.60} is neither a number nor a formula in the other settings "
                    f"({', '.join(others)}), with + - * / // ^, brackets and "
                    f"{', '.join(formula.FUNCTIONS)}.",
                )
        return point

    def _checked(self, key: str, exact: Fraction) -> float:
        value = formula.as_number(exact, whole=key in _WHOLE)
        if key in _WHOLE:
            return checks.count(key, value, 1, MOST_N)
        return checks.number(key, value, 0, 1, ends="()") if key in self.numbers else value


class PresetGrid(Grid):
    """The keys of every preset. Left out, k is n^(2/3) and at least 20.

    It takes another key only for a formula to use.
    """

    numbers: ClassVar[tuple[str, ...]] = ("n", "k", "eps", "level")

    law: Annotated[Axis[LawSpec], swept()]
    n: Number[Annotated[Count, Field(le=MOST_N)]]
    k: Number[Count] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _no_stray_key(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            texts = (
                value
                for key in given
                for value in listed(given[key])
                if key in cls.numbers or _has_operator(value)
            )
            used = set(cls.model_fields).union(*map(formula.names_in, texts))
            stray = [
                InitErrorDetails(type="extra_forbidden", loc=(key,), input=given[key])
                for key in given
                if key not in used or key in ("targets", "replicates")
            ]
            if stray:
                raise ValidationError.from_exception_data("grid", stray)
        return given

    def points(self) -> Iterator[Point]:
        before_k = ("law", "n", *(self.model_extra or ()))  # as the summary's columns stand
        for point in super().points():
            first = {key: point[key] for key in point if key in before_k}
            yield first | {"k": point.get("k") or usual_k(point["n"])} | point


def sample_fault(law: Law, n: int, k: int | None, *, whole: bool) -> str | None:
    """Why a cell's samples cannot be drawn, if so. `whole` says that all n values are needed."""
    if k is not None and k >= n:
        return f"k = {k} must be below n = {n}, since the threshold is X(k + 1)."
    if k is not None and k > MOST_HELD:
        return f"k = {k} must be at most {MOST_HELD:,}."
    if (whole or not law.draws_top_alone) and n > MOST_HELD:
        return f"This cell needs whole samples, so n = {n} must be at most {MOST_HELD:,}."
    return None


def chunk_size(microseconds: float) -> int:
    """Replicates to a chunk, for a rough time per replicate: a round number, for about a second."""
    sizes = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
    return max(size for size in sizes if size == 1 or size * microseconds <= 1e6)


def usual_k(n: int) -> int:
    """n^(2/3), as a study takes it by default."""
    from evtsim._tail.prepare import default_k

    return min(default_k(max(n, 21)), n - 1)
