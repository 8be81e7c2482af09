"""Functionals whose laws are known in closed form, with their distribution functions."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats

from evtsim._functionals import classical

K = np.arange(1, 200)


class Known(NamedTuple):
    f: Callable[..., Any]
    process: Any
    cdf: Callable[[float], float]
    bracket: tuple[float, float] = (0.02, 50)

    def quantiles(self, probabilities):
        return np.array(
            [optimize.brentq(lambda x, p=p: self.cdf(x) - p, *self.bracket) for p in probabilities]
        )


def stable(alpha, beta):
    return {"name": "stable", "alpha": alpha, "beta": beta}


def kuiper(x):
    return 1 - 2 * np.sum((4 * K**2 * x**2 - 1) * np.exp(-2 * K**2 * x**2))


def sup_abs_motion(x):
    odd = 2 * K - 1
    return 4 / np.pi * np.sum((-1.0) ** (K - 1) / odd * np.exp(-((np.pi * odd / x) ** 2) / 8))


def squares(weights, rest=0.0):
    """The law of rest + sum(weights chi^2), by Imhof's integral."""

    def cdf(x):
        def integrand(u):
            angle = (np.arctan(weights * u).sum() - (x - rest) * u) / 2
            return math.sin(angle) / u * math.exp(-np.log1p((weights * u) ** 2).sum() / 4)

        ends = np.append(0, np.geomspace(1, 3000, 40)) / weights[0]
        parts = [integrate.quad(integrand, a, b, limit=400)[0] for a, b in pairwise(ends)]
        return 0.5 - sum(parts) / np.pi

    return cdf


def series(weights, mean):
    return squares(weights, mean - weights.sum())


def sup_bridge_within(a, b):
    """Of sup B over [a, b], by the reflection principle between the values at both ends."""

    def cdf(x):
        def given(u):
            mean, sd = u * (1 - b) / (1 - a), math.sqrt((b - a) * (1 - b) / (1 - a))
            z, rate = (x - mean) / sd, 2 * (x - u) / (b - a) * sd
            crossed = math.exp(rate**2 / 2 - rate * z + special.log_ndtr(z - rate))
            return (special.ndtr(z) - crossed) * stats.norm.pdf(u, 0, math.sqrt(a * (1 - a)))

        return integrate.quad(given, -4, x)[0]

    return cdf


def stable_law(alpha, beta, scale=1.0, location=0.0):
    return lambda x: stats.levy_stable.cdf((x - location) / scale, alpha, beta)


def _kpss(path):
    bridge = path.x - path.t * path.last(path.x)
    return path.integral(bridge**2 / (path.t * (1 - path.t)))


def _window(path):
    return path.sup(abs(path.x - path.at(path.x, 0.4)), (0.4, 0.41))


def _integral(path):
    return path.integral(path.x)


def _positive(path):
    return path.integral(path.x > 0)


def _positivity(alpha, beta):
    rho = 0.5 + math.atan(beta * math.tan(math.pi * alpha / 2)) / (math.pi * alpha)
    return stats.beta(rho, 1 - rho).cdf


UNIT, LINE = (1e-9, 1 - 1e-9), (-300, 300)
_AD = series(1 / (K * (K + 1.0)), 1)
_NO_JUMPS_UP = stats.levy_stable(1.5, -1)
_HALF = 0.5**0.5

