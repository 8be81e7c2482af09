"""The extremal index, from the gaps between the values above a threshold."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.results import Result
from evtsim._core.words import with_error
from evtsim._series.exceedances import Exceedances, exceedances
from evtsim._series.record import Wholes

_FEW = 15


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExtremalIndex(Result):
    """How strongly large values cluster.

    Attributes
    ----------
    value
        The extremal index: 1 without clustering, and otherwise one over a cluster's mean size.
    se
        Its standard error for "k-gaps", and NaN for "intervals", which has none.
    run
        The run with which `decluster` finds about `value` times `exceedances` clusters.
    clusters
        The number of clusters at that run.
    method, threshold, by
        As given.
    n, exceedances
        The number of all values, and of those above the threshold.
    notes
        Any doubts.
    """

    value: float
    se: float
    run: int
    clusters: int
    method: str
    threshold: float
    by: str
    n: int
    exceedances: int
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        return (
            f"The extremal index is {with_error(self.value, self.se)}, by the {self.method} "
            f"estimator on the {self.exceedances} of {self.n} values above {self.threshold:g}. "
            f"Declustering with run={self.run} gives {self.clusters} clusters."
        )


def extremal_index(
    x: Any,
    *,
    threshold: float,
    method: str = "intervals",
    gap: int | None = None,
    by: str = "observations",
    dates: Any = None,
    nan_policy: str = "raise",
) -> ExtremalIndex:
    """Estimate how strongly the values above a threshold cluster, and the run that suits them.

    Time that was not observed, such as an off-season, is left out of the gaps for the estimate.
    A cluster never spans it unless it is shorter than the run.

    Parameters
    ----------
    x
        The data. With dates they are put in time order, and otherwise taken as given.
    threshold
        Values strictly above it are exceedances.
    method
        "intervals" matches two moments of the gaps between exceedances. "k-gaps" maximises a
        likelihood for the gaps less `gap`, and counts the time before the first exceedance and
        after the last as censored gaps.
    gap
        For "k-gaps", its K: exceedances at most so far apart are in one cluster. By default 1.
    by
        Whether time is counted in "observations" or in calendar "days", as in `decluster`.
    dates
        One date for each value, in place of the data's own.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    ExtremalIndex
        With the estimate `value`, and the `run` that ``run="auto"`` takes.

    References
    ----------
    Ferro and Segers (2003), Inference for clusters of extreme values, JRSS B 65, 545-556.
    Süveges and Davison (2010), Model misspecification in peaks over threshold analysis, Annals of
    Applied Statistics 4, 203-221.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> z = np.random.default_rng(0).random(100_001)
    >>> pairs = np.maximum(z[1:], z[:-1])  # each large value comes twice
    >>> round(evtsim.extremal_index(pairs, threshold=0.99).value, 1)
    0.5
    """
    checks.choice("method", method, ("intervals", "k-gaps"))
    if gap is not None and method != "k-gaps":
        raise InputError("gap belongs to method='k-gaps'. Choose that method, or leave gap out.")
    gap = 1 if gap is None else checks.count("gap", gap, 1, 10**9)
    found = exceedances(x, threshold, by, dates, nan_policy)
    times, length = _observed_times(found)
    value, se = (
        (_intervals(np.diff(times)), math.nan)
        if method == "intervals"
        else _k_gaps(times, length, gap)
    )
    run = _run(found, value)
    notes = found.doubts(max(run, 1))
    if times.size < _FEW:
        text = f"The extremal index rests on only {times.size} values, too few to trust it."
        notes.append(Note("few", text))
    warn(notes)
    return ExtremalIndex(
        value=value,
        se=se,
        run=run,
        clusters=1 + int(np.count_nonzero(np.diff(found.times) > run)),
        method=method,
        threshold=found.threshold,
        by=by,
        n=len(found.series),
        exceedances=found.rows.size,
        notes=tuple(dict.fromkeys([*found.series.notes, *notes])),
    )


def automatic_run(found: Exceedances) -> int:
    """The run of the intervals estimator."""
    return _run(found, _intervals(np.diff(_observed_times(found)[0])))


def _observed_times(found: Exceedances) -> tuple[Wholes, int]:
    """The distinct times of exceedances on a clock that stops in a record's gaps, and its end."""
    clock = found.clock - found.clock[0]
    if found.axis.kind != "events":
        clock[1:] = np.cumsum(np.diff(clock) > 0)
    times = np.unique(clock[found.rows])
    if times.size < 2:
        raise InputError(
            f"The extremal index needs values above the threshold {found.threshold:g} at two times "
            "or more, and there is one. Choose a lower threshold."
        )
    if times.size > clock[-1]:
        raise InputError(
            f"At every time a value lies above the threshold {found.threshold:g}, so no gaps part "
            "the clusters. Choose a higher threshold."
        )
    return times, int(clock[-1]) + 1


def _intervals(whole_gaps: Wholes) -> float:
    gaps = whole_gaps.astype(np.float64)
    if gaps.max() <= 2:
        return min(1.0, float(2 * gaps.mean() ** 2 / (gaps**2).mean()))
    return min(1.0, float(2 * (gaps - 1).mean() ** 2 / ((gaps - 1) * (gaps - 2)).mean()))


def _k_gaps(times: Wholes, length: int, gap: int) -> tuple[float, float]:
    """The estimate and its standard error. A censored gap counts half, and only if positive."""
    inner = np.maximum(np.diff(times) - gap, 0)
    outer = np.maximum(np.array([times[0], length - 1 - times[-1]]) - gap, 0)
    zero = np.count_nonzero(inner == 0)
    positive = np.count_nonzero(inner) + np.count_nonzero(outer) / 2
    if not positive:
        raise InputError(
            f"No gap between exceedances is longer than gap={gap}. Choose a smaller gap or a "
            "higher threshold."
        )
    total = times.size / length * float(inner.sum() + outer.sum())
    b = zero + 2 * positive + total
    value = min(1.0, 4 * positive / (b + math.sqrt(max(b * b - 8 * total * positive, 0))))
    information = (zero / (1 - value) ** 2 if zero else 0) + 2 * positive / value**2
    return float(value), 1 / math.sqrt(information)


def _run(found: Exceedances, value: float) -> int:
    """The longest gap within a cluster, if the ⌊value·N⌋ longest gaps are those between clusters.

    Gaps tied with it are all within clusters.
    """
    gaps = np.diff(found.times)
    gaps = np.sort(gaps[gaps > 0])[::-1]
    between = math.floor(value * (gaps.size + 1))
    return int(gaps[between]) if between < gaps.size else 0
