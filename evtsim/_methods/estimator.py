"""Estimators of xi at a given k: closed forms, and fits of the generalised Pareto law."""

import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods import doubts
from evtsim._methods.method import Fits, Flags, Integers, Method
from evtsim._tail.likelihood import NO_STANDARD_ERROR
from evtsim_kernels.registry import Registry


class Estimator(Method):
    """A method that uses the k values above X(k + 1).

    Attributes
    ----------
    least_k
        The smallest k at which it exists.
    logarithms
        Whether it takes the logarithms of the values, which must then be positive.
    """

    least_k: ClassVar[int]
    logarithms: ClassVar[bool] = False
    blocks: ClassVar[bool] = False  # whether k counts blocks, and not values above a threshold

    def needs(self, n: int, k: Any) -> int:
        return max(int(np.max(k)), self.least_k) + 1

    def microseconds(self, n: int, k: Any) -> float:
        return 0.01 * k

    def estimate(self, samples: Samples, k: Any) -> Fits:
        """The fits at one k for all samples, or at each sample's own. Below `least_k` they fail."""
        k = np.broadcast_to(k, len(samples))
        with np.errstate(all="ignore"):
            fits = self.at(samples, np.maximum(k, self.least_k))
        undefined = ~np.isfinite(fits.xi) | (k < self.least_k)
        fits.xi[undefined] = fits.xi_se[undefined] = np.nan
        return fits

    def at(self, samples: Samples, k: Integers) -> Fits:
        """`estimate`, given an array of k that are large enough."""
        raise NotImplementedError

    def path(self, samples: Samples, k: Integers) -> tuple[Floats, Floats]:
        """xi and its standard error, with a row for each sample and a column for each k."""
        fits = [self.estimate(samples, one) for one in k]
        return np.transpose([fit.xi for fit in fits]), np.transpose([fit.xi_se for fit in fits])

    def doubts(self, top: Floats, k: int) -> Iterator[str]:
        """Whether a user's tail is not of the kind assumed. `top` is from `with_sorted_tail`."""
        if self.assumes == "heavy":
            yield from doubts.of_a_heavy_tail(top, k, "the estimator 'mle'")

    def why_undefined(self, top: Floats, k: int) -> tuple[str, str]:
        """The cause of a failure on one sample, and the remedy."""
        if self.logarithms and top[k] <= 0:
            return (
                f"it takes logarithms, so it needs a positive threshold, and X({k + 1}) = "
                f"{top[k]:g}",
                "Use a smaller k, or method 'mle' or 'pickands'.",
            )
        distinct = np.unique(top[: k + 1]).size
        if distinct == k + 1 or (isinstance(self, GpdEstimator) and distinct > 3):
            return "the fit did not converge to a maximum", "Try another k or method."
        return (
            f"the order statistics that it uses are tied (the top {k + 1} values take {distinct} "
            "distinct value(s))",
            "Use a larger k or another method.",
        )

    def explain(self, samples: Samples, fits: Fits, row: int = 0) -> list[str]:
        if not math.isnan(fits.xi[row]):
            return super().explain(samples, fits, row)
        cause, remedy = self.why_undefined(samples.top[row], k := int(fits.k[row]))
        return [f"The {self.title} estimate is undefined at k = {k}: {cause}. {remedy}"]


