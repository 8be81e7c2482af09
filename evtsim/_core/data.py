"""Turning what a user passes as data into checked arrays."""

import math
import re
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._core.narrow import NARROW, as_float64
from evtsim._core.results import Result

Floats = NDArray[np.float64]

_SAMPLE_STEP = 1009  # a prime, so that the sample meets every phase of a season
# A date in ISO form, and any offset from its local clock.
_ISO_DATE = re.compile(r"(\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:[\d:.]+)?)?)(?:Z|[+-]\d\d:?\d\d)?")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Series(Result):
    """Observations in their given order. ``np.asarray`` of it gives the values present.

    Attributes
    ----------
    values
        The values present.
    dates
        One ``datetime64`` for each of them, or None for data without dates.
    missing
        The number of values that were absent.
    name
        What the values are called, if that is known.
    notes
        Any doubts.
    """

    values: Floats
    dates: NDArray[np.datetime64] | None = None
    missing: int = 0
    name: str | None = None
    notes: tuple[str, ...] = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.values)

    def _describe(self) -> str:
        name = f"{self.name!r}: " if self.name else ""
        dates = self.dates
        span = f", from {dates.min()} to {dates.max()}" if dates is not None and dates.size else ""
        return f"{name}{len(self)} values, {self.missing} missing{span}."


def as_series(x: Any, nan_policy: str = "raise", *, least: int = 2) -> Series:
    """Checked data: one-dimensional, finite, not constant, and at least `least` values long.

    The values may be a view of the caller's array, so never write to them.
    """
    checks.choice("nan_policy", nan_policy, ("raise", "omit"))
    given = x if isinstance(x, Series) else Series(values=as_floats(x), dates=index_dates(x))
    values, dates, missing = given.values, given.dates, given.missing
    if not np.isfinite(values).all():
        absent = np.isnan(values)
        if (infinite := np.flatnonzero(np.isinf(values))).size:
            raise InputError(
                f"The data must be finite, but the value at position {infinite[0]} is "
                f"{values[infinite[0]]} ({infinite.size} such in all). Remove or correct them."
            )
        if nan_policy == "raise":
            raise InputError(
                f"The data hold {absent.sum()} NaN (missing) value(s), the first at position "
                f"{absent.argmax()}. Pass nan_policy='omit' to leave them out."
            )
        values, missing = values[~absent], missing + int(absent.sum())
        dates = None if dates is None else dates[~absent]
    if values.size < least:
        found = "are empty" if values.size == 0 else f"have only {values.size} value(s)"
        raise InputError(f"The data {found}; at least {least} values are needed.")
    lowest, highest = float(values.min()), float(values.max())
    if not math.isfinite((highest - lowest) * values.size):
        raise InputError(
            f"The data run from {lowest:g} to {highest:g}, and their sums would overflow. "
            "Divide them by a power of ten."
        )
    if lowest == highest:
        raise InputError(
            f"The data are constant: all {values.size} values are {values[0]:g}. "
            "A tail needs at least two distinct values."
        )
    return Series(values=values, dates=dates, missing=missing, name=given.name, notes=given.notes)


