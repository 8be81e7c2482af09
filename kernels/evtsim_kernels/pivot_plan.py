"""The pivot of the exact band, as a Markov chain that every back end runs.

Take the order statistics of a generalised Pareto sample with index xi < 1, from the top down. With
j values above the threshold, the pivot is their mean excess over the true one, (1 - xi) S / j,
where S is the sum of their excesses in units of the threshold's own scale. By Renyi's (1953)
representation, lowering the threshold from a values above it to b gives

    S <- (1 + xi h) S + (a + 1) h + (b - a - 1) v,        h = expm1(xi L) / xi,

where L is the sum of E_i / i over a < i <= b for standard exponentials E_i, and v is the mean of
the values in between.

Step t uses draw t of its path. A step to b = a + 1 is exact, with the draw's exponential. A longer
step is a jump: L is a quadratic in the draw's first normal with L's first three moments, and v is
its own expectation given L. The variance that this leaves out is a share L^2 / 12 of the jump's,
so keep b / a near 1, and b - a at 8 or more.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_NEARLY_ZERO = 1e-100  # stands for xi = 0, where expm1(xi L) / xi is then L to the last bit


class PivotPlan(NamedTuple):
    """The chain's steps, the nested bounds on S after each, and the groups that they fall in.

    L is ``noise[t, 0] * E`` where ``between[t]`` is 0, and otherwise the quadratic with the
    coefficients ``noise[t]``, constant term first. v is L times the quadratic in L with the
    coefficients `mean_between`. Group g is the steps from ``ends[g - 1]`` (0 at first) up to, but
    without, ``ends[g]``. A group may be empty.
    """

    xi: float
    mean_between: tuple[float, float, float]
    above: NDArray[np.float64]  # a + 1
    between: NDArray[np.float64]  # b - a - 1
    noise: NDArray[np.float64]  # (steps, 3)
    lower: NDArray[np.float64]  # (steps, bounds), descending along a row
    upper: NDArray[np.float64]  # (steps, bounds), ascending along a row
    ends: NDArray[np.int64]


def pivot_plan(xi: float, counts: Any, lower: Any, upper: Any, ends: Any) -> PivotPlan:
    """The plan that visits the ascending whole `counts`, with these bounds on the pivot at each."""
    b = np.asarray(counts, dtype=np.float64)
    a = np.concatenate([[0.0], b[:-1]])
    # The sums of 1/i, 1/i^2 and 2/i^3 over a < i <= b, by the midpoint rule.
    p, q = 1 / (a + 0.5), 1 / (b + 0.5)
    mean = np.log1p((b - a) * p) - (p * p - q * q) / 24
    variance, third = p - q, p * p - q * q
    bend = third / (6 * variance)
    jump = np.stack([mean - bend, np.sqrt(np.maximum(variance - 2 * bend * bend, 0)), bend], axis=1)
    single = np.stack([1 / b, 0 * b, 0 * b], axis=1)
    to_sum = (b / (1 - xi))[:, None]
    return PivotPlan(
        xi=float(xi) if abs(xi) > _NEARLY_ZERO else _NEARLY_ZERO,
        mean_between=(0.5, xi / 6 - 1 / 12, xi * (xi - 1) / 24),
        above=a + 1,
        between=b - a - 1,
        noise=np.where((b - a > 1)[:, None], jump, single),
        lower=np.ascontiguousarray(lower * to_sum),
        upper=np.ascontiguousarray(upper * to_sum),
        ends=np.array(ends, dtype=np.int64),
    )
