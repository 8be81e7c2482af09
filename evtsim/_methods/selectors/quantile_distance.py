"""The k whose fitted Pareto quantiles lie nearest to the largest values.

With T = 0.15 n, it compares X(j + 1) with X(k) (k / j)^H(k), for j and k below T. The top few
values decide, so k is small and noisy.
"""

from typing import Any, ClassVar, Literal

import numpy as np

from evtsim._core.config import Probability
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._distance import Nearest, scanner
from evtsim._methods.selectors._logarithmic import moment_paths
from evtsim_kernels.cpu.elementary import exp
from evtsim_kernels.cpu.jit import inline
from evtsim_kernels.cpu.lanes import DOUBLES, absolute, load

_MOST_MEANS = 100_000


class QuantileDistance(Nearest):
    """T is `share` times n. The `variant` "ks" takes the largest gap, and "mad" the mean gap."""

    title = "quantile distance"
    source = "Danielsson, Ergun, de Haan and de Vries (2016)"
    distance_name = "Distance between the quantiles"
    notes: ClassVar[dict[str, str]] = Nearest.notes | {
        "undefined": "The top {share:g} of the {n} values are too few, or are all tied. Raise "
        "share.",
        "at_cap": "k = {k} is the largest candidate, so share = {share:g} may decide the "
        "threshold. Raise it to see.",
    }

    share: Probability = 0.15
    variant: Literal["ks", "mad"] = "ks"

    def microseconds(self, n: int, k: Any) -> float:
        return 0.1 * self.share * n

    def check_size(self, n: int) -> None:
        if self.variant == "mad" and self.share * n > _MOST_MEANS:
            raise InputError(
                f"The variant 'mad' compares at most the top {_MOST_MEANS:,} values, since its "
                f"work grows as their square. The data have {n:,}: lower share."
            )

    def search(self, samples: Samples, positive: Integers) -> Choices:
        k = super().search(samples, positive).k
        return Choices(k=k, flags={"at_cap": k == self._last(samples.n, positive)})

    def distances(self, samples: Samples, positive: Integers, ks: Integers, prune: bool) -> Floats:
        sizes, width = self._last(samples.n, positive), max(self._last(samples.n, samples.n), 1)
        hill, ranks = moment_paths(samples, 1, width)[0], np.arange(1, width + 1)
        hill[(ranks == 1) | (ranks > sizes[:, None])] = np.nan
        top, mean = samples.top[:, : width + 1].copy(), self.variant == "mad"
        out = np.full((len(top), samples.n - 1), np.nan)
        _scan(top, np.log(ranks), hill, sizes, ks[ks <= width], mean, prune, np.empty(DOUBLES), out)
        return out

    def _last(self, n: int, positive: Any) -> Any:
        return np.minimum(int(self.share * n + 1e-9), positive) - 1


@inline
def _gaps(top: Any, log_ranks: Any, k: int, xi: float, at: int) -> Any:
    fitted = top[k - 1] * exp(xi * (log_ranks[k - 1] - load(log_ranks, at, DOUBLES, 0.0)))
    return absolute(load(top, at + 1, DOUBLES, 0.0) - fitted)


_scan = scanner(_gaps)
