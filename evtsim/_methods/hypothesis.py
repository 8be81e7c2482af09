"""Tests of a hypothesis about the tail: methods that give a p-value for each sample."""

from typing import Any, ClassVar

from evtsim._core.config import Section
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim_kernels.registry import Registry


class Hypothesis(Section):
    """A test on the k largest values, as they are. Its fields are its options.

    Attributes
    ----------
    title, source
        What it tests, and who proposed it.
    least_k
        The smallest k that it takes. None if it takes the whole sample, and no k.
    no_test
        Why a sample may get no p-value.
    """

    title: ClassVar[str]
    source: ClassVar[str]
    least_k: ClassVar[int | None]
    no_test: ClassVar[str]

    def microseconds(self, n: int, k: Any) -> float:
        """A rough time for one sample. It sets a study's chunks, so it never changes."""
        return 0.2 * k

    def p_values(self, samples: Samples, k: Any) -> Floats:
        """Each sample's p-value, or NaN where there is no test."""
        raise NotImplementedError


HYPOTHESES = Registry("evtsim._methods.hypotheses", Hypothesis)
