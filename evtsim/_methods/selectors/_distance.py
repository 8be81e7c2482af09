"""The search for the k whose fitted Pareto tail lies nearest to the data.

A distance is the largest, or the mean, of many gaps. Most k are dropped after a few gaps, as soon
as they cannot beat the best so far, which makes the search nearly linear in n.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._logarithmic import Logarithmic, least_at
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, iota, maximum, select, splat, store, total

_SHOWN = 300  # values of k in the criterion's curve
_PRIME = 2_654_435_761  # steps of this many blocks visit every block once, in a scattered order


class Nearest(Logarithmic):
    """A rule that takes the k with the least distance, which it calls `distance_name`."""

    distance_name: ClassVar[str]

    def distances(self, samples: Samples, positive: Integers, ks: Integers, prune: bool) -> Floats:
        """A column for each k from 1. It is NaN outside `ks`, and where `prune` dropped that k."""
        raise NotImplementedError

    def search(self, samples: Samples, positive: Integers) -> Choices:
        ks = np.arange(1, samples.n)
        coarse_first = np.argsort(-(ks & -ks), kind="stable")  # this finds a good k early
        return Choices(k=least_at(self.distances(samples, positive, ks[coarse_first], True)))

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        positive = choices.more["positive"]
        ks = np.union1d(np.geomspace(2, positive[0] - 1, _SHOWN).astype(np.int64), choices.k)
        with np.errstate(all="ignore"):
            values = self.distances(samples, positive, ks, False)[0, ks - 1]
        known = np.isfinite(values)
        return Criterion(name=self.distance_name, k=ks[known], value=values[known])


def scanner(gaps: Callable[..., Any]) -> Callable[..., None]:
    """The kernel that fills `out` with the distances at those `ks` where `hill` is positive.

    ``gaps(values, table, k, xi, at)`` gives the lanes of gaps from position `at` on, for one row of
    `values`. A row has `sizes[row]` gaps, or k of them if that is 0.
    """

    @kernel
    def scan(
        values: Any,
        table: Any,
        hill: Any,
        sizes: Any,
        ks: Any,
        mean: bool,
        prune: bool,
        lanes: Any,
        out: Any,
    ) -> None:
        for row in range(out.shape[0]):
            best, worst_block, own = np.inf, 0, values[row]
            for k in ks:
                if not hill[row, k - 1] > 0:
                    continue
                size = sizes[row] if sizes[row] else k
                blocks = (size + DOUBLES - 1) // DOUBLES
                block, step = (0, 1) if mean else (worst_block % blocks, _PRIME % blocks)
                found, beaten = splat(0.0, DOUBLES), False
                for _ in range(blocks):
                    gap = gaps(own, table, k, hill[row, k - 1], block * DOUBLES)
                    gap = select(iota(block * DOUBLES, DOUBLES) < size, gap, 0.0)
                    if mean:
                        found += gap
                        beaten = total(found) / size > best
                    else:
                        found = maximum(gap, found)
                        beaten = total(select(gap > best, 1.0, 0.0)) > 0
                    if beaten:
                        worst_block = block
                        break
                    block += step - blocks if block + step >= blocks else step
                if beaten:
                    continue
                distance = total(found) / size if mean else 0.0
                if not mean:
                    store(lanes, 0, found)
                    for gap_of_lane in lanes:
                        distance = gap_of_lane if gap_of_lane > distance else distance
                out[row, k - 1] = distance
                best = distance if prune and distance < best else best

    return scan
