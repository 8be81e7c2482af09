"""How well a fitted law describes its sample."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core.data import Floats


def moran_test(log_spacings: Any, n: int, parameters: int) -> tuple[Any, Any]:
    """Moran's statistic as Cheng and Stephens (1989) scale it, and its chi-squared p-value."""
    from scipy import special

    count = n + 1
    mean = count * (math.log(count) + np.euler_gamma) - 0.5 - 1 / (12 * count)
    sd = math.sqrt(count * (math.pi**2 / 6 - 1) - 0.5 - 1 / (6 * count))
    statistic = n + (parameters / 2 - log_spacings - mean) * math.sqrt(2 * n) / sd
    return statistic, special.chdtrc(n, np.maximum(statistic, 0.0))


def expected_values(upper_quantile: Callable[[Floats], Floats], count: int) -> Floats:
    """A law's ascending quantiles at the plotting positions i / (count + 1)."""
    return upper_quantile(np.arange(count, 0, -1) / (count + 1))


def scaled_error(observed: Floats, expected: Floats) -> float:
    """The average scaled absolute error (ASAE) of ascending values, as Wong and Li define it."""
    spread = observed[-1] - observed[0]
    return float(np.abs(observed - expected).mean() / spread) if spread else math.nan
