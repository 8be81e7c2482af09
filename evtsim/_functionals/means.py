"""Means and p-values of a user's functional."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from evtsim._core import accuracy, checks
from evtsim._core.engine import Engine, engine
from evtsim._core.errors import warn
from evtsim._core.results import Result
from evtsim._functionals.moments import plain_mean, plain_tail
from evtsim._functionals.process import checked_process
from evtsim._functionals.routes import Outcome, by_cascade, programs_for, settled
from evtsim._functionals.trace import Functional, bound, name_of
from evtsim_kernels.paths.process import Process

_TAILS = {"upper": 1, "lower": -1}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FunctionalEstimate(Result):
    """A mean or a p-value of a functional in continuous time.

    Attributes
    ----------
    quantity : str
        What was estimated, in words.
    value, se : float
        The estimate with the grid's bias taken out, and its Monte Carlo standard error.
    bias : float
        The bias that was taken out: the estimate on the grid is ``value + bias``.
    functional, process, params
        The function's name, and the process and the parameters as they were given.
    paths, steps : int
        The number of paths, and the steps that the grid had in all.
    route : {"plain", "cascade"}
        Whether every path had all those steps, or only those that ended near the statistic.
    seed, backend, device
        What made the paths, and where.
    notes : tuple of str
        Reasons for doubt, which were also given as warnings.
    """

    quantity: str
    value: float
    se: float
    bias: float
    functional: str
    process: Any
    params: Mapping[str, Any]
    paths: int
    steps: int
    route: str
    seed: int
    backend: str
    device: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        return (
            f"{self.quantity} on {checked_process(self.process)}:\n"
            f"  {self.value:#.5g}  (standard error {self.se:.2g}; grid bias {self.bias:+.2g} "
            f"taken out)\n{accuracy.how_simulated(self)}"
        )


def functional_mean(
    f: Callable[..., Any],
    paths: int | None = None,
    *,
    rtol: float | None = None,
    process: str | Mapping[str, Any] = "bridge",
    params: Mapping[str, Any] | None = None,
    steps: int | None = None,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> FunctionalEstimate:
    """The mean of any functional of a path. That of a condition is its chance, such as a power.

    The means on three nested grids are extrapolated to continuous time. No path's value is kept.
    Unless `steps` is given, finer grids are tried while the means have not settled.

    Parameters
    ----------
    f : callable
        ``f(path, **params)``, as for `functional_quantiles`.
    paths : int, optional
        The number of paths. By default a million.
    rtol : float, optional
        In place of `paths`: simulate until the standard error is about this share of the mean.
    process, params, steps, seed, backend, threads
        As for `functional_quantiles`.

    Returns
    -------
    FunctionalEstimate
        With the `value`, its standard error `se`, and the `bias` of the grid that was taken out.

    References
    ----------
    Asmussen, Glynn and Pitman (1995), Discretization error in simulation of one-dimensional
    reflecting Brownian motion, Annals of Applied Probability 5, for the order of the bias.

    Examples
    --------
    The mean of a Brownian motion's supremum is the square root of 2 / pi:

    >>> import evtsim
    >>> mean = evtsim.functional_mean(lambda path: path.sup(path.x), 100_000, process="motion")
    >>> print(f"{mean.value:.1f}")
    0.8
    """
    functional, walk = bound(f, params), checked_process(process)
    rtol = accuracy.checked_rtol(rtol, paths)
    if paths is not None:
        paths = checks.count("paths", paths, 2, accuracy.MOST_PATHS)
    runner, programs = engine(backend, threads, seed), programs_for(functional, walk, steps)
    program = next(programs)
    outcome = settled(chain([program], programs), lambda one: plain_mean(runner, one, paths, rtol))
    return _result(
        f"The mean of {functional.name}", functional, walk, runner, outcome, program.notes
    )


def functional_p_value(
    f: Callable[..., Any],
    statistic: float,
    tail: str = "upper",
    rtol: float = 0.05,
    *,
    process: str | Mapping[str, Any] = "bridge",
    params: Mapping[str, Any] | None = None,
    steps: int | None = None,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> FunctionalEstimate:
    """The probability that a functional of a path is at least, or at most, an observed statistic.

    Where the cascade applies it draws paths from far in the tail, and reaches down to 1e-15.

    Parameters
    ----------
    f : callable
        ``f(path, **params)``, as for `functional_quantiles`.
    statistic : float
        The observed value.
    tail : {"upper", "lower"}
        Whether large or small values speak against the hypothesis.
    rtol : float
        Simulate until the standard error is about this share of the probability.
    process, params, steps, seed, backend, threads
        As for `functional_quantiles`.

    Returns
    -------
    FunctionalEstimate
        With the `value` and its standard error `se`.

    References
    ----------
    Rubinstein (1997), Optimization of computer simulation models with rare events, European
    Journal of Operational Research 99, for the cross-entropy method.

    Examples
    --------
    >>> import evtsim
    >>> p = evtsim.functional_p_value(lambda path: path.sup(abs(path.x)), 2.6, rtol=0.02)
    >>> print(f"{p.value:.0e}")
    3e-06
    """
    functional, walk = bound(f, params), checked_process(process)
    statistic, rtol = (
        checks.number("statistic", statistic),
        checks.number("rtol", rtol, 0, 1, ends="()"),
    )
    goal = statistic, _TAILS[checks.choice("tail", tail, _TAILS)]
    runner, programs = engine(backend, threads, seed), programs_for(functional, walk, steps)
    program = next(programs)
    cascaded = by_cascade(runner, chain([program], programs), goal, rtol)
    outcome = cascaded or plain_tail(runner, program, *goal, rtol)
    side = "least" if tail == "upper" else "most"
    quantity = f"The probability that {functional.name} is at {side} {statistic:.10g}"
    return _result(quantity, functional, walk, runner, outcome, program.notes)


def _result(
    quantity: str,
    functional: Functional,
    process: Process,
    runner: Engine,
    outcome: Outcome,
    notes: tuple[str, ...],
) -> FunctionalEstimate:
    value, se, bias, doubt = (np.asarray(part).item() for part in outcome.estimate)
    notes += outcome.notes
    if doubt:
        notes += (
            f"With {outcome.steps} steps the estimate has not settled, and may be off by "
            f"{doubt:.2g} or more. Raise steps. If it goes on moving, the functional diverges.",
        )
    warn(runner.notes + notes)
    return FunctionalEstimate(
        quantity=quantity,
        value=value,
        se=se,
        bias=bias,
        functional=name_of(functional.function),
        process=process.settings(),
        params=dict(functional.params),
        paths=outcome.paths,
        steps=outcome.steps,
        route=outcome.route,
        seed=runner.seed,
        backend=runner.backend,
        device=runner.device,
        notes=runner.notes + notes,
    )
