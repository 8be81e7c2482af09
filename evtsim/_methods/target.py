"""Targets: the figures of a law that a study estimates from each fit, and judges."""

import contextlib
from fractions import Fraction
from typing import Any, ClassVar

from pydantic import field_validator

from evtsim._core import checks, formula
from evtsim._core.config import Section
from evtsim._core.errors import InputError
from evtsim._laws.law import Law
from evtsim._tail.fitted import Tails
from evtsim_kernels.registry import Registry


class Target(Section):
    """A config writes one as its name, or as ``{name: value}``, which sets its field `at`.

    With `extrapolated`, it comes from the fitted tail beyond the threshold, and has an interval.
    """

    extrapolated: ClassVar[bool] = True

    def truth(self, law: Law, n: int) -> float | None:
        """The true value for samples of n, or None if it is not known."""
        raise NotImplementedError

    def estimate(self, tails: Tails, n: int) -> Any:
        """The value that each fitted tail gives."""
        raise NotImplementedError

    def upper(self, n: int) -> float:
        """The share of the law that the figure depends on. A fitted tail should cover as much."""
        return 0.0


class AtProbability(Target):
    """A target at a probability: a number, or a formula in n such as ``1-1/(10n)``."""

    at: float | str

    @field_validator("at", mode="before")
    @classmethod
    def _readable(cls, given: Any) -> float | str:
        if not isinstance(given, str):
            return checks.number("The probability", given, 0, 1, ends="()")
        _evaluate(text := "".join(given.split()), 10**6 + 3)
        return text

    def upper(self, n: int) -> float:
        """1 less the probability, with no loss of digits."""
        probability = _evaluate(str(self.at), n)
        if not 0 < probability < 1:
            raise InputError(
                f"The probability {self.at} is {float(probability):g} at n = {n}, and must lie "
                "between 0 and 1."
            )
        return float(1 - probability)


def _evaluate(text: str, n: int) -> Fraction:
    with contextlib.suppress(ArithmeticError):
        if (value := formula.evaluate(text, {"n": n})) is not None:
            return value
    raise InputError(
        f"{text!r:.60} is not a probability. Give a number, or a formula in n with + - * / ^ "
        "and brackets, such as 1-1/n."
    )


TARGETS = Registry("evtsim._methods.targets", Target)


def build_target(given: Any) -> Target:
    """The target that a config writes as `given`."""
    if isinstance(given, dict) and len(given) == 1:
        ((name, value),), fields = given.items(), ["at"]
    else:
        name, value, fields = given, None, []
    kind = TARGETS[checks.choice("A target", name, TARGETS)]
    if list(kind.model_fields) != fields:
        form = f"{{{name}: 0.999}}" if kind.model_fields else name
        raise InputError(f"Write this target in the form {form}.")
    return kind.model_validate(dict.fromkeys(fields, value))
