"""The base of every fitted tail, which answers each question once for all of them."""

from collections.abc import Sequence
from operator import methodcaller
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, checked_array, like_given
from evtsim._core.results import Result
from evtsim._tail.fitted import Figure, Tails


class Intervals(NamedTuple):
    """A row of two `ends` for each figure, what `kind` of interval they are, and any doubts."""

    ends: Floats
    kind: str
    notes: Sequence[str] = ()


class FittedTail(Result):
    """A result that holds a fitted tail, `_tails`.

    A fit that has intervals also writes `_intervals` and `_empirical`. Throughout, `upper` is a
    probability of being exceeded.
    """

    if TYPE_CHECKING:  # a field in some fits, and a property in others

        @property
        def _tails(self) -> Tails: ...

    def quantile(self, p: Any) -> Any:
        """The value with probability `p` at or below it, for a `p` that lies in the tail."""
        upper = self._upper(p)
        return like_given(self._tails.quantile(upper.ravel()).reshape(upper.shape))

    @property
    def _covered(self) -> float:
        """The largest probability of being exceeded that the fit says anything about."""
        return float(np.ravel(self._tails.share)[0])

    def _upper(self, p: Any) -> Floats:
        """The probability beyond the quantile at `p`, checked."""
        return np.asarray(1 - checked_array("p", p, 1 - self._covered, 1))

    def _intervals(self, figures: Sequence[Figure], level: float, interval: str) -> Intervals:
        raise NotImplementedError

    def _empirical(self, figure: methodcaller) -> float:
        """The figure as counted from the data alone, or NaN."""
        raise NotImplementedError

    def _figures(
        self, name: str, arguments: list[Floats], level: float, interval: str, notes: list[str]
    ) -> dict[str, Any]:
        """The fields of a `RiskFigure`. `Tails` and `Observed` both have the method `name`."""
        level, shape = checks.level(level), arguments[0].shape
        figures = [methodcaller(name, *one) for one in zip(*map(np.ravel, arguments), strict=True)]
        ends, kind, doubts = self._intervals(figures, level, interval)
        numbers = {
            "value": getattr(self._tails, name)(*arguments),
            "lower": ends[:, 0],
            "upper": ends[:, 1],
            "empirical": [self._empirical(figure) for figure in figures],
        }
        fields = {key: like_given(np.reshape(part, shape)) for key, part in numbers.items()}
        return fields | {"level": level, "interval": kind, "notes": (*doubts, *notes)}
