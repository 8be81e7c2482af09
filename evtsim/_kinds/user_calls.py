"""Calling a user's method on a batch of replicates, and reading the numbers that it returns."""

import collections
import contextlib
import copy
import difflib
import functools
import json
import math
import numbers
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.errors import EvtsimWarning, InputError
from evtsim._core.user_code import describe, raised_at
from evtsim._kinds.replicates import ANYTHING, TEXTS, Columns, Replicates, counted
from evtsim._kinds.user_method import UserMethod
from evtsim._laws.outside import generator
from evtsim._laws.sampler import substream

_Numbers = dict[str, Any]
_MISSPELT = "misspelt.key"  # where a `Reader` leaves a note among the numbers
_MEANT = {
    "sd": "se",
    "std": "se",
    "stderr": "se",
    "lo": "lower",
    "hi": "upper",
    "high": "upper",
    "ci": "lower",
}


class Returned(NamedTuple):
    """A method's `numbers` by name, with a row for each replicate and NaN where one is absent.

    `texts` has those of the columns `TEXTS` that are needed.
    """

    numbers: dict[str, NDArray[Any]]
    texts: Columns


@dataclass(frozen=True)
class Reader:
    """Finds the numbers in what a method returned.

    A number alone is named `bare`. A mapping gives all its numbers, and any other object its
    `known` attributes. `strict` names what must be a number if it is there. With `arrays`, the
    known names may hold arrays. With `any_will_do`, none of them need be there.
    """

    bare: str | None
    known: tuple[str, ...]
    strict: tuple[str, ...]
    arrays: bool = False
    any_will_do: bool = False

    def __call__(self, result: Any, vectorised: bool = False) -> _Numbers:
        items = result if type(result) is dict else self._items(result)
        read: _Numbers = {}
        for name, value in items.items():
            if isinstance(value, float):
                read[str(name)] = value
            elif value is not None:
                known = name in self.known
                number = as_number(value, vectorised or (known and self.arrays), truths=not known)
                if number is not None:
                    read[str(name)] = number
                elif name in self.strict or (known and _is_disguised(value)):
                    raise self._refusal(name, _what(value))
        if not (read if self.any_will_do else read.keys() & self.known):
            raise self._refusal(self.bare, f"{_what(result)} without {self.bare or 'numbers'}")
        for name, other, end in _missing_ends(tuple(read), self.known):
            read[other] = np.full_like(read[name], end)
        if note := _misspelt(tuple(items), self.known):
            read[_MISSPELT] = note
        return read

    def _items(self, result: Any) -> Mapping[Any, Any]:
        if isinstance(result, Mapping):
            return result
        if hasattr(result, "_asdict"):
            return result._asdict()
        if not isinstance(result, numbers.Number | np.ndarray):
            items = {name: getattr(result, name, None) for name in self.known}
            if any(value is not None for value in items.values()):
                return items
        if self.bare is None or result is None:
            raise self._refusal(self.bare, _what(result))
        return {self.bare: result}

    def _refusal(self, name: str | None, instead: str) -> InputError:
        wanted = "a mapping of names to numbers"
        if name is not None:
            wanted = f"a mapping or an object whose {name} is a number"
        alone = "a number, or " if name is not None and name == self.bare else ""
        return InputError(f"This method must return {alone}{wanted}, not {instead}.")


def as_number(value: Any, arrays: bool, truths: bool = False) -> Any:
    """A float, or with `arrays` an array of them, or None. True and False count with `truths`."""
    if arrays and type(value) is np.ndarray and value.ndim and value.dtype.kind == "f":
        return value.astype(np.float64)  # the usual case, without the cost of the checks below
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    if not (hasattr(value, "shape") or isinstance(value, (bool, list, tuple) if arrays else bool)):
        return None
    try:
        array = np.asanyarray(value)
    except ValueError:  # rows of different lengths
        return None
    if array.dtype.kind not in ("biuf" if truths else "iuf"):
        return None
    if arrays and array.ndim:
        return np.ma.filled(array.astype(np.float64), np.nan)
    return float(array.item()) if array.shape in ((), (1,)) and not np.ma.is_masked(array) else None


def _is_disguised(value: Any) -> bool:
    """Whether NumPy would turn this into a number, although it is none."""
    return isinstance(value, bool | np.bool_) or np.ma.is_masked(value)


