"""What every band method returns, and which points it covers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.results import Result
from evtsim._core.sides import MAXIMA, Side


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Band(Result):
    """A simultaneous band for the mean excess function at X(i), i = ceil(eps k), ..., k.

    The arrays are in the data's units, and run from the highest threshold down.

    Attributes
    ----------
    threshold
        The order statistics X(i), counted from the largest.
    mean_excess
        The mean of X - X(i) over the values strictly above X(i).
    lower, upper
        The band's edges. `upper` is infinite if the data do not rule out an infinite mean.
    rank
        Each point's i.
    x_halfwidth
        How far a box reaches to either side of its threshold. It is 0 for the exact band.
    xi, xi_estimated
        The extreme value index that the band uses, and whether it was estimated from the data.
    method, k, eps, level
        The settings of `mean_excess_band`, with the k that was used.
    origin, unit
        For a box method, the normalised plot is ((threshold - origin) / unit, mean_excess / unit).
        They are None for the exact band.
    notes
        What a reader of the band should know. Each note is also given as a warning.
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
    _side: Side = MAXIMA  # of `threshold` and `origin`, in an analysis of minima

    @property
    def upper_unbounded(self) -> bool:
        """Whether the band has no upper edge."""
        return bool(np.isinf(self.upper).any())

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "upper_unbounded": self.upper_unbounded}

    def _turned(self, side: Side) -> "Band":
        """The same band with its thresholds in another sign."""
        sign = side.sign * self._side.sign
        origin = None if self.origin is None else sign * self.origin
        return replace(self, threshold=sign * self.threshold, origin=origin, _side=side)

    def _describe(self) -> str:
        upper = "no upper edge" if np.isinf(self.upper[-1]) else f"up to {self.upper[-1]:.4g}"
        return (
            f"{100 * self.level:g}% {self.method} band for the mean excess over order statistics "
            f"{self.rank[0]} to {self.k}, with xi = {self.xi:.4g} "
            f"({'estimated' if self.xi_estimated else 'given'}).\n"
            f"{self._side.above.title()} {self.threshold[-1]:.6g} the mean excess is "
            f"{self.mean_excess[-1]:.4g}: at least {self.lower[-1]:.4g}, and {upper}."
        )
