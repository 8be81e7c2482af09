"""How many observations a year a dated series has."""

from evtsim._core.data import Series
from evtsim._series.axis import time_axis


def observations_a_year(series: Series) -> tuple[float | None, tuple[str, ...]]:
    """The rate by the dates, missing values included, and any doubt. None without two dates."""
    if series.dates is None:
        return None, ()
    axis = time_axis(series)
    return axis.per_year, axis.rate_notes
