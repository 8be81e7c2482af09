"""Critical values of any weighted Brownian bridge statistic."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evtsim._core import accuracy, checks
from evtsim._core.data import Floats, checked_probabilities
from evtsim._core.engine import engine
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._simulation.quantiles import MOST_STEPS, bridge_plan_quantiles
from evtsim._simulation.weighted_grid import Weight, plan_for

STATISTICS = ("sup_abs", "sup", "integral_square")
_SHORTEST = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BridgeQuantiles(Result):
    """Quantiles and their standard errors, in the shape of the probabilities asked for.

    Attributes
    ----------
    probabilities : ndarray or float
        As they were given.
    values : ndarray or float
        The quantiles.
    se : ndarray or float
        Their Monte Carlo standard errors.
    statistic : str
        The statistic's name.
    interval : tuple of float
        The times that it is taken over.
    paths : int
        The number of paths simulated.
    steps : int
        The number of steps in a path.
    route : {"plain", "cascade"}
        Whether every path had all those steps, or only those that ended near a quantile.
    seed : int
        The seed of their random stream.
    backend : str
        The back end that simulated.
    device : str
        What it ran on: "cpu", or the number and name of the cards.
    notes : tuple of str
        What a reader of these numbers should know.
    """

    probabilities: Floats
    values: Floats
    se: Floats
    statistic: str
    interval: tuple[float, float]
    paths: int
    steps: int
    route: str = "plain"
    seed: int
    backend: str
    device: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        rows = zip(*map(np.ravel, (self.probabilities, self.values, self.se)), strict=True)
        return "\n".join(
            [
                f"Quantiles of {self.statistic} over [{self.interval[0]:g}, {self.interval[1]:g}]:",
                *(f"  {p:g}: {value:#.5g}  (standard error {se:.2g})" for p, value, se in rows),
                accuracy.how_simulated(self),
            ]
        )


def bridge_quantiles(
    probabilities: Any,
    statistic: str = "sup_abs",
    weight: Weight | None = None,
    interval: tuple[float, float] = (0, 1),
    paths: int | None = None,
    steps: int | None = None,
    *,
    rtol: float | None = None,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> BridgeQuantiles:
    """Quantiles of a statistic of weight(t) B(t) over `interval`, for a Brownian bridge B.

    The grid adapts to the weight, and a supremum is corrected for what a grid misses.

    Parameters
    ----------
    probabilities : float or array_like
        The probabilities below the quantiles, each between 0 and 1.
    statistic : {"sup_abs", "sup", "integral_square"}
        The supremum of the absolute value, the supremum, or the integral of the square.
    weight : callable, optional
        Maps an array of times to an array of weights, and is never called at 0 or 1. By default
        the weight is 1.
    interval : tuple of float
        The first and last time, within [0, 1].
    paths : int, optional
        By default a million, or enough for 1000 to lie beyond the farthest quantile.
    steps : int, optional
        The number of steps in a path. By default it follows from the weight.
    rtol : float, optional
        In place of `paths`: simulate until each standard error is about this share of its value,
        by the fastest route.
    seed : int
        Names the random stream. One seed gives the same bytes with any number of threads.
    backend : {"numba", "numpy", "jax"}
        What simulates: compiled code on the CPU, plain NumPy, or JAX on a GPU.
    threads : int, optional
        By default, one for each CPU that the process may use.

    Returns
    -------
    BridgeQuantiles
        The quantiles, with their standard errors.

    References
    ----------
    Asmussen, Glynn and Pitman (1995). Discretization error in simulation of one-dimensional
    reflecting Brownian motion. Annals of Applied Probability 5, 875-896.

    Examples
    --------
    The 95% point of Kolmogorov's law is 1.358:

    >>> import evtsim
    >>> found = evtsim.bridge_quantiles(0.95, paths=50_000)
    >>> bool(abs(found.values - 1.358) < 4 * found.se)
    True
    """
    statistic = checks.choice("statistic", statistic, STATISTICS)
    wanted, interval = checked_probabilities(probabilities), checked_interval(interval)
    flat, tail = wanted.ravel(), float(np.minimum(wanted, 1 - wanted).min())
    rtol = accuracy.checked_rtol(rtol, paths)
    paths = 0 if rtol else accuracy.checked_paths(paths, tail)
    steps = None if steps is None else checks.count("steps", steps, 2, MOST_STEPS)
    runner, plan = engine(backend, threads, seed), plan_for(statistic, weight, interval, steps)
    quantiles, outcome = partial(bridge_plan_quantiles, runner, plan, flat), None
    if rtol is None:
        (values, errors), notes = quantiles(paths=paths), runner.notes
    else:
        from evtsim._simulation import to_tolerance

        if steps is None:
            outcome = to_tolerance.weighted_by_cascade(
                runner, statistic, weight, interval, flat, rtol
            )
        if outcome is None:
            values, errors, paths = to_tolerance.plain(
                runner, quantiles, tail, len(plan.steps), rtol
            )
        else:
            (values, errors, *_), paths, steps, *_ = outcome
        notes = runner.notes + accuracy.zero_note(values, errors, rtol)
    warn(notes)
    return BridgeQuantiles(
        probabilities=wanted[()],
        values=values.reshape(wanted.shape)[()],
        se=errors.reshape(wanted.shape)[()],
        statistic=statistic,
        interval=interval,
        paths=paths,
        steps=steps or len(plan.steps),
        route="plain" if outcome is None else "cascade",
        seed=runner.seed,
        backend=runner.backend,
        device=runner.device,
        notes=notes,
    )


def checked_interval(interval: Any) -> tuple[float, float]:
    """Two times in [0, 1], in order."""
    if np.asarray(interval, dtype=object).shape != (2,):
        raise InputError(f"interval must be a pair such as (0.1, 0.9), not {interval!r}.")
    low, high = (checks.number("Each end of interval", end, 0, 1) for end in interval)
    if high - low < _SHORTEST:
        raise InputError(
            f"interval must run from a lower time to one at least {_SHORTEST:g} higher, not "
            f"({low:g}, {high:g})."
        )
    return low, high
