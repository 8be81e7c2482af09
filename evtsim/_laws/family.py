"""What defines a law of independent values: its parameters, its tail and its sampler."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from evtsim._data import Floats
from evtsim._study.protocol import Section
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import Key

Real = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]


class Family(Section):
    """A law whose fields are its parameters in a config. Arrays in are float64, of any shape.

    A family with `ordered` set is drawn from the top down through `upper_quantile`. Any other
    is drawn whole by `draw`.
    """

    ordered: ClassVar[bool] = True
    microseconds: ClassVar[float] = 0.03  # roughly, for one quantile

    @property
    def dependent(self) -> bool:
        """Whether `draw` gives a time series, and not independent values."""
        return False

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
        return self.upper_quantile(kernels(backend, "order").probabilities(key, start, count, n, k))

    def draw(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        """Rows of n values."""
        raise NotImplementedError


def floats(x: object) -> Floats:
    """`x` as a float64 array."""
    return np.asarray(x, dtype=np.float64)
