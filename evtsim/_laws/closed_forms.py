"""The laws whose quantiles and mean excess functions have closed forms."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy import special

from evtsim._core.config import Positive, Real
from evtsim._core.data import Floats
from evtsim._laws.family import Family
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key


class ParetoFamily(Family):
    """A law that is generalised Pareto throughout."""

    def form(self) -> tuple[float, float, float]:
        """Its shape, location and scale."""
        raise NotImplementedError

    @property
    def tabulated(self) -> bool:
        return False

    def tail_index(self) -> float:
        return self.form()[0]

    def upper_quantile(self, p: Floats) -> Floats:
        xi, location, scale = self.form()
        return location - scale * special.boxcox(p, -xi)

    def survival(self, x: Floats) -> Floats:
        xi, location, scale = self.form()
        z = np.maximum((x - location) / scale, 0)
        return np.exp(-np.log1p(np.maximum(xi * z, -1)) / xi if xi else -z)

    def mean_excess(self, u: Floats) -> Floats:
        xi, location, scale = self.form()
        above = u - location
        return np.maximum(scale + xi * np.maximum(above, 0), 0) / (1 - xi) - np.minimum(above, 0)

    def top(self, key: Key, start: int, count: int, n: int, k: int, backend: str) -> Floats:
        xi, location, scale = self.form()
        return location + scale * kernels(backend, "order").gpd_top(key, start, count, n, k, xi)


class Pareto(ParetoFamily):
    """P(X > x) = x^-alpha for x >= 1."""

    alpha: Positive

    def form(self) -> tuple[float, float, float]:
        return 1 / self.alpha, 1.0, 1 / self.alpha


class Gpd(ParetoFamily):
    """P(X > x) = (1 + xi (x - mu) / sigma)^(-1/xi)."""

    xi: Real
    sigma: Positive = 1.0
    mu: Real = 0.0

    def form(self) -> tuple[float, float, float]:
        return self.xi, self.mu, self.sigma


class Exponential(ParetoFamily):
    scale: Positive = 1.0

    def form(self) -> tuple[float, float, float]:
        return 0.0, 0.0, self.scale


class Uniform(ParetoFamily):
    low: Real = 0.0
    high: Real = 1.0

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.high <= self.low:
            raise ValueError(f"high must be above low = {self.low:g}, not {self.high:g}.")
        return self

    def form(self) -> tuple[float, float, float]:
        return -1.0, self.low, self.high - self.low


class Normal(Family):
    mu: Real = 0.0
    sigma: Positive = 1.0

    def tail_index(self) -> float:
        return 0.0

    def upper_quantile(self, p: Floats) -> Floats:
        return self.mu - self.sigma * special.ndtri(p)

    def survival(self, x: Floats) -> Floats:
        return special.ndtr((self.mu - x) / self.sigma)

    def mean_excess(self, u: Floats) -> Floats:
        z = (u - self.mu) / self.sigma
        return self.sigma * (math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)) - z)


class Lognormal(Family):
    """The exponential of a normal with mean mu and standard deviation sigma."""

    mu: Real = 0.0
    sigma: Positive = 1.0

    def tail_index(self) -> float:
        return 0.0

    def upper_quantile(self, p: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(p))

    def survival(self, x: Floats) -> Floats:
        return special.ndtr(-self._score(x))

    def mean_excess(self, u: Floats) -> Floats:
        z, root = self._score(u), math.sqrt(2)
        ratio = special.erfcx((z - self.sigma) / root) / special.erfcx(z / root)
        return np.where(z < -8, np.exp(self.mu + self.sigma**2 / 2) - u, u * (ratio - 1))

    def _score(self, x: Floats) -> Floats:
        return (np.log(np.maximum(x, 0)) - self.mu) / self.sigma


class Beta(Family):
    a: Positive
    b: Positive

    def tail_index(self) -> float:
        return -1 / self.b

    def upper_quantile(self, p: Floats) -> Floats:
        return special.betainccinv(self.a, self.b, p)

    def survival(self, x: Floats) -> Floats:
        return special.betainc(self.b, self.a, np.clip(1 - x, 0, 1))

    def mean_excess(self, u: Floats) -> Floats:
        a, b, gap = self.a, self.b, np.clip(1 - u, 0, 1)
        mean_gap = b / (a + b) * special.betainc(b + 1, a, gap) / special.betainc(b, a, gap)
        return np.where(u >= 1, 0.0, 1 - u - mean_gap)


class StudentT(Family):
    df: Positive

    def tail_index(self) -> float:
        return 1 / self.df

    def upper_quantile(self, p: Floats) -> Floats:
        return -special.stdtrit(self.df, p)

    def survival(self, x: Floats) -> Floats:
        return special.stdtr(self.df, -x)

    def mean_excess(self, u: Floats) -> Floats:
        df = self.df
        constant = math.sqrt(df) / (df - 1) / special.beta(df / 2, 0.5)
        return constant * np.exp((1 - df) / 2 * np.log1p(u * u / df)) / self.survival(u) - u


class Burr(Family):
    """Burr's type XII: P(X > x) = (1 + x^c)^-d."""

    c: Positive
    d: Positive

    def tail_index(self) -> float:
        return 1 / (self.c * self.d)

    def upper_quantile(self, p: Floats) -> Floats:
        return np.expm1(-np.log(p) / self.d) ** (1 / self.c)

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self.d * np.log1p(np.maximum(x, 0) ** self.c))

    def mean_excess(self, u: Floats) -> Floats:
        a, b = self.d - 1 / self.c, 1 / self.c
        share = special.betainc(a, b, 1 / (1 + np.maximum(u, 0) ** self.c))
        return b * special.beta(a, b) * share / self.survival(u) - np.minimum(u, 0)


class LambertW(Family):
    """The upper quantile is p^(-1/2) (1 - 10 ln p): Ghosh and Resnick (2010)."""

    def tail_index(self) -> float:
        return 0.5

    def upper_quantile(self, p: Floats) -> Floats:
        return (1 - 10 * np.log(p)) / np.sqrt(p)

    def survival(self, x: Floats) -> Floats:
        x = np.maximum(x, 1)
        return (20 * self._w(x) / x) ** 2

    def mean_excess(self, u: Floats) -> Floats:
        x = np.maximum(u, 1)
        return x + 2 * x / self._w(x) + (x - u)

    @staticmethod
    def _w(x: Floats) -> Floats:
        return special.wrightomega(np.log(x / 20) + 1 / 20)


class Gardes(Family):
    """P(X > x) = (1 + 1 / (10 - x))^-3 for x < 10: Gardes (2003), with a sign repaired."""

    def tail_index(self) -> float:
        return -1 / 3

    def upper_quantile(self, p: Floats) -> Floats:
        return 10 - 1 / np.expm1(-np.log(p) / 3)

    def survival(self, x: Floats) -> Floats:
        gap = np.maximum(10 - x, 0)
        return (gap / (1 + gap)) ** 3

    def mean_excess(self, u: Floats) -> Floats:
        # The integral of s^3 / (1 - s)^2 up to r, over r^3. Its closed form cancels at small r.
        gap = np.maximum(10 - u, 0)
        r = gap / (1 + gap)
        series = r * np.polyval([(j + 1) / (j + 4) for j in range(16, -1, -1)], r)
        return np.where(r < 0.1, series, (gap - 3 * np.log1p(gap) + 2 * r + r * r / 2) / r**3)