LAWS = {
    "kolmogorov": Known(classical.kolmogorov, "bridge", stats.kstwobign.cdf),
    "kuiper": Known(classical.kuiper, "bridge", kuiper, (0.3, 9)),
    "watson": Known(
        classical.watson, "bridge", lambda x: stats.kstwobign.cdf(np.pi * x**0.5), (1e-3, 9)
    ),
    "cramer-von-mises": Known(
        classical.cramer_von_mises, "bridge", series((np.pi * K) ** -2.0, 1 / 6), (0.015, 2)
    ),
    "anderson-darling": Known(classical.anderson_darling, "bridge", _AD, (0.1, 9)),
    "anderson-darling from a motion": Known(_kpss, "motion", _AD, (0.1, 9)),
    "sup of a motion": Known(classical.supremum, "motion", stats.halfnorm.cdf, (1e-3, 9)),
    "sup of a bridge": Known(classical.supremum, "bridge", stats.rayleigh(0, 0.5).cdf),
    "drawdown": Known(lambda p: p.sup(p.running_sup(p.x) - p.x), "motion", sup_abs_motion),
    "pitman": Known(lambda p: p.last(2 * p.running_sup(p.x) - p.x), "motion", stats.maxwell.cdf),
    "arcsine": Known(_positive, "motion", stats.arcsine.cdf, UNIT),
    "time above 0 of a bridge": Known(
        lambda p: p.integral(np.where(p.x > 0, 1, 0)), "bridge", stats.uniform.cdf, UNIT
    ),
    "time of the maximum": Known(
        lambda p: p.sup(np.where(p.x == p.sup(p.x), p.t, 0)), "motion", stats.arcsine.cdf, UNIT
    ),
    "share of the range": Known(
        lambda p: p.sup(p.x) * (p.sup(p.x) - p.last(p.x)),
        "motion",
        stats.expon(0, 0.5).cdf,
        (1e-4, 9),
    ),
    "mixed orders": Known(  # the bridge in a motion is independent of the motion's end
        lambda p: 4 * p.sup(p.x - p.t * p.last(p.x)) ** 2 + p.integral(p.last(p.x) ** 2 * 2 * p.t),
        "motion",
        stats.chi2(3).cdf,
    ),
    "self-normalised": Known(
        lambda p: p.last(p.x) / p.sup(p.x - p.t * p.last(p.x)),
        "motion",
        stats.t(2, scale=2 * _HALF).cdf,
        LINE,
    ),
    "off the grid": Known(
        lambda p: p.sup(p.x, (0.137, 0.61)), "bridge", sup_bridge_within(0.137, 0.61), (-1, 3)
    ),
    "a short window": Known(_window, "motion", lambda x: sup_abs_motion(10 * x), (2e-3, 1)),
    "a weight with a jump": Known(
        lambda p: p.sup(abs(p.x) * (p.t < 0.37)), "motion", lambda x: sup_abs_motion(x / 0.37**0.5)
    ),
    "renyi": Known(  # B(t)/t is a motion at the time (1 - t)/t
        lambda p: p.sup(abs(p.x) / p.t, (0.001, 1)),
        "bridge",
        lambda x: sup_abs_motion(x / 999**0.5),
        (1, 200),
    ),
    "a steep pole": Known(
        lambda p: p.integral(p.x * p.t**-1.4),
        "motion",
        stats.norm(0, math.sqrt(2 / (0.6 * 0.2))).cdf,
        LINE,
    ),
    "a pole inside": Known(
        lambda p: p.integral(p.last(p.x) / abs(p.t - 0.3) ** 0.5),
        "motion",
        stats.norm(0, 2 * (0.3**0.5 + 0.7**0.5)).cdf,
        LINE,
    ),
    "twice integrated": Known(
        lambda p: p.integral(p.cumulative(p.x)), "motion", stats.norm(0, 20**-0.5).cdf, LINE
    ),
    "stable integral": Known(
        _integral, stable(1.5, -1), stable_law(1.5, -1, 2.5 ** (-2 / 3)), LINE
    ),
    "stable integral, alpha 0.7": Known(
        _integral, stable(0.7, 0.5), stable_law(0.7, 0.5, 1.7 ** (-1 / 0.7)), (-300, 1000)
    ),
    "stable integral, alpha 1": Known(  # the location is -2 beta/pi times the integral of s ln s
        _integral, stable(1, 0.5), stable_law(1, 0.5, 0.5, (0.25 - 0.5 * math.log(2)) / np.pi), LINE
    ),
    "stable supremum": Known(  # with no jumps up, it is X(1) given that it is positive
        classical.supremum, stable(1.5, -1), lambda x: 1 - 1.5 * _NO_JUMPS_UP.sf(x), (0.01, 9)
    ),
    "stable arcsine": Known(_positive, stable(1.3, 0.4), _positivity(1.3, 0.4), UNIT),
    "subordinator": Known(classical.supremum, stable(0.5, 1), stats.levy.cdf, (0.01, 1e6)),
}
