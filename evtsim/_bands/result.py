"""What every band method returns, and which points it covers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.results import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Band(Result):
    """A simultaneous band for the mean excess function at X(i), i = ceil(eps k), ..., k.

    The arrays are in the data's units, in descending order of threshold; `rank` is i. `upper` is
    infinite where the band is open. A box method also has the half-width of its boxes, and the
    `origin` and `unit` of its normalised plot, ((X(i) - origin) / unit, M / unit).
    """

    threshold: Floats
    mean_excess: Floats
    lower: Floats
    upper: Floats
    rank: NDArray[np.int64]
    x_halfwidth: float
    xi: float
    xi_estimated: bool
    method: str
    k: int
    eps: float
    level: float
    origin: float | None = None
    unit: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def upper_unbounded(self) -> bool:
        """Whether the band has no upper edge."""
        return bool(np.isinf(self.upper).any())

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "upper_unbounded": self.upper_unbounded}

    def _describe(self) -> str:
        upper = "no upper edge" if np.isinf(self.upper[-1]) else f"up to {self.upper[-1]:.4g}"
        return (
            f"{100 * self.level:g}% {self.method} band for the mean excess over order statistics "
            f"{self.rank[0]} to {self.k}, with xi = {self.xi:.4g} "
            f"({'estimated' if self.xi_estimated else 'given'}).\n"
            f"Above {self.threshold[-1]:.6g} the mean excess is {self.mean_excess[-1]:.4g}: "
            f"at least {self.lower[-1]:.4g}, and {upper}."
        )
