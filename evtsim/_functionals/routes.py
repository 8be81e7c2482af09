"""Meeting `rtol` by the fastest route: the cascade where it applies, and plain paths elsewhere."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from evtsim._core import accuracy
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.errors import InputError
from evtsim._core.progress import progress
from evtsim._functionals.extrapolation import Estimate
from evtsim._functionals.grid import checked_steps, fitted_program
from evtsim._functionals.program import Program, plan
from evtsim._functionals.simulate import BATCH, law_of, summaries_of
from evtsim._functionals.sketch import Pool
from evtsim._functionals.trace import Functional
from evtsim_kernels.paths.process import Process
from evtsim_kernels.pool import spans

FIRST_PATHS = 2**13
_FIRST_BEYOND = 100  # paths beyond the farthest quantile, without which its error is not known
_FINER_STEPS = (2048, 8192)


class Outcome(NamedTuple):
    """An estimate, and how it was made. `route` is "cascade" or "plain"."""

    estimate: Estimate
    paths: int
    steps: int
    route: str


def programs_for(functional: Functional, process: Process, steps: int | None) -> Iterator[Program]:
    """The functional on the grid that was asked for, or else on ever finer ones."""
    tried = [None, *_FINER_STEPS] if steps is None else [checked_steps(steps)]
    return (fitted_program(functional, process, count) for count in tried)


def by_cascade(
    engine: Engine, programs: Iterable[Program], goal: Floats | tuple[float, int], rtol: float
) -> Outcome | None:
    """Quantiles at some probabilities, or the probability of the `Tail` with these fields.

    Each of the `programs` is used only if the grids of the one before have not settled. The result
    is None where the cascade does not apply.
    """
    from scipy.special import ndtr, ndtri

    from evtsim._functionals.cascade import run
    from evtsim._functionals.cascade.levels import levels_of

    aim = run.Tail(*goal) if isinstance(goal, tuple) else run.Quantiles(ndtri(goal))
    outcome = None
    for program in programs:
        if engine.backend != "numba" or (levels := levels_of(program)) is None:
            break
        try:
            reading, paths = run.Cascade(engine, levels, aim, rtol).run()
        except run.TooFarError as error:
            if not isinstance(aim, run.Tail) or aim.sign * error.score < 0:
                break
            raise InputError(
                f"The p-value is below {ndtr(-abs(error.score)):.0e}, which is as far as evtsim "
                f"can go into a tail of {program.name}."
            ) from None
        except run.UnsuitedError:
            break
        estimate = Estimate(reading.values, reading.se, reading.bias, reading.doubts)
        if isinstance(aim, run.Tail):
            value, slope = aim.probability(reading)
            errors = reading.se * abs(slope), reading.bias * slope, reading.doubts * abs(slope)
            estimate = Estimate(value, *errors)
        outcome = Outcome(estimate, paths, program.steps, "cascade")
        if not reading.doubts.any():
            break
    return outcome


def plain_quantiles(engine: Engine, program: Program, p: Floats, rtol: float) -> Outcome:
    """From the paths that a call with `paths` would use."""
    pool, _ = Pool(), program.orders  # which refuses at once what cannot be extrapolated

    def extend(start: int, count: int) -> tuple[Estimate, float]:
        in_batches(lambda *span: pool.add(*summaries_of(engine, [program], *span)), start, count)
        law = law_of(pool.total(), program)
        estimate = law.estimate(p)
        if not estimate.finite.all():
            return estimate, 0
        spread = float(np.ptp(law.estimate(np.array([0.25, 0.75])).values))
        return estimate, accuracy.shortfalls(estimate.values, estimate.se, rtol, spread).max()

    first = first_paths(np.minimum(p, 1 - p).min())
    cost = plan([program], 1).work
    estimate, paths = accuracy.run_until(engine, extend, first=first, cost=cost, rtol=rtol)
    return Outcome(estimate, paths, program.steps, "plain")


def first_paths(tail: float) -> float:
    """The fewest plain paths for a quantile with probability `tail` beyond it."""
    return max(FIRST_PATHS, _FIRST_BEYOND / tail)


def in_batches(add: Callable[[int, int], None], start: int, count: int) -> None:
    """Call ``add(start, count)`` on batches of these paths that fit in memory, showing progress."""
    with progress(f"{count:,} paths", count) as advance:
        for first, size in spans(count, BATCH):
            add(start + first, size)
            advance(size)
