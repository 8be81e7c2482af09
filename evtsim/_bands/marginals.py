"""Quantiles of the pivot at one threshold: the mean of j generalised Pareto values of mean 1.

They are computed, not simulated, since a band needs probabilities down to 1e-6. For xi >= 0 the
Laplace transform is inverted along a ray into the left half plane, by the trapezoid rule in the
logarithm of the distance. For xi < 0 a discretised law is raised to the j-th power by the FFT,
with closed forms at its two ends, and Cornish and Fisher's (1938) expansion for a large j.
"""

import math

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import gammaln, log_ndtr, ndtri

from evtsim._core.data import Floats
from evtsim._laws.gpd import excess_at
from evtsim._tables.envelope_scale import to_depth

LARGEST_SCORE = 5.5

_RAY = np.exp(0.57j * np.pi)
_RAY_STEP = 0.05
_RAY_POINTS = 128
_FARTHEST = 1e-9  # the probability out to which a distribution function is computed
_LATTICE = 2**15
_NEARLY_NORMAL = 2000  # the count from which an expansion serves a bounded law
_NEGLIGIBLE_DEPTH = 32.0


def depth_quantiles(xi: float, counts: Floats, scores: Floats) -> Floats:
    """The pivot's quantiles at these normal scores (columns) for whole counts (rows), as depths."""
    transform = _Transform(xi, float(counts.max())) if xi >= 0 else None
    rows = []
    for j in counts:
        if j == 1:
            rows.append(-log_ndtr(-scores))
        elif transform is not None:
            rows.append(transform.depths(j, scores))
        elif j < _NEARLY_NORMAL:
            rows.append(_bounded_depths(xi, j, scores))
        else:
            rows.append(_expanded_depths(xi, j, scores))
    return np.array(rows)


class _Transform:
    """The logarithm of the Laplace transform for scale 1, on the ray and on the real axis."""

    def __init__(self, xi: float, largest_count: float) -> None:
        self.xi = xi
        nearest = -30 - math.log(self._far_sum(largest_count))
        self.radius = np.exp(np.arange(nearest, 18, _RAY_STEP))
        self.on_ray, self.on_axis = self._along(_RAY), self._along(1 + 0j).real

    def _far_sum(self, j: float) -> float:
        """A sum of j values that is exceeded with less than the farthest probability."""
        return 2 * j * (1 + math.log(j)) + 2 * excess_at(math.log(j / _FARTHEST), self.xi)

    def _along(self, direction: complex) -> np.ndarray:
        """Integrate over y = u / (|s| sqrt(direction)), where both factors decay."""
        turn = np.sqrt(direction)
        u = np.exp(np.arange(math.log(self.radius[0]) - 32, 4.5, 2 * _RAY_STEP))
        weights = 2 * _RAY_STEP * u * turn * np.exp(-u * turn)
        # u / |s| takes few distinct values, as both grids are geometric.
        shift = 2 * np.arange(u.size) - np.arange(self.radius.size)[:, None] + self.radius.size - 1
        y = u[0] / self.radius[-1] * np.exp(_RAY_STEP * np.arange(shift.max() + 1)) / turn
        depth = _log1p(self.xi * y) / self.xi if self.xi > 1e-100 else y
        rest = (np.exp(-depth)[shift] * weights).sum(axis=1)  # 1 less the transform
        return _log1p(-rest)

    def depths(self, j: float, scores: Floats) -> Floats:
        low, middle = (  # Chernoff's bounds on the quantiles
            ((math.log(p) - j * self.on_axis) / self.radius).max() for p in (_FARTHEST, 0.5)
        )
        unit = min(low, middle - low)
        reach = 4 * (middle - low) + 2 * excess_at(math.log(j / _FARTHEST), self.xi)
        grid = np.linspace(0, math.log1p(reach / unit), _RAY_POINTS)
        sums = low + unit * np.expm1(grid)
        power = j * self.on_ray
        live = (low * self.radius * _RAY.real + power.real > -40) & (self.radius * sums[-1] > 1e-14)
        terms = np.exp(np.outer(sums, self.radius[live] * _RAY) + power[live]).imag
        below = (np.angle(_RAY) + _RAY_STEP * terms.sum(axis=1)) / np.pi
        at = CubicSpline(*_by_score(below, grid))(scores)
        return to_depth(self.xi, (low + unit * np.expm1(at)) * (1 - self.xi) / j)


