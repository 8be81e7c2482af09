"""The search over k for the threshold model of Wong and Li (2010).

Given k, the sum of log spacings splits into the bulk's part and the tail's, which are maximised
apart. Here a tie counts as the density times the data's resolution, so the sum has no units.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from evtsim._core.data import Floats
from evtsim._core.progress import progress
from evtsim._tail.newton import Maxima, maximise
from evtsim._threshold_model.coordinates import Coordinates
from evtsim._threshold_model.sample import Sample
from evtsim_kernels.backends import host_kernels

Integers = NDArray[np.intp]

EXHAUSTIVE = 25 * 10**6  # the largest (values times candidates) at which every candidate is fitted
_GRID = 200  # candidates in the first pass of a larger search
_LEADERS = 12  # the best candidates, beside which such a search leaves none out
_ANCHORS = 6  # candidates that are fitted from scratch, to start the others
_BATCH = 5 * 10**6  # values times candidates between two reports of progress
_BETTER = 1e-3  # a gain that shows another local maximum
_REACH = 16  # neighbours on either side to which such a maximum is carried


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The candidates that were fitted. `values` is NaN where either part did not converge.

    `shared` is the number of tied minima that share the first spacing: 1 under the usual rule.
    """

    k: Integers
    values: Floats
    xi: Floats
    sigma: Floats
    points: Floats
    shared: int

    @property
    def best(self) -> int | None:
        """The position of the best candidate, or None if no fit converged."""
        return None if np.isnan(self.values).all() else int(np.nanargmax(self.values))


def candidates(sample: Sample, least: int, most: int) -> Integers:
    """The k in a range that have exactly k values above X(k + 1)."""
    k = np.arange(least, most + 1)
    return k[sample.gaps[sample.values.size - k] > 0]


def search(sample: Sample, chart: Coordinates, k: Integers, backend: str = "numba") -> Sweep:
    """Fit the model at the candidates `k`: at all of them, unless that is too much work."""
    module = host_kernels(backend, "spacings")
    minima = int((sample.values == sample.values[0]).sum()) if chart.floating else 1
    bulk = _Bulk(sample, chart, k, module, 1)
    # With tied minima the density there, and so the objective, can grow without bound.
    if minima == 1 or bulk.converged[bulk.fitted].all():
        sweep = _sweep(sample, bulk, module)
        if minima == 1 or bulk.converged[bulk.fitted].all():
            return sweep
    return _sweep(sample, _Bulk(sample, chart, k, module, minima), module)


