"""Selectors: methods that choose k, and hand it to any estimator."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import field_validator

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.registry import Registry
from evtsim._core.samples import Samples
from evtsim._methods.estimator import ESTIMATORS, Estimator
from evtsim._methods.method import Fits, Flags, Integers, Method
from evtsim._tail.fitted import Figure, Tails


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Each sample's k, which is 0 where the selector fails. A flag must then say why.

    `threshold` is for a selector whose thresholds lie between X(k + 1) and X(k). `flags` and `more`
    are as in `Fits`.
    """

    k: Integers
    threshold: Floats | None = None
    flags: Flags = field(default_factory=dict)
    more: dict[str, NDArray[Any]] = field(default_factory=dict)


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
        return ESTIMATORS[name].model_validate(options)

    @functools.cached_property
    def estimator(self) -> Estimator:
        """The estimator that is used at the chosen k."""
        return self.fit or ESTIMATORS[self.usual_fit]()

    def choose(self, samples: Samples) -> Choices:
        """Each sample's k, from all its values."""
        raise NotImplementedError

    def estimate(self, samples: Samples, k: Any = None) -> Fits:
        """The estimator's fits at the chosen k."""
        return self.estimate_at(samples, self.choose(samples))

    def estimate_at(self, samples: Samples, choices: Choices) -> Fits:
        """The estimator's fits at choices that have been made."""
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


def _with_thresholds(samples: Samples, choices: Choices) -> Samples:
    """The samples with each X(k + 1) raised to its chosen threshold."""
    if choices.threshold is None:
        return samples
    top, rows = samples.top.copy(), np.flatnonzero(choices.k)
    top[rows, choices.k[rows]] = choices.threshold[rows]
    return dataclasses.replace(samples, top=top)


SELECTORS = Registry("evtsim._methods.selectors", Selector)
