"""The seven laws that may describe the data below the threshold, in standard form."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from evtsim._core.data import Floats


class Bulk(NamedTuple):
    """`tails(z, *shapes)` is (P(Z <= z), P(Z > z)), and `quantile(p, q, *shapes)` its inverse.

    Both tails are passed about, since either may be too small to recover from the other.
    """

    title: str
    parameters: tuple[str, ...]
    tails: Callable[..., tuple[Floats, Floats]]
    quantile: Callable[..., Floats]

    @property
    def shapes(self) -> tuple[str, ...]:
        """The parameters other than the location and the scale."""
        return tuple(name for name in self.parameters if name not in ("location", "scale"))


def _from_hazard(hazard: Floats) -> tuple[Floats, Floats]:
    return -np.expm1(-hazard), np.exp(-hazard)


def _to_hazard(p: Floats, q: Floats) -> Floats:
    return np.where(p < 0.5, -np.log1p(-p), -np.log(q))


def _gamma_tails(z: Floats, shape: float) -> tuple[Floats, Floats]:
    return special.gammainc(shape, np.maximum(z, 0)), special.gammaincc(shape, np.maximum(z, 0))


def _gamma_quantile(p: Floats, q: Floats, shape: float) -> Floats:
    return np.where(p < 0.5, special.gammaincinv(shape, p), special.gammainccinv(shape, q))


def _symmetric(lower: Callable[[Floats], Any], p: Floats, q: Floats) -> Floats:
    smaller = np.minimum(p, q)
    return np.copysign(np.where(smaller > 0, lower(smaller), np.inf), p - q)


def _burr_tails(z: Floats, a: float, c: float) -> tuple[Floats, Floats]:
    return _from_hazard(a * np.logaddexp(0, c * np.log(np.maximum(z, 0))))


def _burr_quantile(p: Floats, q: Floats, a: float, c: float) -> Floats:
    rise = _to_hazard(p, q) / a
    return np.exp((rise + np.log(-np.expm1(-rise))) / c)


BULKS = {
    "weibull": Bulk(
        "Weibull",
        ("location", "scale", "shape"),
        lambda z, shape: _from_hazard(np.maximum(z, 0) ** shape),
        lambda p, q, shape: _to_hazard(p, q) ** (1 / shape),
    ),
    "exponential": Bulk(
        "exponential", ("location", "scale"), lambda z: _from_hazard(np.maximum(z, 0)), _to_hazard
    ),
    "gamma": Bulk("gamma", ("location", "scale", "shape"), _gamma_tails, _gamma_quantile),
    "normal": Bulk(
        "normal",
        ("location", "scale"),
        lambda z: (special.ndtr(z), special.ndtr(-z)),
        lambda p, q: _symmetric(special.ndtri, p, q),
    ),
    "t": Bulk(
        "Student t",
        ("location", "scale", "nu"),
        lambda z, nu: (special.stdtr(nu, z), special.stdtr(nu, -z)),
        lambda p, q, nu: _symmetric(lambda smaller: special.stdtrit(nu, smaller), p, q),
    ),
    "burr12": Bulk("Burr XII", ("scale", "a", "c"), _burr_tails, _burr_quantile),
    "burr3": Bulk(
        "Burr III",
        ("scale", "a", "c"),
        lambda z, a, c: _burr_tails(z, a, -c)[::-1],
        lambda p, q, a, c: _burr_quantile(q, p, a, -c),
    ),
}