def _what(value: Any) -> str:
    if value is None or _is_disguised(value):
        return "a masked value" if np.ma.is_masked(value) else str(value)
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with the shape {value.shape}"
    return f"a {type(value).__name__}"


@functools.lru_cache(maxsize=256)
def _missing_ends(names: tuple[str, ...], known: tuple[str, ...]) -> list[tuple[str, str, float]]:
    """Each interval's end that stands alone, the name of its other end, and that infinite end."""
    ends = []
    for name in set(names).intersection(known):
        stem, _, end = name.rpartition("_")
        other = f"{stem}_{'upper' if end == 'lower' else 'lower'}"
        if end in ("lower", "upper") and other not in names:
            ends.append((name, other, math.inf if end == "lower" else -math.inf))
    return sorted(ends)


@functools.lru_cache(maxsize=256)
def _misspelt(names: tuple[Any, ...], known: tuple[str, ...]) -> str | None:
    """A note on a key that nothing reads, if it is close to one that is read and is missing."""
    missing = {name.lower(): name for name in known if name not in names}
    for name in (str(name) for name in names if name not in known):
        plain = name.lower().replace(".", "_").removesuffix("_hat").removesuffix("_estimate")
        stem, bar, end = plain.rpartition("_")
        plain = stem + bar + _MEANT.get(end, end)
        close = difflib.get_close_matches(plain, missing, n=1, cutoff=0.8)
        close += [other for other in missing if sorted(other) == sorted(plain)]
        if close:
            return (
                f"The method returns the key {name!r}, which is not judged. Did you mean "
                f"{missing[close[0]]!r}?"
            )
    return None


