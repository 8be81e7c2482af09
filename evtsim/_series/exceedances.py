"""When a series lies above a threshold: what runs and the extremal index are counted from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Series, as_series
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._series.axis import TimeAxis, sorted_by_size, time_axis
from evtsim._series.record import Wholes
from evtsim._series.time import in_time_order, required_dates, with_dates

_UNITS = {1: "minutes", 60: "hours", 1440: "days", 10080: "weeks"}


@dataclass(frozen=True, kw_only=True)
class Exceedances:
    """The values above a threshold, in time order."""

    series: Series  # all values
    axis: TimeAxis
    threshold: float
    by: str
    rows: NDArray[np.intp]  # of the exceedances in `series`
    clock: Wholes  # the time of each value of `series`, in steps or days

    @property
    def times(self) -> Wholes:
        """The time of each exceedance."""
        return self.clock[self.rows]

    @property
    def unit(self) -> str:
        """What the times count, in words."""
        if self.by == "days" or self.axis.kind != "events" or self.axis.step is None:
            return self.by
        minutes = round(self.axis.step * 1440, 6)
        return _UNITS.get(int(minutes), f"steps of {self.axis.step:.4g} days")

    def doubts(self, run: int) -> list[str]:
        """What may be wrong with joining the exceedances that are at most `run` apart."""
        series, notes = self.series, list(self.axis.notes)
        if series.dates is None:
            if sorted_by_size(series.values):
                text = "The data are sorted by size, not by time, so their clusters mean nothing."
                return [Note("sorted", text, "clusters mean nothing")]
            if series.missing:
                text = (
                    f"Runs count only the values present, and {series.missing} are missing, so a "
                    "cluster may span a gap. Give the dates too."
                )
                notes.append(Note("runs_span_gaps", text))
        elif self.by == "observations" and self.axis.kind == "events":
            notes += self._event_doubts(series.dates, run)
        return notes

    def _event_doubts(self, dates: NDArray[np.datetime64], run: int) -> list[str]:
        joined = np.diff(self.times) <= run
        if self.axis.step is not None:
            if (joined == (np.diff(self.rows) <= run)).all():
                return []
            text = (
                f"The dates are a list of events with gaps between them, so runs count {self.unit} "
                "and not rows. To say so yourself, use by='days' (--by days)."
            )
            return [Note("runs_count_steps", text)]
        days = np.diff(dates.astype("datetime64[D]").view(np.int64))
        # Where many events share a date, as claims do, only a break in the list is a surprise.
        longest = run * (1 if np.mean(days == 0) < 0.1 else 30 * max(days.mean(), 1))
        apart = np.diff(dates[self.rows].astype("datetime64[D]").view(np.int64))[joined]
        if not (apart > longest).any():
            return []
        text = (
            f"The dates are a list of events and runs count its rows, so a cluster joins values "
            f"that are {apart.max()} days apart. To count days, use by='days' (--by days)."
        )
        return [Note("runs_count_rows", text)]


def exceedances(x: Any, threshold: float, by: str, dates: Any, nan_policy: str) -> Exceedances:
    """Check the data and the options, and find the values strictly above the threshold."""
    threshold = checks.number("threshold", threshold)
    checks.choice("by", by, ("observations", "days"))
    given = as_series(with_dates(x, dates), nan_policy)
    axis, series = time_axis(given), in_time_order(given)
    rows = np.flatnonzero(series.values > threshold)
    if rows.size == 0:
        raise InputError(
            f"No value lies above the threshold {threshold:g}: the largest is "
            f"{series.values.max():g}. Choose a lower threshold."
        )
    if by == "days":
        days = required_dates(series, "Declustering by days").astype("datetime64[D]")
        clock = days.view(np.int64)
    else:
        clock = axis.order if axis.positions is None else axis.positions[axis.order]
    return Exceedances(series=series, axis=axis, threshold=threshold, by=by, rows=rows, clock=clock)
