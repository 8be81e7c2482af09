"""What estimators and selectors share: their options, their fits, and how those extrapolate.

A method is a class in a file of its own. Its fields are its options, which are checked in one way
for the API, the command line and configs. It works on a batch of `Samples` and gives `Fits`.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from evtsim._core import checks
from evtsim._core.config import Section
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._core.samples import Samples
from evtsim._tail.fitted import Figure, Tails

Integers = NDArray[np.int64]
Flags = Mapping[str, NDArray[np.bool_]]
"""For each name in a method's `notes`, the rows that deserve it."""

_NUDGE = 1e-4  # of a standard error, for a figure's slope
_BELONGS = {  # keys that are easily given in the wrong place
    "k": " In a study, the grid sets k.",
    "seed": " In a study, the config's seed decides every random draw.",
    "fit": " Only a selector is followed by a fit.",
    "interval": " It applies to mle, alone or as a selector's fit.",
    "trim": " After a selector, write fit: {name: trimmed-hill, trim: 2}.",
}


@dataclass(frozen=True, kw_only=True)
class Fits:
    """A method's results, with an entry for each sample. Where it fails, `xi` is NaN.

    Attributes
    ----------
    k, threshold
        The fit uses the k values above the threshold.
    share
        The estimated probability of exceeding the threshold.
    xi, xi_se
        The estimate and its standard error, which is NaN where there is none.
    sigma
        The scale of the fitted generalised Pareto tail. None for a Pareto tail, whose scale is xi
        times the threshold, as in Weissman's (1978) quantile.
    flags
        Which rows deserve each of the method's `notes`.
    more
        Whatever else the method's notes, tails or intervals need.
    tau
        What dependence divides the counts by. `xi_se` does not include it.
    """

    k: Integers
    threshold: Floats
    share: Floats
    xi: Floats
    xi_se: Floats
    sigma: Floats | None = None
    flags: Flags = field(default_factory=dict)
    more: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    tau: Any = 1.0


class Method(Section):
    """An estimator or a selector.

    Attributes
    ----------
    title
        Its name within a sentence.
    source
        Who proposed it and when, as in "Hill (1975)".
    assumes
        "heavy" or "bounded", if it holds for that kind of tail alone.
    notes
        Its doubts and its reasons to fail, by name. A text may use ``{n}``, ``{k}``, ``{xi}``,
        ``{threshold}``, the options, and the keys of `Fits.more`.
    timed
        Whether it needs `Samples.series`, the whole sample in time order.
    censoring
        Whether it allows for `Samples.censored`. If not, it takes the values as they are.
    """

    title: ClassVar[str]
    source: ClassVar[str]
    assumes: ClassVar[str | None] = None
    notes: ClassVar[Mapping[str, str]] = {}
    timed: ClassVar[bool] = False
    censoring: ClassVar[bool] = False

    def needs(self, n: int, k: Any) -> int:
        """How many of the largest values it needs, in a sample of n."""
        return n

    def microseconds(self, n: int, k: Any) -> float:
        """A rough time for one sample. It sets a study's chunks, so it never changes."""
        return 0.1 * self.needs(n, k)

    def estimate(self, samples: Samples, k: Any) -> Fits:
        """The fit to each sample, which depends on no other row."""
        raise NotImplementedError

    def explain(self, samples: Samples, fits: Fits, row: int = 0) -> list[str]:
        """One row's doubts in words. If the row has failed, the first says why."""
        arrays = {"k": fits.k, "xi": fits.xi, "threshold": fits.threshold, **fits.more}
        values = dict(self) | {"n": samples.n} | {key: array[row] for key, array in arrays.items()}
        raised = [name for name in self.notes if name in fits.flags and fits.flags[name][row]]
        return [Note(name, self.notes[name].format(**values)) for name in raised]

    def tails(self, fits: Fits) -> Tails:
        """The fitted tails, from which every risk figure follows."""
        sigma = fits.xi * fits.threshold if fits.sigma is None else fits.sigma
        return Tails(threshold=fits.threshold, share=fits.share, xi=fits.xi, sigma=sigma)

    def scale_moments(self, fits: Fits) -> tuple[Any, Any]:
        """k times the variance of ln sigma, and its covariance with xi, at a given threshold.

        NaN, if they are not known, leaves the risk figures without intervals.
        """
        return (0.0, 0.0) if fits.sigma is None else (np.nan, np.nan)

    def xi_interval(self, samples: Samples, fits: Fits, level: float) -> tuple[Floats, Floats]:
        """The lower and upper ends of xi's interval."""
        reach = NormalDist().inv_cdf((1 + level) / 2) * (fits.xi_se * np.sqrt(fits.tau))
        return fits.xi - reach, fits.xi + reach

    def intervals(
        self, samples: Samples, fits: Fits, figures: Sequence[Figure], level: float
    ) -> list[tuple[Floats, Floats]]:
        """The lower and upper ends for each figure, by the delta method.

        The parameters move by z standard errors in the direction that changes the figure most, so
        an interval is as skewed as the figure's formula makes it.
        """
        variance, covariance = self.scale_moments(fits)
        reach = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(fits.tau)
        reach = np.where(np.isnan(variance), np.nan, reach)
        found = []
        with np.errstate(all="ignore"):
            with_xi = covariance / (fits.k * fits.xi_se)
            alone = np.sqrt(np.maximum(variance / fits.k - with_xi**2, 0))
            share_se = np.sqrt((1 - fits.share) / fits.k)

            def moved(steps: Any) -> Tails:
                factor = np.exp(steps[0] * with_xi + steps[1] * alone)
                return self.tails(
                    dataclasses.replace(
                        fits,
                        xi=fits.xi + steps[0] * fits.xi_se,
                        sigma=None if fits.sigma is None else fits.sigma * factor,
                        share=fits.share * np.exp(steps[2] * share_se),
                    )
                )

            here, *nudged = map(moved, _NUDGE * np.eye(4, 3, -1))
            for figure in figures:
                slopes = np.array([figure(tails) for tails in nudged]) - figure(here)
                slopes /= np.abs(slopes).max(axis=0)
                steps = reach * slopes / np.sqrt((slopes * slopes).sum(axis=0))
                found.append((figure(moved(-steps)), figure(moved(steps))))
        return found


_Method = TypeVar("_Method", bound=Section)


def build(
    registry: Mapping[str, type[_Method]], name: object, options: Mapping[str, Any]
) -> _Method:
    """The method of this name in a registry, with its options checked."""
    kind = registry[checks.choice("method", name, registry)]
    for key in options.keys() - kind.model_fields.keys():
        takes = f"It takes {', '.join(kind.model_fields) or 'none'}."
        hint = checks.near_miss(key, kind.model_fields) or _BELONGS.get(key, "")
        raise InputError(f"The method {name} has no option {key!r}. {takes}{hint}")
    plain = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in options.items()}
    try:
        return kind.model_validate(plain)
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "value_error":
            raise InputError(str(first["ctx"]["error"])) from None
        key, rule = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Input ")
        raise InputError(f"The option {key} of {name} {rule}, not {first['input']!r}.") from None
