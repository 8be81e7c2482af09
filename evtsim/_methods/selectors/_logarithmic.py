"""What the selectors of k for Hill's estimator share. Only positive values take part in them."""

import dataclasses
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from evtsim._core.config import Count
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._methods import doubts
from evtsim._methods.choice import Criterion
from evtsim._methods.estimator import ESTIMATORS, log_moments
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices, Selector, name_of

LEAST_POSITIVE = 20


class Logarithmic(Selector):
    """A rule that works on the logarithms of the values. Its formulas' n counts the positive."""

    assumes = "heavy"
    usual_fit = "hill"
    notes: ClassVar[dict[str, str]] = {
        "too_few_positive": f"The rule takes logarithms, and needs at least {LEAST_POSITIVE} "
        "positive values, but the data have {positive}. Method 'eqd' takes values of any sign.",
        "undefined": "The rule's criterion is undefined at every k, as when the largest values are "
        "all tied. Try method 'eqd'.",
        "too_low": "The rule asks for k = {wanted:.0f}, and at least 2 values are needed. Try "
        "method 'samsee', or 'eqd' if the tail may be light.",
        "too_high": "The rule sees almost no bias, as with an exact Pareto law, and asks for more "
        "values than the {positive} that are positive. So k = {k} is at its bound.",
    }

    def search(self, samples: Samples, positive: Integers) -> Choices:
        """Each sample's k as a float, which may be out of range, or NaN if there is none."""
        raise NotImplementedError

    def choose(self, samples: Samples) -> Choices:
        self.check_size(samples.n)
        positive = np.count_nonzero(samples.top > 0, axis=1)
        enough = positive >= LEAST_POSITIVE
        if samples.n < LEAST_POSITIVE:
            return Choices(
                k=0 * positive, flags={"too_few_positive": ~enough}, more={"positive": positive}
            )
        with np.errstate(all="ignore"):
            found = self.search(samples, positive)
        wanted = np.where(enough, found.k, np.nan)
        sound = wanted >= 2
        flags = {
            "too_few_positive": ~enough,
            "undefined": enough & np.isnan(wanted),
            "too_low": wanted < 2,
            "too_high": wanted >= positive,
        }
        return dataclasses.replace(
            found,
            k=np.where(sound, np.minimum(wanted, positive - 1), 0).astype(np.int64),
            flags=flags | {name: rows & sound for name, rows in found.flags.items()},
            more={"positive": positive, "wanted": wanted} | found.more,
        )

    def doubts(self, top: Floats, k: int) -> Iterator[str]:
        yield from super().doubts(top, k)
        if others := np.count_nonzero(top <= 0):
            yield (
                f"{others} of the {top.size} values are not positive, and take no part in the "
                "rule, which works on logarithms. Its choice would change if the data were shifted."
            )
        if ESTIMATORS[self.usual_fit_for(dict(self))].assumes == "heavy":
            yield from doubts.of_a_heavy_tail(top, k, "method 'eqd'")


class Quadratic(Logarithmic):
    """A rule whose work grows as the square of the number of values, which `max_k` limits.

    With `max_k` it sees only the top max_k + 1 values. `most_k` is as many as take seconds.
    """

    most_k: ClassVar[int]
    notes: ClassVar[dict[str, str]] = Logarithmic.notes | {
        "at_cap": "The search ended near max_k = {max_k}, so that cap may decide the threshold.",
    }

    max_k: Annotated[Count, Field(ge=LEAST_POSITIVE)] | None = None

    def check_size(self, n: int) -> None:
        if min(n - 1, self.max_k or n) > self.most_k:
            raise InputError(
                f"The work of method {name_of(self)!r} grows as the square of the number of "
                f"values, so it takes at most the top {self.most_k:,}, and the data have {n:,}. "
                f"Set max_k to {self.most_k} or less, or use method 'amse' or 'eqd'."
            )

    def last_k(self, positive: Any) -> Any:
        """The largest k that the rule may look at."""
        return np.minimum(positive - 1, self.max_k or positive)

    def near_cap(self, k: Any, positive: Integers) -> Any:
        """The rows whose search ended at a `k` that `max_k` may have held back."""
        last = self.last_k(positive)
        return (last < positive - 1) & (k >= 0.95 * last)


def moment_paths(samples: Samples, order: int = 1, last: int | None = None) -> Floats:
    """M1 to M`order` at k = 1 to `last` (n - 1), as `log_moments` gives them. M1 is Hill's."""
    return log_moments(samples, np.arange(1, (last or samples.n - 1) + 1)[None], order)


def least_at(values: Floats) -> Any:
    """Where along the last axis the finite values are least, counting from 1. NaN if none is."""
    finite = np.isfinite(values)
    return np.where(finite.any(axis=-1), np.where(finite, values, np.inf).argmin(-1) + 1, np.nan)


def along_k(name: str, values: Floats, **more: Any) -> Criterion:
    """The curve through the finite `values`, which belong to k = 1, 2, ..."""
    at = np.flatnonzero(np.isfinite(values))
    return Criterion(name=name, k=at + 1, value=values[at], **more)
