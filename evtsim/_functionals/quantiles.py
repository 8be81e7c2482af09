"""Quantiles and samples of a user's functional."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from evtsim._core import accuracy, checks
from evtsim._core.data import Floats, checked_probabilities
from evtsim._core.engine import engine
from evtsim._core.errors import InputError, warn
from evtsim._core.memory import available_bytes
from evtsim._core.results import Result
from evtsim._functionals.grid import checked_steps, even_program, fitted_program
from evtsim._functionals.process import checked_process
from evtsim._functionals.routes import Outcome, by_cascade, plain_quantiles, programs_for
from evtsim._functionals.simulate import laws_of, refuse_nan, values_of
from evtsim._functionals.trace import bound, name_of
from evtsim._tables.look_up import unsettled_note


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FunctionalQuantiles(Result):
    """Quantiles of a functional in continuous time, in the shape of the probabilities asked for.

    Attributes
    ----------
    probabilities, values : float or ndarray
        The probabilities, and their quantiles with the grid's bias taken out.
    se : float or ndarray
        The Monte Carlo standard errors of `values`.
    bias : float or ndarray
        The bias that was taken out: the quantiles on the grid are ``values + bias``.
    functional, process, params
        The function's name, and the process and the parameters as they were given.
    paths, steps : int
        The number of paths, and the steps that the grid had in all.
    route : {"plain", "cascade"}
        Whether every path had all those steps, or the paths began on a coarse grid and only those
        near a quantile were refined. The cascade's grid already has its suprema corrected.
    seed, backend, device
        What made the paths, and where.
    notes : tuple of str
        Reasons for doubt, which were also given as warnings.
    """

    probabilities: Floats
    values: Floats
    se: Floats
    bias: Floats
    functional: str
    process: Any
    params: Mapping[str, Any]
    paths: int
    steps: int
    route: str = "plain"
    seed: int
    backend: str
    device: str
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        given = ", ".join(f"{name} = {value}" for name, value in self.params.items())
        rows = zip(
            *map(np.ravel, (self.probabilities, self.values, self.se, self.bias)), strict=True
        )
        return "\n".join(
            [
                f"Quantiles of {self.functional}{f' ({given})' if given else ''} on "
                f"{checked_process(self.process)}:",
                *(
                    f"  {p:.10g}: {value:#.5g}  (standard error {se:.2g}; grid bias {bias:+.2g} "
                    "taken out)"
                    for p, value, se, bias in rows
                ),
                accuracy.how_simulated(self),
            ]
        )


def functional_quantiles(
    f: Callable[..., Any],
    probabilities: Any,
    paths: int | None = None,
    *,
    rtol: float | None = None,
    process: str | Mapping[str, Any] = "bridge",
    params: Mapping[str, Any] | None = None,
    steps: int | None = None,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> FunctionalQuantiles:
    """Quantiles of any functional of a Brownian bridge, a Brownian motion or stable motion.

    The function is compiled, and run on each path at every time, every fourth and every sixteenth.
    The three results are extrapolated to continuous time.

    Parameters
    ----------
    f : callable
        ``f(path, **params)`` gives one number for a path. ``path.t`` is the time in [0, 1] and
        ``path.x`` the process, which take arithmetic, comparisons, ``np.where`` and NumPy's usual
        ufuncs. ``path.sup(e)``, ``path.inf(e)`` and ``path.integral(e)``, each with an optional
        ``interval=(a, b)``, and ``path.last(e)`` and ``path.at(e, t)`` turn an expression into a
        number. ``path.cumulative(e)`` and ``path.running_sup(e)`` are processes again.
    probabilities : float or array_like
        The probabilities below the wanted quantiles, each between 0 and 1.
    paths : int, optional
        The number of paths. By default a million, or more for a far tail.
    rtol : float, optional
        In place of `paths`: simulate until each standard error is about this share of its value,
        by the fastest route. That is often many times faster than `paths`, and reaches far tails.
    process : str or mapping
        "bridge", "motion", or ``{"name": "stable", "alpha": a, "beta": b}`` for the stable motion
        of `sample_stable_paths`, with alpha from 0.1 to 2.
    params : mapping, optional
        The values of the function's further arguments.
    steps : int, optional
        No step is longer than 1 / `steps`, by default 1/512. Further steps are added where the
        functional needs them, such as at a weight's pole.
    seed : int
        The same seed gives the same paths on every back end.
    backend : {"numba", "numpy", "jax"}
        What runs the simulation.
    threads : int, optional
        By default, one for each CPU. The result does not depend on it.

    Returns
    -------
    FunctionalQuantiles
        With `values`, their standard errors `se`, and the `bias` of the grid that was taken out.

    References
    ----------
    Asmussen, Glynn and Pitman (1995), Discretization error in simulation of one-dimensional
    reflecting Brownian motion, Annals of Applied Probability 5, for the order of the bias.

    Examples
    --------
    >>> import evtsim
    >>> def kolmogorov(path):
    ...     return path.sup(abs(path.x))
    >>> points = evtsim.functional_quantiles(kolmogorov, 0.95, paths=200_000)
    >>> print(f"{points.values:.2f}")
    1.36
    """
    functional, walk = bound(f, params), checked_process(process)
    wanted = checked_probabilities(probabilities)
    flat, rtol = wanted.ravel(), accuracy.checked_rtol(rtol, paths)
    runner, programs = engine(backend, threads, seed), programs_for(functional, walk, steps)
    program = next(programs)
    if rtol is None:
        tail = float(np.minimum(flat, 1 - flat).min())
        paths = accuracy.checked_paths(paths, tail, program.default_paths)
        (law,) = laws_of(runner, [program], paths)
        outcome = Outcome(law.estimate(flat), paths, program.steps, "plain")
    else:
        cascaded = by_cascade(runner, chain([program], programs), flat, rtol)
        outcome = cascaded or plain_quantiles(runner, program, flat, rtol)
    estimate = outcome.estimate
    if (lost := ~estimate.finite).any():
        raise InputError(
            f"The {flat[lost][0]:g} quantile of {functional.name} is infinite on some grid. Look "
            "for a division by zero or an overflow, or ask for a less extreme probability."
        )
    notes = runner.notes + program.notes + unsettled_note(flat, estimate.doubt, outcome.steps)
    if rtol is not None:
        notes += accuracy.zero_note(estimate.values, estimate.se, rtol)
    warn(notes)
    return FunctionalQuantiles(
        probabilities=wanted[()],
        values=estimate.values.reshape(wanted.shape)[()],
        se=estimate.se.reshape(wanted.shape)[()],
        bias=estimate.bias.reshape(wanted.shape)[()],
        functional=name_of(f),
        process=walk.settings(),
        params=dict(params or {}),
        paths=outcome.paths,
        steps=outcome.steps,
        route=outcome.route,
        seed=runner.seed,
        backend=runner.backend,
        device=runner.device,
        notes=notes,
    )


def sample_functional(
    f: Callable[..., Any],
    paths: int,
    *,
    process: str | Mapping[str, Any] = "bridge",
    params: Mapping[str, Any] | None = None,
    steps: int | None = None,
    start: int = 0,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> Floats:
    """The values of a functional on simulated paths, on the grid as it is.

    No bias is taken out: a supremum is the largest value at the grid's times, and an integral is
    by the trapezoid rule.

    Parameters
    ----------
    f : callable
        ``f(path, **params)``, as for `functional_quantiles`.
    paths : int
        The number of paths.
    process : str or mapping
        "bridge", "motion", or ``{"name": "stable", "alpha": a, "beta": b}``.
    params : mapping, optional
        The values of the function's further arguments.
    steps : int, optional
        The grid is then the times 0, 1/steps, ..., 1, and the ends of any intervals. By default it
        is the grid of `functional_quantiles`, with the same paths.
    start : int
        The number of the first path, so that a large sample can come in batches.
    seed : int
        The same seed gives the same paths on every back end.
    backend : {"numba", "numpy", "jax"}
        What runs the simulation.
    threads : int, optional
        By default, one for each CPU. The result does not depend on it.

    Returns
    -------
    ndarray
        A float64 for each path.

    See Also
    --------
    functional_quantiles : Quantiles without the grid's bias, and the source for that bias.

    Examples
    --------
    >>> import evtsim
    >>> values = evtsim.sample_functional(lambda path: path.sup(abs(path.x)), 1000, steps=100)
    >>> values.shape
    (1000,)
    """
    functional, walk = bound(f, params), checked_process(process)
    paths, start = checks.count("paths", paths, 1), checks.count("start", start, 0, 2**61)
    if 16 * paths > (free := available_bytes()):
        raise InputError(
            f"The values of {paths:,} paths do not fit in the {free / 1e9:,.1f} GB of memory that "
            "is available. Draw them in batches, with start set to the number already drawn, or "
            "use functional_quantiles, which stores none."
        )
    runner = engine(backend, threads, seed)
    notes: tuple[str, ...] = ()
    if (steps := checked_steps(steps, 1)) is None:
        program = fitted_program(functional, walk, None)
    else:
        program, notes = even_program(functional, walk, steps)
    values = values_of(runner, [program], start, paths, 1)[0]
    refuse_nan(values, functional.name)
    if infinite := int(np.isinf(values).sum()):
        notes += (f"On {infinite:,} of {paths:,} paths, {functional.name} is infinite.",)
    warn(runner.notes + program.notes + notes)
    return values[0].astype(np.float64)
