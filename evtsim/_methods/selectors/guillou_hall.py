"""Guillou and Hall's (2001) choice of k for Hill's estimator."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from evtsim._core.config import Positive, one_of
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.results import Result
from evtsim._core.samples import Samples
from evtsim._core.words import with_error
from evtsim._methods.method import Fits
from evtsim._methods.selector import Choices, Selector
from evtsim._tail.goodness import expected_values, scaled_error
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import DOUBLES
from evtsim_kernels.cpu.moments import log_spacings

CRITICAL = 1.25
_TINY_K = 10
_BLOCK = 2 * DOUBLES


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GuillouHall(Result):
    """The `k` at which the bias statistic crosses `critical`, and Hill's estimate there.

    Attributes
    ----------
    n, k, threshold
        k of the n values exceed the threshold.
    xi, xi_se
        Hill's estimate and its standard error.
    critical, statistic
        The critical value, and the statistic Q, whose entry j - 1 is for k = j.
    crossing
        "first", or "sustained" if Q stays at or above the critical value from k on.
    asae_tail
        The average scaled absolute error of the k values under the fitted Pareto law.
    notes
        Any doubts.
    """

    method: str = "guillou-hall"
    n: int
    k: int
    threshold: float
    xi: float
    xi_se: float
    critical: float
    crossing: str = "first"
    asae_tail: float
    statistic: Floats
    notes: tuple[str, ...] = ()
    _observed: Floats
    _expected: Floats

    def _describe(self) -> str:
        form = ", which the statistic stays above" if self.crossing == "sustained" else ""
        return (
            f"Threshold {self.threshold:.7g}, with k = {self.k} of {self.n} values above it, by "
            f"Guillou and Hall's rule at the critical value {self.critical:g}{form}.\n"
            f"Hill's estimate there: xi = {with_error(self.xi, self.xi_se)}."
        )


class GuillouHallRule(Selector):
    """The first k at which a test finds Hill's estimator biased. Only positive values take part.

    With `crossing` "sustained", the test must also find bias at every larger k. That form converges
    as n grows, whereas the first crossing is often a chance one at a small k.
    """

    title = "Guillou and Hall's rule"
    source = "Guillou and Hall (2001)"
    assumes = "heavy"
    usual_fit = "hill"
    notes: ClassVar[dict[str, str]] = {
        "too_few_positive": "Guillou and Hall's rule takes logarithms, so it needs at least 4 "
        "positive values, and the data have {positive}. Use method 'mps'.",
        "never_stops": "Guillou and Hall's statistic never reaches {critical:g}: its largest value "
        "is {largest:.3g}. The rule sees no bias at any k, as with an exact Pareto law. "
        "Lower critical, or use method 'mps'.",
        "falls_back": "Guillou and Hall's statistic reaches {critical:g}, but is below it again at "
        "the largest k, so no crossing is sustained. Lower critical, or use crossing 'first'.",
        "tiny_k": "The rule stopped at k = {k}, too few values for a useful estimate. Try a larger "
        "critical value (its authors suggest 1.25 to 1.5), crossing 'sustained', or method 'mps'.",
        "ties": "{tied} of the top {used} values repeat another; ties can stop the rule early.",
    }

    critical: Positive = CRITICAL
    crossing: Annotated[str, one_of("crossing", ["first", "sustained"])] = "first"

    def microseconds(self, n: int, k: Any) -> float:
        return n

    def choose(self, samples: Samples) -> Choices:
        sustained = self.crossing == "sustained"
        (k, positive, tied), (largest, hill), _ = _scan(samples.top, self.critical, sustained)
        no_stop, reached = (positive >= 4) & (k == 0), sustained & (largest >= self.critical)
        flags = {
            "too_few_positive": positive < 4,
            "never_stops": no_stop & ~reached,
            "falls_back": no_stop & reached,
            "tiny_k": (k > 0) & (k < _TINY_K),
            "ties": tied > 0,
        }
        more = {"positive": positive, "largest": largest, "tied": tied, "used": k + 1, "hill": hill}
        if samples.censored is not None:
            return Choices(k=k, flags=flags, more=more)
        # The rule has found Hill's plain estimate on its way, which saves a second pass.
        with np.errstate(all="ignore"):
            xi_se = hill / np.sqrt(k)
        u, share = samples.top[np.arange(k.size), k], k / samples.n
        own = Fits(k=k, threshold=u, share=share, xi=hill, xi_se=xi_se, flags=flags, more=more)
        return Choices(k=k, flags=flags, more=more, own=own)

    def result(self, samples: Samples) -> GuillouHall:
        """The choice for a batch of one."""
        fits = self.estimate(samples)
        notes = self.explain(samples, fits)
        if math.isnan(xi := float(fits.xi[0])):
            raise InputError(notes[0])
        k, threshold = int(fits.k[0]), float(fits.threshold[0])
        observed = samples.top[0, :k][::-1]
        expected = expected_values(lambda q: self.tails(fits).quantile(q * fits.share), k)
        return GuillouHall(
            n=samples.n,
            k=k,
            threshold=threshold,
            xi=xi,
            xi_se=float(fits.xi_se[0]),
            critical=self.critical,
            crossing=self.crossing,
            asae_tail=scaled_error(observed, expected),
            statistic=_scan(samples.top, math.inf, sustained=False)[2],
            notes=tuple(notes),
            _observed=observed,
            _expected=expected,
        )


def _scan(top: Floats, critical: float, sustained: bool) -> tuple[Any, Floats, Floats]:
    """Rows of k, positive values and ties; of the largest Q and xi; and the last sample's Q."""
    counts, figures = np.zeros((3, len(top)), np.int64), np.full((2, len(top)), np.nan)
    top, work = np.require(top, np.float64, ["C", "W"]), np.zeros((4, top.shape[1] + _BLOCK))
    size = _stops(top, float(critical), sustained, work, counts, figures)
    return counts, figures, np.sqrt(work[3, 1 : size + 1])


@kernel
def _stops(top: Any, critical: float, sustained: bool, work: Any, counts: Any, figures: Any) -> int:
    """Q(k)^2 is the mean of T(j)^2 over j within k // 2 of k. Later j are never computed."""
    logs, sums, squares, means = work[0], work[1], work[2], work[3]
    k = 0
    for row in range(top.shape[0]):
        x, positive = top[row], top.shape[1]
        while positive and not x[positive - 1] > 0:
            positive -= 1
        counts[1, row] = positive
        k, j, stop, plain, weighted, most = 0, 0, 0, 0.0, 0.0, 0.0
        while positive >= 4 and k + 1 + (k + 1) // 2 < positive:
            k += 1
            while j < k + k // 2:
                if j % _BLOCK == 0:
                    log_spacings(x[j:], _BLOCK, logs)
                spacing = (j + 1) * logs[j % _BLOCK]
                j += 1
                plain, weighted = plain + spacing, weighted + j * spacing
                ratio = j + 1 - 2 * weighted / plain if plain > 0 else 0.0
                sums[j], squares[j] = plain, squares[j - 1] + 3 * ratio * ratio / j
            means[k] = (squares[j] - squares[k - k // 2 - 1]) / (2 * (k // 2) + 1)
            most = means[k] if means[k] > most else most
            if not (means[k] >= critical * critical and sums[k] > 0):
                stop = 0
            elif stop == 0:
                stop = k
                if not sustained:
                    break
        figures[0, row] = math.sqrt(most)
        if stop:
            tied = 0
            for i in range(stop):
                tied += x[i] == x[i + 1]
            counts[0, row], counts[2, row], figures[1, row] = stop, tied, sums[stop] / stop
    return k
