"""The base of every fitted tail, which answers each question once for all of them."""

import functools
import math
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, checked_array, checked_numbers, like_given
from evtsim._core.results import Result
from evtsim._core.sides import MAXIMA, MINIMA, Side
from evtsim._tail.figures import Exceedance, ReturnPeriod
from evtsim._tail.fitted import Figure, Tails

# Of the reduced variate -ln(-ln(1 - p)). Beyond them a probability p counts as 1, or as 0.
_SUREST, _RAREST = -3.0, 115.0


class Intervals(NamedTuple):
    """A row of two `ends` for each figure, what `kind` of interval they are, and any doubts."""

    ends: Floats
    kind: str
    notes: Sequence[str] = ()


class FittedTail(Result):
    """A result that holds a fitted tail, `_tails`.

    A fit that has intervals also writes `_intervals`, `_empirical` and `_years`. `_tails` always
    describes large values, and `_side` turns its figures into the results' sign. Throughout,
    `upper` is a probability of being exceeded under `_tails`.
    """

    if TYPE_CHECKING:  # a field in some fits, and a property in others

        @property
        def _tails(self) -> Tails: ...

    def quantile(self, p: Any) -> Any:
        """The value with probability `p` at or below it, for a `p` that lies in the tail."""
        upper = self._upper(p)
        return like_given(self._side.flip(self._tails.quantile(upper.ravel())).reshape(upper.shape))

    @property
    def _side(self) -> Side:
        return MAXIMA

    @property
    def _event(self) -> str:
        """What an exceedance is, in words."""
        return f"a value {self._side.above}"

    @property
    def _where(self) -> str:
        """The values of any covariates, in words to follow a figure's name."""
        return ""

    @property
    def _covered(self) -> float:
        """The largest probability of being exceeded that the fit says anything about."""
        return float(np.ravel(self._tails.share)[0])

    def _upper(self, p: Any) -> Floats:
        """The probability beyond the quantile at `p`, checked."""
        if self._side == MINIMA:
            return checked_array("p", p, 0, self._covered)
        return np.asarray(1 - checked_array("p", p, 1 - self._covered, 1))

    def _in_the_tail(self, name: str, values: Any) -> Floats:
        """A user's values in the sign of `_tails`, checked."""
        return np.asarray(self._side.flip(checked_numbers(name, values)))

    def _intervals(self, figures: Sequence[Figure], level: float, interval: str) -> Intervals:
        raise NotImplementedError

    def _empirical(self, figure: methodcaller) -> float:
        """The figure as counted from the data alone, or NaN."""
        raise NotImplementedError

    def _years(self, upper: Any, per_year: float) -> Any:
        """The return period of what is exceeded with probability `upper`."""
        raise NotImplementedError

    def _figures(
        self,
        name: str,
        arguments: list[Floats],
        level: float,
        interval: str = "profile",
        notes: Sequence[str] = (),
    ) -> dict[str, Any]:
        """The fields of a `RiskFigure`. `Tails` and `Observed` both have the method `name`."""
        each = zip(*map(np.ravel, arguments), strict=True) if arguments else [()]
        figures = [methodcaller(name, *one) for one in each]
        ends, kind, doubts = self._intervals(figures, level := checks.level(level), interval)
        value = getattr(self._tails, name)(*arguments)
        empirical = np.array([self._empirical(figure) for figure in figures])
        if name == "endpoint" and kind in ("delta", "pivotal"):
            # Unlike the likelihood, these do not know that the tail reaches the largest value.
            if value == math.inf and kind == "delta":
                ends[0] = empirical[0], math.inf
            ends[0, 0] = max(ends[0, 0], min(empirical[0], value))
        if self._side == MINIMA and name != "layer":  # a payment has no sign to turn back
            value, ends, empirical = map(MINIMA.flip, (value, ends[:, ::-1], empirical))
        return self._fields(value, ends, empirical, level, kind, (*doubts, *notes))

    def _exceedance(self, value: Any, level: float, interval: str = "profile") -> Exceedance:
        """Its interval holds each probability whose quantile's interval holds the value.

        For profile intervals that is the probability's own profile interval.
        """
        values, level = self._in_the_tail("value", value), checks.level(level)
        upper = self._tails.survival(values)

        def quantile_end(end: int, upper: float) -> float:
            figure = methodcaller("quantile", upper)
            return float(self._intervals([figure], level, interval).ends[0, end])

        ends = [
            _probability_at(x, functools.partial(quantile_end, end), near, float(self._tails.sigma))
            for x, near in zip(values.flat, np.ravel(upper), strict=True)
            for end in (0, 1)
        ]
        quantiles = [methodcaller("quantile", one) for one in np.ravel(upper)]
        _, kind, notes = self._intervals(quantiles, level, interval)
        empirical = [self._empirical(methodcaller("survival", x)) for x in values.flat]
        fields = self._fields(upper, ends, empirical, level, kind, notes)
        return Exceedance(of=like_given(self._side.flip(values)), _event=self._event, **fields)

    def _period(
        self, chance: Exceedance, per_year: float, notes: Sequence[str] = ()
    ) -> ReturnPeriod:
        """The return period that goes with a probability."""
        chances = np.array([chance.value, chance.upper, chance.lower, chance.empirical])
        with np.errstate(all="ignore"):
            value, lower, upper, empirical = self._years(chances, per_year)
        ends, notes = np.column_stack([lower.ravel(), upper.ravel()]), (*chance.notes, *notes)
        fields = self._fields(value, ends, empirical, chance.level, chance.interval, notes)
        return ReturnPeriod(of=chance.of, per_year=per_year, **fields)

    def _fields(
        self, value: Any, ends: Any, empirical: Any, level: float, kind: str, notes: Sequence[str]
    ) -> dict[str, Any]:
        """The fields that every `RiskFigure` has, with the numbers in the shape of `value`."""
        lower, upper = np.reshape(ends, (-1, 2)).T
        numbers = {"value": value, "lower": lower, "upper": upper, "empirical": empirical}
        shaped = {key: like_given(np.reshape(one, np.shape(value))) for key, one in numbers.items()}
        return dict(shaped, level=level, interval=kind, notes=tuple(notes), _where=self._where)


def _probability_at(
    x: float, quantile: Callable[[float], float], near: float, unit: float
) -> float:
    """The probability nearest to `near` at which a falling `quantile` function passes x.

    Doubling steps in the reduced variate bracket it. If the function never passes x, it is 0 or 1.
    """
    from scipy import optimize

    def upper(reduced: float) -> float:
        return -math.expm1(-math.exp(-reduced))

    @functools.cache  # SciPy asks again for the bracket's ends
    def gap(reduced: float) -> float:
        """The quantile less x, on a scale that stays finite and suits heavy tails."""
        return float(np.clip(np.arcsinh((quantile(upper(reduced)) - x) / unit), -700, 700))

    with np.errstate(all="ignore"):
        here = float(np.clip(-np.log(-np.log1p(-min(near, 1.0))), _SUREST, 10))
    sign = np.sign(gap(here))
    step, last = (-1.0, _SUREST) if sign > 0 else (1.0, _RAREST)
    while here != last and not math.isnan(sign):
        there = min(max(here + step, _SUREST), _RAREST)
        if math.isnan(beyond := gap(there)):
            break
        if sign * beyond <= 0:
            return upper(optimize.brentq(gap, here, there, xtol=1e-7))
        here, step = there, 2 * step
    return float(sign > 0) if here == last else math.nan
