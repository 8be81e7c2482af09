"""A sample as the product of spacings sees it: sorted, with its ties and its resolution."""

from dataclasses import dataclass

import numpy as np

from evtsim._core.data import Floats

_ROUNDING = 2e-14  # the relative gap that printing 15 digits can leave between equal values
_FINEST = 1000  # the most steps of the data's grid that are looked for within the smallest gap


@dataclass(frozen=True)
class Sample:
    """`values` ascend, and `gaps[i]` is the distance down to the value before: 0 at a tie."""

    values: Floats
    gaps: Floats
    ties: int
    resolution: float

    def log_gaps(self, unit: float) -> Floats:
        """ln(gap / unit), where a tie counts as one step of the data's resolution."""
        return np.log(np.where(self.gaps > 0, self.gaps, self.resolution) / unit)


def prepare(values: Floats) -> Sample:
    """Sort values that are not all equal, and make ties of the gaps that are rounding error."""
    x = np.sort(values)
    gaps = np.diff(x, prepend=x[0])
    typical = np.median(gaps[gaps > 0])
    apart = gaps > np.minimum(_ROUNDING * np.abs(x), 1e-5 * typical)
    apart[0] = True
    x = x[apart][np.cumsum(apart) - 1]
    gaps = np.diff(x, prepend=x[0])
    ties = x.size - int(apart.sum())
    steps = gaps[gaps > 0]
    return Sample(x, gaps, ties, _resolution(steps) if ties else float(steps.min()))


def _resolution(gaps: Floats) -> float:
    """The step of the grid that the smallest gaps lie on, or else the smallest gap."""
    smallest = np.sort(gaps)[:50]
    multiples = np.arange(1, _FINEST + 1)[:, None] * (smallest / smallest[0])
    on_grid = (np.abs(multiples - np.rint(multiples)) < 0.01).all(axis=1)
    return float(smallest[0] / (1 + on_grid.argmax()))
