"""The search over k for the threshold model of Wong and Li (2010), in many samples at once.

Given k, the sum of log spacings splits into the bulk's part and the tail's, which are maximised
apart. Here a tie counts as the density times the data's resolution, so the sum has no units.

Newton's method needs some thirty values of the bulk's part at each k. It takes them from a
condensed bulk, and only the value at its maximum from all the data.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.progress import progress
from evtsim._tail.newton import Maxima, maximise
from evtsim._tail.spacings import spacings_rows
from evtsim._threshold_model.condensed import Bulks, Condenser
from evtsim._threshold_model.coordinates import Coordinates
from evtsim._threshold_model.sample import Spaced
from evtsim_kernels.cpu import spacings

Integers = NDArray[np.intp]

EXHAUSTIVE = 25 * 10**6  # the largest (values times candidates) at which every candidate is fitted
GRID = 200  # candidates in the first pass of a larger search
_LEADERS = 12  # the best candidates, beside which such a search leaves none out
_ANCHORS = 6  # candidates that are fitted from scratch, to start the others
_BATCH = 5 * 10**6  # values times candidates between two reports of progress
_BETTER = 1e-3  # a gain that shows another local maximum
_REACH = 16  # neighbours on either side to which such a maximum is carried
_CONDENSED_FROM = 250  # values. With fewer, condensing saves nothing.
# Condensing may change the objective by this times the root of n. The parameters' standard errors
# shrink with that root, so the maximum then moves by about this share of one.
_MISFIT = 1e-3
_CONTENDER = 0.25  # a candidate so near the best is fitted to the values themselves


class Search:
    """The fits at candidates `k`, which has an ascending row for each sample, padded with zeros.

    Within the class, a candidate is known by its position in the flattened `k`.

    Attributes
    ----------
    tried
        Which candidates were fitted: all, unless that is too much work.
    values, xi, sigma
        The objective, which is NaN where either part did not converge, and the tail's parameters.
    points
        The bulk's coordinates.
    shared
        For each sample, how many tied minima share the first spacing: 1 under the usual rule.
    """

    def __init__(self, samples: Spaced, chart: Coordinates, k: Integers) -> None:
        self._samples, self._chart, self._k, self._width = samples, chart, k.ravel(), k.shape[1]
        self._counts, self.shared = np.count_nonzero(k, axis=1), np.ones(len(k), np.intp)
        self._points, self._bulk = np.zeros((k.size, chart.size)), np.full(k.size, -np.inf)
        self._tails = np.full((3, k.size), np.nan)
        self._fitted, self._tried = np.zeros((2, k.size), dtype=bool)
        self.points, self.tried = self._points.reshape(*k.shape, -1), self._tried.reshape(k.shape)
        self._whole = Bulks(chart.y, chart.log_gaps, np.ones_like(chart.y))
        worthwhile = chart.y.shape[1] >= _CONDENSED_FROM and self._width > 1
        self._condense = Condenser(chart) if worthwhile else None
        self._from_scratch(self._spread(rows := np.flatnonzero(self._counts), _ANCHORS))
        self._share_minima()
        self._sweep(rows)
        self._sweep(self._share_minima())
        self._polish()
        self.xi, self.sigma, tail = self._tails.reshape(3, *k.shape)
        bulk = self._bulk.reshape(k.shape)
        self.values = np.where(np.isfinite(bulk), bulk + tail, np.nan)

    def by_usual_rule(self, best: Integers) -> Floats:
        """Each sample's objective with the density for every tie, on which bulks are compared."""
        rows, shared = np.arange(best.size), self.shared
        first, tied, _ = self._spacings(
            self._whole, self.points[rows, best], rows, 0 * rows, shared
        )
        return self.values[rows, best] + first + tied - shared * (first - np.log(shared))

    def _share_minima(self) -> Integers:
        """Start afresh where tied minima let the density, and so the objective, grow for ever."""
        minima = np.count_nonzero(self._samples.lower == 0, axis=1)
        failed = (self._fitted & np.isinf(self._bulk)).reshape(-1, self._width).any(axis=1)
        again = failed & (minima > self.shared) & self._chart.floating
        self.shared[again], cleared = minima[again], again.repeat(self._width)
        self._fitted[cleared] = self._tried[cleared] = False
        self._bulk[cleared], self._tails[:, cleared] = -np.inf, np.nan
        self._from_scratch(self._spread(rows := np.flatnonzero(again), _ANCHORS))
        return rows

    def _sweep(self, rows: Integers) -> None:
        """Fit all candidates of these samples, or a grid and then ever closer to the best."""
        n, width = self._samples.values.shape[1], self._width
        whole = n * self._counts[rows] <= EXHAUSTIVE
        every, grid = self._of(rows[whole], self._k), self._spread(rows[~whole], GRID)
        new, batch = np.union1d(every, grid), max(1, _BATCH // n)
        with progress("Searching for the threshold", every.size + 2 * grid.size) as advance:
            while new.size:
                starts, guessed = self._interpolated(new)
                for part in (slice(at, at + batch) for at in range(0, new.size, batch)):
                    at = new[part]
                    fresh = ~self._fitted[at]
                    self._improve(at[fresh & guessed[part]], starts[part][fresh & guessed[part]])
                    self._from_scratch(at[fresh & np.isinf(self._bulk[at])])
                    self._fit_tails(at)
                    advance(at.size)
                self._mend(at := self._of(np.unique(new // width), self._tried))
                order = np.lexsort((-(self._bulk + self._tails[2])[at], owner := at // width))
                leaders = order[np.arange(at.size) - np.searchsorted(owner, owner) < _LEADERS]
                beside = np.clip([leaders - 1, leaders + 1], 0, at.size - 1)
                new = np.setdiff1d(
                    ((at[leaders] + at[beside]) // 2)[owner[beside] == owner[leaders]], at
                )

    def _fit_tails(self, at: Integers) -> None:
        rows, k = at // self._width, self._k[at]
        top = self._samples.values[rows, : -k.max() - 2 : -1]
        top -= top[np.arange(k.size), k, None]
        self._tails[:, at] = spacings_rows(np.maximum(top, 0, out=top))
        log_gaps = self._samples.log_gaps[rows[0] : rows[-1] + 1, : -k.max() - 1 : -1]
        self._tails[2, at] += np.cumsum(log_gaps, axis=1)[rows - rows[0], k - 1]
        self._tried[at] = True

    def _interpolated(self, at: Integers) -> tuple[Floats, Any]:
        """Starts between the same sample's nearest fits, and whether it has any."""
        known = np.r_[-1, np.flatnonzero(np.isfinite(self._bulk)), self._k.size]
        left, right = known[np.searchsorted(known, at) - [[1], [0]]]
        has_left, has_right = np.array([left, right]) // self._width == at // self._width
        left = np.where(has_left, left, np.where(has_right, right, at))
        right = np.where(has_right, right, left)
        weight = ((at - left) / np.maximum(right - left, 1))[:, None]
        start = self._points[left]
        return start + weight * (self._points[right] - start), has_left | has_right

    def _mend(self, at: Integers) -> None:
        """Refit wherever a neighbour's parameters beat a candidate's own local maximum."""
        source, target = self._pairs(at, np.arange(at.size), 1)
        beaten = self._carried(source, target) > self._bulk[target] + _BETTER
        source, target = source[beaten], target[beaten]
        while source.size:
            before = self._bulk[at]
            self._improve(target, self._points[source])
            improved = np.flatnonzero(self._bulk[at] > before + _BETTER)
            source, target = self._pairs(at, improved, _REACH)

    def _carried(self, source: Integers, target: Integers) -> Floats:
        """The objective of each source's fit at its target, from the values that they differ in."""
        both = np.array([source, target])
        rows, stops = source // self._width, self._chart.y.shape[1] - self._k[both]
        z, start = self._points[source], stops.min(axis=0) - 1
        _, inner, last = np.stack(
            [self._spacings(self._whole, z, rows, start, s) for s in stops], 1
        )
        at_source, at_target = inner + (self._k[both] + 1) * last
        return self._bulk[source] + (at_target - at_source)

    def _pairs(self, at: Integers, sources: Integers, reach: int) -> tuple[Integers, Integers]:
        """Converged sources and the candidates within `reach`: each only once, if that is far."""
        offsets = np.setdiff1d(np.arange(-reach, reach + 1), 0)
        sources = sources[np.isfinite(self._bulk[at[sources]])]
        source, target = sources.repeat(offsets.size), (sources[:, None] + offsets).ravel()
        inside = (target >= 0) & (target < at.size)
        source, target = at[source[inside]], at[target[inside]]
        kept = np.flatnonzero(source // self._width == target // self._width)
        kept = kept[np.unique(target[kept], return_index=True)[1]] if reach > 1 else kept
        return source[kept], target[kept]

    def _from_scratch(self, at: Integers) -> None:
        if at.size:
            options = self._chart.starts()[at // self._width]
            _, groups, choices, size = options.shape
            points = options.reshape(-1, size)
            values = self._objective(points, at.repeat(groups * choices)).reshape(-1, choices)
            best = np.fmax(values, -np.inf).argmax(axis=1)
            self._improve(at.repeat(groups), points[np.arange(best.size) * choices + best])

    def _polish(self) -> None:
        """Let no condensed fit decide which candidate wins, or give the winner's parameters."""
        if self._condense:
            values = np.fmax(self._bulk + self._tails[2], -np.inf).reshape(-1, self._width)
            at = np.flatnonzero(values > values.max(axis=1, keepdims=True) - _CONTENDER)
            self._keep(at, self._exact_fits(at, self._points[at]))

    def _improve(self, at: Integers, starts: Floats) -> None:
        """Fit the candidates, each from one start or several."""
        if self._condense and at.size:
            self._keep(at, self._quick_fits(self._condense, at, starts))
        else:
            self._keep(at, self._exact_fits(at, starts))

    def _exact_fits(self, at: Integers, starts: Floats) -> Maxima:
        return maximise(lambda z, which: self._objective(z, at[which]), starts)

    def _quick_fits(self, condense: Condenser, at: Integers, starts: Floats) -> Maxima:
        """Fit condensed bulks, and then the values themselves where the two objectives differ."""
        n, rows = self._chart.y.shape[1], at // self._width
        bulks, left_out = condense(rows, self.shared[rows] - 1, n - self._k[at])

        def objective(z: Floats, which: Integers) -> Floats:
            parts = self._spacings(bulks, z, which, 0 * which, 0 * which + bulks.y.shape[1])
            return self._combined(parts, at[which]) + left_out[which]

        fits = maximise(objective, starts)
        exact = self._objective(fits.points, at)
        again = ~(fits.converged & (np.abs(exact - fits.values) < _MISFIT * np.sqrt(n)))
        starts = np.where(fits.converged[:, None], fits.points, starts)
        fits.values[:] = exact
        for column, refitted in zip(fits, self._exact_fits(at[again], starts[again]), strict=True):
            column[again] = refitted
        return fits

    def _keep(self, at: Integers, fits: Maxima) -> None:
        """Keep each candidate's best converged fit so far."""
        self._fitted[at] = True
        order = np.argsort(-fits.values, kind="stable")
        converged = fits.converged & self._chart.sound(fits.points, at // self._width)
        order = order[converged[order] & (fits.values[order] > self._bulk[at[order]])]
        kept = order[np.unique(at[order], return_index=True)[1]]
        self._points[at[kept]] = self._chart.unfolded(fits.points[kept])
        self._bulk[at[kept]] = fits.values[kept]

    def _objective(self, z: Floats, at: Integers) -> Floats:
        rows, stop = at // self._width, self._chart.y.shape[1] - self._k[at]
        return self._combined(self._spacings(self._whole, z, rows, self.shared[rows] - 1, stop), at)

    def _combined(self, parts: Floats, at: Integers) -> Floats:
        (first, inner, last), shared = parts, self.shared[at // self._width]
        return shared * (first - np.log(shared)) + inner + (self._k[at] + 1) * last

    def _spacings(
        self, bulks: Bulks, z: Floats, rows: Integers, start: Integers, stop: Integers
    ) -> Floats:
        chart, out = self._chart, np.empty((rows.size, 3))
        spans = np.column_stack([rows, start, stop])
        getattr(spacings, chart.kernel)(*bulks, chart.laws(z), spans, out)
        return out.T

    def _of(self, rows: Integers, chosen: Any) -> Integers:
        """These samples' candidates, where `chosen` is not zero."""
        at = (rows[:, None] * self._width + np.arange(self._width)).ravel()
        return at[chosen[at] != 0]

    def _spread(self, rows: Integers, count: int) -> Integers:
        """About `count` candidates of each sample, both ends included, denser at the start."""
        places = np.rint(np.linspace(0, 1, count) ** 2 * (self._counts[rows, None] - 1))
        return np.unique(rows[:, None] * self._width + places.astype(np.intp))
