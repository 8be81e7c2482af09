"""The doubts that bear on an analysis's risk figures."""

from evtsim._analysis.path import Path
from evtsim._analysis.risk import Asked
from evtsim._core.data import Series
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._core.sides import MINIMA
from evtsim._risk import doubts, time_doubts
from evtsim._tail.dependence import Timed
from evtsim._tail.empirical import Observed
from evtsim._tail.likelihood import Censored
from evtsim._tail.prepare import Tail, dependence_notes
from evtsim._tail.straightness import Straightness

_MOST_OF_THE_DATA = Note(
    "yearly_maxima",
    "The tail takes in half of the data or more. If each value is one year's maximum, fit them all "
    "with fit_gev (evtsim maxima) instead.",
    time_doubts.YEARLY_MAXIMA.beside,
)


def about_the_data(
    series: Series, censored: Censored, path: Path, asked: Asked, threshold: float | None
) -> list[Note]:
    """How the values were recorded, and the user's `threshold`."""
    tail, top = path.chosen, path.record.top
    own = Observed(values=tail.top[: tail.m], censored=top.censored[: tail.m], n=top.n)
    yearly = time_doubts.yearly_maxima(series)
    if asked.per_year == 1:
        yearly = [time_doubts.YEARLY_MAXIMA]
    elif series.dates is None and asked.per_year is None and tail.k < top.n <= 2 * tail.k <= 50:
        yearly = [_MOST_OF_THE_DATA]
    return [
        *doubts.wrong_sign(series.values, threshold, path.record.tail),
        *yearly,
        *doubts.unmarked_caps(own, path.side, flagged=censored is not None),
        *doubts.censored_below(series.values, censored, tail.threshold),
    ]


def about_the_question(asked: Asked, tail: str) -> list[Note]:
    """Options that would suit the figures asked for better."""
    notes = []
    if tail == "lower" and asked.has("return_level", "exceedance", "endpoint"):
        text = (
            "The figures and the plots are for the negated values. With tail='minima' (--tail "
            "minima) they are all in the data's own sign."
        )
        notes.append(Note("negated", text))
    if asked.has("exceedance") and not asked.has("return_period"):
        text = "The data have no dates. For a return period, give per_year (--per-year)."
        notes.append(Note("undated", text))
    return notes


def about_time(timed: Timed | None, path: Path, asked: Asked, dependence: str) -> list[Note]:
    """What the order of the values shows."""
    if timed is None:
        return []
    notes, tail = time_doubts.trend(timed.values, path.side), path.chosen
    if path.record.run is not None or dependence == "ignore":
        return notes
    on_tau = dependence_notes(tail, timed.size)
    if asked.counts_events or not on_tau:
        notes += time_doubts.clusters(timed.values, tail.threshold)
    return notes + on_tau


def rejection(path: Path, asked: Asked, seed: int, peaks: Straightness | None) -> Note:
    """The note on a fit that the straight-line test rejects. It names a k only if one passes.

    `peaks` is the test on the cluster peaks, if it is their fit that is rejected.
    """
    text = "The straight-line test rejects a generalised Pareto tail beyond this threshold"
    if peaks is not None:
        text += f" for the cluster peaks ({peaks._numbers()}), so treat the risk figures with care."
    else:
        others = ", the band and the risk figures" if asked.calls else " and the band"
        text += f", so treat the verdict{others} with care."
    if asked.calls:
        text += " Compare them with any empirical value."
    if (passing := _passing_tail(path, asked, seed)) is not None:
        threshold = path.side.flip(passing.threshold)
        text += f" It passes at k = {passing.k}, {path.side.above} {threshold:.7g}."
    else:
        reaching = " that still reaches these figures" if asked.calls else ""
        further = "lower" if path.side == MINIMA else "higher"
        text += f" No {further} threshold{reaching} passes steadily."
    return Note("fit_rejected", text, "fit rejected")


def _passing_tail(path: Path, asked: Asked, seed: int) -> Tail | None:
    """The largest smaller tail that passes the test.

    One pass among many tries may be chance, so the next smaller one must pass too.
    """
    passing = None
    for tail in reversed([tail for tail in path.tails if tail.k < path.chosen.k]):
        try:
            fit = path.fit(tail)
            passes = fit._straightness(asked.level, seed).rejected is False
            if passes and passing is not None:
                return passing
            passing = tail if passes else None
            if passing is not None:
                asked.figures(fit)
        except InputError:  # too few peaks, or a figure lies below this threshold
            break
    return None