class ClosedForm(Estimator):
    """An estimator whose formula gives its whole path in k at little more than the cost of one.

    The formulas get `k` with one row for all samples or one for each, and give arrays with a row
    for each sample and a column for each of k's.

    One that is plain arithmetic on the log moments may also set `of_moments`, the pair
    ``formula(M1, M2)`` and ``k_times_variance(max(xi, 0), min(xi, 0))``. The kind `curves` then
    compiles those into one kernel with the draws. A subclass does not inherit that.
    """

    of_moments: ClassVar[tuple[Callable[..., Any], Callable[..., Any]]]

    def formula(self, samples: Samples, k: Integers) -> Floats:
        """The estimates. What is not finite counts as undefined."""
        raise NotImplementedError

    def error(self, samples: Samples, k: Integers, xi: Floats) -> Floats:
        """The asymptotic standard errors."""
        raise NotImplementedError

    def scale(self, samples: Samples, k: Integers, xi: Floats) -> Floats | None:
        """`Fits.sigma`. Without it the fitted tail is Pareto's."""
        return None

    def flags(self, samples: Samples, k: Integers, xi: Floats) -> Flags:
        """`Fits.flags`, in the shape of `xi`."""
        return {}

    def at(self, samples: Samples, k: Integers) -> Fits:
        xi = self.formula(samples, column := k[:, None])
        sigma = self.scale(samples, column, xi)
        return Fits(
            k=k,
            threshold=ranked(samples, column + 1)[:, 0],
            share=k / samples.n,
            xi=xi[:, 0],
            xi_se=self.error(samples, column, xi)[:, 0],
            sigma=None if sigma is None else sigma[:, 0],
            flags={name: rows[:, 0] for name, rows in self.flags(samples, column, xi).items()},
        )

    def path(self, samples: Samples, k: Integers) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            xi = self.formula(samples, k[None])
            xi[np.isinf(xi)] = np.nan
            return xi, self.error(samples, k[None], xi)


class GpdEstimator(Estimator):
    """A fit of the generalised Pareto law to the excesses that are strictly positive."""

    least_k: ClassVar[int] = 3
    notes: ClassVar[dict[str, str]] = {"no_standard_error": NO_STANDARD_ERROR}

    def fit(self, excesses: Floats, samples: Samples) -> tuple[Floats, Floats, Floats | None]:
        """xi, sigma and xi's standard error, for descending rows that may end in zeros.

        None stands for the likelihood's asymptotic error.
        """
        raise NotImplementedError

    def flags(self, xi: Floats) -> Flags:
        """`Fits.flags`."""
        return {"no_standard_error": xi <= -0.5}

    def at(self, samples: Samples, k: Integers) -> Fits:
        threshold = ranked(samples, k[:, None] + 1)[:, 0]
        excesses = excesses_over(samples, k, threshold)
        xi, sigma, xi_se = self.fit(excesses, samples)
        m = np.count_nonzero(excesses, axis=1)
        xi = np.where(m < self.least_k, np.nan, xi)
        return Fits(
            k=k,
            threshold=threshold,
            share=m / samples.n,
            xi=xi,
            xi_se=np.where(xi > -0.5, (1 + xi) / np.sqrt(m), np.nan) if xi_se is None else xi_se,
            sigma=sigma,
            flags=self.flags(xi),
        )

    def scale_moments(self, fits: Fits) -> tuple[Any, Any]:
        """Smith's (1984) expected information, scaled to the fit's own error of xi."""
        covariance = fits.k * fits.xi_se**2 / (1 + fits.xi)
        return 2 * covariance, -covariance


def ranked(samples: Samples, rank: Integers) -> Floats:
    """X(rank), for ranks with one row for all samples or one for each."""
    if len(rank) == 1:
        return samples.top.take(rank[0] - 1, axis=1)
    return np.take_along_axis(samples.top, rank - 1, axis=1)


def excesses_over(samples: Samples, k: Integers, threshold: Floats) -> Floats:
    """Each row's excesses over its threshold, padded with zeros to the largest k."""
    return np.maximum(samples.top[:, : k.max()] - threshold[:, None], 0)


def log_moments(samples: Samples, k: Integers, order: int = 1) -> Floats:
    """M1 to M`order` on a first axis, where Mr is the mean of ln(X(i) / X(k + 1))^r over i <= k."""
    from evtsim_kernels.cpu import moments

    return moments.log_moments(samples.top, k, order)


ESTIMATORS = Registry("evtsim._methods.estimators", Estimator)
