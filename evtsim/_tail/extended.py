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

from evtsim._core.data import Floats
from evtsim._laws.bisection import bisected
from evtsim._tail.fitted import OtherTails
from evtsim._tail.newton import closed, maximise
from evtsim_kernels.cpu.elementary import exp_and_expm1, log
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, iota, load, polynomial, select, splat, store, total

LEAST_DECAY, MOST_DECAY = 1e-4, 100.0  # of -rho, where kappa > 0
_START_RHO = np.array([[-0.3], [-1.0], [-4.0]])
_BISECTIONS = 60
_NEAR = 0.04  # up to which this series of (e^x - 1) / x is exact to rounding
_SERIES = tuple(1 / math.factorial(power + 1) for power in range(8))


@dataclass(frozen=True, kw_only=True)
class ExtendedTails(OtherTails):
    """Tails with P(X > x) = share A^(-1/xi). Quantiles stop at the threshold."""

    rho: Any

    def survival(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.share * np.exp(-self._log_base(np.log(x / self.threshold)) / self.xi)

    def quantile(self, upper: Any) -> Any:
        with np.errstate(all="ignore"):
            target = self.xi * np.log(np.maximum(self.share / upper, 1))
            low, high = 0 * target, target + np.maximum(-np.log(self._t), 0.0)
            _, high = bisected(lambda logs: self._log_base(logs) < target, low, high, _BISECTIONS)
            return self.threshold * np.exp(high)

    @property
    def _t(self) -> Any:
        return self.xi * self.threshold / self.sigma

    def _log_base(self, logs: Floats) -> Floats:
        """ln A, from ln w."""
        return logs + np.log(self._t * -np.expm1(self.rho * logs) + np.exp(self.rho * logs))


def extended_rows(top: Floats, threshold: Floats, counts: Any) -> Floats:
    """The best of the local maxima that three starting values of rho lead to.

    A row's fit uses its first `counts` values. The result's rows are xi, its standard error, t,
    the slope of A at w = 1, rho, the log-likelihood of ln w, and Hill's estimate.
    """
    out, used = np.full((7, len(top)), np.nan), np.flatnonzero(counts)
    u, m, rows = threshold[used, None], counts[used], np.arange(used.size)
    logs = np.log1p(np.maximum(top[used] - u, 0) / u)
    sums, work = logs.sum(axis=1), np.empty((2, top.shape[1] + DOUBLES))

    def profile(z: Floats, row: Any, heavy: Any) -> tuple[Floats, Floats]:
        """The log-likelihood at the best xi, and that xi, for each point."""
        log_base, log_slope = found = np.empty((2, len(z)))
        _sum_logs(logs, m, row, _shape(z, heavy), work, found)
        xi = (sums[row] + log_base) / m[row]
        return log_slope - log_base - m[row] * (np.log(xi) + 1), xi

    options, heavy = _options((logs[rows, m // 2] + logs[rows, (m - 1) // 2]) / 2)
    owner, group = rows.repeat(_START_RHO.size), np.arange(len(options))
    values = profile(options.reshape(-1, 2), owner.repeat(heavy.size), np.tile(heavy, owner.size))
    start = np.fmax(values[0], -np.inf).reshape(-1, heavy.size).argmax(axis=1)
    heavy = heavy[start]
    fits = maximise(
        lambda z, which: profile(z, owner[which], heavy[which])[0], options[group, start]
    )
    heights = np.where(fits.converged, fits.values, -np.inf).reshape(-1, _START_RHO.size)
    best = rows * _START_RHO.size + heights.argmax(axis=1)
    point, heavy, nudges = fits.points[best], heavy[best], 1e-3 * fits.axes[best]
    around = point[:, None] + np.concatenate([0 * nudges[:, :1], nudges, -nudges], axis=1)
    xis = profile(around.reshape(-1, 2), rows.repeat(5), heavy.repeat(5))[1].reshape(-1, 5)
    variance = xis[:, 0] ** 2 / m + (((xis[:, 1:3] - xis[:, 3:]) / 2e-3) ** 2).sum(axis=1)
    found = xis[:, 0], np.sqrt(variance), *_shape(point, heavy), fits.values[best], sums / m
    out[:, used] = np.where(fits.converged[best], found, np.nan)
    return out


def _shape(z: Floats, heavy: Any) -> tuple[Floats, Floats, Floats]:
    """t, the slope of A at w = 1, and rho. The first two are both above 1 where `heavy`."""
    size, decay = np.exp(z[:, 0]), closed(z[:, 1], LEAST_DECAY, MOST_DECAY)
    other = size * np.sinh(z[:, 1]) ** 2
    return (
        np.where(heavy, 1 + size / decay, -np.expm1(-size)),
        np.where(heavy, 1 + size, -np.expm1(-other)),
        np.where(heavy, -decay, -np.exp(size - other)),
    )


def _options(median: Floats) -> tuple[Floats, Any]:
    """For each sample and starting rho, points with t on either side of 1; and which are above."""
    scale = np.minimum(1.0, 1 / np.expm1(np.minimum(median, 600.0)))[:, None, None]
    least = np.maximum(0, 1 + 1 / _START_RHO)
    t = least + (1 - least) * (scale * np.array([0.01, 0.1, 0.4, 0]) + [0, 0, 0, 0.8])
    size, other = -np.log1p(-t), -np.log1p(-(t + (1 - t) * (_START_RHO + 1)))
    options = np.empty((median.size, _START_RHO.size, 7, 2))
    options[..., :4, 0], options[..., :4, 1] = np.log(size), np.arcsinh(np.sqrt(other / size))
    options[..., 4:, 0], options[..., 4:, 1] = np.log([0.2, 1, 10]), np.arctan((-_START_RHO) ** 0.5)
    return options.reshape(-1, 7, 2), np.arange(7) >= 4


@kernel
def _sum_logs(logs: Any, counts: Any, rows: Any, shapes: Any, work: Any, out: Any) -> None:
    """The sums of ln(A / w) and of ln A'. Factors are multiplied for as long as is safe.

    `work` keeps w^rho and w^rho - 1 at a recent rho, from which a series reaches those nearby.
    """
    powers, lesses, kept = work[0], work[1], 0.0
    for point in range(rows.size):
        values, count = logs[rows[point]], counts[rows[point]]
        a, b, c = shapes[0][point], shapes[1][point], shapes[2][point]
        if point == 0 or rows[point] != rows[point - 1] or not abs(c - kept) * values[0] < _NEAR:
            kept = c
            for at in range(0, count, DOUBLES):
                power, less = exp_and_expm1(load(values, at, DOUBLES, 0.0) * c)
                store(powers, at, power)
                store(lesses, at, less)
        widest, spent = abs(math.log(a)) + abs(math.log(b)), 0.0  # of the logarithm of any factor
        out[0, point] = out[1, point] = 0.0
        bases = slopes = splat(1.0, DOUBLES)
        for at in range(0, count, DOUBLES):
            x, power = load(values, at, DOUBLES, 0.0) * (c - kept), load(powers, at, DOUBLES, 1.0)
            change = power * x * polynomial(x, _SERIES)
            power, less = power + change, load(lesses, at, DOUBLES, 0.0) + change
            bases *= power - less * a
            slopes *= select(iota(at, DOUBLES) < count, power * b - less * a, 1.0)
            spent += widest
            if at + DOUBLES >= count or not spent + widest < 700:
                out[0, point] += total(log(bases))
                out[1, point] += total(log(slopes))
                bases, slopes, spent = splat(1.0, DOUBLES), splat(1.0, DOUBLES), 0.0
