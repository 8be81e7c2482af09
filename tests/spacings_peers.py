"""The spacings kernels in plain SciPy, for the first `counts` values of one sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

_Logs = Callable[..., tuple[Any, Any, Any]]


def weibull(x: Any, log_gaps: Any, laws: Any, counts: Any, out: Any) -> None:
    """Laws are (location, scale, shape)."""
    _fill(lambda v, b, a, c: _logs(stats.weibull_min, v, c, b, a), x, log_gaps, laws, counts, out)


def gamma(x: Any, log_gaps: Any, laws: Any, counts: Any, out: Any) -> None:
    """Laws are (location, scale, shape)."""
    _fill(lambda v, b, a, c: _logs(stats.gamma, v, c, b, a), x, log_gaps, laws, counts, out)


def student(x: Any, log_gaps: Any, laws: Any, counts: Any, out: Any) -> None:
    """Laws are (location, scale, 1 / degrees of freedom), with 0 for the normal law."""

    def logs(values: Any, location: float, scale: float, eta: float) -> tuple[Any, Any, Any]:
        if eta == 0:
            return _logs(stats.norm, values, location, scale)
        return _logs(stats.t, values, 1 / eta, location, scale)

    _fill(logs, x, log_gaps, laws, counts, out)


def burr(x: Any, log_gaps: Any, laws: Any, counts: Any, out: Any) -> None:
    """Laws are (ln scale, a, c): type XII for c > 0, and type III with exponent -c for c < 0."""

    def logs(values: Any, log_scale: float, a: float, c: float) -> tuple[Any, Any, Any]:
        t = c * (np.log(values) - log_scale)
        far = -a * np.logaddexp(0, t)
        near = np.log(-np.expm1(far))
        density = np.log(a * abs(c) / values) - np.logaddexp(0, -t) + far
        return (near, far, density) if c > 0 else (far, near, density)

    _fill(logs, x, log_gaps, laws, counts, out)


def _logs(law: Any, values: Any, *parameters: float) -> tuple[Any, Any, Any]:
    return tuple(f(values, *parameters) for f in (law.logcdf, law.logsf, law.logpdf))


def _fill(logs: _Logs, x: Any, log_gaps: Any, laws: Any, counts: Any, out: Any) -> None:
    for row, (law, count) in enumerate(zip(laws, counts, strict=True)):
        with np.errstate(all="ignore"):
            before, after, density = logs(x[:count], *law)
            from_below = before[1:] < after[:-1]
            larger = np.where(from_below, before[1:], after[:-1])
            step = np.where(from_below, -np.diff(before), np.diff(after))
            trapezoid = (density[1:] + density[:-1]) / 2 + log_gaps[1:count]
            terms = np.where(step > -1e-6, trapezoid, larger + np.log(-np.expm1(step)))
        out[row] = before[0], terms.sum(), after[-1]
