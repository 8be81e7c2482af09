"""The k in the longest stretch over which Hill's estimate is stable.

The stretch is the first longest run of estimates that are equal to one decimal. Within it, k is
the last that has the most frequent estimate to three decimals.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._logarithmic import Logarithmic, along_k, moment_paths
from evtsim_kernels.cpu.jit import kernel

_BINS = 128  # two more decimals split one rounded value into at most 101


class PathStability(Logarithmic):
    """The run is of estimates that are equal to `decimals` decimals."""

    title = "path stability"
    source = "Caeiro and Gomes (2016)"

    decimals: Annotated[int, Field(strict=True, ge=0, le=6)] = 1

    def microseconds(self, n: int, k: Any) -> float:
        return 0.015 * n

    def search(self, samples: Samples, positive: Integers) -> Choices:
        hill, k = moment_paths(samples)[0], np.full(len(samples), np.nan)
        hill[hill == 0] = np.nan
        coarse = np.rint(hill * 10.0**self.decimals)
        fine = np.rint(hill * 10.0 ** (self.decimals + 2)).astype(np.int64) % _BINS
        _most_stable(coarse, fine, np.zeros((len(samples), _BINS), np.int64), k)
        return Choices(k=k, curves=(hill,))  # type: ignore[arg-type]

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        return along_k("Hill's estimate", choices.curves[0][0], _log=False)


@kernel
def _most_stable(coarse: Any, fine: Any, counts: Any, k: Any) -> None:
    for row in range(coarse.shape[0]):
        start = first = stop = 0
        for i in range(coarse.shape[1]):
            if coarse[row, i] != coarse[row, start]:
                start = i
            if coarse[row, i] >= 0 and i + 1 - start > stop - first:
                first, stop = start, i + 1
        for i in range(first, stop):
            counts[row, fine[row, i]] += 1
        mode, most = fine[row, stop - 1], 1  # the last value, unless one repeats
        for i in range(first, stop):
            if counts[row, fine[row, i]] > most:
                mode, most = fine[row, i], counts[row, fine[row, i]]
        for i in range(first, stop):
            if fine[row, i] == mode:
                k[row] = i + 1