def largest(values: Floats, count: int | None = None) -> Floats:
    """The `count` largest values (all by default) in descending order: X(1), X(2), ..."""
    if count is not None and values.size > max(100 * _SAMPLE_STEP, 10 * count):
        # Partitioning copies and moves every value. A sample gives a cut that keeps only about
        # twice the count, and should it keep too few, all values are used.
        cut = largest(values[::_SAMPLE_STEP], 2 * count // _SAMPLE_STEP + 10)[-1]
        above = values[~(values < cut)]
        values = above if above.size >= count else values
    if count is not None and count < values.size:
        values = np.partition(values, values.size - count)[values.size - count :]
    return np.sort(values)[::-1].copy()


def as_floats(x: Any) -> Floats:
    """Any sequence of numbers as one float64 array, with NaN for what is missing."""
    if isinstance(x, np.ma.MaskedArray):
        x = np.where(np.ma.getmaskarray(x), np.nan, x.data)
    elif isinstance(x, range | map | filter) or hasattr(x, "__next__"):
        x = list(x)
    try:
        array = np.asarray(x)
        # NumPy casts a list's float32 items plainly if others are wider.
        listed = isinstance(x, list | tuple) and array.dtype == np.float64 and array.ndim == 1
        if listed and not set(map(type, x)).isdisjoint(NARROW):
            array = np.array(x, dtype=object)
        if array.dtype.kind == "O" and array.ndim == 1:
            array = np.array([_object_value(item) for item in array], dtype=np.float64)
    except OverflowError:
        raise InputError(
            "The data hold a number beyond 1.8e308, the largest that can be computed with. "
            "Correct it, or divide the data by a power of ten."
        ) from None
    except (TypeError, ValueError) as error:
        raise InputError(f"The data must be a sequence of numbers: {error}.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        return as_floats(array[:, 0])
    if array.ndim != 1:
        found = f"have shape {array.shape}" if array.ndim else f"are a {type(x).__name__}"
        raise InputError(
            f"The data must be one sequence of numbers, but they {found}. "
            "Pass one column, or use read_series for a file."
        )
    if array.dtype.kind not in "fiu":
        raise InputError(f"The data must be real numbers, not of type {array.dtype}.")
    return as_float64(array)


def _object_value(item: Any) -> float:
    pandas = sys.modules.get("pandas")
    if item is None or (pandas is not None and item is pandas.NA):
        return np.nan
    if isinstance(item, str | bytes):
        raise ValueError(f"{item!r} is text")
    return float(str(item) if isinstance(item, NARROW) else item)


def index_dates(x: Any) -> NDArray[np.datetime64] | None:
    """The dates of a pandas or xarray series that is indexed by time, on its local clock."""
    pandas = sys.modules.get("pandas")
    index: Any = getattr(x, "index", None)
    xarray = sys.modules.get("xarray")
    if pandas is not None and xarray is not None and isinstance(x, xarray.DataArray):
        along = (axis for axis in x.coords.values() if axis.shape == (x.size,))
        times = [axis for axis in along if axis.dtype.kind == "M"]
        times.sort(key=lambda axis: axis.name not in x.dims)
        index = pandas.DatetimeIndex(times[0].to_index()) if times else None
    if pandas is not None and isinstance(index, pandas.PeriodIndex):
        index = index.to_timestamp()
    if pandas is None or not isinstance(index, pandas.Index):
        return None
    if not isinstance(index, pandas.DatetimeIndex):
        return _written_dates(index)
    if index.hasnans:
        raise InputError("The series' index has a missing date. Correct it, or pass the values.")
    return np.asarray(index.tz_localize(None))


def _written_dates(index: Any) -> NDArray[np.datetime64] | None:
    """The dates of an index whose entries all print as ISO dates, as ``datetime.date`` does."""
    if not (len(index) and _ISO_DATE.fullmatch(str(index[0]))):
        return None
    matches = [_ISO_DATE.fullmatch(str(entry)) for entry in index]
    try:
        return np.array([match[1] if match else "no date" for match in matches], "datetime64")
    except ValueError:  # labels, such as the years and weeks 2001-52
        return None


def checked_array(name: str, given: Any, low: float = -math.inf, high: float = math.inf) -> Floats:
    """An argument of a law: one number or an array of them, each from `low` to `high`."""
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be a number or an array of numbers, not {given!r:.60}.")
    if (bad := ~((array >= low) & (array <= high))).any():
        checks.number(name, float(array[bad][0]), low, high)
    return as_float64(array).copy()


def checked_numbers(name: str, given: Any, *limits: float, ends: str = "[]") -> Floats:
    """One finite number within `limits`, or an array of them."""
    if not np.iterable(given) or isinstance(given, str):
        return np.asarray(checks.number(name, given, *limits, ends=ends))
    array = checked_array(name, given)
    for extreme in (array.min(), array.max()) if array.size else ():
        checks.number(name, extreme, *limits, ends=ends)
    return array


def like_given(values: Floats) -> Any:
    """A float for one number, and the array for many."""
    return float(values) if np.ndim(values) == 0 else values


def checked_probabilities(probabilities: Any) -> Floats:
    """An array of any shape, of numbers strictly between 0 and 1."""
    given = np.asarray(probabilities, dtype=object)
    if given.size == 0:
        raise InputError("probabilities is empty. Give at least one, between 0 and 1.")
    checked = [checks.number("Each probability", p, 0, 1, ends="()") for p in given.flat]
    return np.array(checked).reshape(given.shape)
