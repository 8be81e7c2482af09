"""How many observations a year a dated series has."""

import numpy as np

from evtsim._core.data import Series

_DAYS_A_YEAR = 365.25
_LONG_GAP = 30  # median steps: events at random times are that far apart once in 10^9


def observations_a_year(series: Series) -> tuple[float | None, tuple[str, ...]]:
    """The rate by the dates, missing values included, and any doubt. None without two dates."""
    if series.dates is None:
        return None, ()
    dates = series.dates
    if np.datetime_data(dates.dtype)[0] in ("Y", "M"):
        dates = dates.astype("datetime64[D]")
    steps = np.diff(dates)
    if (steps.view(np.int64) < 0).any():
        dates = np.sort(dates)
        steps = np.diff(dates)
    days = steps[steps.view(np.int64) > 0] / np.timedelta64(1, "D")
    if days.size == 0:
        return None, ()
    a_year = _DAYS_A_YEAR * len(series) / (days.size + 1)
    rate = float(a_year / days.mean())
    if series.missing:  # they may lie outside the dates' span, so the usual step caps the rate
        whole = rate * (1 + series.missing / len(series))
        usual = days[days < 1.2 * np.median(days)].mean()
        rate = min(whole, max(rate, float(a_year / usual)))
    # A shorter gap may be a season without events, which belongs to the year.
    if days.max() > _DAYS_A_YEAR:
        recorded = days[days <= max(_DAYS_A_YEAR, _LONG_GAP * np.median(days))]
        if (unbroken := a_year / recorded.mean()) > 1.02 * rate:
            start, end = dates[steps.argmax() :][:2].astype("datetime64[D]")
            return rate, (
                f"The rate of {rate:.4g} observations a year counts gaps such as {start} to {end} "
                "as time in which nothing happened. If no record was kept then, or a date is "
                f"wrong, give per_year (--per-year): without the gaps it is {unbroken:.5g}.",
            )
    return rate, ()
