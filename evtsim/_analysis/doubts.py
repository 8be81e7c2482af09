"""The doubts that bear on an analysis's risk figures: a few words for the table, and a note."""

from evtsim._analysis.path import Path
from evtsim._analysis.risk import Asked
from evtsim._core.data import Series
from evtsim._core.errors import InputError
from evtsim._risk import doubts, time_doubts
from evtsim._risk.empirical import Observed
from evtsim._tail.dependence import Timed
from evtsim._tail.likelihood import Censored
from evtsim._tail.prepare import dependence_notes
from evtsim._tail.straightness import Straightness

Doubts = dict[str, list[str]]
"""The notes that apply, under the words that stand beside a figure."""

_MOST_OF_THE_DATA = (
    "The tail takes in half of the data or more. If each value is one year's maximum, fit them all "
    "with fit_gev (evtsim maxima) instead."
)


def about_the_data(
    series: Series, censored: Censored, path: Path, asked: Asked, threshold: float | None
) -> Doubts:
    """How the values were recorded, and the user's `threshold`."""
    tail, top = path.chosen, path.record.top
    own = Observed(values=tail.top[: tail.m], censored=top.censored[: tail.m], n=top.n)
    yearly = time_doubts.yearly_maxima(series)
    if asked.per_year == 1:
        yearly = [time_doubts.YEARLY_MAXIMA]
    elif series.dates is None and asked.per_year is None and tail.k < top.n <= 2 * tail.k <= 50:
        yearly = [_MOST_OF_THE_DATA]
    return {
        "check the threshold": doubts.wrong_sign(series.values, threshold, path.record.tail),
        "not for yearly maxima": yearly,
        "values may be capped": doubts.heaps(own, tail.step, flagged=censored is not None),
        "errs low": doubts.censored_below(series.values, censored, tail.threshold),
    }


def about_time(timed: Timed | None, path: Path, asked: Asked, dependence: str) -> Doubts:
    """What the order of the values shows."""
    if timed is None:
        return {}
    found, tail = {"ignores a trend": time_doubts.trend(timed.values)}, path.chosen
    if path.record.run is not None or dependence == "ignore":
        return found
    on_tau, events = dependence_notes(tail, timed.size), []
    if asked.counts_events or not on_tau:
        events = time_doubts.clusters(timed.values, tail.threshold)
    if tail.divisor > 1:
        return found | {"not declustered": events}
    return found | {"ignores clusters": events + on_tau}


def rejection(path: Path, asked: Asked, seed: int, peaks: Straightness | None) -> str:
    """The note on a fit that the straight-line test rejects. It names a k only if one passes.

    `peaks` is the test on the cluster peaks, if it is their fit that is rejected.
    """
    text = "The straight-line test rejects a generalised Pareto tail above this threshold"
    if peaks is not None:
        text += f" for the cluster peaks ({peaks._numbers()}), so treat the risk figures with care."
    else:
        what = (
            "the verdict, the band and the risk figures"
            if asked.calls
            else "the verdict and the band"
        )
        text += f", so treat {what} with care."
    text += " Compare them with any empirical value." * bool(asked.calls)
    smaller = [tail for tail in path.tails if tail.k < path.chosen.k][::-1]
    passing = None
    # One pass among many tries may be chance, so the next smaller k must pass too.
    for tail in smaller:
        try:
            fit = path.fit(tail)
            passes = fit._straightness(asked.level, seed).rejected is False
            if passes and passing is not None:
                return f"{text} It passes at k = {passing.k}, above {passing.threshold:.7g}."
            passing = tail if passes else None
            if passing is not None:
                asked.figures(fit)
        except InputError:  # too few peaks, or a figure lies below this threshold
            break
    reaching = " that still reaches these figures" * bool(asked.calls)
    return f"{text} No higher threshold{reaching} passes steadily."
