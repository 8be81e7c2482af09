"""The k that follows from where Hill's estimator changes least as its lower values are trimmed.

For a pilot K, each j <= K gives an estimate T(j, K) from the top j values alone. The rule takes the
K at which these vary least, and divides it by a constant that holds for rho = -1.
"""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from evtsim._core.config import Real
from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._logarithmic import Quadratic, along_k, least_at
from evtsim._tail.excess import log_ratio
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES, fma, iota, load, select, splat, total

_RATIO = 2.62421  # of the pilot to k
_LEAST_PILOT = 6  # the first that gives k = 2


class TrimmedVariance(Quadratic):
    """The search for the pilot starts at the share `floor` of the values that take part."""

    title = "trimmed variance"
    source = "Bladt, Albrecher and Beirlant (2020)"
    most_k = 200_000
    notes: ClassVar[dict[str, str]] = Quadratic.notes | {
        "at_floor": "The variance is least where its search starts, at {floor:.3g} of the values, "
        "so that floor decides the threshold. Lower floor to see.",
    }

    floor: Annotated[Real, Field(ge=0, le=0.9)] = 0.2

    def microseconds(self, n: int, k: Any) -> float:
        return 0.03 * n + 8e-5 * self.last_k(n) ** 2

    def search(self, samples: Samples, positive: Integers) -> Choices:
        top, last = samples.top[:, : self.last_k(samples.n) + 1], self.last_k(positive)
        logs, ranks = -log_ratio(top[:, :1], top), np.arange(1, top.shape[1] + 1)
        first = np.maximum((self.floor * (last + 1) + 1e-9).astype(int), _LEAST_PILOT)
        variance = np.full(top.shape, np.nan)
        _variances(logs, logs.cumsum(axis=1) / ranks, np.cumsum(1 / ranks), first, last, variance)
        pilot = least_at(variance)
        flags = {"at_floor": pilot == first, "at_cap": self.near_cap(pilot, positive)}
        return Choices(k=np.floor(pilot / _RATIO), flags=flags, curves=(variance, pilot))

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        variance, pilot = choices.curves
        return along_k("Variance of the trimmed estimates", variance[0], _marked=int(pilot[0]))


@kernel
def _variances(logs: Any, means: Any, harmonic: Any, first: Any, last: Any, out: Any) -> None:
    """The variance of T(j, K) over j, for each K at which Hill's estimate T(K, K) is not 0."""
    for row in range(out.shape[0]):
        mean = means[row]
        for pilot in range(first[row], last[row] + 1):
            base, height = logs[row, pilot], 1 + harmonic[pilot - 1]
            hill = mean[pilot - 1] - base
            sums = squares = splat(0.0, DOUBLES)
            for at in range(0, pilot, DOUBLES):
                expected = height - load(harmonic, at, DOUBLES, 0.0)
                term = (load(mean, at, DOUBLES, 0.0) - base) / expected - hill
                if at + DOUBLES > pilot:
                    term = select(iota(at, DOUBLES) < pilot, term, 0.0)
                sums, squares = sums + term, fma(term, term, squares)
            if hill > 0:
                out[row, pilot - 1] = (total(squares) - total(sums) ** 2 / pilot) / (pilot - 1)
