"""Rows that stand twice, as when downloads overlap. Different claims on one date are no repeats."""

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.notes import Note
from evtsim._series.time import Dates

_UNLIKELY = 5  # so many different values are not all repeated by chance
_HOUR = np.timedelta64(1, "h")


def find(given: Dates, dates: Dates, values: Floats, *, regular: bool) -> tuple[int, list[str]]:
    """How many rows repeat others, and a note that names them.

    `dates` and `values` are in time order, and `given` has the dates in the order of the rows.
    `regular` says whether the distinct dates are those of a regular record.
    """
    first = np.append(True, dates[1:] != dates[:-1])
    extra = dates.size - int(first.sum())
    # A record has one row a date: its repeats are few, or come from pieces that overlap.
    steps = np.diff(given.view(np.int64))
    pieces = 1 + min(np.count_nonzero(steps <= 0), np.count_nonzero(steps >= 0))
    again = np.flatnonzero(~first)
    apart = np.diff(again)  # 2 all through a stretch in which each date has two rows
    overlaps = np.count_nonzero(apart != 2) < extra / 20 and extra < 0.45 * dates.size
    if regular and (overlaps or pieces <= max(2, dates.size / 50)) and dates.size >= 20:
        if _clock_changes(dates[again], dates[first]):
            return extra, []
        same = bool((values[again] == values[again - 1]).all())
        return extra, [Note("repeats", _note(extra, dates[again], same=same))]
    copies = _copies(np.cumsum(first) - 1, values)
    if not copies.size:
        return 0, []
    return copies.size, [Note("repeats", _note(copies.size, dates[copies], same=True))]


def _clock_changes(repeated: Dates, distinct: Dates) -> bool:
    """Whether only one night hour a year is repeated, as at the end of summer time."""
    hours = np.unique(repeated.astype("datetime64[h]")).view(np.int64)
    at_night = np.isin(hours % 24, (23, 0, 1, 2, 3)).all()
    return bool(at_night and (np.diff(hours) > 7000).all() and np.diff(distinct).min() <= _HOUR)


def _copies(date: np.ndarray, values: Floats) -> np.ndarray:
    """The extra rows in stretches of dates on which every row stands equally often, and not once.

    `date` numbers the dates in turn.
    """
    starts = np.flatnonzero(np.append(True, np.diff(date) > 0))
    # A quick sieve: each date's first value must come again on that date.
    again = np.add.reduceat(values == values[starts][date], starts, dtype=np.intp) > 1
    rows = np.flatnonzero(again[date])
    if not rows.size:
        return rows
    rows = rows[np.lexsort((values[rows], date[rows]))]
    date, values = date[rows], values[rows]
    heads = np.flatnonzero(np.append(True, (np.diff(date) > 0) | (np.diff(values) != 0)))
    counts = np.diff(heads, append=rows.size)
    days = np.flatnonzero(np.append(True, np.diff(date[heads]) > 0))
    times = np.zeros(starts.size, np.intp)
    times[date[heads[days]]] = np.gcd.reduceat(counts, days)
    stretch = np.cumsum(times < 2)[date]
    kept = np.flatnonzero(times[date] > 1)
    ranked = kept[np.lexsort((values[kept], stretch[kept]))]
    new = np.ones(ranked.size, np.bool_)
    new[1:] = (np.diff(stretch[ranked]) > 0) | (np.diff(values[ranked]) != 0)
    variety = np.bincount(stretch[ranked[new]], minlength=stretch.max() + 1)
    # Among counts and rounded values a few dates match by chance, so ask for more of them.
    matching = np.count_nonzero(times > 1) / times.size
    least = np.log(1e-4 / times.size) / np.log(min(matching, 0.5)) if matching else np.inf
    long = np.bincount(np.cumsum(times < 2)[times > 1], minlength=variety.size)[: variety.size]
    copied = (times[date] > 1) & ((variety >= _UNLIKELY) & (long >= least))[stretch]
    nth = np.arange(rows.size) - np.repeat(heads, counts)
    return np.sort(rows[copied & (nth % times[date].clip(1) > 0)])


def _note(count: int, dates: Dates, *, same: bool) -> str:
    start, end = np.datetime_as_string(dates[[0, -1]], "auto")
    when = f"on {start}" if start == end else f"from {start} to {end}"
    if same:
        return (
            f"{count} row(s), {when}, are repeated: each has the date and the value of another, as "
            "when downloads overlap. They are counted again, so remove the duplicates."
        )
    return (
        f"{count} row(s), {when}, have repeated dates, as when downloads overlap or several series "
        "are stacked. They are all counted, so keep one row for each date (in a file, choose a "
        "series with --where)."
    )
