"""Putting data and their dates in time order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats, Series, as_floats, as_series, index_dates
from evtsim._core.errors import InputError

Dates = NDArray[np.datetime64]
_YEAR = np.timedelta64(8766, "h")


def with_dates(x: Any, dates: Any) -> Series:
    """The data as given, NaN included, with `dates` in place of their own unless it is None."""
    if isinstance(x, Series):
        values, own, missing, name, notes = x.values, x.dates, x.missing, x.name, x.notes
    else:
        label = getattr(x, "name", None)
        values, missing, notes = as_floats(x), 0, ()
        own = index_dates(x) if dates is None else None
        name = label if isinstance(label, str) and label else None
    if dates is not None:
        own = _as_dates(dates)
        if own.shape != values.shape:
            raise InputError(
                f"There are {values.size} values but {own.size} dates. Give one date for each."
            )
    return Series(values=values, dates=own, missing=missing, name=name, notes=notes)


def in_time_order(x: Any, dates: Any = None, nan_policy: str = "raise") -> Series:
    """Checked data, sorted by date if they have dates. Values of one date keep their order."""
    series = as_series(with_dates(x, dates), nan_policy)
    if series.dates is None or (series.dates[1:] >= series.dates[:-1]).all():
        return series
    order = np.argsort(series.dates, kind="stable")
    return Series(
        values=series.values[order],
        dates=series.dates[order],
        missing=series.missing,
        name=series.name,
        notes=series.notes,
    )


def decimal_years(dates: Dates) -> Floats:
    """Each date as a number of years, such as 1987.5. It is whole on the first of January."""
    year = dates.astype("datetime64[Y]")
    return np.asarray(1970 + year.view(np.int64) + (dates.astype("M8[D]") - year) / _YEAR)


def required_dates(series: Series, purpose: str) -> Dates:
    """The dates, without which `purpose` is impossible."""
    if series.dates is None:
        raise InputError(
            f"{purpose} needs dates, and the data have none. Pass dates= or a series indexed by "
            "time, or read a file that has a column of dates (--date-column, --date-order)."
        )
    return series.dates


def _as_dates(dates: Any) -> Dates:
    import pandas as pd

    if getattr(getattr(dates, "dt", dates), "tz", None) is not None:
        dates = pd.DatetimeIndex(dates).tz_localize(None)
    elif isinstance(getattr(dates, "dtype", None), pd.PeriodDtype):
        dates = pd.PeriodIndex(dates).to_timestamp()
    array = np.asarray(dates)
    remedy = "Give datetime64 values, dates, or text such as '2001-12-31'."
    if array.dtype.kind not in "MOU" or array.ndim != 1:
        raise InputError(f"dates must be one sequence of dates, not of {array.dtype}. {remedy}")
    try:
        array = array if array.dtype.kind == "M" else array.astype("datetime64")
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot read the dates: {error}. {remedy}") from None
    if (absent := np.isnat(array)).any():
        raise InputError(f"The date at position {absent.argmax()} is missing. Correct it.")
    return array
