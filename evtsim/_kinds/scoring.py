"""From the numbers that a method returned in a `simulation` study to its replicates' outcomes."""

import collections
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._kinds.replicates import TEXTS, Columns, first_errors
from evtsim._kinds.size_and_power import P_VALUE, p_values_in, rejected
from evtsim._kinds.user_calls import Reader, own_columns
from evtsim._kinds.user_fits import CROSSED

_PARTS = ("", "_se", "_lower", "_upper")
_OF_A_CURVE = ("squared_error", "covered", "miss_low", "miss_high", "width")
OTHERS_ONLY = "others.only"  # marks a result that has no target and no p-value, and needs none
ONLY_NAN = "The method returned NaN for all that is judged."


def keys_read(targets: Collection[str]) -> tuple[str, ...]:
    """The keys of a method's mapping that are judged."""
    return (*(name + part for name in targets for part in _PARTS), *P_VALUE)


def judged_columns(targets: Collection[str]) -> set[str]:
    """The outcomes that those keys make."""
    ends = ("hat", "true", "se", "lower", "upper", *_OF_A_CURVE)
    return {f"{name}_{end}" for name in targets for end in ends} | {"p_value", "rejected"}


def other_columns(outcomes: Iterable[str], targets: Collection[str]) -> list[str]:
    """The outcomes that hold a method's other numbers, of which a study takes the means."""
    ours = {*judged_columns(targets), *TEXTS, "replicate", "failed"}
    return sorted(name for name in outcomes if name not in ours and not name.startswith("note."))


class PlainReader(Reader):
    """A number alone will do for a study's only target."""

    @classmethod
    def of(cls, targets: Collection[str]) -> "PlainReader":
        keys, bare = keys_read(targets), next(iter(targets)) if len(targets) == 1 else None
        return cls(bare, keys, keys, arrays=True, any_will_do=True)

    def __call__(self, result: Any, vectorised: bool = False) -> Columns:
        numbers = super().__call__(result, vectorised)
        return numbers if numbers.keys() & self.known else numbers | {OTHERS_ONLY: 1.0}

    def _items(self, result: Any) -> Mapping[Any, Any]:
        """A Series or a DataFrame is a mapping, unless it can only be the one target's curve."""
        if not hasattr(result, "__array__"):
            return super()._items(result)
        labelled = dict(result.items()) if hasattr(result, "items") else {}
        if self.bare is not None and not labelled.keys() & self.known:
            return {self.bare: result}
        return labelled or super()._items(result)


def scored(
    numbers: Columns, truths: Mapping[str, NDArray[Any]], level: float, count: int
) -> Columns:
    """A batch's outcomes. A replicate fails if all that it gave to be judged is NaN."""
    outcomes: Columns = {}
    errors, given = [], np.zeros(count, bool)
    for name, truth in truths.items():
        parts = {part: numbers[name + part] for part in _PARTS if name + part in numbers}
        curve = truth.ndim > 1 or truth.dtype == object
        columns = (_curves if curve else _numbers)(name, parts, truth, level)
        errors.append(columns.pop("error"))
        for end in columns.keys() & {"hat", "lower", "covered"}:
            given |= ~np.isnan(columns[end])
        outcomes |= {f"{name}_{end}": values for end, values in columns.items()}
    if tests := {name: _single(name, numbers[name]) for name in P_VALUE if name in numbers}:
        p, useless = p_values_in({name: values for name, (values, _) in tests.items()}, count)
        errors += [*(wrong for _, wrong in tests.values()), np.where(np.isnan(p), None, useless)]  # type: ignore[call-overload]
        given |= ~np.isnan(p)
        outcomes |= {"p_value": p, "rejected": rejected(p, level)}
    if OTHERS_ONLY in numbers:
        given |= numbers[OTHERS_ONLY] == 1
    errors.append(_where(~given, ONLY_NAN))
    read = (*keys_read(truths), OTHERS_ONLY)
    if others := {name: values for name, values in numbers.items() if name not in read}:
        outcomes |= own_columns(others, judged_columns(truths))
    return outcomes | {"error": first_errors(*errors)}


def _where(failed: NDArray[np.bool_], text: str) -> NDArray[Any] | None:
    return np.where(failed, np.array(text, object), np.array(None)) if failed.any() else None


def _single(name: str, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """A number for each replicate, and a message for each that has an array instead."""
    if values.ndim == 1 and values.dtype != object:
        return values, None
    wrong = np.array([np.size(value) != 1 for value in values])
    single = [math.nan if bad else np.ravel(v)[0] for v, bad in zip(values, wrong, strict=True)]
    return np.array(single), _where(
        wrong, f"The method returned an array for {name}, where one number is judged."
    )


def _interval(parts: Mapping[str, Any], level: float) -> tuple[Any, Any]:
    """The method's own ends where it gave them, and else those from its standard error."""
    lower, upper = parts.get("_lower", math.nan), parts.get("_upper", math.nan)
    if "_se" not in parts:
        return lower, upper
    estimate, reach = parts.get("", math.nan), checks.normal_reach(level) * parts["_se"]
    with np.errstate(invalid="ignore"):
        if "_lower" not in parts:
            return estimate - reach, estimate + reach
        absent = np.isnan(lower) & np.isnan(upper)
        return np.where(absent, estimate - reach, lower), np.where(absent, estimate + reach, upper)


def _numbers(name: str, parts: Columns, truth: NDArray[Any], level: float) -> Columns:
    """The outcomes for a target that is a number."""
    errors = []
    for part in parts:
        parts[part], wrong = _single(name + part, parts[part])
        errors.append(wrong)
    columns = {"hat": parts.get("", math.nan), "true": truth}
    if "_se" in parts:
        columns["se"] = parts["_se"]
    if parts.keys() - {""}:
        columns["lower"], columns["upper"] = _interval(parts, level)
        errors.append(_where(columns["lower"] > columns["upper"], CROSSED))
    return columns | {"error": first_errors(*errors)}


def _curves(name: str, parts: Columns, truths: NDArray[Any], level: float) -> Columns:
    """The outcomes for a curve: means over its points, and whether the band holds them all."""
    columns: Columns = collections.defaultdict(lambda: np.full(len(truths), math.nan))
    errors = np.full(len(truths), None)
    for row, truth in enumerate(truths):
        own = {part: values[row] for part, values in parts.items()}
        # One number may serve all the points, as the error of a band of constant width does.
        if odd := [
            part for part, values in own.items() if np.shape(values) not in ((), np.shape(truth))
        ]:
            errors[row] = (
                f"The method's {name}{odd[0]} has the shape {np.shape(own[odd[0]])}, and its true "
                f"value {np.shape(truth)}."
            )
            own = {}
        estimate, (lower, upper) = own.get("", math.nan), _interval(own, level)
        with np.errstate(all="ignore"):
            values = {"hat": estimate, "true": truth, "squared_error": (estimate - truth) ** 2}
            if not (np.isnan(lower).any() or np.isnan(upper).any()):
                low, high = np.any(truth < lower), np.any(truth > upper)
                values |= {"covered": not (low or high), "miss_low": low, "miss_high": high}
                values["width"] = upper - lower
            for end, value in values.items():
                columns[end][row] = np.mean(value)
        if np.any(lower > upper):
            errors[row] = CROSSED
    return {**columns, "error": errors}
