"""What defines a law of independent values: its parameters, its tail and its sampler."""

import functools
from typing import ClassVar

import numpy as np
from scipy import special

from evtsim._core.config import Section
from evtsim._core.data import Floats
from evtsim._laws.curve import Curve
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key


class Family(Section):
    """A law whose fields are its parameters in a config. Arrays in are float64, of any shape.

    A family with `ordered` set is drawn from the top down through `upper_quantile`. Any other
    is drawn whole by `draw`.
    """

    ordered: ClassVar[bool] = True

    @property
    def dependent(self) -> bool:
        """Whether `draw` gives a time series, and not independent values."""
        return False

    @property
    def tabulated(self) -> bool:
        """Whether to read many quantiles or mean excesses from a table, as suits a smooth law."""
        return True

    def tail_index(self) -> float | None:
        """The extreme value index, if it is known."""
        raise NotImplementedError

    def upper_quantile(self, p: Floats) -> Floats:
        """The value exceeded with probability p."""
        raise NotImplementedError

    def survival(self, x: Floats) -> Floats:
        """P(X > x)."""
        raise NotImplementedError

    def mean_excess(self, u: Floats) -> Floats:
        """E(X - u | X > u), which is 0 from the upper endpoint on. Asked only when xi < 1."""
        raise NotImplementedError

    def why_no_mean_excess(self) -> str | None:
        """Why the true mean excess function is not known, if it is not."""
        return None

    def top(self, key: Key, start: int, count: int, n: int, k: int, backend: str) -> Floats:
        """Rows of the k largest of n values, descending."""
        p = kernels(backend, "order").probabilities(key, start, count, n, k)
        return self.many_quantiles(p, backend)

    def draw(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        """Rows of n values."""
        raise NotImplementedError

    def many_quantiles(self, p: Floats, backend: str) -> Floats:
        """`upper_quantile` of rows, to about 11 digits and in a few nanoseconds each."""
        return self._quantile_curve(p, backend) if self.tabulated else self.upper_quantile(p)

    def many_excesses(self, u: Floats, backend: str) -> Floats:
        """`mean_excess` of rows, likewise."""
        return self._excess_curve(u, backend) if self.tabulated else self.mean_excess(u)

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


def floats(x: object) -> Floats:
    """`x` as a float64 array."""
    return np.asarray(x, dtype=np.float64)
