"""The k that follows from the best k in resamples of two sizes, n1 = n^0.9 and n2 = n1^2 / n.

In the resamples, the squared difference of two estimators stands in for the error of one. If k1
and k2 minimise its mean at the two sizes, then k is k1^2 / k2 times a factor. The variant for the
moment estimator, which holds for any xi, is by Draisma, de Haan, Peng and Pereira (1999).

Ties within a resample make false minima at tiny k. They show as k2 > k1, or as a k out of range,
and the search then starts again from a higher floor.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from evtsim._core.config import Count, Real
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._logarithmic import Logarithmic, along_k, least_at
from evtsim._methods.selectors._resampling import WIDTH, resample, room
from evtsim._tail.excess import log_ratio
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.lanes import fma, iota, load, select, splat, sqrt, total

_FLOOR_STEP = 0.005  # of n
_FLOORS = 50


class DoubleBootstrap(Logarithmic):
    """There are `resamples` of each size, n1 is n^`exponent`, and `variant` is the estimator."""

    title = "the double bootstrap"
    source = "Danielsson, de Haan, Peng and de Vries (2001)"
    notes: ClassVar[dict[str, str]] = Logarithmic.notes | {
        "undefined": "The double bootstrap found only false minima: its smaller resamples always "
        "favour a larger k than its larger ones, or hold only ties. Try method 'samsee' or 'eqd'.",
        "raised_floor": "The resamples' errors had a false minimum, so the search left out every k "
        "below {floor}. The choice is unstable: compare another seed or method.",
    }

    resamples: Annotated[Count, Field(le=100_000)] = 500
    exponent: Annotated[Real, Field(gt=0.5, lt=1)] = 0.9
    variant: Literal["hill", "moment"] = "hill"

    @classmethod
    def usual_fit_for(cls, options: Mapping[str, Any]) -> str:
        return "moment" if options.get("variant") == "moment" else "hill"

    def microseconds(self, n: int, k: Any) -> float:
        return 0.0028 * self.resamples * (n**self.exponent + n ** (2 * self.exponent - 1))

    def search(self, samples: Samples, positive: Integers) -> Choices:
        top, moment, widest = samples.top, self.variant == "moment", int(samples.n**self.exponent)
        larger = (positive**self.exponent).astype(np.int64)
        sizes = np.column_stack([larger, larger**2 // np.maximum(positive, 1)])
        errors = np.where(np.arange(1, widest + 2) < sizes[..., None], 0.0, np.nan)
        stream, depths = (samples.key, samples.start), log_ratio(top[:, :1], top)
        _add_errors(depths, positive, sizes, self.resamples, moment, *stream, *room(widest), errors)
        errors[errors == 0] = np.nan  # every resample is tied down to this k
        pilot = np.zeros(len(top))
        if moment:
            pilot = ESTIMATORS["moment"]().estimate(samples, np.sqrt(positive).astype(int)).xi
        k, k1 = np.full((2, len(top)), np.nan)
        floor, left = np.full(len(top), 2), np.arange(len(top))
        for _ in range(_FLOORS):
            allowed = np.arange(1, widest + 2) >= floor[left, None, None]
            k1[left], k2 = least_at(np.where(allowed, errors[left], np.nan)).T
            found = np.floor(_factor(k1[left], larger[left], pilot[left]) * k1[left] ** 2 / k2)
            k[left] = np.where(k2 <= k1[left], found + (not moment), k[left])
            # A k beyond n is true if both minima lie deep in their resamples, as for Pareto data.
            true = (k2 <= k1[left]) & ((k[left] < positive[left]) | (2 * k2 > sizes[left, 1]))
            if not (left := left[~(true & (k[left] >= 2))]).size:
                break
            floor[left] += np.maximum(_FLOOR_STEP * positive[left], 1).astype(int)
        k[left[k[left] >= 2]] = np.nan
        flags, curves = {"raised_floor": floor > 2}, (errors[:, 0] / self.resamples, k1)
        return Choices(k=k, flags=flags, more={"floor": floor}, curves=curves)  # type: ignore[arg-type]

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        errors, k1 = choices.curves
        return along_k("Mean squared error in the larger resamples", errors[0], _marked=int(k1[0]))


def _factor(k1: Floats, n1: Integers, xi: Floats) -> Floats:
    """What turns k1^2 / k2 into k. Only the moment estimator's depends on xi, and only below 0."""
    rho = np.log(k1) / (2 * np.log(k1 / n1))
    variances = 4 * (1 - 2 * xi) ** 2 * (1 - xi + 6 * xi**2) * (1 - 5 * xi) * (1 - 6 * xi)
    variances /= np.polyval([72, -222, 263, -154, 48, -8, 1], xi)
    biases = np.where(
        xi < rho,
        rho * (1 - xi) / (2 * (1 - 2 * xi) * (1 - 3 * xi - rho)),
        1 - np.sqrt((1 - xi) / (1 - 2 * xi)),
    )
    return np.where(xi < 0, variances * biases**2, (rho / (1 - rho)) ** 2) ** (1 / (1 - 2 * rho))


@kernel
def _add_errors(
    depths: Any,
    positive: Any,
    sizes: Any,
    resamples: int,
    moment: bool,
    key: Any,
    start: int,
    drawn: Any,
    picks: Any,
    out: Any,
) -> None:
    """Sum each size's squared differences, at every k. `depths` are the ln(X(1) / X(i))."""
    for row in range(out.shape[0]):
        for which in range(2):
            size, errors = sizes[row, which], out[row, which]
            for done in range(0, resamples, WIDTH):
                values = depths[row, : positive[row]]
                resample(values, size, key, start + row, done + which, drawn, picks)
                wanted = iota(done, WIDTH) < resamples
                first = second = third = splat(0.0, WIDTH)  # k M1, k M2 and k M3
                for k in range(1, size):
                    s = load(drawn, k * WIDTH, WIDTH, 0.0)
                    s -= load(drawn, (k - 1) * WIDTH, WIDTH, 0.0)
                    step, inverse = s * k, 1 / k
                    third = fma(s, fma(s, fma(first, 3.0, step), second * 3.0), third)
                    second = fma(s, fma(first, 2.0, step), second)
                    first += step
                    m1, m2 = first * inverse, second * inverse
                    if moment:
                        # Equal excesses leave the estimators undefined, whatever rounding gives.
                        spread = fma(-m1, m1, m2)
                        spread = select(spread > 1e-12 * m2, spread, np.nan)
                        gap = m1 - sqrt(0.5 * m2) - 0.5 * m2 / spread
                        gap += (2 / 3) * third / fma(-m1, second, third)
                    else:
                        gap = fma(m1 * -2.0, m1, m2)
                    errors[k - 1] += total(select(wanted, gap * gap, 0.0))
