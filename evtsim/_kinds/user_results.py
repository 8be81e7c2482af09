"""Running a user's method on a cell's replicates, and reading the numbers that it returns."""

import collections
import contextlib
import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._core.user_code import describe
from evtsim._kinds.replicates import ANYTHING, Columns, Replicates, counted
from evtsim._kinds.user_method import UserMethod


def whole_samples(
    replicates: Replicates, method: UserMethod, start: int, count: int
) -> tuple[Samples, Columns]:
    """Whole samples, descending unless their order matters, and what else a method may want."""
    timed = method.order == "random" or (replicates.law.dependent and method.order != "sorted")
    kept = {} if replicates.kept is None else replicates.kept
    if (start, count) not in kept:
        kept[start, count] = replicates.draw(start, count, replicates.settings["n"], timed=timed)
    return kept[start, count], {"eps": 0.2, "dependence": "ignore", **replicates.settings}


def users_numbers(
    replicates: Replicates,
    method: UserMethod,
    start: int,
    count: int,
    bare: str,
    known: Collection[str],
    **more: Any,
) -> tuple[Samples, dict[str, Floats], NDArray[Any]]:
    """The samples, the numbers that a user's method returns for them, and its exceptions.

    The numbers are columns with NaN where one is absent: see `_numbers_of` for `bare` and
    `known`. `more` replaces what the cell offers the method.
    """
    (samples, offered), errors = (
        whole_samples(replicates, method, start, count),
        np.full(count, None),
    )
    results, offered = None, offered | more
    if method.compiled and count > 1:
        with counted(*ANYTHING):
            results = method.on_all(samples, offered)
        if isinstance(first := results[0], float | int) or hasattr(first, "_fields"):
            with contextlib.suppress(TypeError, ValueError):
                table = np.array(results, np.float64).reshape(count, -1).T
                names = getattr(first, "_fields", [bare])
                return (
                    samples,
                    _with_open_ends(dict(zip(names, table, strict=True)), known),
                    errors,
                )
    found: dict[str, Floats] = collections.defaultdict(lambda: np.full(count, math.nan))
    for row in range(count):
        try:
            result = results[row] if results else method.on_row(samples, row, offered)
            for name, value in _numbers_of(result, bare, known).items():
                found[name][row] = value
        except ANYTHING as error:
            if replicates.context.raise_errors or isinstance(error, MemoryError):
                raise
            errors[row] = describe(error)
    return samples, dict(found), errors


def _numbers_of(result: Any, bare: str, known: Collection[str]) -> dict[str, float]:
    """The numbers in what a method returned, by name.

    A number alone is named `bare`. A mapping gives all its numbers, and any other object its
    `known` attributes.
    """
    if (alone := _number(result)) is not None:
        return {bare: alone}
    items = result._asdict() if hasattr(result, "_asdict") else result
    if not isinstance(items, Mapping):
        items = {name: getattr(result, name, None) for name in known}
    found = {str(name): _number(value) for name, value in items.items() if value is not None}
    wrong = [name for name in known if name.startswith(bare) and found.get(name, 0) is None]
    if wrong or all(found.get(name) is None for name in known):
        culprit = items[wrong[0]] if wrong else result
        raise InputError(
            f"This method must return a number, or a mapping or an object whose {bare} is one, not "
            f"a {type(culprit).__name__}{'' if wrong else f' without {bare}'}."
        )
    return _with_open_ends(
        {name: value for name, value in found.items() if value is not None}, known
    )


def _with_open_ends(found: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The numbers, with an infinite end added to each `known` interval that has only one."""
    for name in found.keys() & known:
        stem, _, end = name.rpartition("_")
        if end in ("lower", "upper"):
            other, sign = ("upper", 1) if end == "lower" else ("lower", -1)
            found.setdefault(f"{stem}_{other}", np.full_like(found[name], sign * np.inf))
    return found


def own_columns(returned: Mapping[str, Any], taken: Collection[str]) -> dict[str, Any]:
    """A method's other numbers as outcomes. One whose name is a study's own becomes own.NAME."""
    ours = (*taken, "cell", "replicate", "failed", "error")
    return {
        f"own.{name}" if name in ours or name.endswith("_true") or "." in name else name: values
        for name, values in sorted(returned.items())
    }


def _number(value: Any) -> float | None:
    if getattr(value, "shape", None) in ((), (1,)):
        value = np.asarray(value).item()
    return float(value) if isinstance(value, numbers.Real) else None
