"""A user's covariates for a fit to maxima, and the values at which its figures are given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, Series, as_floats
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._series.maxima import BlockMaxima
from evtsim._series.time import decimal_years

YEAR = "year"
_MAXIMA_FOR_EACH = 5
_FAR = 5  # times a covariate's range


def columns_of(covariates: Any, trend: bool, maxima: Series, per_year: float) -> dict[str, Floats]:
    """Each covariate's value for each of the maxima as given, with NaN for what is missing."""
    if not hasattr(covariates := {} if covariates is None else covariates, "items"):
        raise InputError("covariates must map names to values, as in {'soi': values}.")
    columns = {YEAR: _years(maxima, per_year)} if trend else {}
    for name, given in covariates.items():
        if trend and str(name).casefold() == YEAR:
            raise InputError(f"The trend is the covariate {name!r} already. Leave one out.")
        try:
            is_flag = getattr(given, "dtype", None) == np.bool_  # such as "after the dam"
            column = columns[str(name)] = as_floats(1.0 * given if is_flag else given)
        except InputError as error:
            raise InputError(f"The covariate {name!r} cannot be used. {error}") from None
        if column.size != len(maxima):
            raise InputError(
                f"The covariate {name!r} has {column.size} values, and there are {len(maxima)} "
                "maxima. Give one value for each, in their order."
            )
    return columns


def _years(maxima: Series, per_year: float) -> Floats:
    """When each maximum's block begins. Without dates, block i is the year i / `per_year`."""
    if isinstance(maxima, BlockMaxima):
        return maxima._years / (per_year if maxima.dates is None else 1)
    if maxima.dates is None:
        return np.arange(1, len(maxima) + 1) / per_year
    years = decimal_years(maxima.dates)
    return np.floor(years) if np.unique(np.floor(years)).size == years.size else years


def checked_matrix(columns: Mapping[str, Floats]) -> Floats:
    """The covariates side by side, if a slope can be found for each."""
    matrix = np.column_stack(list(columns.values()))
    if len(matrix) < (least := _MAXIMA_FOR_EACH * (len(columns) + 1)):
        raise InputError(
            f"A fit with {len(columns)} covariate(s) needs at least {least} maxima, and there are "
            f"{len(matrix)}."
        )
    for name, column in columns.items():
        with np.errstate(all="ignore"):
            if not (np.ptp(column) > 0 and 0 < column.std() < np.inf):
                raise InputError(f"The covariate {name!r} must be finite, and not constant.")
    if np.linalg.cond((matrix - matrix.mean(axis=0)) / matrix.std(axis=0)) > 1e6:
        raise InputError(
            f"One of the covariates {', '.join(columns)} follows from the others. Leave it out."
        )
    return matrix


def usual_point(columns: Mapping[str, Floats]) -> dict[str, float]:
    """The last year, and the mean of any other covariate."""
    return {
        name: float(column.max() if name.casefold() == YEAR else column.mean())
        for name, column in columns.items()
    }


def moved_point(point: Mapping[str, float], at: Any) -> dict[str, float]:
    """`point`, with the values that `at` gives. A name's case matters only if it must."""
    if not isinstance(at, Mapping):
        raise InputError("at must map covariates to values, as in {'year': 2050}.")
    names, moved = {name.casefold(): name for name in point}, dict(point)
    for given, value in at.items():
        if (name := given if given in point else names.get(str(given).casefold())) is None:
            none = "It has none: give trend or covariates (--trend, --covariate)."
            have = f"Its covariates are {', '.join(point)}." if point else none
            raise InputError(f"The fit has no covariate {given!r}. {have}")
        moved[name] = checks.number(f"The value of {name}", value)
    return moved


def far_from_the_data(point: Mapping[str, float], columns: Mapping[str, Floats]) -> list[Note]:
    """Whether a stated value is probably on another scale, such as 2050 for the years 1 to 60."""
    for name, column in columns.items():
        if abs(point[name] - column.mean()) > _FAR * np.ptp(column):
            text = (
                f"The stated {name} is far from the data, in which it runs from "
                f"{column.min():g} to {column.max():g}. Check its origin and its unit."
            )
            return [Note("far_from_the_data", text, "far from the data")]
    return []
