"""What defines a law of independent values: its parameters, its tail and its sampler."""

import functools

import numpy as np
from scipy import special

from evtsim._core.config import Section
from evtsim._core.data import Floats
from evtsim._laws.curve import Curve
from evtsim._laws.gpd import excess_at, hazard_at, mean_excess_at
from evtsim._laws.tabulated import TabulatedTail, inverse
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key


class Family(Section):
    """A law whose fields are its parameters in a config. Arrays in are float64, of any shape.

    A new family needs `tail_index` and `survival`. The rest is found numerically, unless it
    has formulas of its own.
    """

    @property
    def ordered(self) -> bool:
        """Whether it is drawn from the top down by `top`, and not whole by `draw`."""
        return True

    @property
    def has_quantiles(self) -> bool:
        """Whether `upper_quantile` and `survival` are known."""
        return True

    @property
    def dependent(self) -> bool:
        """Whether `draw` gives a time series, and not independent values."""
        return False

    @property
    def independent(self) -> bool:
        """Whether a sample is independent values, which the marginal law alone describes."""
        return not self.dependent

    @property
    def smooth(self) -> bool:
        """Whether it is continuous and precise enough to be read from tables."""
        return True

    def resolved(self) -> "Family":
        """The law that these parameters stand for, which may be built from others."""
        return self

    def tail_index(self) -> float | None:
        """The extreme value index, if it is known."""
        raise NotImplementedError

    def tail_index_of_size(self) -> float | None:
        """The extreme value index of |X|, if it is known."""
        if self.centre() is not None:
            return self.tail_index()
        lowest, highest = self.upper_quantile(floats([1, 0]))
        return self.tail_index() if -lowest < highest else None

    def centre(self) -> float | None:
        """The point about which the law is symmetric, if there is one."""
        return None

    def threshold(self) -> float | None:
        """The value from which on the law is exactly generalised Pareto, if there is one."""
        return None

    def upper_quantile(self, p: Floats) -> Floats:
        """The value exceeded with probability p."""
        return inverse(self.survival, p)

    def lower_quantile(self, p: Floats) -> Floats | None:
        """The value with probability p at or below it, if that is known without forming 1 - p."""
        centre = self.centre()
        return None if centre is None else 2 * centre - self.upper_quantile(p)

    def survival(self, x: Floats) -> Floats:
        """P(X > x)."""
        raise NotImplementedError

    def below(self, x: Floats) -> Floats:
        """P(X < x)."""
        centre = self.centre()
        return 1 - self.survival(x) if centre is None else self.survival(2 * centre - x)

    def mean_excess(self, u: Floats) -> Floats:
        """E(X - u | X > u), which is 0 from the upper endpoint on. Asked only when xi < 1."""
        return self._tail.mean_excess(u)

    def why_no_mean_excess(self) -> str | None:
        """Why the true mean excess function is not known, if it is not."""
        return None

    def top(self, key: Key, start: int, count: int, n: int, k: int, backend: str) -> Floats:
        """Rows of the k largest of n values, descending."""
        p = kernels(backend, "order").probabilities(key, start, count, n, k)
        return self.many_quantiles(p, backend)

    def draw(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        """Rows of n values."""
        return self.many_quantiles(
            kernels(backend, "draws").uniforms(key, start, count, n), backend
        )

    def many_quantiles(self, p: Floats, backend: str) -> Floats:
        """`upper_quantile` of rows, to about 11 digits and in a few nanoseconds each."""
        return self._quantile_curve(p, backend) if self.smooth else self.upper_quantile(p)

    def many_excesses(self, u: Floats, backend: str) -> Floats:
        """`mean_excess` of rows, likewise."""
        return self._excess_curve(u, backend) if self.smooth else self.mean_excess(u)

    @functools.cached_property
    def _tail(self) -> TabulatedTail:
        return TabulatedTail(self.upper_quantile, self.survival)

    @functools.cached_property
    def _quantile_curve(self) -> Curve:
        return Curve(self.upper_quantile, lambda p: np.log(p / (1 - p)), special.expit, -24, 6)

    @functools.cached_property
    def _excess_curve(self) -> Curve:
        median, quartile, far = self.upper_quantile(np.array([0.5, 0.25, 1e-8]))
        unit = quartile - median
        return Curve(
            self.mean_excess,
            lambda u: np.arcsinh((u - median) / unit),
            lambda v: median + unit * np.sinh(v),
            -2,
            np.fmin(np.arcsinh((far - median) / unit), 24),
        )


class Derived(Family):
    """A law made from another, whose tail it keeps unless it says otherwise."""

    base: Family

    @property
    def smooth(self) -> bool:
        return self.base.smooth

    def tail_index(self) -> float | None:
        return self.base.tail_index()

    def why_no_mean_excess(self) -> str | None:
        return self.base.why_no_mean_excess()


class ParetoFamily(Family):
    """A law that is generalised Pareto throughout. Its formulas are as quick as a table."""

    def form(self) -> tuple[float, float, float]:
        """Its shape, location and scale."""
        raise NotImplementedError

    def tail_index(self) -> float:
        return self.form()[0]

    def threshold(self) -> float:
        return self.form()[1]

    def upper_quantile(self, p: Floats) -> Floats:
        xi, location, scale = self.form()
        return location + scale * excess_at(-np.log(p), xi)

    def lower_quantile(self, p: Floats) -> Floats:
        xi, location, scale = self.form()
        return location + scale * excess_at(-np.log1p(-p), xi)

    def survival(self, x: Floats) -> Floats:
        xi, location, scale = self.form()
        return np.exp(-hazard_at(np.maximum((x - location) / scale, 0), xi))

    def mean_excess(self, u: Floats) -> Floats:
        xi, location, scale = self.form()
        return mean_excess_at(u - location, xi, scale)

    def top(self, key: Key, start: int, count: int, n: int, k: int, backend: str) -> Floats:
        xi, location, scale = self.form()
        return location + scale * kernels(backend, "order").gpd_top(key, start, count, n, k, xi)

    def many_quantiles(self, p: Floats, backend: str) -> Floats:
        return self.upper_quantile(p)

    def many_excesses(self, u: Floats, backend: str) -> Floats:
        xi, location, scale = self.form()
        excess = u - location
        below = excess < 0
        excess *= xi / (1 - xi)
        excess += scale / (1 - xi)
        if below.any():
            excess[below] = self.mean_excess(u[below])
        return np.maximum(excess, 0, out=excess) if xi < 0 else excess


def floats(x: object) -> Floats:
    """`x` as a float64 array."""
    return np.asarray(x, dtype=np.float64)
