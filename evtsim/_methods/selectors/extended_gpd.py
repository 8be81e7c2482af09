"""The extended generalised Pareto law of Beirlant, Joossens and Segers (2004).

With w = x / u and t = xi u / sigma, its survival function is A^(-1/xi), where
A = t w + (1 - t) w^(rho + 1) = w (1 + kappa (1 - w^rho) / -rho) and kappa = (t - 1) (-rho).
Given A the best xi is the mean of ln A, so only two parameters are searched. They range over two
regions that meet at Pareto's law, kappa = 0, and each region has coordinates of its own.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, checked_array, like_given
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._core.words import with_error
from evtsim._tail.goodness import expected_values, scaled_error
from evtsim._tail.newton import closed, maximise

LEAST_VALUES = 10
_START_RHO = np.array([-0.3, -1.0, -4.0])
_LEAST_DECAY, _MOST_DECAY = 1e-4, 100.0  # of -rho, where kappa > 0
_SIGNIFICANT = 3.0  # half the 95% point of chi-squared with two degrees of freedom
_BLOCK = 1 << 15
_BISECTIONS = 60


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExtendedGpd(Result):
    """The likelihood fit to the `k` values above `threshold`. rho = -1 is the plain GPD.

    `xi_se` comes from the observed information, and is NaN where a parameter has run away.
    `asae` is the average scaled absolute error of the k values.
    """

    method: str = "extended-gpd"
    n: int
    k: int
    threshold: float
    xi: float
    xi_se: float
    sigma: float
    rho: float
    log_likelihood: float
    notes: tuple[str, ...] = ()
    _observed: Floats
    _log_t: float

    @property
    def asae(self) -> float:
        return scaled_error(self._observed, self._expected)

    def survival(self, x: Any) -> Any:
        """P(X > x) per observation, for a number or an array from the threshold up."""
        logs = np.log(checked_array("x", x, self.threshold) / self.threshold)
        with np.errstate(all="ignore"):
            return like_given(self.k / self.n * np.exp(-self._log_base(logs) / self.xi))

    def quantile(self, p: Any) -> Any:
        """The value with probability `p` per observation at or below it, from the threshold up."""
        upper = 1 - checked_array("p", p, 1 - self.k / self.n, 1)
        return like_given(self._upper_quantile(np.minimum(upper * self.n / self.k, 1)))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"asae": self.asae}

    @property
    def _expected(self) -> Floats:
        return expected_values(self._upper_quantile, self.k)

    def _log_base(self, logs: Floats) -> Floats:
        return logs + np.log(
            math.exp(self._log_t) * -np.expm1(self.rho * logs) + np.exp(self.rho * logs)
        )

    def _upper_quantile(self, q: Floats) -> Floats:
        with np.errstate(all="ignore"):
            target = -self.xi * np.log(q)
            low, high = np.zeros_like(target), target + max(-self._log_t, 0.0)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                short = self._log_base(middle) < target
                low, high = np.where(short, middle, low), np.where(short, high, middle)
            return self.threshold * np.exp(high)

    def _describe(self) -> str:
        return (
            f"Extended generalised Pareto fit to the k = {self.k} of {self.n} values above "
            f"{self.threshold:.7g}.\nxi = {with_error(self.xi, self.xi_se)}, sigma = "
            f"{self.sigma:.4g}, rho = {self.rho:.4g}; log-likelihood {self.log_likelihood:.4f}."
        )


def fit_extended_gpd(
    x: Any, *, threshold: float | None = None, k: int | None = None, nan_policy: str = "raise"
) -> ExtendedGpd:
    """Fit the extended GPD of Beirlant, Joossens and Segers (2004) by maximum likelihood.

    Its second-order parameter rho < 0 lets a heavy tail (xi > 0) fit from a low threshold on. The
    fit uses the values above `threshold`, or above X(k + 1), or by default above the minimum.
    The threshold must be positive.
    """
    values = as_series(x, nan_policy, least=LEAST_VALUES).values
    if threshold is not None and k is not None:
        raise InputError("Give threshold or k, not both.")
    if threshold is None:
        k = values.size - 1 if k is None else checks.count("k", k, LEAST_VALUES, values.size - 1)
        threshold = float(np.sort(values)[-k - 1])
    result = fit_above(values, checks.number("threshold", threshold))
    warn(result.notes)
    return result


def fit_above(values: Floats, threshold: float) -> ExtendedGpd:
    """The best of the local maxima that three starting values of rho lead to."""
    above = np.sort(values[values > threshold])
    _check(values, above, threshold)
    logs = np.log1p((above - threshold) / threshold)
    starts, heavy = _starts(logs)
    fits = maximise(lambda z, rows: _profile(logs, z, heavy[rows])[0], starts)
    if not fits.converged.any():
        raise InputError(
            "The extended GPD's fit did not converge. Try another threshold, or fit_gpd."
        )
    best = int(np.where(fits.converged, fits.values, -np.inf).argmax())
    point, side, nudges = fits.points[best], heavy[best : best + 1], 1e-3 * fits.axes[best]
    xis = _profile(logs, np.vstack([point, point + nudges, point - nudges]), side.repeat(5))[1]
    xi, slopes = float(xis[0]), (xis[1:3] - xis[3:]) / 2e-3
    t, slope, rho = (float(column[0]) for column in _shape(point[None], side))
    edge = _edge(xi, t, slope, rho, float(logs.mean()), fits.values[best] - _pareto(logs))
    notes = [f"{edge} There is no standard error."] if edge else []
    if not edge and slope < 1e-6 * t:
        notes.append("The fit lies on an edge of the model, with zero density at the threshold.")
    return ExtendedGpd(
        n=values.size,
        k=above.size,
        threshold=threshold,
        xi=xi,
        xi_se=math.nan if edge else math.sqrt(xi * xi / above.size + slopes @ slopes),
        sigma=xi * threshold / t,
        rho=rho,
        log_likelihood=float(fits.values[best] - np.log(above).sum()),
        notes=tuple(notes),
        _observed=above,
        _log_t=math.log(t),
    )


def _check(values: Floats, above: Floats, threshold: float) -> None:
    if threshold <= 0:
        raise InputError(
            f"The extended GPD needs a positive threshold, not {threshold:g}. "
            "Give a higher threshold or a smaller k."
        )
    if above.size < LEAST_VALUES or np.unique(above).size < 4:
        raise InputError(
            f"{above.size} values ({np.unique(above).size} distinct) exceed the threshold "
            f"{threshold:g}, and the sample's maximum is {values.max():g}. The extended GPD needs "
            f"at least {LEAST_VALUES} (4 distinct): lower the threshold."
        )


def _shape(z: Floats, heavy: Any) -> tuple[Floats, Floats, Floats]:
    """t, the slope of A at w = 1, and rho. The first two are both above 1 where `heavy`."""
    with np.errstate(all="ignore"):
        size, decay = np.exp(z[:, 0]), closed(z[:, 1], _LEAST_DECAY, _MOST_DECAY)
        other = size * np.sinh(z[:, 1]) ** 2
        return (
            np.where(heavy, 1 + size / decay, -np.expm1(-size)),
            np.where(heavy, 1 + size, -np.expm1(-other)),
            np.where(heavy, -decay, -np.exp(size - other)),
        )


def _profile(logs: Floats, z: Floats, heavy: Any) -> tuple[Floats, Floats]:
    """The log-likelihood of ln w at the best xi, and that xi, for each point."""
    t, slope, rho = (column[:, None] for column in _shape(z, heavy))
    log_base, log_slope = np.zeros((2, len(z)))
    width = max(1, _BLOCK // max(len(z), 1))
    with np.errstate(all="ignore"):
        for start in range(0, logs.size, width):
            exponent = rho * logs[start : start + width]
            power, rest = np.exp(exponent), -t * np.expm1(exponent)
            log_base += np.log(rest + power).sum(axis=1)
            log_slope += np.log(rest + slope * power).sum(axis=1)
        xi = (logs.sum() + log_base) / logs.size
        return log_slope - log_base - logs.size * (np.log(xi) + 1), xi


def _pareto(logs: Floats) -> float:
    return -logs.size * (math.log(logs.mean()) + 1)


def _starts(logs: Floats) -> tuple[Floats, Any]:
    """For each starting rho, the best of a few values of t on either side of 1."""
    rho = _START_RHO[:, None]
    scale = min(1.0, 1 / math.expm1(min(float(np.median(logs)), 600.0)))
    room = np.array([0.01 * scale, 0.1 * scale, 0.4 * scale, 0.8])
    least = np.maximum(0, 1 + 1 / rho)
    t = least + (1 - least) * room
    size, other = -np.log1p(-t), -np.log1p(-(t + (1 - t) * (rho + 1)))
    light = np.stack([np.log(size), np.arcsinh(np.sqrt(other / size))], axis=-1)
    sizes, folds = np.broadcast_arrays(np.log([0.2, 1.0, 10.0]), np.arctan(np.sqrt(-rho)))
    options = np.concatenate([light, np.stack([sizes, folds], axis=-1)], axis=1)
    heavy = np.arange(options.shape[1]) >= room.size
    values = _profile(logs, options.reshape(-1, 2), np.tile(heavy, rho.size))[0]
    best = np.where(np.isnan(values), -np.inf, values).reshape(rho.size, -1).argmax(axis=1)
    return options[np.arange(rho.size), best], heavy[best]


def _edge(xi: float, t: float, slope: float, rho: float, hill: float, gain: float) -> str | None:
    if gain < _SIGNIFICANT:
        return (
            f"Pareto's law with xi = {hill:.3g} fits about as well, and near it the model's "
            "parameters are not determined. Prefer Hill's estimator."
        )
    if t < 1e-3 * slope or (t < 1 and xi < 1e-3):
        return (
            "The fit runs to the edge xi u / sigma = 0, where xi is not the tail's index. "
            "The tail may not be heavy: try fit_gpd."
        )
    if not -0.99 * _MOST_DECAY < rho < -2 * _LEAST_DECAY:
        return f"rho has run to {rho:.3g}, so the data do not determine it."
    return None