def _by_score(below: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The normal scores of a distribution function and their points, without its noisy ends."""
    usable = (below > _FARTHEST / 10) & (below < 1 - _FARTHEST)
    usable &= np.diff(np.maximum.accumulate(below), prepend=0) > 0
    return ndtri(below[usable]), points[usable]


def _log1p(z: np.ndarray) -> np.ndarray:
    """ln(1 + z). NumPy's loses the digits of a small complex z."""
    x, y = z.real, z.imag
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.where(abs(z) < 0.5, np.log1p(x * (2 + x) + y * y) / 2, np.log(abs(1 + z)))
    return np.asarray(size + 1j * np.arctan2(y, 1 + x))


def _bounded_depths(xi: float, j: float, scores: Floats) -> Floats:
    """The quantiles for xi < 0, where the values lie between 0 and 1 / |xi|."""
    mean, sd = 1 / (1 - xi), 1 / ((1 - xi) * math.sqrt(1 - 2 * xi))
    largest, reach = float(excess_at(_NEGLIGIBLE_DEPTH, xi)), 8 * sd * math.sqrt(j)
    low, high = max(0, j * mean - reach - largest), min(j * largest, j * mean + reach + largest)
    step = 1.1 * (high - low) / _LATTICE
    # Each value is shared between its two neighbours on the lattice, which keeps the mean.
    y = step * np.arange(math.ceil(largest / step) + 2)
    with np.errstate(divide="ignore"):
        beyond = mean * np.exp(np.log1p(np.maximum(xi * y, -1)) * (1 / -xi + 1))
    mass = -np.diff(-np.diff(beyond) / step, prepend=1.0, append=0.0)
    first = math.floor((low - 0.05 * (high - low)) / step)
    law = np.roll(np.fft.irfft(np.fft.rfft(mass, _LATTICE) ** j), -first)
    sums = step * (first + 0.5 + np.arange(_LATTICE))
    found = PchipInterpolator(*_by_score(np.cumsum(law), sums))(scores)
    # Too near zero for the lattice, the density is 1 - (1 + xi) y.
    small = np.exp((log_ndtr(scores) + gammaln(1 + j)) / j)
    found = np.where(small < 20 * step, small * (1 + (1 + xi) * small / (j + 1)), found)
    # Within one value's range of the largest sum, the law is Dirichlet's integral.
    a = -1 / xi
    log_gap = (log_ndtr(-scores) + gammaln(1 + j * a) - j * gammaln(1 + a)) / (j * a)
    near_end = log_gap <= 0
    depth = to_depth(xi, np.where(near_end, 1, found / (j * mean)))
    return np.where(near_end, (log_gap - math.log(j)) / xi, depth)


def _expanded_depths(xi: float, j: float, z: Floats) -> Floats:
    skew = 2 * (1 + xi) * math.sqrt((1 - 2 * xi) / j) / (1 - 3 * xi)
    kurtosis = (3 * (1 - 2 * xi) * (2 * xi**2 + xi + 3) / ((1 - 3 * xi) * (1 - 4 * xi)) - 3) / j
    standard = z + skew * (z**2 - 1) / 6 + kurtosis * (z**3 - 3 * z) / 24
    standard -= skew**2 * (2 * z**3 - 5 * z) / 36
    return to_depth(xi, 1 + standard / math.sqrt((1 - 2 * xi) * j))