def _sweep(sample: Sample, bulk: "_Bulk", module: Any) -> Sweep:
    k, n = bulk.k, sample.values.size
    tails = np.full((3, k.size), np.nan)
    tried = np.zeros(k.size, dtype=bool)
    exhaustive = n * k.size <= EXHAUSTIVE
    new = np.arange(k.size) if exhaustive else _spread(k.size, _GRID)
    batch = max(1, _BATCH // n)
    with progress("Searching for the threshold", new.size * (1 if exhaustive else 2)) as advance:
        while new.size:
            for start in range(0, new.size, batch):
                rows = new[start : start + batch]
                bulk.fit(rows)
                tails[:, rows] = fit_tails(sample, k[rows], module)
                advance(rows.size)
            tried[new] = True
            rows = np.flatnonzero(tried)
            bulk.mend(rows)
            values = np.where(bulk.converged, bulk.values + tails[0], np.nan)[rows]
            leaders = np.argsort(-values)[:_LEADERS]
            beside = np.clip([leaders - 1, leaders + 1], 0, rows.size - 1)
            new = np.setdiff1d((rows[leaders] + rows[beside]) // 2, rows)
    xi, sigma = tails[1:, rows]
    return Sweep(
        k=k[rows], values=values, xi=xi, sigma=sigma, points=bulk.points[rows], shared=bulk.shared
    )


def by_usual_rule(
    sample: Sample, chart: Coordinates, sweep: Sweep, row: int, backend: str
) -> float:
    """A fit's objective with the density for every tie, on which all bulks can be compared."""
    if sweep.shared == 1:
        return float(sweep.values[row])
    kernel, laws = (
        getattr(host_kernels(backend, "spacings"), chart.kernel),
        chart.laws(sweep.points[[row]]),
    )
    first, tied, _ = _run(
        kernel, chart.y, sample.log_gaps(chart.unit), laws, np.array([sweep.shared])
    )[0]
    return float(sweep.values[row] + first + tied - sweep.shared * (first - math.log(sweep.shared)))


def fit_tails(sample: Sample, k: Integers, module: Any) -> Floats:
    """Rows of the tail's sum of log spacings, xi and sigma; NaN where a fit does not converge."""
    top = sample.values[::-1][: k.max() + 1].copy()
    log_gaps = np.append(0.0, sample.log_gaps(1.0)[::-1][: k.max()])

    def objective(z: Floats, rows: Integers) -> Floats:
        laws = np.column_stack([z[:, 0], np.exp(z[:, 1])])
        return _run(module.gpd, top, log_gaps, laws, k[rows] + 1).sum(axis=1)

    # Start where the largest excess and the middle one both have their expected hazards.
    middle, largest, hazard = (k + 1) // 2, top[0] - top[k], np.log(k + 1.0)
    share = np.clip((top[middle] - top[k]) / largest, 1e-200, 1 - 1e-9)
    target, bend = np.log((k + 1) / (middle + 1)) / hazard, np.full(k.size, 1e-9)
    with np.errstate(all="ignore"):
        for step in 2.0 ** np.arange(6, -5, -1):
            above = np.log1p(share * np.expm1(bend)) / bend > target
            bend += np.where(above, -step, step)
        bend = np.where(k > 1, np.maximum(bend, -20), 0.0)
        fits = maximise(objective, np.column_stack([bend, np.log(hazard)]))
        bend, hazard = fits.points[:, 0], np.exp(fits.points[:, 1])
        xi = np.where(k > 1, bend / hazard, np.nan)  # one excess says nothing of the shape
        found = [fits.values, xi, largest / (hazard * exprel(bend))]
    return np.where(fits.converged, found, np.nan)


class _Bulk:
    """The bulk's fits at the candidates, each started from those already made."""

    def __init__(
        self, sample: Sample, chart: Coordinates, k: Integers, module: Any, shared: int
    ) -> None:
        self.chart, self.k, self.shared = chart, k, shared
        self._kernel = getattr(module, chart.kernel)
        self._y, self._log_gaps = chart.y[shared - 1 :], sample.log_gaps(chart.unit)[shared - 1 :]
        self.points, self.values = np.zeros((k.size, chart.size)), np.full(k.size, -np.inf)
        self.fitted, self.converged = np.zeros((2, k.size), dtype=bool)
        self._from_scratch(_spread(k.size, _ANCHORS))

    def fit(self, rows: Integers) -> None:
        rows, known = rows[~self.fitted[rows]], np.flatnonzero(self.converged)
        if not rows.size:
            return
        if known.size:
            starts = [np.interp(rows, known, column) for column in self.points[known].T]
            self._improve(rows, np.column_stack(starts))
        if (failed := rows[~self.converged[rows]]).size:
            self._from_scratch(failed)

    def mend(self, rows: Integers) -> None:
        """Refit wherever a neighbour's parameters beat a candidate's own local maximum."""
        source, target = self._pairs(rows, np.arange(rows.size), 1)
        rivals = self._objective(self.points[rows[source]], rows[target])
        beaten = rivals > self.values[rows[target]] + _BETTER
        source, target = source[beaten], target[beaten]
        while source.size:
            before = self.values[rows]
            self._improve(rows[target], self.points[rows[source]])
            improved = np.flatnonzero(self.values[rows] > before + _BETTER)
            source, target = self._pairs(rows, improved, _REACH)

    def _pairs(self, rows: Integers, sources: Integers, reach: int) -> tuple[Integers, Integers]:
        """Converged sources and the positions within `reach`: each only once, if that is far."""
        offsets = np.setdiff1d(np.arange(-reach, reach + 1), 0)
        sources = sources[self.converged[rows[sources]]]
        source, target = sources.repeat(offsets.size), (sources[:, None] + offsets).ravel()
        inside = (target >= 0) & (target < rows.size)
        if reach > 1:
            inside &= np.isin(np.arange(target.size), np.unique(target, return_index=True)[1])
        return source[inside], target[inside]

    def _from_scratch(self, rows: Integers) -> None:
        options = self.chart.starts()
        groups, choices, size = options.shape
        points = np.tile(options.reshape(-1, size), (rows.size, 1))
        values = self._objective(points, rows.repeat(groups * choices)).reshape(-1, choices)
        best = np.where(np.isnan(values), -np.inf, values).argmax(axis=1)
        self._improve(rows.repeat(groups), points[np.arange(best.size) * choices + best])

    def _improve(self, rows: Integers, starts: Floats) -> None:
        """Keep, for each row, the best converged fit so far. A row may be given several starts."""
        fits: Maxima = maximise(lambda z, which: self._objective(z, rows[which]), starts)
        self.fitted[rows] = True
        order = np.argsort(-fits.values, kind="stable")
        converged = fits.converged & self.chart.sound(fits.points)
        order = order[converged[order] & (fits.values[order] > self.values[rows[order]])]
        kept = order[np.unique(rows[order], return_index=True)[1]]
        self.points[rows[kept]] = self.chart.unfolded(fits.points[kept])
        self.values[rows[kept]], self.converged[rows[kept]] = fits.values[kept], True

    def _objective(self, z: Floats, rows: Integers) -> Floats:
        k = self.k[rows]
        with np.errstate(all="ignore"):
            laws = self.chart.laws(z)
            first, inner, last = _run(
                self._kernel, self._y, self._log_gaps, laws, self._y.size - k
            ).T
            return self.shared * (first - math.log(self.shared)) + inner + (k + 1) * last


def _run(
    kernel: Callable[..., None], x: Floats, log_gaps: Floats, laws: Floats, counts: Integers
) -> Floats:
    out = np.empty((counts.size, 3))
    kernel(x, log_gaps, laws, counts, out)
    return out


def _spread(size: int, count: int) -> Integers:
    """About `count` positions among `size`, both ends included, closer together at the start."""
    return np.unique(np.rint(np.linspace(0, 1, count) ** 2 * (size - 1)).astype(np.intp))
