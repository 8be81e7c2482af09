"""Selectors: methods that choose k, and hand it to any estimator."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import field_validator

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._methods import doubts
from evtsim._methods.choice import Criterion, ThresholdChoice
from evtsim._methods.estimator import ESTIMATORS, Estimator
from evtsim._methods.method import Fits, Flags, Integers, Method, build
from evtsim._tail.fitted import Figure, Tails
from evtsim._tail.goodness import expected_values
from evtsim_kernels.registry import Registry


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Each sample's k, which is 0 where the selector fails. A flag must then say why.

    `threshold` is for a selector whose thresholds lie between X(k + 1) and X(k). `flags` and `more`
    are as in `Fits`. `curves` is what `Selector.criterion` needs, with a row for each sample.
    `own` is an estimate that the selector made on its way, which serves unless a `fit` is given.
    """

    k: Integers
    threshold: Floats | None = None
    flags: Flags = field(default_factory=dict)
    more: dict[str, NDArray[Any]] = field(default_factory=dict)
    curves: tuple[NDArray[Any], ...] = ()
    own: Fits | None = None


class Selector(Method):
    """A method that chooses its own k.

    The option `fit` is the estimator to use there: a name, or a mapping with its options. By
    default it is the one named in `usual_fit`.
    """

    usual_fit: ClassVar[str]

    fit: Any = None

    @field_validator("fit")
    @classmethod
    def _built(cls, given: Any) -> Estimator | None:
        if given is None or isinstance(given, Estimator):
            return given
        options = dict(given) if isinstance(given, dict) else {"name": given}
        name = checks.choice("fit", options.pop("name", None), ESTIMATORS)
        if ESTIMATORS[name].timed:
            raise InputError(f"{name} does not fit the values above a threshold. Give another fit.")
        return build(ESTIMATORS, name, options)

    @classmethod
    def usual_fit_for(cls, options: Mapping[str, Any]) -> str:
        """The name of the estimator that the selector uses with these options, if none is given."""
        return cls.usual_fit

    @functools.cached_property
    def estimator(self) -> Estimator:
        """The estimator that is used at the chosen k."""
        return self.fit or ESTIMATORS[self.usual_fit_for(dict(self))]()

    def choose(self, samples: Samples) -> Choices:
        """Each sample's k, from all its values."""
        raise NotImplementedError

    def check_size(self, n: int) -> None:
        """Refuse samples so large that the choice would take more than seconds."""

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        """What the k of a batch of one was chosen by. By default, the estimates against k."""
        ks = np.union1d(np.geomspace(3, samples.n - 1, 100).astype(np.int64), choices.k)
        xi = self.estimator.path(samples, ks)[0][0]
        known, name = np.isfinite(xi), f"The {self.estimator.title} estimate"
        return Criterion(name=name, k=ks[known], value=xi[known], _log=False)

    def doubts(self, top: Floats, k: int) -> Iterator[str]:
        """The notes on a user's sample that a study has no use for."""
        yield from doubts.of_the_data(top, k)
        if self.fit and self.assumes != "heavy":  # A rule for heavy tails has its own such note.
            yield from self.estimator.doubts(top, k)

    def result(self, samples: Samples) -> Any:
        """What `select_threshold` gives for a batch of one. A failure is an `InputError`."""
        with np.errstate(all="ignore"):
            choices = self.choose(samples)
        fits = self.estimate_at(samples, choices)
        notes, top, k = self.explain(samples, fits), samples.top[0], int(fits.k[0])
        if math.isnan(fits.xi[0]):
            raise InputError(notes[0])
        tails, observed = self.tails(fits), top[: round(fits.share[0] * samples.n)][::-1]
        return ThresholdChoice(
            method=name_of(self),
            fit=name_of(self.estimator),
            n=samples.n,
            k=k,
            threshold=float(fits.threshold[0]),
            xi=float(fits.xi[0]),
            xi_se=float(fits.xi_se[0]),
            sigma=float(tails.sigma[0]),
            profile=self.criterion(samples, choices),
            notes=(*notes, *self.doubts(top, k)),
            _titles=(f"{self.title} ({self.source.replace(' (', ', ')}", self.estimator.title),
            _tails=tails,
            _observed=observed,
            _expected=expected_values(lambda q: tails.quantile(q * fits.share), observed.size),
        )

    def estimate(self, samples: Samples, k: Any = None) -> Fits:
        """The estimator's fits at the chosen k."""
        return self.estimate_at(samples, self.choose(samples))

    def estimate_at(self, samples: Samples, choices: Choices) -> Fits:
        """The estimator's fits at choices that have been made."""
        if choices.own is not None and self.fit is None:
            return choices.own
        fits = self.estimator.estimate(_with_thresholds(samples, choices), choices.k)
        flags = {name: rows & (choices.k > 0) for name, rows in fits.flags.items()}
        return dataclasses.replace(
            fits,
            k=choices.k,
            flags=flags | dict(choices.flags),
            more=choices.more | dict(fits.more),
        )

    def explain(self, samples: Samples, fits: Fits, row: int = 0) -> list[str]:
        own = super().explain(samples, fits, row)
        if not fits.k[row]:
            return own
        others = self.estimator.explain(samples, fits, row)
        return others + own if np.isnan(fits.xi[row]) else own + others

    def tails(self, fits: Fits) -> Tails:
        return self.estimator.tails(fits)

    def xi_interval(self, samples: Samples, fits: Fits, level: float) -> tuple[Floats, Floats]:
        return self.estimator.xi_interval(samples, fits, level)

    def intervals(
        self, samples: Samples, fits: Fits, figures: Sequence[Figure], level: float
    ) -> list[tuple[Floats, Floats]]:
        return self.estimator.intervals(samples, fits, figures, level)


def name_of(method: Method) -> str:
    """A method's name in its registry, which is that of its file."""
    return type(method).__module__.rpartition(".")[2].replace("_", "-")


def _with_thresholds(samples: Samples, choices: Choices) -> Samples:
    """The samples with each X(k + 1) raised to its chosen threshold."""
    if choices.threshold is None:
        return samples
    top, rows = samples.top.copy(), np.flatnonzero(choices.k)
    top[rows, choices.k[rows]] = choices.threshold[rows]
    return dataclasses.replace(samples, top=top)


SELECTORS = Registry("evtsim._methods.selectors", Selector)
