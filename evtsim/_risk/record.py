"""What a fit needs of a user's series, and the fit above any threshold."""

import math
from dataclasses import dataclass

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, Series
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._core.sides import Side, side_of
from evtsim._risk.gpd_fit import GpdFit
from evtsim._series.axis import time_axis
from evtsim._series.declustering import clusters_of
from evtsim._series.exceedances import exceedances
from evtsim._tail.dependence import Counting
from evtsim._tail.empirical import Observed
from evtsim._tail.fitted import Tails
from evtsim._tail.intervals import LikelihoodFits
from evtsim._tail.likelihood import LEAST_OBSERVED, Censored
from evtsim._tail.unrounding import Cells
from evtsim_kernels.streams import stream_key

_FEW = 15


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """A series' largest values, `top`, with its rate. All values are kept only to decluster them.

    `notes` are the doubts about its rows, and `rate_notes` those about `per_year`.
    """

    top: Observed
    per_year: float | None
    rate_notes: tuple[str, ...]
    notes: tuple[str, ...]
    tail: str
    seed: int
    run: int | str | None
    by: str
    series: Series | None
    censored: Censored

    @classmethod
    def of(
        cls,
        series: Series,
        lowest: float,
        *,
        censored: Censored = None,
        tail: str = "upper",
        run: int | str | None = None,
        by: str = "observations",
        seed: int = 0,
    ) -> "Record":
        """The record for thresholds from `lowest` upwards. A lower tail is already negated."""
        if checks.choice("by", by, ("observations", "days")) == "days" and run is None:
            raise InputError("by='days' says how to decluster, so it needs run, a number of days.")
        axis = None if series.dates is None else time_axis(series)
        above = np.flatnonzero(series.values > lowest)  # quicker to index by than a mask
        flags = None if censored is None else censored[above]
        return cls(
            top=_descending(series.values[above], flags, len(series)),
            per_year=axis.per_year if axis else None,
            rate_notes=axis.rate_notes if axis else (),
            notes=axis.notes if axis else (),
            tail=tail,
            seed=seed,
            run=run,
            by=by,
            series=None if run is None else series,
            censored=censored if censored is None or axis is None else censored[axis.order],
        )

    def fit(
        self,
        threshold: float,
        *,
        step: float = 0.0,
        tau: float = 1.0,
        counting: Counting | None = None,
    ) -> GpdFit:
        """The likelihood fit above `threshold`, which with a rounding `step` is a recorded value.

        `tau` and `counting` allow for dependence, unless the values are declustered.
        """
        peaks, run, notes = self._peaks(threshold + step / 2)
        side = side_of(self.tail)
        _check_enough(peaks, threshold, "value(s)" if run is None else "cluster peak(s)", side)
        if run is not None:
            tau, counting = 1.0, None
        if step and counting is None:  # ties at the threshold can leave it close to a figure
            counting = Counting()
        cells = Cells.of(peaks.values, threshold, step, peaks.censored)
        excesses, rows = cells.fit()
        xi, sigma, m = float(rows.xi[0]), float(rows.sigma[0]), excesses.size
        widening = tau * (1 if math.isnan(xi) else cells.information_loss(xi, sigma))
        likelihood = LikelihoodFits(
            excesses=excesses[None],
            censored=None if cells.censored is None else cells.censored[None],
            tails=Tails(threshold=cells.origin, share=m / peaks.n, xi=xi, sigma=sigma),
            n=peaks.n,
            tau=widening,
            counting=counting,
            key=stream_key(self.seed, "method"),
        )
        if math.isnan(xi):
            raise InputError(
                f"The mle fit to the {m} values in the tail did not converge to a maximum. "
                "Excesses of wildly different sizes can do this. Try another threshold or method."
            )
        censored = int(peaks.censored.sum())
        if (used := m - censored) < _FEW:
            text = f"The fit rests on only {used} values, too few to trust it or its errors."
            notes.append(Note("few", text))
        return GpdFit(
            xi=xi,
            sigma=sigma,
            xi_se=float(rows.xi_se[0]) * math.sqrt(widening),
            sigma_se=float(rows.sigma_se[0]) * math.sqrt(widening),
            threshold=side.flip(cells.origin),
            exceedances=m,
            censored=censored,
            n=peaks.n,
            log_likelihood=float(rows.log_likelihood[0]),
            method="mle",
            run=run,
            tail=self.tail,
            per_year=self.per_year,
            notes=tuple(dict.fromkeys([*self.notes, *notes])),
            _rate_notes=self.rate_notes,
            _lowest=threshold,
            _observed=peaks,
            _cells=cells,
            _tau=tau,
            _likelihood=likelihood,
        )

    def _peaks(self, threshold: float) -> tuple[Observed, int | None, list[str]]:
        """The values to fit, the run that parted their clusters, and any doubts about that."""
        if self.series is None or self.run is None:
            top, m = self.top, np.count_nonzero(self.top.values > threshold)
            return Observed(values=top.values[:m], censored=top.censored[:m], n=top.n), None, []
        above = exceedances(self.series, threshold, self.by, None, "raise")
        clusters, flags = clusters_of(above, self.run), None
        if self.censored is not None:  # a cluster's peak is unknown if any of its values is
            starts = np.flatnonzero(np.append(True, np.diff(above.times) > clusters.run))
            flags = np.logical_or.reduceat(self.censored[above.rows], starts)
        notes = [note for note in clusters.notes if note not in self.series.notes]
        return _descending(clusters.peaks.values, flags, self.top.n), clusters.run, notes


def _descending(values: Floats, censored: Censored, n: int) -> Observed:
    """Among equal values the censored come first, since they are truly larger."""
    if censored is None:
        return Observed(values=np.sort(values)[::-1], censored=np.zeros(values.size, bool), n=n)
    order = np.lexsort((~censored, -values))
    return Observed(values=values[order], censored=censored[order], n=n)


def _check_enough(peaks: Observed, threshold: float, what: str, side: Side) -> None:
    above, remedy = peaks.values, "Choose a threshold that more values pass, or a larger k."
    where = f"{side.above} the threshold {side.flip(threshold):.7g}"
    if (count := int(np.count_nonzero(~peaks.censored))) < LEAST_OBSERVED:
        counted = f"uncensored {what}" if count < above.size else what
        raise InputError(
            f"Only {count} {counted} lie strictly {where}, and a fit needs at least "
            f"{LEAST_OBSERVED}. {remedy}"
        )
    if above[0] == above[-1]:
        raise InputError(
            f"All {above.size} {what} {where} equal {side.flip(above[0]):g}, so "
            f"they have no shape to fit. {remedy}"
        )
