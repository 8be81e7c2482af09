"""The extended GPD of Beirlant, Joossens and Segers (2004), fitted by maximum likelihood."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from evtsim._core import checks
from evtsim._core.config import Count, Real
from evtsim._core.data import Floats, as_series, checked_array, like_given
from evtsim._core.errors import InputError, warn
from evtsim._core.samples import Samples
from evtsim._core.words import with_error
from evtsim._methods.method import Fits, Method
from evtsim._methods.selector import Selector
from evtsim._methods.selectors._model import Model
from evtsim._tail.extended import LEAST_DECAY, MOST_DECAY, ExtendedTails, extended_rows
from evtsim._tail.fitted import Tails
from evtsim._tail.goodness import expected_values, scaled_error
from evtsim._tail.questions import FittedTail

LEAST_VALUES = 10
_SIGNIFICANT = 3.0  # half the 95% point of chi-squared with two degrees of freedom
_NO_ERROR = " There is no standard error."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExtendedGpd(FittedTail):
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
        xi, xi_se, t, slope, rho, height, hill = extended_rows(top, u, above * usable)
        fitted = ~np.isnan(xi)
        pareto = height + above * (np.log(hill) + 1) < _SIGNIFICANT
        edge = ~pareto & ((t < 1e-3 * slope) | ((t < 1) & (xi < 1e-3)))
        runaway = ~pareto & ~edge & ((rho <= -0.99 * MOST_DECAY) | (rho >= -2 * LEAST_DECAY))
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
        return tails if self.fit else ExtendedTails(**vars(tails), rho=fits.more["rho"])

    def intervals(self, samples: Samples, fits: Fits, figures: Any, level: float) -> Any:
        """The model's own risk figures have none, since they would have to allow for rho."""
        return (Selector if self.fit else Method).intervals(self, samples, fits, figures, level)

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
            _tails=ExtendedTails(**law, share=k / samples.n),
        )
