"""A law's quantile function at one point of a table, and reading it in both directions."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError

_ROUNDING = 1e-5  # of an atom's value, which was computed in float32
_PIECES = 32  # into which a curve cuts the gap between two probabilities
_NORMAL = NormalDist()


class Curve(NamedTuple):
    """Ascending quantiles, so close together that they are linear in the normal score.

    `se` is their whole error. Of that, `unsettled` is due to a grid that was too coarse, and
    `unsure` to nodes that are too far apart. Both are 0 where they do not matter.
    """

    probabilities: Floats
    values: Floats
    se: Floats
    bias: Floats
    unsettled: Floats
    unsure: Floats

    def at(self, p: Floats) -> "Curve":
        """The curve at other probabilities within its own."""
        low, high = self.probabilities[[0, -1]]
        if (beyond := p[(p < low * (1 - 1e-9)) | (1 - p < (1 - high) * (1 - 1e-9))]).size:
            raise InputError(
                f"The table does not reach the probability {beyond[0]:.10g}: it has {low:.10g} to "
                f"{high:.10g}, and does not extrapolate. Build one that reaches further."
            )
        own, wanted = scores(self.probabilities), scores(p)
        values, se, bias, *doubts = (np.interp(wanted, own, row) for row in self[1:])
        return Curve(p, values, se, bias, *(doubt * (doubt > se / 2) for doubt in doubts))

    def nearest(self, p: Floats) -> "Curve":
        """The curve at any probabilities, or at its end for those beyond it."""
        return self.at(np.clip(p, *self.probabilities[[0, -1]]))

    def below(self, statistics: Floats) -> Floats:
        """The probability of a smaller value, held to the curve's range."""
        values, z = self.values, scores(self.probabilities)
        for atom in np.unique(values[1:][values[1:] == values[:-1]]):
            statistics = np.where(abs(statistics - atom) <= _ROUNDING * abs(atom), atom, statistics)
        after = np.searchsorted(values, statistics)
        low, high = np.maximum(after - 1, 0), np.minimum(after, values.size - 1)
        gap = values[high] - values[low]
        share = (np.clip(statistics, *values[[0, -1]]) - values[low]) / np.where(
            gap > 0, gap, np.inf
        )
        found = probabilities_of(z[low] + share * (z[high] - z[low]))
        in_lowest_atom = (statistics == values[0]) & (values.size > 1 and values[0] == values[1])
        return np.where(in_lowest_atom, 0.0, found)

    def shift(self, statistics: Floats, errors: Floats) -> Floats:
        """What errors of the quantiles do to `below`.

        The slope is taken over three errors each way, since the curve has noise of its own. Beside
        an atom or the curve's end the two sides differ widely, and the gentler one serves.
        """
        below = [self.below(statistics + step * errors) for step in (-3, -1, 0, 1, 3)]
        wide, gentler = (below[4] - below[0]) / 6, np.diff(below[1:4], axis=0).min(axis=0)
        return np.where(wide < 3 * gentler, wide, gentler)

    def misses(self, statistics: Floats) -> Any:
        """Whether each statistic lies beyond all the quantiles."""
        low, high = self.values[[0, -1]]
        return (statistics < low - _ROUNDING * abs(low)) | (
            statistics > high + _ROUNDING * abs(high)
        )


def curve_of(
    probabilities: Floats,
    values: Floats,
    se: Floats,
    bias: Any = 0,
    doubt: Any = 0,
    unsure: Any = 0,
) -> Curve:
    """A curve from quantiles with noise in them, and the three parts of their error.

    `se` is the simulation's, `doubt` the grid's, and `unsure` that of the interpolation.
    """
    values, bias, doubt, unsure = np.broadcast_arrays(np.sort(values), bias, doubt, unsure)
    low, high = np.interp([0.25, 0.75], probabilities, values)
    large = unsure > np.maximum(tolerance(values, high - low), 4 * se)
    return Curve(
        probabilities, values, np.hypot.reduce([se, doubt, unsure]), bias, doubt, unsure * large
    )


def refined(probabilities: Floats) -> Floats:
    """Ascending probabilities, with enough between them for a curve."""
    places = np.arange(_PIECES * (probabilities.size - 1) + 1) / _PIECES
    finer = probabilities_of(
        np.interp(places, np.arange(probabilities.size), scores(probabilities))
    )
    finer[::_PIECES] = probabilities
    return finer


def tolerance(values: Floats, quartile_range: float) -> Floats:
    """The error that is worth a note: 1% of a quantile, or of the law's spread near 0."""
    return 0.01 * np.maximum(abs(values), quartile_range / 20)


def scores(p: Floats) -> Floats:
    return _each(_NORMAL.inv_cdf, p)


def probabilities_of(z: Floats) -> Floats:
    return _each(_NORMAL.cdf, z)


def _each(function: Any, values: Floats) -> Floats:
    return np.array([function(value) for value in values.ravel().tolist()]).reshape(values.shape)


def unsettled_note(probabilities: Floats, doubts: Floats, steps: int | None) -> tuple[str, ...]:
    """The note, if any, on quantiles whose grid bias could not be trusted to be gone."""
    if not doubts.any():
        return ()
    worst, others = doubts.argmax(), np.count_nonzero(doubts) - 1
    return (
        f"With {steps} steps, the {probabilities[worst]:.10g} quantile"
        f"{f' (and {others} more)' if others else ''} has not settled, and may be off by "
        f"{doubts[worst]:.2g} or more. Raise steps. If it goes on moving, the functional diverges.",
    )