class Call:
    """A cell's calls of a user's method. Cells that give it the same arguments share them.

    Of what is `offered`, it gets what it wants. `read` turns its result into numbers by name.
    """

    def __init__(
        self,
        replicates: Replicates,
        method: UserMethod,
        offered: Mapping[str, Any],
        read: Callable[[Any, bool], _Numbers],
    ) -> None:
        self._replicates, self._method, self._read = replicates, method, read
        self._arguments = {name: offered[name] for name in method.wanted if name in offered}
        self._vectorised = method.vectorised if method.vectorised in self._arguments else None
        value = self._arguments.pop(self._vectorised) if self._vectorised else None
        self._name = json.dumps([method.reference, method.options, method.order, self._arguments])
        self._vector = replicates.shared.vectors.setdefault(self._name, {})
        self._index = self._vector.setdefault(json.dumps(value), (len(self._vector), value))[0]

    def __call__(self, start: int, count: int, each_k: NDArray[Any] | None = None) -> Returned:
        """The cell's results. `each_k` has a k for each replicate, in place of the cell's."""
        name = self._name, start, count, None if each_k is None else each_k.tobytes()
        returned = self._replicates.shared.once(
            name,
            lambda: self.at([value for _, value in self._vector.values()], start, count, each_k),
        )
        if not self._vectorised:
            return returned
        index = 0 if each_k is not None and self._vectorised == "k" else self._index
        numbers = {name: _column(values, index) for name, values in returned.numbers.items()}
        return Returned(numbers, returned.texts)

    def whole_curve(self, values: NDArray[Any], start: int, count: int) -> Returned:
        """As `at`, but shared with the cells that differ only in what the method does not take."""
        name = self._name, values.tobytes(), start, count
        return self._replicates.shared.once(name, lambda: self.at(values, start, count))

    def at(
        self, values: Any, start: int, count: int, each_k: NDArray[Any] | None = None
    ) -> Returned:
        """The calls' results. A vectorised method's have a column for each of `values`."""
        method, replicates = self._method, self._replicates
        data, flags = replicates.shown(start, count, method.order)
        each_row = {} if each_k is None else {"k": each_k}
        if method.takes_censored and (flags is not None or "censored" in method.wanted):
            each_row["censored"] = np.zeros(np.shape(data), bool) if flags is None else flags
        arguments = {**self._arguments, **method.options}
        if self._vectorised:
            arguments[self._vectorised] = np.array(values)
        results = None
        if method.compiled and count > 1:
            with counted(*ANYTHING):
                results = method.on_all(data, arguments, each_row)
            if (table := self._as_table(results)) is not None:
                return table
        key = substream(replicates.key, "method")
        rows: dict[str, dict[int, Any]] = collections.defaultdict(dict)
        texts: Columns = collections.defaultdict(lambda: np.full(count, None))
        with warnings.catch_warnings():  # one doubt for each replicate would flood the terminal
            warnings.simplefilter("ignore", EvtsimWarning)
            for row in range(count):
                given = own_arguments(arguments)
                for name, each in each_row.items():
                    given[name] = each[row].copy() if each.ndim > 1 else each[row].item()
                if "rng" in method.wanted:
                    given["rng"] = generator(key, start + row)
                if self._vectorised:
                    given[self._vectorised] = np.array(given[self._vectorised], ndmin=1)
                returned = False
                try:
                    result = (
                        results[row] if results else method.function(own_copy(data[row]), **given)
                    )
                    returned = True
                    numbers = self._numbers(result, given)
                except ANYTHING as error:
                    if replicates.context.raise_errors or isinstance(error, MemoryError):
                        raise
                    texts["error"][row] = describe(error)
                    if not returned:
                        texts["raised_at"][row] = raised_at(error, method.function)
                    continue
                if note := numbers.pop(_MISSPELT, None):
                    texts["misspelt_key"][row] = note
                for name, value in numbers.items():
                    rows[name][row] = value
        return Returned({name: stacked(some, count) for name, some in rows.items()}, dict(texts))

    def _numbers(self, result: Any, given: Mapping[str, Any]) -> _Numbers:
        numbers = self._read(result, bool(self._vectorised))
        if self._vectorised:
            size = len(given[self._vectorised])
            for name, value in list(numbers.items()):
                if name == _MISSPELT or getattr(value, "shape", ())[:1] == (size,):
                    continue
                if name in getattr(self._read, "known", numbers):
                    raise InputError(
                        f"This method is vectorised, so its {name} must have an entry for each of "
                        f"the {size} values of {self._vectorised}, not the shape {np.shape(value)}."
                    )
                numbers[name] = np.full(size, math.nan if np.ndim(value) else value)
        return numbers

    def _as_table(self, results: list[Any]) -> Returned | None:
        """A compiled function's numbers or named tuples, read all at once. All have one type."""
        if isinstance(first := results[0], float | int) or hasattr(first, "_fields"):
            with contextlib.suppress(TypeError, ValueError):
                like = self._read(first, False)
                note = like.pop(_MISSPELT, None)
                table = np.array(results, np.float64).reshape(len(results), -1).T
                numbers = {name: np.full(len(results), value) for name, value in like.items()}
                numbers |= zip(getattr(first, "_fields", like), table, strict=True)
                return Returned(numbers, {"misspelt_key": np.full(len(results), note, object)})
        return None


def own_copy(value: Any) -> Any:
    """A copy that a user's function may change, since others get the same data."""
    if type(value) is np.ndarray and value.dtype != object:
        return value.copy("K")
    return copy.deepcopy(value)


def own_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Likewise for arguments, whose lists and mappings are part of a cell's settings."""
    return {
        name: copy.deepcopy(value) if isinstance(value, list | dict) else value
        for name, value in arguments.items()
    }


def stacked(rows: Mapping[int, Any], count: int) -> NDArray[Any]:
    """An array with these rows, and NaN in the others. Rows of unequal shape stay objects."""
    try:
        values = np.array(list(rows.values()), np.float64)
    except ValueError:
        values = np.fromiter(rows.values(), object)
    if len(rows) == count:
        return values
    whole = np.full((count, *values.shape[1:]), math.nan, values.dtype)
    whole[list(rows)] = values
    return whole


def _column(values: NDArray[Any], index: int) -> NDArray[Any]:
    if values.dtype != object:
        return values[:, index]
    return stacked({row: one[index] for row, one in enumerate(values) if np.ndim(one)}, len(values))


def own_columns(returned: Mapping[str, Any], taken: Collection[str]) -> dict[str, Any]:
    """A method's other numbers as outcomes. One whose name is a study's own becomes own.NAME."""
    ours = (*taken, "cell", "replicate", "failed", *TEXTS)
    return {
        f"own.{name}" if name in ours or name.endswith("_true") or "." in name else name: values
        for name, values in sorted(returned.items())
        if values.ndim == 1 and values.dtype != object
    }
