"""Notes on a fit above a threshold, and on how its values were recorded."""

import math

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.notes import Note
from evtsim._core.sides import Side
from evtsim._risk.gpd_fit import GpdFit
from evtsim._tail.doubts import capped
from evtsim._tail.empirical import Observed
from evtsim._tail.likelihood import NO_INTERIOR_MAXIMUM, NO_STANDARD_ERROR, Censored

NEGATED = (
    " The values were negated for the lower tail: negate the threshold too, or keep the "
    "data's sign with tail='minima' (--tail minima)."
)

_NOTABLE_BIAS = 0.3  # standard errors of xi


def of_the_shape(fit: GpdFit) -> list[Note]:
    """Whether xi is too low for standard errors, or too high for a mean."""
    if fit.xi <= -0.5 and fit._delta is None:
        at_bound = (fit.method, fit.xi) == ("mle", -1)
        return [Note("irregular", NO_INTERIOR_MAXIMUM if at_bound else NO_STANDARD_ERROR)]
    return fit._no_mean("expected shortfall, like the premium of an unlimited layer,")


def wrong_sign(values: Floats, threshold: float | None, tail: str) -> list[Note]:
    """Whether a lower tail's threshold seems to be in the data's sign. The `values` are negated."""
    if tail != "lower" or threshold is None or not 0 < -threshold < values.max():
        return []
    share = float(np.mean(values > threshold))
    text = f"{share:.0%} of the values lie beyond the threshold {threshold:.10g}.{NEGATED}"
    return [Note("wrong_sign", text, "check the threshold")] if share > 0.5 else []


def coarse_rounding(fit: GpdFit, lowest: float, step: float) -> list[Note]:
    """Whether a fit that takes rounded values as exact is biased. `lowest` is the least of them."""
    middle = lowest - step / 2
    offset = min(abs(fit._tails.threshold - middle), step / 2) / fit.sigma
    coarseness = step / fit.sigma
    if (offset + coarseness**2 / 12) * math.sqrt(fit.exceedances) <= _NOTABLE_BIAS:
        return []
    remedy = "Use analyze, which allows for the step"
    if offset > coarseness / 10:
        middle = fit._side.flip(middle)
        remedy += f", or a threshold halfway between two recorded values, such as {middle:.10g}"
    text = (
        f"The values are rounded to steps of {step:.6g}, which is {coarseness:.2g} of the fitted "
        f"scale. Taking them as exact biases this fit and its risk figures. {remedy}."
    )
    return [Note("rounded", text)]


def unmarked_caps(top: Observed, side: Side, *, flagged: bool) -> list[Note]:
    """Heaps in a tail. If the user has `flagged` the censored values, only the maximum's counts."""
    return capped(top.values[~top.censored], side, maximum=not top.censored[0], inner=not flagged)


def censored_below(values: Floats, censored: Censored, threshold: float) -> list[Note]:
    """Whether values that may truly exceed the threshold are counted as below it."""
    count = 0 if censored is None else np.count_nonzero(values[censored] <= threshold)
    if count <= 0.01 * np.count_nonzero(values > threshold):
        return []
    text = (
        f"{count} censored value(s) do not pass the threshold, and count as outside the tail. Some "
        "truly may lie in it, so the risk figures understate the risk. A larger tail leaves fewer."
    )
    return [Note("censored_below", text, "understates the risk")]
