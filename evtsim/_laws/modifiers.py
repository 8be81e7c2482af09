"""The keys that any law takes. A law is a marginal, a process, and how its values are observed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, PlainSerializer

from evtsim._core.data import Floats
from evtsim._laws.family import Family
from evtsim_kernels.streams import Key

Flags = NDArray[np.bool_]

Marks = Callable[[str], Floats]
"""Gives a uniform number for each value, from a stream of the given name."""

OtherLaw = Annotated[
    Any,
    AfterValidator(lambda given, info: info.context["law"](given)),
    PlainSerializer(lambda law: dict(law.settings)),
]
"""A second law inside a modifier's value. It has independent values, and becomes a `Law`."""


@dataclass(frozen=True)
class Modifier:
    """A key of a law, with its `value`, which a config must give in the type `Value`."""

    Value: ClassVar[Any]
    stage: ClassVar[int] = 0  # modifiers of one sort act in this order
    value: Any

    def fault(self, family: Family) -> str | None:
        """What the key needs and `family` lacks, as the end of a sentence, if anything."""
        if not family.has_quantiles:
            return "a law written as f(p). A sampler can do it for itself"
        if not (family.independent or isinstance(self, Observation)):
            return "a law of independent values, and this law's are not"
        return None


class Transform(Modifier):
    """Makes one marginal law from another. The true values are those of the new law."""

    def applied(self, family: Family) -> Family:
        """The new law. A ValueError says why there is none."""
        raise NotImplementedError


class Process(Modifier):
    """A stationary series of scores, which serves as the copula of a law's values."""

    usual_scores: ClassVar[tuple[float, float]]  # the range over which quantiles are tabulated

    def scores(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        """Rows of n scores in time order."""
        raise NotImplementedError

    def survival(self, scores: Floats) -> Floats:
        """The probability of a higher score."""
        raise NotImplementedError


class Observation(Modifier):
    """What happens to values between their draw and a method. It leaves their stream as it is."""

    keeps_order: ClassVar[bool] = False
    censors: ClassVar[bool] = False

    def observed(
        self, values: Floats, family: Family, marks: Marks, backend: str
    ) -> tuple[Floats, Flags | None]:
        """Rows of `family`'s values as they are recorded, and which are censored, if any can be."""
        raise NotImplementedError

    def recorded(self, family: Family) -> Family | None:
        """The law of the recorded values, if they can be drawn from it directly, and else None."""
        return None

    def ceiling(self, lowest: Floats) -> Floats:
        """The most that a value of at most `lowest` can be recorded as."""
        return np.full(lowest.shape, np.inf)

    def truth(self, family: Family) -> Family:
        """The law whose true values a method is judged by."""
        return family
