"""Meeting `rtol` by the fastest route: the cascade where it applies, and plain paths elsewhere."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from evtsim._core import accuracy
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.progress import progress
from evtsim._functionals.extrapolation import Estimate
from evtsim._functionals.grid import TooManyStepsError, checked_steps, default_steps, fitted_program
from evtsim._functionals.program import Program, plan
from evtsim._functionals.simulate import BATCH, law_of, summaries_of
from evtsim._functionals.sketch import Pool
from evtsim._functionals.trace import Functional
from evtsim_kernels.paths.process import Process
from evtsim_kernels.pool import spans

FIRST_PATHS = 2**13
_FIRST_BEYOND = 100  # paths beyond the farthest quantile, without which its error is not known
_REFINEMENTS = 4, 16
_MOST_REFINED_WORK = 2e10  # bridge steps of plain paths, on a finer grid that nobody asked for


class Outcome(NamedTuple):
    """An estimate, and how it was made. `route` is "cascade" or "plain"."""

    estimate: Estimate
    paths: int
    steps: int
    route: str
    notes: tuple[str, ...] = ()


def programs_for(functional: Functional, process: Process, steps: int | None) -> Iterator[Program]:
    """The functional on the grid that was asked for, or else on its own and then on finer ones."""
    yield (first := fitted_program(functional, process, checked_steps(steps)))
    with contextlib.suppress(TooManyStepsError):  # the last result then keeps its note
        for factor in _REFINEMENTS if steps is None else ():
            yield fitted_program(functional, process, factor * default_steps(first.trace, process))


def settled(programs: Iterable[Program], run: Callable[[Program], Outcome | None]) -> Any:
    """The outcome of the first program whose grids settle, or of the last that can be afforded."""
    programs = iter(programs)
    outcome = run(next(programs))
    while outcome and outcome.estimate.doubt.any() and (finer := next(programs, None)):
        if outcome.route == "plain" and outcome.paths * plan([finer], 1).work > _MOST_REFINED_WORK:
            break
        try:
            outcome = run(finer) or outcome
        except accuracy.TooLongError:
            break
    return outcome


def by_cascade(
    engine: Engine, programs: Iterable[Program], goal: Floats | tuple[float, int], rtol: float
) -> Outcome | None:
    """Quantiles at some probabilities, or the probability beyond a statistic on the side of a sign.

    It is None where the cascade does not apply.
    """
    if engine.backend != "numba":
        return None
    from evtsim._functionals.cascade.run import cascade

    def run(program: Program) -> Outcome | None:
        result = cascade(engine, program, goal, rtol)
        return result and Outcome(*result, program.steps, "cascade")

    return settled(programs, run)


def plain_quantiles(engine: Engine, program: Program, p: Floats, rtol: float) -> Outcome:
    """From the paths that a call with `paths` would use."""
    pool, _ = Pool(), program.orders  # which refuses at once what cannot be extrapolated

    def extend(start: int, count: int) -> tuple[Estimate, float]:
        in_batches(lambda *span: pool.add(*summaries_of(engine, [program], *span)), start, count)
        estimate = law_of(pool.total(), program).estimate(p)
        if not estimate.finite.all():
            return estimate, 0
        spread = estimate.se * (start + count) ** 0.5
        return estimate, accuracy.shortfall(estimate.values, estimate.se, rtol, spread)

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
