"""The file of ``evtsim analyze``: its values, which are censored, and whether it is yearly."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Series
from evtsim._core.errors import InputError
from evtsim._reading.read import read_series, read_with_flags
from evtsim._risk.time_doubts import YEARLY_MAXIMA
from evtsim._tail.likelihood import Censored

_MOST_YEARS, _YEAR_COLUMNS = 1200, 3


def read_for_analysis(
    file: str, flag_column: str | None, cap: float | None, tail: str, options: dict[str, Any]
) -> tuple[Series, Censored]:
    """The values, and whether each is censored by the flags' column or by the `cap`."""
    flags = None
    if flag_column is None:
        series = read_series(file, **options)
    else:
        series, flags = read_with_flags(file, flag_column, **options)
    notes = [YEARLY_MAXIMA] if _has_a_column_of_years(file, series, options) else []
    if cap is not None:
        cap, sign = checks.number("cap", cap), -1 if tail == "lower" else 1
        values = sign * series.values
        if (reached := values >= cap).all():
            raise InputError(f"Every value reaches the cap {cap:.13g}. Check --cap.")
        if not reached.any():
            notes.append(
                f"No value reaches the cap {cap:.13g}: the largest is {values.max():.13g}."
            )
        if beyond := np.count_nonzero(values > cap):
            notes.append(
                f"{beyond} value(s) lie beyond the cap {cap:.13g}, and count only as reaching it. "
                "If the limits differ between rows, use --censored-column."
            )
        series = dataclasses.replace(series, values=sign * np.minimum(values, cap))
        flags = reached if flags is None else flags | reached
    return dataclasses.replace(series, notes=(*series.notes, *notes)), flags


def _has_a_column_of_years(file: str, series: Series, options: dict[str, Any]) -> bool:
    """Whether one of the first columns gives each row a year of its own, with few left out."""
    if series.dates is not None or len(series) > _MOST_YEARS or not Path(file).is_file():
        return False
    for column in range(1, _YEAR_COLUMNS + 1):
        try:
            years = np.sort(read_series(file, **{**options, "column": column}).values)
        except InputError:
            continue
        whole = (years == np.rint(years)).all() and 1000 <= years[0] <= years[-1] <= 2200
        if whole and np.diff(years).all() and np.ptp(years) <= 2 * years.size:
            return True
    return False
