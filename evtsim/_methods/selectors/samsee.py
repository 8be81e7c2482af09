"""SAMSEE: the k that minimises a smooth estimate of Hill's mean squared error, for rho = -1.

The bias at k is estimated by b(k, K), the mean of H(k), ..., H(K) less that of H(1), ..., H(K).
With de Vries's estimator V = M2 / (2 H), the pilot K is where the mean of (V - H + b)^2 over k <= K
changes least. Then k minimises (2 V(K) - H(K))^2 / k + 4 b(k, K)^2.
"""

from typing import Any

import numpy as np

from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._logarithmic import Quadratic, along_k, least_at, moment_paths
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, fma, iota, load, select, splat, total


class Samsee(Quadratic):
    title = "SAMSEE"
    source = "Schneider, Krajina and Krivobokova (2021)"
    most_k = 200_000

    def microseconds(self, n: int, k: Any) -> float:
        return 0.08 * n + 7e-5 * self.last_k(n) ** 2

    def search(self, samples: Samples, positive: Integers) -> Choices:
        hill, second = moment_paths(samples, 2, self.last_k(samples.n))
        de_vries = np.where(hill == 0, 0, second / (2 * hill))  # 0 is its limit at tied maxima
        ks = np.arange(1, hill.shape[1] + 1)
        sums = np.cumsum(np.pad(hill, ((0, 0), (1, 0))), axis=1)
        misfit = np.full(hill.shape, np.nan)
        _misfits(de_vries - hill, sums, 1 / ks[::-1], self.last_k(positive) - 1, misfit)
        misfit[hill == 0] = np.nan
        change = sum(np.abs(np.roll(misfit, d, axis=1) - misfit) / abs(d) for d in (-2, -1, 1, 2))
        pilot = least_at(change)[:, None]  # type: ignore[arg-type]
        at = np.arange(len(hill))[:, None], np.nan_to_num(pilot, nan=1).astype(int) - 1
        up_to_pilot = sums[:, 1:][at]
        bias = (up_to_pilot - sums[:, :-1]) / (pilot - ks + 1) - up_to_pilot / pilot
        error = (2 * de_vries[at] - hill[at]) ** 2 / ks + 4 * bias**2
        error[(ks == 1) | (ks >= pilot) | (hill == 0)] = np.nan
        flags = {"at_cap": self.near_cap(pilot[:, 0], positive)}
        return Choices(k=least_at(error), flags=flags, curves=(error,))

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        return along_k("Estimated mean squared error", choices.curves[0][0])


@kernel
def _misfits(gaps: Any, sums: Any, reciprocals: Any, last: Any, out: Any) -> None:
    """The mean of (V - H + b)^2 for each K from 5 on. `reciprocals` ends in ..., 1/2, 1."""
    for row in range(out.shape[0]):
        gap, before = gaps[row], sums[row]
        for pilot in range(5, last[row] + 1):
            squares, whole = splat(0.0, DOUBLES), before[pilot]
            for at in range(0, pilot, DOUBLES):
                weight = load(reciprocals, reciprocals.size - pilot + at, DOUBLES, 0.0)
                centred = load(gap, at, DOUBLES, 0.0) - whole / pilot
                term = fma(whole - load(before, at, DOUBLES, 0.0), weight, centred)
                if at + DOUBLES > pilot:
                    term = select(iota(at, DOUBLES) < pilot, term, 0.0)
                squares = fma(term, term, squares)
            out[row, pilot - 1] = total(squares) / pilot
