"""`law`: a study's law on its own, with its true values and its samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evtsim._core import checks
from evtsim._core.data import Floats, checked_numbers
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._laws.law import Law
from evtsim._laws.spec import resolve_spec
from evtsim._study.document import plain_data

_MOST_VALUES = 10**8
_SMALL, _TINY = 1e-5, 1e-11  # probabilities of which 1 - p keeps 11 and 5 digits


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KnownLaw(Result):
    """A law with its true values. Each function takes a number or an array, and gives the same.

    The true values of a contaminated or censored law are those of the clean law. Those of a rounded
    law, but for `xi` and `threshold`, are those of the rounded values.

    Attributes
    ----------
    label
        The law's name in a study's tables and figures.
    settings
        Its name and all its parameters.
    xi
        The extreme value index, or None if it is not known.
    threshold
        The value from which on the law is exactly generalised Pareto, or None if there is none.
    """

    label: str
    settings: Mapping[str, Any]
    xi: float | None
    threshold: float | None
    _law: Law

    @classmethod
    def _of(cls, law: Law, label: str | None = None) -> "KnownLaw":
        settings, threshold = dict(law.settings), law.true_threshold
        return cls(
            label=label or law.label, settings=settings, xi=law.xi, threshold=threshold, _law=law
        )

    def quantile(self, p: ArrayLike) -> Any:
        """The value with probability p at or below it."""
        return self._true("quantiles", self._quantile, checked_numbers("p", p, 0, 1, ends="()"))

    def _quantile(self, p: Floats) -> Floats:
        """1 - p loses the digits of a small p, so that goes to the law's lower tail."""
        values, small = self._law.upper_quantile(1 - p), p < _SMALL
        if small.any() and (lower := self._law.truth.lower_quantile(p)) is not None:
            return np.where(small, lower, values)
        if (p < _TINY).any():
            warn(
                [
                    f"The quantiles of {self.label} come from 1 - p, so below "
                    f"p = {_TINY:g} they lose their digits."
                ]
            )
        return values

    def shortfall(self, p: ArrayLike) -> Any:
        """The expected shortfall: the mean above the p quantile. It is infinite for xi >= 1."""
        return self._true(
            "shortfall", self._law.shortfall, 1 - checked_numbers("p", p, 0, 1, ends="()")
        )

    def survival(self, x: ArrayLike) -> Any:
        """P(X > x)."""
        return self._true("survival function", self._law.truth.survival, checked_numbers("x", x))

    def mean_excess(self, u: ArrayLike) -> Any:
        """E(X - u | X > u). It is infinite for xi >= 1, and 0 from the upper endpoint on."""
        return self._law.mean_excess(checked_numbers("u", u))[()]

    def sample(self, n: int, seed: int = 0, *, replicate: int = 0) -> Floats:
        """n values in time order: those of this replicate in a study with this seed and n."""
        return self.censored_sample(n, seed, replicate=replicate)[0]

    def censored_sample(
        self, n: int, seed: int = 0, *, replicate: int = 0
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The values of `sample`, and for each whether it is only a lower bound."""
        n, start = (
            checks.count("n", n, 1, _MOST_VALUES),
            checks.count("replicate", replicate, 0, 2**62),
        )
        drawn = self._law.samples(
            self._law.stream(checks.seed(seed), n), start, 1, n, 1, timed=True
        )
        assert drawn.series is not None
        flags = drawn.series_censored
        return drawn.series[0], np.zeros(n, bool) if flags is None else flags[0]

    def _true(self, name: str, function: Callable[[Floats], Floats], at: Floats) -> Any:
        if not self._law.family.has_quantiles:
            raise InputError(
                f"The true {name} of {self.label} cannot be computed. Estimate from a large "
                "sample, or write the law as an upper quantile function f(p)."
            )
        with np.errstate(all="ignore"):
            return np.asarray(function(at))[()]

    def _describe(self) -> str:
        xi = "an unknown xi" if self.xi is None else f"xi = {self.xi:.4g}"
        tail = (
            "" if self.threshold is None else f", generalised Pareto from {self.threshold:.4g} on"
        )
        return f"The law {self.label}, with {xi}{tail}."


def law(settings: Any, /, **parameters: Any) -> KnownLaw:
    """A law as a study's config names it, with its true values and its samples.

    Parameters
    ----------
    settings
        A name, or a mapping with ``name`` and the law's keys. The name is that of a built-in law or
        of one in ``scipy.stats``, or ``FILE.py:FUNCTION``, which runs that file. A function or
        a frozen SciPy law may stand for the name.
    **parameters
        Further keys of the law, such as ``alpha=2`` or ``max_ar=0.5``.

    Returns
    -------
    KnownLaw
        Its ``xi`` and ``threshold``, and the functions ``quantile``, ``shortfall``, ``survival``,
        ``mean_excess``, ``sample`` and ``censored_sample``.

    References
    ----------
    Rényi (1953), for drawing a sample from its largest value down. The manual's list of laws names
    the source of each law that comes from a paper.

    Examples
    --------
    >>> import evtsim
    >>> burr = evtsim.law({"name": "burr", "c": 2, "d": 1})
    >>> burr
    The law burr(c=2, d=1), with xi = 0.5.
    >>> print(burr.quantile(0.9).round(6), burr.sample(1000, seed=1).shape)
    3.0 (1000,)
    """
    given = plain_data(settings, "law")
    if not isinstance(given, str | dict):
        raise InputError(f"A law is a name, or a mapping with its name, not {settings!r}.")
    given = {"name": given} if isinstance(given, str) else given
    spec = resolve_spec(plain_data(given | parameters, "law"))
    return KnownLaw._of(spec.law(), spec.label)
