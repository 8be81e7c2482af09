"""The normalised mean excess plot and its limits: Ghosh and Resnick (2010).

Two misprints are repaired: the Gumbel case normalises by X(ceil(k/e)) - X(k), and the limit for
xi < 0 has the factor t - 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, as_series, largest
from evtsim._core.errors import InputError
from evtsim._core.results import Result
from evtsim._tail.excess import excess_path
from evtsim_kernels.bridge_plan import gpd_quantile

UpperQuantile = Callable[[Floats], Floats]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NormalisedMeanExcess(Result):
    """The normalised points (x, y) of ranks 2 to k, and their limits as k grows.

    Attributes
    ----------
    x, y, rank
        The points, and the rank of each one's threshold.
    limit_x, limit_y
        Their limits. `limit_y` is None for xi >= 1, where the limit is random.
    xi, k
        As given.
    notes
        Any doubts.
    """

    x: Floats
    y: Floats
    rank: NDArray[np.int64]
    limit_x: Floats
    limit_y: Floats | None
    xi: float
    k: int
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        limit = "a random curve" if self.xi >= 1 else f"slope {self.xi / (1 - self.xi):.4g}"
        return f"Mean excess plot of the top {self.k}, normalised for xi = {self.xi:g}: {limit}."


class StableLaw(NamedTuple):
    """A stable law with beta = 1, in the S1 form: `location` + `scale` times the standard one."""

    alpha: float
    scale: float
    location: float


def normalised_mean_excess(
    x: Any,
    k: int,
    *,
    xi: float,
    upper_quantile: UpperQuantile | None = None,
    nan_policy: str = "raise",
) -> NormalisedMeanExcess:
    """The top `k` points of the mean excess plot, normalised so that they have a limit.

    Parameters
    ----------
    x
        The data.
    k
        The number of largest values to use.
    xi
        The tail's xi, which decides the normalisation.
    upper_quantile
        Needed for xi >= 1: a function from an array of probabilities p to the law's values that
        are exceeded with probability p, such as SciPy's ``isf``.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    NormalisedMeanExcess
        With the points `x` and `y`, and their limits.

    Notes
    -----
    With M the mean excess, b(n) the upper quantile at 1 / n and S a stable variable, the points
    and their limits are:

    - xi < 0: (X(i) - X(k), M) / (X(1) - X(k)) tends to (t, (t - 1) xi / (1 - xi)), 0 <= t <= 1.
    - xi = 0: (X(i) - X(k), M) / (X(ceil(k / e)) - X(k)) tends to (t, 1).
    - 0 < xi < 1: (X(i), M) / X(k) tends to (t, t xi / (1 - xi)), t >= 1.
    - xi > 1: (X(i) / b(n / k), M k / b(n)) tends to (t^xi, t S).
    - xi = 1: that, less (k / i) n E[X; b(n / k) < X <= b(n)] / b(n), tends to t (1, S - 1 - ln t).

    References
    ----------
    Ghosh and Resnick (2010), A discussion on mean excess plots, Stochastic Processes and their
    Applications 120, 1492-1517.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = (np.arange(1, 5001) / 5001) ** -0.25
    >>> points = evtsim.normalised_mean_excess(x, 500, xi=0.25)
    >>> round(float(points.limit_y[-1]), 3)
    0.333
    """
    values = as_series(x, nan_policy, least=3).values
    k, xi = checks.count("k", k, 3, values.size), checks.number("xi", xi)
    top = largest(values, k)
    means, above = excess_path(top)
    rank = np.arange(1, k + 1)
    limit_y: Floats | None = None
    if xi < 1:
        case = normalisation(xi)
        origin, unit = checked_origin_and_unit(top, k, case)
        across, up = (top - origin) / unit, means / unit
        limit_x, limit_y = limit_points(rank / k, xi, case)
    elif upper_quantile is None:
        raise InputError(
            f"With xi = {xi:g} the mean is infinite, and the plot is normalised by the law's own "
            "quantiles. Pass upper_quantile, or an xi below 1."
        )
    else:
        across, up = infinite_mean_points(top, means, values.size, xi, upper_quantile)
        limit_x = (k / rank) ** xi
    shown = above > 0
    return NormalisedMeanExcess(
        x=across[shown],
        y=up[shown],
        rank=rank[shown],
        limit_x=limit_x[shown],
        limit_y=None if limit_y is None else limit_y[shown],
        xi=xi,
        k=k,
    )


def normalisation(xi: float, method: str = "published") -> str:
    """Which normalisation a method uses for xi < 1: "frechet", "gumbel" or "weibull"."""
    if xi == 0 or (method == "corrected" and xi < 0.5):
        return "gumbel"
    return "frechet" if xi > 0 else "weibull"


def origin_and_unit(top: Floats, k: int, case: str) -> tuple[Floats, Floats]:
    """For descending values on the last axis: the plot is ((X(i) - origin) / unit, M / unit)."""
    last = top[..., k - 1]
    if case == "frechet":
        return np.zeros_like(last), last
    return last, top[..., _upper_rank(k, case) - 1] - last


def checked_origin_and_unit(top: Floats, k: int, case: str) -> tuple[float, float]:
    """`origin_and_unit` of one sample, refusing a unit that is not positive."""
    origin, unit = map(float, origin_and_unit(top, k, case))
    if unit > 0:
        return origin, unit
    if case == "frechet":
        raise InputError(
            f"This method divides by X(k), which must be positive, and X({k}) = {unit:g}. "
            "Choose a smaller k, or the exact band."
        )
    raise InputError(
        f"This method divides by X({_upper_rank(k, case)}) - X({k}), and both are {origin:g}. "
        "Choose a larger k."
    )


def _upper_rank(k: int, case: str) -> int:
    return math.ceil(k / math.e) if case == "gumbel" else 1


def limit_points(t: Floats, xi: float, case: str) -> tuple[Floats, Floats]:
    """Where the point of rank t k tends to, for xi < 1, under a normalisation."""
    power = t**-xi
    if case == "gumbel":
        unit = gpd_quantile(1 / math.e, xi)
        return gpd_quantile(t, xi) / unit, power / ((1 - xi) * unit)
    if case == "frechet":
        return power, power * xi / (1 - xi)
    return 1 - power, power * xi / (xi - 1)


def infinite_mean_points(
    top: Floats, means: Floats, n: int, xi: float, upper_quantile: UpperQuantile
) -> tuple[Floats, Floats]:
    """The normalised plot for xi >= 1, of the k values on the last axis out of n."""
    k = top.shape[-1]
    highest, threshold = np.asarray(upper_quantile(np.array([1 / n, k / n])), dtype=np.float64)
    if not 0 < threshold <= highest < math.inf:
        raise InputError(
            f"upper_quantile must be positive and decreasing, but it gives {highest:g} at 1/n "
            f"and {threshold:g} at k/n."
        )
    up = means * (k / highest)
    if xi == 1:  # centre by n E[X; b(n/k) < X <= b(n)], an integral over ln p
        nodes, weights = np.polynomial.legendre.leggauss(64)
        p = k ** ((nodes + 1) / 2) / n
        centre = n * math.log(k) / 2 * np.sum(weights * p * upper_quantile(p))
        up = up - k / np.arange(1, k + 1) * (centre / highest)
    return top / threshold, up


def random_limit(t: Floats, xi: float, s: Any) -> tuple[Floats, Floats]:
    """For xi >= 1, the limit of the point of rank k / t when the stable variable is `s`."""
    return t**xi, t * (s - 1 - np.log(t) if xi == 1 else s)


def stable_limit(xi: float) -> StableLaw:
    """The law of S, the centred sum of the largest values, for xi > 1/2."""
    if xi == 1:
        # Scaling by pi/2 adds ln(pi/2) to an S1 law's location at alpha = 1.
        return StableLaw(1.0, math.pi / 2, 1 - np.euler_gamma + math.log(math.pi / 2))
    alpha = 1 / xi
    return StableLaw(alpha, (math.gamma(1 - alpha) * math.cos(math.pi * alpha / 2)) ** xi, 0.0)
