"""The fit by L-moments (Hosking, Wallis and Wood, 1985), and its intervals.

The estimate is the law whose first three L-moments are the sample's. For an interval, each of many
simulated Gumbel samples is turned into a sample of the one law under which it has the L-moments
that were observed. The interval is the central range of the figure over those laws: a generalised
pivotal interval (Weerahandi, 1993), which for xi is exact.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._laws.gpd import sorted_sample
from evtsim._tail.gev.fits import LN2, LN3, GevFits, Standard, grown, moment_weights, value_of
from evtsim._tail.roots import first_root
from evtsim_kernels.cpu.elementary import expm1
from evtsim_kernels.cpu.jit import helper, kernel
from evtsim_kernels.cpu.lanes import DOUBLES, convert, iota, load, splat, total
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import stream_key

_FARTHEST = 25.0  # of xi from zero
_HIGHEST_LEVEL = 0.999
_HELD = 2**18  # simulated values at a time
_EULER = float(np.euler_gamma)


class MaximaMoments(GevFits):
    """Standard errors are the jackknife's, and exist for xi < 1/2."""

    def _fit(self) -> Floats:
        found, self._moments = np.full((len(self.y), 7), np.nan), np.empty((len(self.y), 3))
        _fit_rows(self.y, self._moments, np.empty((3, 3)), found)
        found[found[:, 2] >= 0.5, 3:] = np.nan
        return found

    def _ends(self, figures: Sequence[Standard | None], level: float) -> Floats:
        if level > _HIGHEST_LEVEL:
            raise InputError(
                f"The intervals of a fit by L-moments are simulated, so level must be at most "
                f"{_HIGHEST_LEVEL}, not {level}. Lower it, or use method 'mle'."
            )
        count, n = max(self._resamples, round(20 / (1 - level)) - 1), self.y.shape[1]
        outside = round((count + 1) * (1 - level) / 2)
        key, ranks = stream_key(self._key[0], f"gev {self._key[1]}"), [outside - 1, -outside]
        ends, laws = np.full((len(figures), len(self.y), 2), np.nan), np.empty((count, 3))
        for row in np.flatnonzero(~np.isnan(self.xi)):
            for at, size in spans(count, max(1, _HELD // n)):
                first = (self._start + int(row)) * count + at
                gumbel = -np.log(sorted_sample(key, first, size, n, 0.0)[:, ::-1])
                _match(gumbel, self._moments[row], self.xi[row], laws[at : at + size])
            for own, figure in zip(ends, figures, strict=True):
                own[row] = np.sort(value_of(figure, laws))[ranks]
        return ends


@kernel
def _fit_rows(ys: Any, moments: Any, work: Any, out: Any) -> None:
    n, law, sums, squares = ys.shape[1], work[0], work[1], work[2]
    for row in range(len(ys)):
        y, whole = ys[row], out[row]
        first = second = third = rest_second = rest_third = 0.0
        for i in range(n):
            two, three = moment_weights(float(i), n)
            first, second, third = first + y[i] / n, second + two * y[i], third + three * y[i]
            two, three = moment_weights(i - 1.0, n - 1)
            rest_second, rest_third = rest_second + two * y[i], rest_third + three * y[i]
        moments[row, 0], moments[row, 1], moments[row, 2] = first, second, third / second
        _law(first, second, third / second, 0.0, whole)
        for j in range(3):
            sums[j] = squares[j] = 0.0
        for i in range(n):
            if i:  # y[i - 1] comes back, in the place that y[i] had. y[0] is 0.
                two, three = moment_weights(i - 1.0, n - 1)
                rest_second -= two * (y[i] - y[i - 1])
                rest_third -= three * (y[i] - y[i - 1])
            _law((n * first - y[i]) / (n - 1), rest_second, rest_third / rest_second, whole[2], law)
            for j in range(3):
                sums[j] += law[j] - whole[j]
                squares[j] += (law[j] - whole[j]) * (law[j] - whole[j])
        for j in range(3):
            whole[3 + j] = math.sqrt((squares[j] - sums[j] * sums[j] / n) * (n - 1) / n)


@helper
def _law(mean: float, spread: float, skewness: float, near: float, out: Any) -> None:
    """mu, sigma and xi of the law that has these L-moments, or NaN if none has."""
    here = _skewness_gap(near, skewness)
    end = -_FARTHEST if here > 0 else 1 - 1e-9
    root = first_root(_skewness_gap, near, here, end, 1e-3 + 2 * abs(here), (skewness,))
    xi = math.nan if root is None else root
    # ln Gamma(1 - xi) / xi, whose two parts both vanish at zero.
    rate = math.lgamma(1 - xi) / xi if abs(xi) > 1e-6 else _EULER + xi * math.pi**2 / 12
    sigma = spread / (grown(xi, LN2) * math.exp(xi * rate))
    out[0], out[1], out[2] = mean - sigma * grown(xi, rate), sigma, xi


@helper
def _skewness_gap(xi: float, skewness: float) -> float:
    return 2 * grown(xi, LN3) / grown(xi, LN2) - 3 - skewness


@kernel
def _match(gumbel: Any, moments: Any, near: float, out: Any) -> None:
    """For each ascending Gumbel sample, the law under which it has these L-moments."""
    for row in range(len(gumbel)):
        law = out[row]
        here = _sample_gap(near, gumbel[row], moments, law)
        end = -_FARTHEST if here > 0 else _FARTHEST
        step = 1e-3 + 2 * abs(here)
        first_root(_sample_gap, near, here, end, step, (gumbel[row], moments, law))


@helper
def _sample_gap(xi: float, gumbel: Any, moments: Any, law: Any) -> float:
    """How far the sample's L-skewness at xi is too high. `law` matches the other two moments."""
    xi, n = xi if abs(xi) > 1e-30 else 1e-30, gumbel.size
    first = second = third = splat(0.0, DOUBLES)
    for at in range(0, n, DOUBLES):
        y = expm1(load(gumbel, at, DOUBLES, 0.0) * xi) * (1 / xi)
        two, three = moment_weights(convert(iota(at, DOUBLES), np.float64), n)
        first, second, third = first + y, second + y * two, third + y * three
    sigma = moments[1] / total(second)
    law[0], law[1], law[2] = moments[0] - sigma * total(first) / n, sigma, xi
    return total(third) / total(second) - moments[2]
