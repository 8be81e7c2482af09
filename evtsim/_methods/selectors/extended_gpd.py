"""The extended generalised Pareto law of Beirlant, Joossens and Segers (2004).

With w = x / u and t = xi u / sigma, its survival function is A^(-1/xi), where
A = t w + (1 - t) w^(rho + 1) = w (1 + kappa (1 - w^rho) / -rho) and kappa = (t - 1) (-rho).
Given A the best xi is the mean of ln A, so only two parameters are searched. They range over two
regions that meet at Pareto's law, kappa = 0, and each region has coordinates of its own.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from evtsim._core import checks
from evtsim._core.config import Count, Real
from evtsim._core.data import Floats, as_series, checked_array, like_given
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._core.samples import Samples
from evtsim._core.words import with_error
from evtsim._methods.method import Fits, Method
from evtsim._methods.selectors._model import Model
from evtsim._tail.fitted import OtherTails, Tails
from evtsim._tail.goodness import expected_values, scaled_error
from evtsim._tail.newton import closed, maximise

LEAST_VALUES = 10
_START_RHO = np.array([-0.3, -1.0, -4.0])
_LEAST_DECAY, _MOST_DECAY = 1e-4, 100.0  # of -rho, where kappa > 0
_SIGNIFICANT = 3.0  # half the 95% point of chi-squared with two degrees of freedom
_BLOCK = 1 << 15
_BISECTIONS = 60
_NO_ERROR = " There is no standard error."


@dataclass(frozen=True, kw_only=True)
class _ExtendedTails(OtherTails):
    rho: Any

    def survival(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.share * np.exp(-self._log_base(np.log(x / self.threshold)) / self.xi)

    def quantile(self, upper: Any) -> Any:
        with np.errstate(all="ignore"):
            target = self.xi * np.log(np.maximum(self.share / upper, 1))
            low, high = 0 * target, target + np.maximum(-np.log(self._t), 0.0)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                short = self._log_base(middle) < target
                low, high = np.where(short, middle, low), np.where(short, high, middle)
            return self.threshold * np.exp(high)

    @property
    def _t(self) -> Any:
        return self.xi * self.threshold / self.sigma

    def _log_base(self, logs: Floats) -> Floats:
        """ln A, from ln w."""
        return logs + np.log(self._t * -np.expm1(self.rho * logs) + np.exp(self.rho * logs))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExtendedGpd(Result):
    """The likelihood fit to the `k` values above `threshold`. rho = -1 is the plain GPD.

    Attributes
    ----------
    n, k, threshold
        k of the n values exceed the threshold.
    xi, sigma, rho
        The tail index, the scale and the second-order parameter.
    xi_se
        From the observed information. It is NaN where the data do not determine a parameter.
    log_likelihood
        Its maximum.
    asae
        The average scaled absolute error of the k values.
    notes
        Any doubts.
    """

    method: str = "extended-gpd"
    n: int
    k: int
    threshold: float
    xi: float
    xi_se: float
    sigma: float
    rho: float
    log_likelihood: float
    notes: tuple[str, ...] = ()
    _observed: Floats
    _tails: Tails

    @property
    def asae(self) -> float:
        return scaled_error(self._observed, self._expected)

    def survival(self, x: Any) -> Any:
        """P(X > x) per observation, for a number or an array from the threshold up."""
        return like_given(self._tails.survival(checked_array("x", x, self.threshold)))

    def quantile(self, p: Any) -> Any:
        """The value with probability `p` per observation at or below it, from the threshold up."""
        return like_given(self._tails.quantile(1 - checked_array("p", p, 1 - self.k / self.n, 1)))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"asae": self.asae}

    @property
    def _expected(self) -> Floats:
        return expected_values(lambda q: self._tails.quantile(q * self.k / self.n), self.k)

    def _describe(self) -> str:
        return (
            f"Extended generalised Pareto fit to the k = {self.k} of {self.n} values above "
            f"{self.threshold:.7g}.\nxi = {with_error(self.xi, self.xi_se)}, sigma = "
            f"{self.sigma:.4g}, rho = {self.rho:.4g}; log-likelihood {self.log_likelihood:.4f}."
        )


def fit_extended_gpd(
    x: Any, *, threshold: float | None = None, k: int | None = None, nan_policy: str = "raise"
) -> ExtendedGpd:
    """Fit the extended GPD of Beirlant, Joossens and Segers (2004) by maximum likelihood.

    Its second-order parameter rho < 0 lets a heavy tail (xi > 0) fit from a low threshold on. The
    fit uses the values above `threshold`, or above X(k + 1), or by default above the minimum.

    Parameters
    ----------
    x
        The data.
    threshold
        The threshold, which must be positive.
    k
        The number of values to use, at least 10. Give this or `threshold`, not both.
    nan_policy
        "raise" refuses missing values, and "omit" leaves them out.

    Returns
    -------
    ExtendedGpd
        The parameters, with the fitted law's `survival` and `quantile`.

    References
    ----------
    Beirlant, Joossens and Segers (2004), North American Actuarial Journal 8(2), 108-111.

    Examples
    --------
    >>> import numpy as np, evtsim
    >>> x = 1 + np.random.default_rng(1).pareto(2, 2000) * 5
    >>> round(evtsim.fit_extended_gpd(x).xi, 1)
    0.5
    """
    values = as_series(x, nan_policy, least=LEAST_VALUES).values
    if threshold is not None and k is not None:
        raise InputError("Give threshold or k, not both.")
    method = ExtendedModel(
        threshold=None if threshold is None else checks.number("threshold", threshold),
        k=None if k is None else checks.count("k", k, LEAST_VALUES, values.size - 1),
    )
    result = method.result(Samples.of(values))
    warn(result.notes)
    return result


class ExtendedModel(Model):
    """The likelihood fit above `threshold`, or above X(k + 1), or by default above the minimum."""

    title = "the extended GPD"
    source = "Beirlant, Joossens and Segers (2004)"
    assumes = "heavy"
    about_xi = ("near_pareto", "at_edge", "rho_undetermined", "zero_density")
    notes: ClassVar[dict[str, str]] = {
        "threshold_not_positive": "The extended GPD needs a positive threshold, not {u:g}. "
        "Give a higher threshold or a smaller k.",
        "too_few_values": "{above} values ({distinct} distinct) exceed the threshold {u:g}, and "
        "the sample's maximum is {maximum:g}. The extended GPD needs at least "
        f"{LEAST_VALUES} (4 distinct): lower the threshold.",
        "not_converged": "The extended GPD's fit did not converge. Try another threshold, or "
        "fit_gpd.",
        "near_pareto": "Pareto's law with xi = {hill:.3g} fits about as well, and near it the "
        "model's parameters are not determined. Prefer Hill's estimator." + _NO_ERROR,
        "at_edge": "The fit runs to the edge xi u / sigma = 0, where xi is not the tail's index. "
        "The tail may not be heavy: try fit_gpd." + _NO_ERROR,
        "rho_undetermined": "rho has run to {rho:.3g}, so the data do not determine it."
        + _NO_ERROR,
        "zero_density": "The fit lies on an edge of the model, with zero density at the threshold.",
    }

    threshold: Real | None = None
    k: Annotated[Count, Field(ge=LEAST_VALUES)] | None = None

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if self.threshold is not None and self.k is not None:
            raise ValueError("Give threshold or k, not both.")
        return self

    def own_fits(self, samples: Samples) -> Fits:
        top = samples.top
        k = samples.n - 1 if self.k is None else checks.count("k", self.k, 1, samples.n - 1)
        u = top[:, k] if self.threshold is None else np.full(len(top), self.threshold)
        over = top > u[:, None]
        above = np.count_nonzero(over, axis=1)
        distinct = np.count_nonzero(over[:, 1:] & (top[:, 1:] != top[:, :-1]), axis=1) + over[:, 0]
        usable = (u > 0) & (above >= LEAST_VALUES) & (distinct >= 4)
        xi, xi_se, t, slope, rho, height, hill = _fit_rows(top, u, above * usable)
        fitted = ~np.isnan(xi)
        pareto = height + above * (np.log(hill) + 1) < _SIGNIFICANT
        edge = ~pareto & ((t < 1e-3 * slope) | ((t < 1) & (xi < 1e-3)))
        runaway = ~pareto & ~edge & ((rho <= -0.99 * _MOST_DECAY) | (rho >= -2 * _LEAST_DECAY))
        regular = fitted & ~(pareto | edge | runaway)
        return Fits(
            k=above * fitted,
            threshold=u,
            share=above / samples.n,
            xi=xi,
            xi_se=np.where(regular, xi_se, np.nan),
            sigma=xi * u / t,
            flags={
                "threshold_not_positive": u <= 0,
                "too_few_values": (u > 0) & ~usable,
                "not_converged": usable & ~fitted,
                "near_pareto": pareto,
                "at_edge": edge,
                "rho_undetermined": runaway,
                "zero_density": regular & (slope < 1e-6 * t),
            },
            more={"u": u, "above": above, "distinct": distinct, "maximum": top[:, 0]}
            | {"rho": rho, "hill": hill, "log_likelihood": height - above * (hill + np.log(u))},
        )

    def tails(self, fits: Fits) -> Tails:
        tails = super().tails(fits)
        return tails if self.fit else _ExtendedTails(**vars(tails), rho=fits.more["rho"])

    def result(self, samples: Samples) -> ExtendedGpd:
        """The fit to a batch of one."""
        with np.errstate(all="ignore"):
            fits = self.own_fits(samples)
        notes = Method.explain(self, samples, fits)
        if not (k := int(fits.k[0])):
            raise InputError(notes[0])
        found = {**vars(fits), **fits.more}
        law = {name: float(found[name][0]) for name in ("threshold", "xi", "sigma", "rho")}
        return ExtendedGpd(
            n=samples.n,
            k=k,
            **law,  # type: ignore[arg-type]
            xi_se=float(fits.xi_se[0]),
            log_likelihood=float(found["log_likelihood"][0]),
            notes=tuple(notes),
            _observed=samples.top[0, :k][::-1],
            _tails=_ExtendedTails(**law, share=k / samples.n),
        )


def fit_above(values: Floats, threshold: float) -> ExtendedGpd:
    return ExtendedModel(threshold=threshold).result(Samples.of(values))


def _fit_rows(top: Floats, u: Floats, above: Any) -> Floats:
    """The best of the local maxima that three starting values of rho lead to."""
    out = np.full((7, len(top)), np.nan)
    for row in np.flatnonzero(above):
        logs = np.log1p((top[row, : above[row]][::-1] - u[row]) / u[row])
        starts, heavy = _starts(logs)
        fits = maximise(lambda z, rows: _profile(logs, z, heavy[rows])[0], starts)  # noqa: B023
        if not fits.converged.any():
            continue
        best = int(np.where(fits.converged, fits.values, -np.inf).argmax())
        point, side, nudges = fits.points[best], heavy[best : best + 1], 1e-3 * fits.axes[best]
        xis = _profile(logs, np.vstack([point, point + nudges, point - nudges]), side.repeat(5))[1]
        xi, slopes = float(xis[0]), (xis[1:3] - xis[3:]) / 2e-3
        shape = (column[0] for column in _shape(point[None], side))
        xi_se = math.sqrt(xi * xi / logs.size + slopes @ slopes)
        out[:, row] = xi, xi_se, *shape, fits.values[best], logs.mean()
    return out


def _shape(z: Floats, heavy: Any) -> tuple[Floats, Floats, Floats]:
    """t, the slope of A at w = 1, and rho. The first two are both above 1 where `heavy`."""
    with np.errstate(all="ignore"):
        size, decay = np.exp(z[:, 0]), closed(z[:, 1], _LEAST_DECAY, _MOST_DECAY)
        other = size * np.sinh(z[:, 1]) ** 2
        return (
            np.where(heavy, 1 + size / decay, -np.expm1(-size)),
            np.where(heavy, 1 + size, -np.expm1(-other)),
            np.where(heavy, -decay, -np.exp(size - other)),
        )


def _profile(logs: Floats, z: Floats, heavy: Any) -> tuple[Floats, Floats]:
    """The log-likelihood of ln w at the best xi, and that xi, for each point."""
    t, slope, rho = (column[:, None] for column in _shape(z, heavy))
    log_base, log_slope = np.zeros((2, len(z)))
    width = max(1, _BLOCK // max(len(z), 1))
    with np.errstate(all="ignore"):
        for start in range(0, logs.size, width):
            exponent = rho * logs[start : start + width]
            power, rest = np.exp(exponent), -t * np.expm1(exponent)
            log_base += np.log(rest + power).sum(axis=1)
            log_slope += np.log(rest + slope * power).sum(axis=1)
        xi = (logs.sum() + log_base) / logs.size
        return log_slope - log_base - logs.size * (np.log(xi) + 1), xi


def _starts(logs: Floats) -> tuple[Floats, Any]:
    """For each starting rho, the best of a few values of t on either side of 1."""
    rho = _START_RHO[:, None]
    scale = min(1.0, 1 / math.expm1(min(float(np.median(logs)), 600.0)))
    room = np.array([0.01 * scale, 0.1 * scale, 0.4 * scale, 0.8])
    least = np.maximum(0, 1 + 1 / rho)
    t = least + (1 - least) * room
    size, other = -np.log1p(-t), -np.log1p(-(t + (1 - t) * (rho + 1)))
    light = np.stack([np.log(size), np.arcsinh(np.sqrt(other / size))], axis=-1)
    sizes, folds = np.broadcast_arrays(np.log([0.2, 1.0, 10.0]), np.arctan(np.sqrt(-rho)))
    options = np.concatenate([light, np.stack([sizes, folds], axis=-1)], axis=1)
    heavy = np.arange(options.shape[1]) >= room.size
    values = _profile(logs, options.reshape(-1, 2), np.tile(heavy, rho.size))[0]
    best = np.where(np.isnan(values), -np.inf, values).reshape(rho.size, -1).argmax(axis=1)
    return options[np.arange(rho.size), best], heavy[best]
